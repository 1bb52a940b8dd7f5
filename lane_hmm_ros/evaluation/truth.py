"""The lanes that a vehicle was really in."""
from typing import NamedTuple

from lane_hmm_ros.maps.lane_map import LaneMap, LanePoint
from lane_hmm_ros.maps.topology import Link

Accepted = frozenset[str | None]
OFF_ROAD: Accepted = frozenset([None])

JOINT_TOLERANCE = 2.0  # m; so near a joint, the lane on its other side is the same answer
_ON_THE_EDGE = 1e-6  # m
_OTHER_LEVEL = 3.0  # m of height between an overpass and the road below


class Truth(NamedTuple):
    """Where the vehicle was at the time of one fix, in the map frame."""

    time: float
    x: float
    y: float
    lane_id: str | None  # None off the road; the best aligned where lanes overlap
    holding: frozenset[str]  # every lane that holds the position
    accepted: Accepted  # every answer that is no error


def truth_at(lane_map: LaneMap, time: float, x: float, y: float, heading: float | None = None,
             z: float | None = None) -> Truth:
    """Lanes that overlap here are all accepted, as is a lane's continuation within JOINT_TOLERANCE of the joint."""
    nearby = lane_map.lanes_near(x, y, JOINT_TOLERANCE, heading)
    holding = [point for point in nearby if point.distance <= _ON_THE_EDGE]
    if not holding:
        return Truth(time, x, y, None, frozenset(), OFF_ROAD)
    if z is not None and lane_map.has_height:
        level = min(holding, key=lambda point: abs(point.z - z)).z
        holding = [point for point in holding if abs(point.z - level) < _OTHER_LEVEL]
    lanes = frozenset(point.lane_id for point in holding)
    continuations = {other.lane_id for point in holding for other in nearby if _joins(lane_map, point, other)}
    best = lane_map.lookup(x, y, heading)
    return Truth(time, x, y, best if best in lanes else holding[0].lane_id, lanes, lanes | continuations)


def follows(lane_map: LaneMap, earlier: str, later: str, within: float) -> bool:
    """Whether a vehicle gets from one lane to the other with no lane change, over at most `within` m of others."""
    return earlier == later or any(lane_map.leads_to(start, goal, within)
                                   for start in directions(lane_map, earlier) for goal in directions(lane_map, later))


def _joins(lane_map: LaneMap, point: LanePoint, other: LanePoint) -> bool:
    slack = JOINT_TOLERANCE - min(point.along, point.remaining)
    return slack >= 0 and (follows(lane_map, point.lane_id, other.lane_id, slack)
                           or follows(lane_map, other.lane_id, point.lane_id, slack))


def directions(lane_map: LaneMap, lane_id: str) -> list[Link]:
    """Those in which a lane may be driven."""
    return [Link(lane_id), Link(lane_id, True)] if lane_map.lane(lane_id).two_way else [Link(lane_id)]
