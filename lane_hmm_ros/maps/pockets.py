"""Lanes that open beside another, as a turn pocket does."""
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points, as_points, distances_along, unit
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.topology import JOINT_GAP, Link

_REACH = 200.0  # m from a pocket's start within which it is open
_NEW = 100.0  # m from its start for which a lane has just opened
_SPACING = 2.0  # m between the points of a way
_MOST_WAYS = 6  # of those that branch from one lane
_BESIDE = (2.3, 5.5)  # m between the middles of two lanes that run side by side
_SHORTEST, _STEADY = 10.0, 0.25  # m that they do so, and by which that distance varies meanwhile
_TURN = math.radians(45)  # a junction's turn may also lead into either of two lanes
_OWN_SHARE = 0.7  # of the parting; where a lane splits evenly, both branches go on from it

_PREDECESSORS: WeakKeyDictionary[LaneMap, dict[Link, list[Link]]] = WeakKeyDictionary()


class Pockets:
    """Works out only the forks that it is asked about."""

    def __init__(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self.straight_on = cache(self._straight_on)

    def come_alongside(self, one: Link, along: float, other: Link, other_along: float) -> bool:
        """Whether two lanes that overlap here go on to run side by side."""
        pairs = product(self._ways(one, along), self._ways(other, other_along))
        return any(_taper(*ways) is not None for ways in pairs)

    def opens_beside(self, link: Link, along: float, other: Link, other_along: float) -> bool:
        """Whether a lane began shortly before this place, and later than the other one."""
        return self._since_start(link, along) < min(_NEW, self._since_start(other, other_along) - _SHORTEST)

    def _straight_on(self, link: Link) -> list[Link]:
        """The successors, but for those that swing out to run beside another."""
        branches, stem = self._map.successors(*link), self._line(link)
        joined = [each for each in branches if abs(self._line(each)[0] - stem[-1]) < JOINT_GAP]
        return [branch for branch in branches if not any(
            _swings_out(stem, *ways) for through in joined if through != branch
            for ways in product(self._ways(through), self._ways(branch)))]

    def _since_start(self, link: Link, along: float) -> float:
        """The metres back to where the lane began. The search stops once it is too old to count as new."""
        if along > _NEW + _SHORTEST:
            return along
        return max((self._since_start(each, along + max(self._map.length(each.lane_id), _SPACING))
                    for each in _predecessors(self._map)[link] if link in self.straight_on(each)), default=along)

    def _ways(self, link: Link, start: float = 0.0) -> list[Points]:
        """The centre lines that go on from this place, evenly spaced."""
        def extended(line: Points, last: Link, missing: float) -> Iterator[Points]:
            missing -= max(self._map.length(last.lane_id), _SPACING)
            onward = [(each, more) for each in self._map.successors(*last) if missing > 0
                      and abs((more := self._line(each))[0] - line[-1]) < _BESIDE[1]]
            if not onward:
                yield _points(line, np.arange(start, min(distances_along(line)[-1], start + _REACH), _SPACING))
            for each, more in onward:
                yield from extended(np.append(line, more), each, missing)

        return list(islice(extended(self._line(link), link, start + _REACH), _MOST_WAYS))

    def _line(self, link: Link) -> Points:
        return as_points(self._map.center_line(link.lane_id)[::-1 if link.reverse else 1])


def _predecessors(lane_map: LaneMap) -> dict[Link, list[Link]]:
    """A declared predecessor may lie anywhere, so this takes the whole map. All logs share the result."""
    if lane_map not in _PREDECESSORS:
        predecessors = defaultdict(list)
        for lane, reverse in product(lane_map.lanes, (False, True)):
            for successor in lane_map.successors(lane.id, reverse):
                predecessors[successor].append(Link(lane.id, reverse))
        _PREDECESSORS[lane_map] = predecessors
    return _PREDECESSORS[lane_map]


def _taper(through: Points, branch: Points) -> int | None:
    """The first point of the branch from which it runs beside the other way, if it does."""
    window = round(_SHORTEST / _SPACING) + 1
    if min(len(through), len(branch)) < window:
        return None
    directions = unit(np.gradient(through))
    nearest = np.abs(branch[:, None] - through).argmin(axis=1)
    arms = (branch - through[nearest]) / directions[nearest]
    apart = sliding_window_view(np.where(np.abs(arms.real) < _SPACING, np.abs(arms.imag), 0.0), window)
    low, high = apart.min(axis=1), apart.max(axis=1)
    beside = np.flatnonzero((low > _BESIDE[0]) & (high < _BESIDE[1]) & (high - low < _STEADY))
    if not len(beside) or np.abs(np.angle(directions[:nearest[beside[0]] + 1] / directions[0])).max() > _TURN:
        return None
    return int(beside[0])


def _swings_out(stem: Points, through: Points, branch: Points) -> bool:
    """Of two ways that part and run side by side, the pocket is the one whose curvature changes for it.

    With c the changes of curvature along each, its share of the parting is c_b · (c_b - c_t) / |c_b - c_t|².
    """
    if (end := _taper(through, branch)) is None:
        return False
    start = int(np.argmax(np.abs(branch[:end + 1, None] - through).min(axis=1) > _STEADY))
    step = max((end - start) * _SPACING, _SHORTEST) / 3
    marks = distances_along(stem)[-1] + start * _SPACING + step * np.arange(-2, 6)
    own, other = (np.diff(np.unwrap(np.angle(np.diff(_points(np.append(stem, way), marks)))), 2)
                  for way in (branch, through))
    return bool(own @ (own - other) > _OWN_SHARE * (own - other) @ (own - other))


def _points(line: Points, marks: Floats) -> Points:
    """At these distances along a line, which goes straight on beyond its ends."""
    first, last = _REACH * unit(np.diff(line)[[0, -1]])
    line = np.concatenate([[line[0] - first], line, [line[-1] + last]])
    return np.asarray(np.interp(marks + _REACH, distances_along(line), line))
