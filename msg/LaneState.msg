# Which lane the vehicle is in. One message for each usable fix, or at output_rate; NO_FIX or STALE while there is none.
# Act on lane_id only while status is IN_LANE. Numbers are always finite, and 0 where they do not apply.

uint8 NO_FIX=0       # no fix has come yet, or the latest ones are unusable
uint8 IN_LANE=1
uint8 OFF_ROAD=2     # near the map's lanes but in none: a shoulder, a median, an unmapped junction
uint8 OUTSIDE_MAP=3  # farther from every lane than the parameter map_margin
uint8 STALE=4        # the last answer no longer holds: fixes stopped, or the estimate or the map was replaced

# The answer's time on the fixes' clock, or the node's clock where there is no answer, and the map's frame.
# With NO_FIX and STALE, every field after status is empty.
std_msgs/Header header
uint8 status

string lane_id                # as in the map; empty unless IN_LANE
float64 probability           # of this answer, be it a lane or none
float64 off_road_probability  # of being in no lane
LaneCandidate[] candidates    # likeliest first; with off_road_probability they sum to 1
string[] lane_sequence        # the Viterbi window, oldest first; an empty string is no lane

# The vehicle in its lane. A two-way lane is described in the direction driven.
string left_lane_id     # the adjacent lane that may be driven in the same direction; empty if none
string right_lane_id
float64 lateral_offset  # m from the centre line, positive to the left
float64 distance_along  # m from the lane's start
float64 lane_width      # m
float64 heading_error   # rad, vehicle less lane, counter-clockwise

# Probabilities that a lane change is under way, to each side. Method bias-hmm only.
float64 lane_change_left
float64 lane_change_right

# The vehicle's reference point in the map frame, corrected for the bias and the antenna offset (m).
# z is the lane's height, and the yaw is the direction of travel. Only x and y have a covariance (m^2).
geometry_msgs/PoseWithCovariance pose
bool heading_known          # false until the vehicle has moved; the yaw and heading_error are then 0
geometry_msgs/Vector3 bias  # m in the map frame, fix less true position. Method bias-hmm only.

float64 distance_to_map  # m to the nearest lane
bool outlier             # this fix was probably wild, and the answer rests on those before it
uint32 trip              # changes when the estimate starts afresh: a gap or a jump in time, a reset, a new map
