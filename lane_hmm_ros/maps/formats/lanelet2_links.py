"""Lanelet2 links only lanes that touch, so a link across an unmapped junction needs a lane of its own."""
from __future__ import annotations

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane, distances_along, edge_fault
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.topology import JOINT_GAP, Link

_SPACING = 2.0  # m


def with_junction_lanes(lane_map: LaneMap) -> tuple[list[Lane], list[tuple[Link, Link]]]:
    """All lanes, and each link between them."""
    lanes, links = list(lane_map.lanes), []
    for lane in lane_map.lanes:
        for link in [Link(lane.id), Link(lane.id, True)][:1 + lane.two_way]:
            for successor in lane_map.successors(*link):
                between = _between(lane_map, link, successor)
                if between:
                    lanes.append(between)
                links += [(link, Link(between.id)), (Link(between.id), successor)] if between else [(link, successor)]
    return lanes, links


def _between(lane_map: LaneMap, link: Link, successor: Link) -> Lane | None:
    """A cubic curve from each edge to the next. None if they touch, or overlap."""
    before, after = (_edges(lane_map, each) for each in (link, successor))
    gap = (after[0][0] + after[1][0] - before[0][-1] - before[1][-1])[:2] / 2
    leaving, entering = -_direction(before[0][::-1]), _direction(after[0])
    distance = float(np.hypot(*gap))
    if distance <= JOINT_GAP or (gap @ leaving[:2] < 0 and leaving @ entering > 0):
        return None
    share = np.linspace(0, 1, max(min(round(distance / _SPACING), 50), 1) + 1)[:, None]
    stretch = 2 / (1 + np.sqrt(max(1 + float(leaving @ entering), 0) / 2))  # makes the curve nearly an arc
    left, right = (last[-1] + share**2 * (3 - 2 * share) * (edge[0] - last[-1])
                   + stretch * np.linalg.norm(edge[0] - last[-1]) * share * (1 - share)
                   * ((1 - share) * leaving - share * entering) for last, edge in zip(before, after, strict=True))
    if edge_fault(left, right) or not (distances_along(left)[-1] and distances_along(right)[-1]):
        return None
    return Lane('>'.join(each.lane_id + "'" * each.reverse for each in (link, successor)), left, right)


def _edges(lane_map: LaneMap, link: Link) -> list[Floats]:
    lane = lane_map.lane(link.lane_id)
    edges = (lane.right[::-1], lane.left[::-1]) if link.reverse else (lane.left, lane.right)
    return [edge[:, :3 if lane_map.has_height else 2] for edge in edges]


def _direction(edge: Floats) -> Floats:
    """At the start, and level."""
    step: Floats = (edge[np.argmax(distances_along(edge) > 0)] - edge[0]) * (1, 1, 0)[:edge.shape[1]]
    return step / float(np.linalg.norm(step))
