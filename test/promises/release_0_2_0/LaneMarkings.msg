uint8 UNKNOWN=0
uint8 SOLID=1
uint8 DASHED=2
std_msgs/Header header
float64 left
float64 right
uint8 left_type
uint8 right_type
