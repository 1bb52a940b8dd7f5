# A lane in a LaneHorizon. Distances are m from the vehicle. A two-way lane is described in the direction driven.

int32 NO_PARENT=-1

string lane_id
int32 parent   # the index of the lane before it
float64 start  # negative behind the vehicle. Across an unmapped junction it lies beyond the parent's end
float64 end

bool is_dead_end  # the map has no lane after it
bool rejoins      # a shorter way leads to this lane too, and its successors follow there
uint8 turn        # a manoeuvre of LaneMovement: the one that the lane itself makes

float64[] speed_limit_distances  # each limit lasts from here to the next
float64[] speed_limits           # m/s; 0 is unknown

float64[] curvature_distances  # about 5 m apart
float64[] curvatures           # 1/m, positive to the left
