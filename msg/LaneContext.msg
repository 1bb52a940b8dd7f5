# What a LaneState rests on, and which lane changes the map allows. One follows each LaneState, with the same header.
# Numbers are always finite. After NO_FIX and STALE, every field but time_since_fix is empty.

uint8 SENSOR_GNSS=1
uint8 SENSOR_SPEED=2
uint8 SENSOR_YAW_RATE=4
uint8 SENSOR_CAMERA=8

# As seen from the vehicle's lane: of a double line, the nearer half is named first.
uint8 MARKING_UNKNOWN=0  # the map does not say, or the vehicle is in no lane
uint8 MARKING_SOLID=1
uint8 MARKING_DASHED=2
uint8 MARKING_DOUBLE_SOLID=3
uint8 MARKING_SOLID_DASHED=4
uint8 MARKING_DASHED_SOLID=5
uint8 MARKING_CURB=6     # or any other physical border
uint8 MARKING_UNMARKED=7

uint8 CHANGE_UNKNOWN=0    # the map does not say, or the vehicle is in no lane
uint8 CHANGE_ALLOWED=1
uint8 CHANGE_FORBIDDEN=2  # also where no lane to that side may be driven in this direction

std_msgs/Header header

bool dead_reckoned      # no fix belongs to this answer: it was carried forward by odometry, or by the velocity
float64 time_since_fix  # s since the last fix that was used; 0 before the first
uint8 sensors           # the sum of the SENSOR_ bits in use; a faulty sensor is left out

float64 receiver_error  # m, one sigma per axis, as the filter judges it
bool receiver_trusted   # false while the receiver is in trouble, and for a while after

float64 speed_scale  # true speed over reported; 0 while unknown
float64 gyro_bias    # rad/s, reported yaw rate less true; 0 while unknown
bool reversing

# At the vehicle's place in the lane that LaneState names, from the map.
uint8 left_marking   # a MARKING_ value
uint8 right_marking
uint8 left_change    # a CHANGE_ value
uint8 right_change
