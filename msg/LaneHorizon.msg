# The road ahead of a LaneState. One follows each LaneState, with the same header, while the topic has a subscriber.
# Distances are m along the lanes from the vehicle's reference point, up to the parameter horizon_length.
# Numbers are always finite. Where there is no horizon, every field after the header is empty.

std_msgs/Header header

float64 speed_limit  # m/s, here; 0 where the map does not say, or the vehicle is in no lane

# A tree, nearest first. Its root is the vehicle's lane. While the vehicle crosses an unmapped junction or enters a
# turn pocket, and so is OFF_ROAD, the roots are the lanes that it may go on in.
LaneAhead[] lanes
bool lane_ends    # every branch ends within the horizon, be it at the map's edge
float64 lane_end  # where the last one does

StopAhead[] stops          # the first stop line on each branch, nearest first
StopAhead next_stop        # the nearest of them, with the movements of all; empty if there is none
bool stop_on_every_branch  # whichever way the vehicle takes, it meets a line at that distance

# All else holds for LaneState's lane, and is only as sure as that is. These are summed over its candidates.
SignalAhead[] signals  # likeliest first
