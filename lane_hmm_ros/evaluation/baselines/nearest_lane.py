"""The paper's Method 5: the lane whose centre line was nearest over the last few fixes."""
import math
from collections.abc import Iterator, Sequence

from lane_hmm_ros.evaluation.truth import follows
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.maps.lane_map import LaneMap

_REACH = 8.0  # m beyond the nearest lane


def nearest_lanes(lane_map: LaneMap, trip: Sequence[Observation], memory: int) -> Iterator[str]:
    """argmin_j Σ_i |p̂_k-i - its projection on the centre line of L_j|, over the last `memory` (d) fixes.

    Behind its start a centre line goes on through the lanes that lead to it, or else straight.
    """
    distances = [_centre_distances(lane_map, observation) for observation in trip]

    def distance(lane_id: str, earlier: int, now: int) -> float:
        if earlier == now:
            return distances[now][lane_id]
        position = trip[earlier].position
        within = math.dist(position, trip[now].position)
        straight_on = abs(lane_map.place(lane_id, *position, trip[earlier].heading)[0].lateral_offset)
        return min([straight_on, *(apart for other, apart in distances[earlier].items()
                                   if apart < straight_on and follows(lane_map, other, lane_id, within))])

    for now, nearby in enumerate(distances):
        recent = range(max(now + 1 - memory, 0), now + 1)
        yield min((sum(distance(lane_id, earlier, now) for earlier in recent), lane_id) for lane_id in nearby)[1]


def _centre_distances(lane_map: LaneMap, observation: Observation) -> dict[str, float]:
    x, y = observation.position
    return {point.lane_id: math.hypot(point.offset, min(point.along, point.remaining, 0.0))
            for point in lane_map.lanes_near(x, y, lane_map.distance(x, y) + _REACH, observation.heading)}
