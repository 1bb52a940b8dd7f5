"""Geometry that loads, but that a surveyor would want to look at again."""
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane, as_points
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.stations import Edge

NARROW = 2.0  # m at the widest place
WIDE = 7.0  # m at the narrowest place: room for two lanes
SHORT = 0.5  # m
KINK = math.radians(100)
NEAR_MISS = 5.0  # m from a dead end to a lane that seems meant to follow
LONG_LINK = 100.0  # m from a lane to its successor; more than any junction is across
FAR = 1000.0  # m to the nearest other lane

_PARALLEL = math.cos(math.radians(30))
_COVER_SAMPLES = 7
_CHUNK = 200  # segments that are tested against each other at once


class Doubt(NamedTuple):
    lane_id: str
    text: str


def find_doubts(lane_map: LaneMap) -> list[Doubt]:
    return [Doubt(lane.id, text) for lane in lane_map.lanes
            for check in (_size, _shape, _cover, _ending, _isolation) for text in check(lane_map, lane)]


def _size(lane_map: LaneMap, lane: Lane) -> Iterator[str]:
    if lane.id in lane_map.stray_points:
        yield lane_map.stray_points[lane.id]
    least, most = lane_map.width_range(lane.id)
    if most < NARROW:
        yield f'at most {most:.2f} m wide'
    if least > WIDE:
        yield f'at least {least:.1f} m wide'
    if lane_map.length(lane.id) < SHORT:
        yield f'only {lane_map.length(lane.id):.2f} m long'


def _shape(_: LaneMap, lane: Lane) -> Iterator[str]:
    for side, edge in ('left', lane.left), ('right', lane.right):
        steps = np.diff(as_points(edge))
        moves = np.flatnonzero(steps)
        turns = np.abs(np.angle(steps[moves[1:]] * steps[moves[:-1]].conj()))
        if turns.max(initial=0) > KINK:
            yield (f'its {side} edge turns by {math.degrees(turns.max()):.0f}° at point '
                   f'{moves[turns.argmax() + 1] + 1}; are the points in order?')
    if _cross(lane.left, lane.right):
        yield 'its edges cross'


def _chunks(edge: Floats) -> list[Floats]:
    return [edge[start:start + _CHUNK + 1, :2] for start in range(0, len(edge) - 1, _CHUNK)]


def _cross(one: Floats, other: Floats) -> bool:
    others = _chunks(other)
    lows, highs = np.array([(chunk.min(axis=0), chunk.max(axis=0)) for chunk in others]).swapaxes(0, 1)
    for chunk in _chunks(one):
        for near in np.flatnonzero(((lows <= chunk.max(axis=0)) & (highs >= chunk.min(axis=0))).all(axis=1)):
            if (_straddles(chunk, others[near]) & _straddles(others[near], chunk).T).any():
                return True
    return False


def _straddles(line: Floats, other: Floats) -> NDArray[np.bool_]:
    """By segment of `line` and segment of `other`: whether the latter's ends lie on both sides of the former."""
    steps, seen = np.diff(line, axis=0)[:, None], other - line[:-1, None]
    sides = steps[..., 0] * seen[..., 1] - steps[..., 1] * seen[..., 0]
    straddles: NDArray[np.bool_] = sides[:, :-1] * sides[:, 1:] < -1e-9
    return straddles


def _cover(lane_map: LaneMap, lane: Lane) -> Iterator[str]:
    """Lanes overlap where they fork or cross, but not from end to end on one level."""
    line = Edge(lane_map.center_line(lane.id))
    samples = line.at(np.linspace(0.02, 0.98, _COVER_SAMPLES) * line.length).tolist()
    covering = [{point.lane_id for point in lane_map.lanes_near(x, y, 1e-3)
                 if abs(point.offset) < point.width / 4 and abs(point.z - z) < 2} for x, y, z in samples]
    for other in sorted(set.intersection(*covering) - {lane.id}):
        yield f'it lies on lane {other!r} from end to end'


def _ending(lane_map: LaneMap, lane: Lane) -> Iterator[str]:
    x, y = lane.middle(-1)
    for link in lane_map.successors(lane.id):
        gap = math.dist((x, y), lane_map.lane(link.lane_id).middle(-1 if link.reverse else 0))
        if gap > LONG_LINK:
            yield f'its successor {link.lane_id!r} starts {gap:.0f} m from its end'
    if lane_map.successors(lane.id):
        return
    nearby = {point.lane_id: point for point in lane_map.lanes_near(x, y, NEAR_MISS)}
    own = nearby.pop(lane.id)
    for other in nearby.values():
        alignment = math.cos(other.heading - own.heading)
        in_line = abs(other.offset) < other.width / 2
        if in_line and alignment > _PARALLEL and other.along < 0:
            yield f'lane {other.lane_id!r} starts {-other.along:.1f} m ahead, but is not its successor'
        if in_line and alignment < -_PARALLEL and other.remaining < 1 and not lane_map.lane(other.lane_id).two_way:
            yield f'it meets lane {other.lane_id!r} head on; is one of them listed backwards?'


def _isolation(lane_map: LaneMap, lane: Lane) -> Iterator[str]:
    # The near search first, as the far one is slow in a city.
    accompanied = (point.lane_id != lane.id for radius in (NEAR_MISS, FAR) for end in (0, -1)
                   for point in lane_map.lanes_near(*lane.middle(end), radius))
    if len(lane_map.lanes) > 1 and not any(accompanied):
        yield f'no other lane lies within {FAR:.0f} m of its ends'
