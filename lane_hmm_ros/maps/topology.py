"""Which lane follows which."""
from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.lane import Lane

JOINT_GAP = 1.0  # m between the middles of two lane ends that meet
JOINT_STEP = 3.0  # m of height; lanes farther apart are on different levels
JOINT_TURN = math.radians(60)


class Link(NamedTuple):
    """A lane as it is driven. `reverse` is a two-way lane driven against the order of its points."""

    lane_id: str
    reverse: bool = False


class _Gate(NamedTuple):
    """The middle of a lane's end, and the direction in which it is passed."""

    x: float
    y: float
    z: float | None
    heading: float

    def gap(self, other: _Gate) -> float:
        return math.hypot(self.x - other.x, self.y - other.y)

    def meets(self, other: _Gate) -> bool:
        return (self.gap(other) <= JOINT_GAP and math.cos(self.heading - other.heading) > math.cos(JOINT_TURN)
                and (self.z is None or other.z is None or abs(self.z - other.z) < JOINT_STEP))

    def is_beyond(self, other: _Gate) -> bool:
        return (self.x - other.x) * math.cos(other.heading) + (self.y - other.y) * math.sin(other.heading) > 0

    def turned(self) -> _Gate:
        return _Gate(self.x, self.y, self.z, self.heading + math.pi)


def find_successors(lanes: Sequence[Lane]) -> dict[Link, tuple[Link, ...]]:
    """A lane's declared successors where it has them, and otherwise the lanes that start where it ends."""
    entries: dict[Link, _Gate] = {}
    exits: dict[Link, _Gate] = {}
    for lane in lanes:
        start, end = _gates(lane)
        entries[Link(lane.id)], exits[Link(lane.id)] = start, end
        if lane.two_way:
            entries[Link(lane.id, True)], exits[Link(lane.id, True)] = end.turned(), start.turned()

    by_cell: dict[tuple[int, int], list[Link]] = defaultdict(list)
    for link, gate in entries.items():
        by_cell[_cell(gate)].append(link)

    short = {lane.id for lane in lanes if exits[Link(lane.id)].gap(entries[Link(lane.id)]) <= JOINT_GAP
             and np.ptp(lane.left[:, :2], axis=0).max() < 3 * JOINT_GAP}  # a loop's ends are close too
    short_exits = {link: gate for link, gate in exits.items() if link.lane_id in short}
    declared = {Link(lane.id): lane.successors for lane in lanes if lane.successors is not None}
    return {
        link: tuple(_declared(link, declared[link], gate, entries) if link in declared
                    else _adjoining(gate, entries, by_cell, short_exits))
        for link, gate in exits.items()
    }


def _gates(lane: Lane) -> tuple[_Gate, _Gate]:
    left, right = lane.left.tolist(), lane.right.tolist()
    return _entry(left, right), _entry(left[::-1], right[::-1]).turned()


def _entry(left: list[list[float]], right: list[list[float]]) -> _Gate:
    headings = []
    for first, *rest in left, right:
        second = next(point for point in rest if point[:2] != first[:2])
        headings.append(math.atan2(second[1] - first[1], second[0] - first[0]))
    heading = math.atan2(sum(map(math.sin, headings)), sum(map(math.cos, headings)))
    z = (left[0][2] + right[0][2]) / 2 if len(left[0]) == len(right[0]) == 3 else None
    return _Gate((left[0][0] + right[0][0]) / 2, (left[0][1] + right[0][1]) / 2, z, heading)


def _cell(gate: _Gate) -> tuple[int, int]:
    return math.floor(gate.x / JOINT_GAP), math.floor(gate.y / JOINT_GAP)


def _declared(link: Link, lane_ids: Sequence[str], end: _Gate, entries: dict[Link, _Gate]) -> Iterator[Link]:
    for lane_id in lane_ids:
        ways = [way for way in (Link(lane_id), Link(lane_id, True)) if way in entries]
        if not ways:
            raise MapError(f'lane {link.lane_id!r}: its successor {lane_id!r} is not in the map')
        yield min(ways, key=lambda way: end.gap(entries[way]))


def _adjoining(end: _Gate, entries: dict[Link, _Gate], by_cell: dict[tuple[int, int], list[Link]],
               short_exits: dict[Link, _Gate]) -> list[Link]:
    """The nearest lanes that start at `end`. A lane shorter than the gap is neither returned to nor skipped."""
    column, row = _cell(end)
    nearby = (other for i in (-1, 0, 1) for j in (-1, 0, 1) for other in by_cell.get((column + i, row + j), ()))
    gaps = {other: end.gap(entries[other]) for other in nearby
            if end.meets(entries[other]) and (other not in short_exits or short_exits[other].is_beyond(end))}
    reach = min(gaps.values(), default=0.0) + JOINT_GAP / 4
    between = [other for other in gaps if other in short_exits]
    return sorted(other for other, gap in gaps.items() if gap <= reach and not any(
        gaps[first] < gap and short_exits[first].gap(entries[other]) < gap for first in between))
