# A stop line in a LaneHorizon. A string is empty where the map does not say.

uint8 NONE=0  # there is no stop line
uint8 SIGNAL=1
uint8 STOP=2
uint8 YIELD=3
uint8 LINE=4  # the map says no more

uint8 kind
float64 distance        # m along the lanes
float64 distance_sigma  # m

string lane_id       # the lane that carries the line
string junction_id   # the map's own; of J2735, the number, or region:number
string ingress_lane  # the lane's number within that junction

LaneMovement[] movements  # the ways out
