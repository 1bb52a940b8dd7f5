"""Lanelet2 links only lanes that touch, so a link across an unmapped junction needs a lane of its own."""
from __future__ import annotations

from lane_hmm_ros.maps.bridges import bridge
from lane_hmm_ros.maps.lane import Lane, distances_along, edge_fault
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.rules import Rules, SpeedLimit
from lane_hmm_ros.maps.topology import Link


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
    """It has the lower of the two lanes' limits, and the manoeuvre of the movement that it stands for."""
    edges = bridge(lane_map, link, successor)
    if not edges or edge_fault(*edges) or not all(distances_along(edge)[-1] for edge in edges):
        return None
    before, after = (lane_map.lane(each.lane_id).rules for each in (link, successor))
    limits = [before.speed_limit_at(0.0 if link.reverse else lane_map.length(link.lane_id)),
              after.speed_limit_at(lane_map.length(successor.lane_id) if successor.reverse else 0.0)]
    turns = [way.manoeuvre for way in before.movements if way.to == successor.lane_id and not link.reverse]
    rules = Rules(tuple(map(SpeedLimit, sorted(filter(None, limits))[:1])), next(iter(turns), None),
                  junction_id=before.junction_id if turns else None)
    return Lane('>'.join(each.lane_id + "'" * each.reverse for each in (link, successor)), *edges, rules=rules)
