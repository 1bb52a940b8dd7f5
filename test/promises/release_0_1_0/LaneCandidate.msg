string lane_id
float64 probability
