"""SAE J2735 junctions, from any number of messages and files, as one map."""
import logging
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.maps.bridges import manoeuvre_between
from lane_hmm_ros.maps.formats.common.outline import Outline, projected, usable_part
from lane_hmm_ros.maps.formats.j2735.junction import Connection, Junction
from lane_hmm_ros.maps.formats.j2735.rules import Allowed
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.parts import MapPart, distinct_labels
from lane_hmm_ros.maps.rules import Manoeuvre, Movement
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.stations import Edge
from lane_hmm_ros.maps.syntax.limits import PAIRS

logger = logging.getLogger(__name__)

_SAME_JUNCTION = 100.0  # m between reference points; ids are unique only within a region
_LONGEST_GAP = 15.0  # m from the end of an egress lane to an ingress lane in line with it
_SHORTEST_EGRESS = 2.0  # m that are kept of one that is covered from end to end
_PARALLEL = math.cos(math.radians(25))
_SAMPLES = 7
_JOINT_COST = 50  # against the limit on pairs, in plain comparisons


class _Joint(NamedTuple):
    misfit: float  # m between the two centre lines
    ingress: str
    start: float  # of the ingress lane, in metres along the egress lane
    to_junction: float  # m from the start of the egress lane


def join_junctions(messages: Sequence[Junction], source: MapFile) -> MapPart:
    """Lane ids are the message's for one junction, and `junction:lane` for several, as each numbers its own."""
    junctions = _latest(messages, source)
    labels = distinct_labels([junction.id for junction in junctions])
    prefixes = [f'{label}:' for label in labels] if len(junctions) > 1 else ['']
    numbers = {prefix + lane_id: number for number, prefix in enumerate(prefixes)
               for lane_id in junctions[number].outlines}
    if not numbers:
        raise source.no_lanes('the J2735 messages hold no vehicle lane whose directionalUse is ingress or egress')
    drawn = [outline._replace(id=prefix + lane_id) for prefix, junction in zip(prefixes, junctions, strict=True)
             for lane_id, outline in junction.outlines.items()]
    outlines = {outline.id: outline for outline in projected(drawn, junctions[0].plane)}

    linked = []
    for prefix, junction in zip(prefixes, junctions, strict=True):
        for lane_id in junction.outlines:
            outline = outlines[prefix + lane_id]
            # A target may be a crosswalk, or lie in a junction that was not loaded.
            ways = [(outlines.get(_target(to, junction, prefix)), to.allowed) for to in junction.connections[lane_id]]
            successors = list(dict.fromkeys(target.id for target, _ in ways if target))
            movements = _movements(outline, ways, source) if outline.rules.ingress_lane else ()
            linked.append(outline._replace(successors=successors or None,
                                           rules=outline.rules._replace(movements=movements)))
    return usable_part(_joined_in_corridors(linked, numbers, source), junctions[0].plane, source)


def _movements(lane: Outline, ways: list[tuple[Outline | None, Allowed]], source: MapFile) -> tuple[Movement, ...]:
    """One for each connection's manoeuvre, and for each of the lane's own that no connection makes."""
    own = [movement.manoeuvre for movement in lane.rules.movements]
    movements = []
    for target, allowed in ways:
        manoeuvres: Sequence[Manoeuvre | None] = allowed.manoeuvres or (own if len(own) == 1 else [None])
        if target and allowed.manoeuvres and not set(own).intersection(manoeuvres) and (
                (drawn := _as_drawn(lane, target)) in own):
            source.remark('lane', lane.id, f'has a connection to {target.id!r} with a manoeuvre that the lane does not '
                                           f'allow; it is taken as {drawn.value}, as the lane says and as it is drawn')
            manoeuvres = [drawn]
        movements += [Movement(target and target.id, manoeuvre, allowed.signal_groups) for manoeuvre in manoeuvres]
    made = {movement.manoeuvre for movement in movements}
    return tuple(dict.fromkeys(movements + [each for each in lane.rules.movements if each.manoeuvre not in made]))


def _as_drawn(lane: Outline, target: Outline) -> Manoeuvre:
    return manoeuvre_between(lane.lines[0][-1] - lane.lines[0][-2], target.lines[0][1] - target.lines[0][0])


def _target(connection: Connection, junction: Junction, prefix: str) -> str:
    remote = connection.junction_id not in (None, junction.id)
    return f'{connection.junction_id}:{connection.lane_id}' if remote else prefix + connection.lane_id


def _latest(messages: Sequence[Junction], source: MapFile) -> list[Junction]:
    """Each junction once. Messages of one revision are fragments of it; another revision replaces them."""
    by_id: dict[str, list[Junction]] = defaultdict(list)
    for message in messages:
        namesakes = by_id[message.id]
        source.spend(PAIRS, 20 * len(namesakes))  # each comparison projects a point
        known = next((junction for junction in namesakes if _coincide(junction, message)), None)
        if known is None:
            namesakes.append(message)
        elif known.revision == message.revision:
            known.outlines |= message.outlines
            known.connections |= message.connections
        else:
            logger.warning('junction %s: revision %s, read later, replaces revision %s',
                           message.id, message.revision, known.revision)
            namesakes[:] = [message if junction is known else junction for junction in namesakes]
    return [junction for namesakes in by_id.values() for junction in namesakes]


def _coincide(one: Junction, other: Junction) -> bool:
    is_same_region = one.region == other.region or not (one.region and other.region)
    return is_same_region and math.hypot(*one.plane.to_map(other.plane.lat, other.plane.lon)) < _SAME_JUNCTION


def _joined_in_corridors(outlines: Sequence[Outline], junctions: Mapping[str, int], source: MapFile) -> list[Outline]:
    """Each junction draws its own roads, so its egress lanes overlap the next one's ingress lanes.

    An egress lane is cut where the ingress lane starts, and leads into it. `junctions` numbers each lane's junction.
    """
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
