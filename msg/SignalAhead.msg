# A signal group, or a light of the map, that may be the vehicle's.
string junction_id
string signal_group

# That it governs a way out at the next stop line of the vehicle's lane. Where the ways out or the branches of a fork
# have different signals, each of those can be near 1: the route decides between them.
float64 probability
