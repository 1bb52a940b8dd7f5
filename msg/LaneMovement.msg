# One way out at a stop line.

uint8 UNKNOWN=0
uint8 LEFT=1
uint8 STRAIGHT=2
uint8 RIGHT=3
uint8 U_TURN=4

uint8 manoeuvre
string to_lane_id       # empty where the map does not say
string[] signal_groups  # the signal groups, or the map's lights, that govern it
