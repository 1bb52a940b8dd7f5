# A lane that the vehicle may be in.
string lane_id
float64 probability
