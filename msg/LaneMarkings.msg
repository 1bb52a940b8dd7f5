# A lane camera's view of the nearest line on each side of the vehicle.

uint8 UNKNOWN=0
uint8 SOLID=1
uint8 DASHED=2

std_msgs/Header header  # the moment of the image, on any clock

# m from the vehicle's centre line, both positive. NaN or 0 where no line is seen.
float64 left
float64 right

uint8 left_type
uint8 right_type
