"""Each J2735 junction draws its own roads, so its egress lanes run over the next one's ingress lanes."""
from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.maps.formats.common.outline import Outline
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.stations import Edge
from lane_hmm_ros.maps.syntax.limits import PAIRS

_LONGEST_GAP = 15.0  # m from the end of an egress lane to an ingress lane in line with it
_SHORTEST_EGRESS = 2.0  # m that are kept of one that is covered from end to end
_PARALLEL = math.cos(math.radians(25))
_SAMPLES = 7
_JOINT_COST = 50  # plain comparisons


class _Joint(NamedTuple):
    misfit: float  # m between the two centre lines
    ingress: str
    start: float  # of the ingress lane, in metres along the egress lane
    to_junction: float  # m from the start of the egress lane


def joined_in_corridors(outlines: Sequence[Outline], junctions: Mapping[str, int], source: MapFile) -> list[Outline]:
    """Each egress lane ends where the next junction's ingress lane starts, and leads into it.

    `junctions` numbers the junction of each lane."""
    lines = {outline.id: line for outline in outlines if (line := Edge(outline.lines[0])).length}
    ingress = [outline.id for outline in outlines if outline.rules.ingress_lane and outline.id in lines]
    lows, highs = (np.reshape([side(lines[each].points[:, :2], axis=0) for each in ingress], (-1, 2))
                   for side in (np.min, np.max))

    def candidates(egress: Outline) -> list[str]:
        points = lines[egress.id].points[:, :2]
        is_near = (lows <= points.max(axis=0) + _LONGEST_GAP) & (highs >= points.min(axis=0) - _LONGEST_GAP)
        near = egress.successors or [ingress[number] for number in np.flatnonzero(is_near.all(axis=1))]
        others = [other for other in near if junctions[other] != junctions[egress.id] and other in lines]
        source.spend(PAIRS, len(ingress) / 1000 + len(near) + _JOINT_COST * len(others))
        return others

    def joined(egress: Outline) -> Outline:
        line = lines[egress.id]
        joints = [joint for other in onward[egress.id]
                  if (joint := _joint(line, other, lines[other])) and joint.misfit < np.mean(egress.width or 0) / 2]
        if not joints:
            return egress
        nearest = junctions[min(joints, key=lambda joint: joint.to_junction).ingress]
        joints = sorted(joint for joint in joints if junctions[joint.ingress] == nearest)
        return _cut(egress, line, max(joints[0].start, _SHORTEST_EGRESS))._replace(
            successors=egress.successors or [joint.ingress for joint in joints])

    onward = {outline.id: candidates(outline) for outline in outlines
              if outline.id in lines and not (outline.rules.ingress_lane or outline.two_way)}
    return [joined(outline) if outline.id in onward else outline for outline in outlines]


def _joint(egress: Edge, ingress_id: str, ingress: Edge) -> _Joint | None:
    """None unless the ingress lane runs along the egress lane, or starts just beyond it."""
    first, last = (ingress.locate(egress.points[end])[0] for end in (0, -1))
    if last < -_LONGEST_GAP or first >= ingress.length:
        return None
    shared = np.linspace(max(first, 0.0), min(max(last, 0.0), ingress.length), _SAMPLES).tolist()
    seen = [egress.locate(ingress.at(along)) for along in shared]
    if any(ingress.direction(along) @ egress.direction(beside) < _PARALLEL
           for along, (beside, _) in zip(shared, seen, strict=True)):
        return None
    start = seen[0][0] - shared[0]
    return _Joint(float(np.mean([abs(offset) for _, offset in seen])), ingress_id, start, start + ingress.length)


def _cut(egress: Outline, line: Edge, end: float) -> Outline:
    if end >= line.length:
        return egress
    stations = np.append(line.along[line.along < end], end)
    widths = np.interp(stations, distances_along(egress.lines[0]), np.asarray(egress.width)).tolist()
    rules = egress.rules._replace(
        speed_limits=tuple(limit for limit in egress.rules.speed_limits if limit.start < end),
        stop_lines=tuple(stop for stop in egress.rules.stop_lines if stop.place(line.length) <= end))
    return egress._replace(lines=[line.at(stations)[:, :2]], width=widths, rules=rules)
