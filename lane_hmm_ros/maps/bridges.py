"""The way from a lane to a successor that it does not touch, as across an unmapped junction."""
import cmath
import math

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.rules import Manoeuvre
from lane_hmm_ros.maps.topology import JOINT_GAP, Link

_SPACING = 2.0  # m
_TURN, _U_TURN = math.radians(40), math.radians(150)


def bridge(lane_map: LaneMap, link: Link, successor: Link) -> list[Floats] | None:
    """A cubic curve from each edge to the next, left and right. None if the lanes touch, or overlap."""
    before, after = (_edges(lane_map, each) for each in (link, successor))
    gap = (after[0][0] + after[1][0] - before[0][-1] - before[1][-1])[:2] / 2
    if (distance := float(np.hypot(*gap))) <= JOINT_GAP:
        return None
    leaving, entering = -_direction(before[0][::-1]), _direction(after[0])
    if gap @ leaving[:2] < 0 and leaving @ entering > 0:
        return None
    share = np.linspace(0, 1, max(min(round(distance / _SPACING), 50), 1) + 1)[:, None]
    stretch = 2 / (1 + np.sqrt(max(1 + float(leaving @ entering), 0) / 2))  # makes the curve nearly an arc
    return [last[-1] + share**2 * (3 - 2 * share) * (edge[0] - last[-1])
            + stretch * np.linalg.norm(edge[0] - last[-1]) * share * (1 - share)
            * ((1 - share) * leaving - share * entering) for last, edge in zip(before, after, strict=True)]


def gap_between(lane_map: LaneMap, link: Link, successor: Link) -> float:
    """The metres driven from the one's end to the other's start. They are negative where the lanes overlap."""
    end = lane_map.lane(link.lane_id).middle(0 if link.reverse else -1)
    if math.dist(end, lane_map.lane(successor.lane_id).middle(-1 if successor.reverse else 0)) < 1e-3:
        return 0.0
    if edges := bridge(lane_map, link, successor):
        return float(distances_along((edges[0] + edges[1]) / 2)[-1])
    x, y = -_direction(_edges(lane_map, link)[0][::-1])[:2]
    along = lane_map.place(successor.lane_id, *end, math.atan2(y, x))[0].distance_along
    return -along if along < lane_map.length(successor.lane_id) - JOINT_GAP else 0.0  # a loop's end is its start


def manoeuvre_between(leaving: Floats, entering: Floats) -> Manoeuvre:
    """From one direction of travel to another."""
    turn = cmath.phase(complex(*entering[:2]) * complex(*leaving[:2]).conjugate())
    if _TURN <= abs(turn) <= _U_TURN:
        return Manoeuvre.LEFT if turn > 0 else Manoeuvre.RIGHT
    return Manoeuvre.STRAIGHT if abs(turn) < _TURN else Manoeuvre.U_TURN


def _edges(lane_map: LaneMap, link: Link) -> list[Floats]:
    lane = lane_map.lane(link.lane_id)
    edges = (lane.right[::-1], lane.left[::-1]) if link.reverse else (lane.left, lane.right)
    return [edge[:, :3 if lane_map.has_height else 2] for edge in edges]


def _direction(edge: Floats) -> Floats:
    """At the start, and level."""
    step: Floats = (edge[np.argmax(distances_along(edge) > 0)] - edge[0]) * (1, 1, 0)[:edge.shape[1]]
    return step / float(np.linalg.norm(step))
