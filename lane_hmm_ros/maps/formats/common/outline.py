"""A lane as a file draws it, before its points are in metres."""
import math
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, Projection
from lane_hmm_ros.maps.frames import convert_lines, from_geodetic
from lane_hmm_ros.maps.lane import MAX_COORDINATE, Lane, edge_fault
from lane_hmm_ros.maps.marking import Markings
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.rules import NO_RULES, Rules
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import as_number
from lane_hmm_ros.maps.syntax.limits import LANES, LINKS, POINTS

DEFAULT_WIDTH = 3.5  # m, for a centre line that comes without one

_LEAST_STEP = 0.3  # m
_NULL_ISLAND = 300e3  # m around latitude 0, longitude 0: open sea, where dummy georeferences put a map


class Outline(NamedTuple):
    id: str
    lines: list[Floats]  # the left and right edges, or the centre line
    width: float | list[float] | None  # of a centre line
    two_way: bool
    successors: list[str] | None
    markings: Markings = Markings()
    rules: Rules = NO_RULES

    def lane(self) -> Lane:
        if self.width is None:
            return Lane(self.id, *self.lines, two_way=self.two_way, successors=self.successors, markings=self.markings,
                        rules=self.rules)
        center, width = self.lines[0], self.width
        kept = _without_stutter(center)
        if isinstance(width, list) and len(width) == len(center):
            width = [width[index] for index in kept]
        return Lane.from_center(self.id, center[kept], width, two_way=self.two_way, successors=self.successors,
                                markings=self.markings, rules=self.rules)


class CheckedLine(NamedTuple):
    """Points that are checked already, so that `as_line` passes them through."""

    rows: Floats


def projected(outlines: Sequence[Outline], frame: Projection) -> list[Outline]:
    """Outlines that are drawn in latitude, longitude and optionally altitude, in the frame."""
    lines = iter(convert_lines([line for outline in outlines for line in outline.lines],
                               lambda points: from_geodetic(points, frame)))
    return [outline._replace(lines=[next(lines) for _ in outline.lines]) for outline in outlines]


def check_size(outlines: Sequence[Outline]) -> None:
    LANES.check(len(outlines))
    POINTS.check(sum(len(line) for outline in outlines for line in outline.lines))
    LINKS.check(sum(len(outline.successors or ()) for outline in outlines))


def usable_part(outlines: Sequence[Outline], frame: Projection, source: MapFile, name: str = '') -> MapPart:
    """The outlines that make sound lanes. A lane that loses all its successors has them inferred from geometry."""
    check_size(outlines)
    lanes: dict[str, Lane] = {}
    for outline in outlines:
        with source.skipping('lane', outline.id):
            lane = outline.lane()
            if fault := edge_fault(lane.left, lane.right):
                raise MapError(fault)
            if lanes.setdefault(lane.id, lane) is not lane:
                raise MapError(REPEATED_ID)
    if not lanes:
        raise source.no_lanes('it has no lanes for cars')
    for lane in lanes.values():
        if lane.successors:
            lane.successors = tuple(other for other in lane.successors if other in lanes) or None
        if lane.rules.movements:
            lane.rules = lane.rules._replace(movements=tuple(way if way.to in lanes else way._replace(to=None)
                                                             for way in lane.rules.movements))
    if frame is not source.origin and not source.is_forced and (
            math.dist(frame.to_map(0, 0)[:2], lane.left[0, :2]) < _NULL_ISLAND):
        source.remark('the map', None, 'lies in the sea near latitude 0, longitude 0; unless the fixes '
                                       'lie there too, give its true point (0, 0) with --force-origin')
    return MapPart(list(lanes.values()), frame, name)


def as_line(points: Any, name: str) -> Floats:
    """Rows of two or three finite numbers."""
    if isinstance(points, CheckedLine):
        return points.rows
    try:
        line = np.array(points, float)
        if line.ndim == 2 and line.shape[1] in (2, 3) and np.abs(line).max() < MAX_COORDINATE:
            return line
    except (TypeError, ValueError):
        pass
    raise MapError(_fault(points, name))


def _without_stutter(center: Floats) -> list[int]:
    """The points to keep. A double click, or a stop while surveying, leaves tiny steps that would twist the edges."""
    points = center[:, :2].tolist()
    kept = [0]
    for index, point in enumerate(points[:-1]):
        if min(math.dist(point, points[kept[-1]]), math.dist(point, points[-1])) >= _LEAST_STEP:
            kept.append(index)
    return [*kept, len(points) - 1]


def _fault(points: Any, name: str) -> str:
    if not isinstance(points, list) or not points:
        return f'{name} must be a list of points, not {reprlib.repr(points)}'
    for number, point in enumerate(points, 1):
        place = f'point {number} of {name}'
        if not isinstance(point, list) or len(point) not in (2, 3):
            return f'{place} must be two or three numbers in brackets, not {reprlib.repr(point)}'
        if len(point) != len(points[0]):
            return f'{place} has {len(point)} numbers, and the first has {len(points[0])}'
        if max(abs(as_number(value, f'each value in {place}')) for value in point) >= MAX_COORDINATE:
            break
    return f'{place} is not on Earth'
