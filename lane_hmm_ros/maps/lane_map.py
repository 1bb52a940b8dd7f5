"""A map: lanes in a frame, with their links and a spatial index."""
from __future__ import annotations

import math
from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros import _kernel
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.estimate import Placement
from lane_hmm_ros.geodesy import Floats, Projection
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.topology import Link, find_successors
from lane_hmm_ros.marking import Marking

_SAMPLE_STEP = 2.0  # m along a lane, when looking for its widths and neighbours
_MAX_SAMPLES = 2000


class LanePoint(NamedTuple):
    """A point in a lane's frame, in the order of the lane's points."""

    lane_id: str
    distance: float  # to the lane's polygon; 0 inside
    along: float  # from the lane's start; negative before it
    offset: float  # from the centre line, positive to the left
    width: float
    heading: float
    z: float
    remaining: float  # to the lane's end; negative past it


class LaneMap:
    def __init__(self, lanes: Iterable[Lane], projection: Projection, name: str = '') -> None:
        self.lanes = tuple(lanes)
        self.projection = projection
        self.name = name
        if not self.lanes:
            raise MapError('the map has no lanes')
        self._numbers: dict[str, int] = {}
        for number, lane in enumerate(self.lanes):
            if self._numbers.setdefault(lane.id, number) != number:
                raise MapError(f'lane {lane.id!r}: two lanes have this id')
            _check_edges(lane)
        self.has_height = all(lane.has_height for lane in self.lanes)
        axes = 3 if self.has_height else 2
        points = np.vstack([edge[:, :axes] for lane in self.lanes for edge in (lane.left, lane.right)])
        low, high = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        self.bounds: tuple[float, float, float, float] = (low[0], low[1], high[0], high[1])
        self.height_range: tuple[float, float] | None = (low[2], high[2]) if self.has_height else None
        self._successors = find_successors(self.lanes)
        self.index = _kernel.new_index([
            (_packed(lane.left[:, :axes]), _packed(lane.right[:, :axes]), lane.two_way,
             self._packed_successors(lane.id, False), self._packed_successors(lane.id, True))
            for lane in self.lanes])

    def __reduce__(self) -> tuple[Any, ...]:
        return LaneMap, (self.lanes, self.projection, self.name)

    def lane(self, lane_id: str) -> Lane:
        return self.lanes[self._numbers[lane_id]]

    def length(self, lane_id: str) -> float:
        """The mean of both edges' lengths."""
        lane = self.lane(lane_id)
        return float(_distances(lane.left)[-1] + _distances(lane.right)[-1]) / 2

    def center_line(self, lane_id: str) -> Floats:
        """Rows of x, y and z."""
        return np.array(_kernel.center_line(self.index, self._numbers[lane_id]))

    def width_range(self, lane_id: str) -> tuple[float, float]:
        widths = [placement.lane_width for placement in self._samples(lane_id, False)]
        return min(widths), max(widths)

    def successors(self, lane_id: str, reverse: bool = False) -> tuple[Link, ...]:
        return self._successors.get(Link(self.lane(lane_id).id, reverse), ())

    def leads_to(self, start: Link, goal: Link, within: float) -> bool:
        """Whether `goal` follows `start` with at most `within` metres of other lanes between them."""
        return _kernel.leads_to(self.index, self._course(start), self._course(goal), within)

    def neighbours(self, lane_id: str, reverse: bool = False) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The lanes that adjoin on the left and on the right and may be driven the same way, in the order met."""
        samples = self._samples(lane_id, reverse)
        return (tuple(dict.fromkeys(sample.left_lane_id for sample in samples if sample.left_lane_id)),
                tuple(dict.fromkeys(sample.right_lane_id for sample in samples if sample.right_lane_id)))

    def lanes_near(self, x: float, y: float, radius: float, heading: float | None = None) -> list[LanePoint]:
        """The point in the frame of each lane within `radius`. Where a lane crosses itself, `heading` picks a pass."""
        return [LanePoint(self.lanes[number].id, *frame)
                for number, *frame in _kernel.lanes_near(self.index, x, y, radius, _direction(heading))]

    def distance(self, x: float, y: float) -> float:
        """To the nearest lane."""
        return _kernel.distance(self.index, x, y)

    def lookup(self, x: float, y: float, heading: float | None = None) -> str | None:
        """The lane whose polygon holds the point; where several do, the best aligned, or the most central."""
        def fit(point: LanePoint) -> float:
            if heading is None:
                return -abs(point.offset)
            alignment = math.cos(heading - point.heading)
            return abs(alignment) if self.lane(point.lane_id).two_way else alignment

        holding = self.lanes_near(x, y, 1e-6, heading)
        return max(holding, key=fit).lane_id if holding else None

    def place(self, lane_id: str, x: float, y: float, heading: float | None) -> tuple[Placement, float]:
        """A pose within a lane, and the lane's height there."""
        offset, along, width, lane_heading, z, left, right = _kernel.place(
            self.index, self._numbers[lane_id], x, y, _direction(heading))
        heading_error = 0.0 if heading is None else math.remainder(heading - lane_heading, math.tau)
        return Placement(offset, along, width, heading_error, self.lanes[left].id if left >= 0 else None,
                         self.lanes[right].id if right >= 0 else None), z

    def markings_at(self, lane_id: str, along: float, reverse: bool = False) -> tuple[Marking, Marking]:
        """Left and right of a vehicle that has driven this far in the lane."""
        markings = self.lane(lane_id).markings
        return markings.at(self.length(lane_id) - along)[::-1] if reverse else markings.at(along)

    def _samples(self, lane_id: str, reverse: bool) -> list[Placement]:
        line = self.center_line(lane_id)[::-1 if reverse else 1]
        distances = _distances(line)
        count = min(math.floor(distances[-1] / _SAMPLE_STEP) + 1, _MAX_SAMPLES)
        marks = np.linspace(0, distances[-1], count + 1)
        x, y = (np.interp(marks, distances, column) for column in line.T[:2])
        middles = zip((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, np.arctan2(np.diff(y), np.diff(x)), strict=True)
        return [self.place(lane_id, *pose)[0] for pose in middles]

    def _course(self, link: Link) -> int:
        return 2 * self._numbers[link.lane_id] + link.reverse

    def _packed_successors(self, lane_id: str, reverse: bool) -> bytes:
        return array('i', map(self._course, self.successors(lane_id, reverse))).tobytes()


def _direction(heading: float | None) -> tuple[float, float]:
    return (0.0, 0.0) if heading is None else (math.cos(heading), math.sin(heading))


def _distances(line: Floats) -> Floats:
    return np.append(0.0, np.hypot(*np.diff(line[:, :2], axis=0).T).cumsum())


def _packed(edge: Floats) -> bytes:
    rows = np.zeros((len(edge), 3))
    rows[:, :edge.shape[1]] = edge
    return rows.tobytes()


def _check_edges(lane: Lane) -> None:
    """Along the right edge and back along the left one, a lane's outline runs counter-clockwise."""
    left, right = lane.left[:, :2], lane.right[:, :2]
    ends = [edge[end].tolist() for edge in (left, right) for end in (0, -1)]
    left_start, left_end, right_start, right_end = ends
    as_given = math.dist(left_start, right_start) + math.dist(left_end, right_end)
    crosswise = math.dist(left_start, right_end) + math.dist(left_end, right_start)
    if crosswise < as_given / 2:
        raise MapError(f'lane {lane.id!r}: its edges run opposite ways; list both in the direction of travel')
    x, y = (np.concatenate([right, left[::-1]]) - right_start).T
    area = x[:-1] @ y[1:] - x[1:] @ y[:-1]
    if area < 0:
        raise MapError(f'lane {lane.id!r}: its left edge lies to the right of its right edge; '
                       'swap them, or list the points in the direction of travel')
    if area == 0:
        raise MapError(f'lane {lane.id!r}: its edges enclose no area')
