"""A map: lanes in a frame, with their links and a spatial index."""
from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros import _kernel
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.estimate import Placement
from lane_hmm_ros.geodesy import Floats, Projection
from lane_hmm_ros.maps.lane import Lane, Points, as_points, distances_along, edge_fault
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.maps.topology import Link, find_successors
from lane_hmm_ros.sensors import LineType

logger = logging.getLogger(__name__)

LONGEST_STEP = 20e3  # m between two points of an edge; a longer one suggests a mistyped or missing coordinate
LONGEST_STRAY = 100e3  # m; a lane with such a step may be a test's straight, and is still sampled if no longer
HEIGHT_MARGIN = 120.0  # m, more than any geoid's; an altitude farther outside the map's is a placeholder or a fault
# Metres from the nearest lane.
_HEIGHT_REACH = 1e3  # farther off, that lane's height says nothing of the vehicle's
_FRAME_REACH = 1e5  # farther off, the map's plane distorts, and at last has no inverse

_SAMPLE_STEP = 2.0  # m along a lane, when looking for its widths and neighbours
_MAX_SAMPLES = 2000
_NEIGHBOUR_PROBE = 0.6  # m beyond a lane's edge, where the kernel finds its neighbour
_SEEN_AS = {LineType.SOLID: _kernel.Line.SOLID, LineType.DASHED: _kernel.Line.DASHED, None: _kernel.Line.UNKNOWN}
LINES = {kind: _SEEN_AS[kind and kind.nearer_line] for kind in (*LineType, None)}  # the kernel's names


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
    """`unread` counts what its files held beside the lanes and their rules, so that saving it can warn of that."""

    def __init__(self, lanes: Iterable[Lane], projection: Projection, name: str = '',
                 unread: Mapping[str, int] | None = None) -> None:
        self.lanes = tuple(lanes)
        self.projection = projection
        self.name = name
        self.unread = dict(unread or {})
        if not self.lanes:
            raise MapError('the map has no lanes')
        self._numbers: dict[str, int] = {}
        for number, lane in enumerate(self.lanes):
            if self._numbers.setdefault(lane.id, number) != number:
                raise MapError(f'lane {lane.id!r}: two lanes have this id')
        self.lanes_with_stop_lines = tuple([lane for lane in self.lanes if lane.rules.stop_lines])
        self.has_height = all(lane.has_height for lane in self.lanes)
        edges = [edge for lane in self.lanes for edge in (lane.left, lane.right)]
        sizes = list(map(len, edges))
        points = np.zeros((sum(sizes), 3))
        axes = 3 if self.has_height else 2
        np.concatenate([edge if edge.shape[1] == axes else edge[:, :axes] for edge in edges], out=points[:, :axes])
        for number in _suspects(as_points(points), np.array(sizes)):
            lane = self.lanes[number]
            if fault := edge_fault(lane.left, lane.right):
                raise MapError(f'lane {lane.id!r}: {fault}')
        self.stray_points = dict(_stray_points(self.lanes, points, sizes))  # by lane id, in words
        if self.stray_points:
            (lane_id, fault), *others = self.stray_points.items()
            logger.warning('lane %r: %s; is a coordinate mistyped?%s', lane_id, fault,
                           f' (likewise {len(others)} more of the lanes)' * bool(others))
        low, high = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        self.bounds: tuple[float, float, float, float] = (low[0], low[1], high[0], high[1])
        self.height_range: tuple[float, float] | None = (low[2], high[2]) if self.has_height else None
        self._successors = find_successors(self.lanes)
        self.index = _kernel.LaneIndex(
            points, sizes, [bool(lane.two_way) for lane in self.lanes],
            [(self.directed(link), self.directed(to)) for link, links in self._successors.items() for to in links],
            [(number, side, stretch.start, LINES[stretch.type], stretch.may_cross is False)
             for number, lane in enumerate(self.lanes) if any(lane.markings)
             for side, stretches in zip((1, -1), lane.markings, strict=True) for stretch in stretches])
        self.stop_lines_beyond_lanes = tuple(
            (Link(lane.id, line.reverse), line) for lane in self.lanes_with_stop_lines for line in lane.rules.stop_lines
            if line.along is not None and (line.along < 0 if line.reverse else line.along > self.length(lane.id)))

    def __reduce__(self) -> tuple[Any, ...]:
        return LaneMap, (self.lanes, self.projection, self.name, self.unread)

    def has_lane(self, lane_id: str) -> bool:
        return lane_id in self._numbers

    def lane(self, lane_id: str) -> Lane:
        return self.lanes[self._numbers[lane_id]]

    def length(self, lane_id: str) -> float:
        """The mean of both edges' lengths."""
        return self.index.length(self._numbers[lane_id])

    def center_line(self, lane_id: str) -> Floats:
        """Rows of x, y and z."""
        return np.array(self.index.center_line(self._numbers[lane_id]))

    def width_range(self, lane_id: str) -> tuple[float, float]:
        widths = [placement.lane_width for placement in self._samples(lane_id, False)]
        return min(widths), max(widths)

    def successors(self, lane_id: str, reverse: bool = False) -> tuple[Link, ...]:
        return self._successors.get(Link(self.lane(lane_id).id, reverse), ())

    def directed(self, link: Link) -> int:
        """The kernel's number for a lane as it is driven."""
        return 2 * self._numbers[link.lane_id] + link.reverse

    def leads_to(self, start: Link, goal: Link, within: float) -> bool:
        """Whether `goal` follows `start` with at most `within` metres of other lanes between them."""
        return self.index.leads_to(self.directed(start), self.directed(goal), within)

    def neighbours(self, lane_id: str, reverse: bool = False) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The lanes that adjoin on the left and on the right and may be driven the same way, in the order met."""
        samples = self._samples(lane_id, reverse)
        return (tuple(dict.fromkeys(sample.left_lane_id for sample in samples if sample.left_lane_id)),
                tuple(dict.fromkeys(sample.right_lane_id for sample in samples if sample.right_lane_id)))

    def lanes_near(self, x: float, y: float, radius: float, heading: float | None = None) -> list[LanePoint]:
        """The point in the frame of each lane within `radius`. Where a lane crosses itself, `heading` picks a pass."""
        return [LanePoint(self.lanes[number].id, *frame)
                for number, *frame in self.index.lanes_near((x, y), radius, _direction(heading))]

    def project(self, lat: float, lon: float, alt: float | None) -> tuple[float, float, float | None]:
        """A fix in the map's frame. It has a height only if the map has, and the two can belong together."""
        heights = self.height_range
        if heights and alt is not None and abs(alt) < 1e5:
            x, y, z = self.projection.to_map(lat, lon, float(alt))
            if heights[0] - HEIGHT_MARGIN < z < heights[1] + HEIGHT_MARGIN:
                return x, y, z
        x, y, _ = self.projection.to_map(lat, lon)
        return x, y, None

    def unproject(self, points: Floats, distances: Floats) -> Floats:
        """Rows of x, y and z that lie so far from the nearest lane, as latitude, longitude and altitude, or NaN."""
        places = np.full((len(points), 3), np.nan)
        has_height = (distances <= _HEIGHT_REACH) & self.has_height
        for chosen, axes in (has_height, 3), (~has_height & (distances <= _FRAME_REACH), 2):
            if chosen.any():
                places[chosen] = self.projection.points_to_wgs84(points[chosen, :axes])
        return places

    def distance(self, x: float, y: float) -> float:
        """To the nearest lane."""
        return self.index.distance((x, y))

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
        return self.survey(lane_id, x, y, heading)[:2]

    def frame(self, lane_id: str, x: float, y: float, heading: float | None) -> tuple[Link, float, float, float, float]:
        """A lane as a pose drives it; how far along it and to its left the pose lies; its width and heading there."""
        at = self.index.place(self._numbers[lane_id], (x, y), _direction(heading))
        return Link(lane_id, at.reverse), at.along, at.offset, at.width, at.heading

    def survey(self, lane_id: str, x: float, y: float,
               heading: float | None) -> tuple[Placement, float, tuple[Marking, Marking]]:
        """As `place`, with the markings to the left and the right."""
        lanes = self.lanes
        offset, along, width, lane_heading, z, left, right, reverse = self.index.place(
            self._numbers[lane_id], (x, y), _direction(heading))
        heading_error = 0.0 if heading is None else math.remainder(heading - lane_heading, math.tau)
        placement = Placement(offset, along, width, heading_error, lanes[left].id if left >= 0 else None,
                              lanes[right].id if right >= 0 else None)
        return placement, z, self.markings_at(lane_id, along, reverse)

    def count_to_left(self, lane_id: str, x: float, y: float, heading: float | None) -> int:
        """How many lanes that may be driven the same way adjoin one another on the left of a pose's lane."""
        passed = [self._numbers[lane_id]]
        offset, _, width, heading, _, left, _, _ = self.index.place(passed[0], (x, y), _direction(heading))
        while left >= 0 and left not in passed:
            passed.append(left)
            (east, north), step = _direction(heading), width / 2 + _NEIGHBOUR_PROBE - offset
            x, y = x - north * step, y + east * step
            offset, _, width, heading, _, left, _, _ = self.index.place(left, (x, y), (east, north))
        return len(passed) - 1

    def markings_at(self, lane_id: str, along: float, reverse: bool = False) -> tuple[Marking, Marking]:
        """Left and right of a vehicle that has driven this far in the lane."""
        markings = self.lanes[self._numbers[lane_id]].markings
        return markings.at(self.length(lane_id) - along)[::-1] if reverse else markings.at(along)

    def _samples(self, lane_id: str, reverse: bool) -> list[Placement]:
        line = self.center_line(lane_id)[::-1 if reverse else 1]
        distances = distances_along(line)
        count = min(math.floor(distances[-1] / _SAMPLE_STEP) + 1, _MAX_SAMPLES)
        marks = np.linspace(0, distances[-1], count + 1)
        x, y = (np.interp(marks, distances, column) for column in line.T[:2])
        middles = zip((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, np.arctan2(np.diff(y), np.diff(x)), strict=True)
        return [self.place(lane_id, *pose)[0] for pose in middles]


def _direction(heading: float | None) -> tuple[float, float]:
    return (0.0, 0.0) if heading is None else (math.cos(heading), math.sin(heading))


def _stray_points(lanes: Sequence[Lane], points: Floats, sizes: list[int]) -> Iterator[tuple[str, str]]:
    """Left and right edges take turns in `points`."""
    steps, ends = np.linalg.norm(np.diff(points, axis=0), axis=1), np.cumsum(sizes)
    steps[ends[:-1] - 1] = 0.0
    for step in np.flatnonzero(steps > LONGEST_STEP).tolist():
        edge = int(np.searchsorted(ends, step, 'right'))
        number = step - ends[edge] + sizes[edge] + 1
        yield lanes[edge // 2].id, (f'points {number} and {number + 1} of its {("left", "right")[edge % 2]} edge lie '
                                    f'{steps[step] / 1000:.0f} km apart')


def _suspects(points: Points, sizes: NDArray[np.int_]) -> list[int]:
    """The lanes that may have an `edge_fault`, found for all at once. Left and right edges take turns in `points`."""
    last = sizes.cumsum() - 1
    first = last + 1 - sizes
    points = points - points[first[1::2]].repeat(sizes[::2] + sizes[1::2])
    (left_start, right_start), (left_end, right_end) = points[first].reshape(-1, 2).T, points[last].reshape(-1, 2).T
    swept = np.append((points[:-1].conj() * points[1:]).imag, 0.0)
    swept[last] = 0.0
    left_area, right_area = np.add.reduceat(swept, first).reshape(-1, 2).T
    area = right_area + (right_end.conj() * left_end).imag - left_area
    as_given = abs(left_start - right_start) + abs(left_end - right_end)
    crosswise = abs(left_start - right_end) + abs(left_end - right_start)
    suspects: list[int] = np.flatnonzero((crosswise < as_given) | (area < 1e-3)).tolist()
    return suspects
