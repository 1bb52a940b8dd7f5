"""The lanes across an OpenDRIVE road, from the centre outwards: their borders, and the lines on those."""
import math
import reprlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.lines import Line, stretches
from lane_hmm_ros.maps.formats.opendrive.links import Direction, DirectionReader, LaneKey, side_of
from lane_hmm_ros.maps.formats.opendrive.road import NO_LENGTH, Cubics, RoadSurface, attributes, stations, word
from lane_hmm_ros.maps.formats.opendrive.rules import RoadRuleReader, Span
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.rules import Rules
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.limits import POINTS
from lane_hmm_ros.sensors import LineType

Marks = list[tuple[float, Line]]  # each from this s on, as seen along the reference line

CAR_TYPES = frozenset({'driving', 'bidirectional', 'entry', 'exit', 'onramp', 'offramp', 'connectingramp',
                       'mwyentry', 'mwyexit', 'sliplane', 'hov'})
_OTHER_TYPES = frozenset({'none', 'stop', 'shoulder', 'biking', 'sidewalk', 'walking', 'border', 'restricted',
                          'parking', 'median', 'curb', 'roadworks', 'tram', 'rail', 'bus', 'taxi', 'shared',
                          'special1', 'special2', 'special3'})
_TOLERANCE = 0.003  # m that an edge may move when points are dropped
_MARGIN = 1e-4  # m kept from a section's ends, where the next section's records begin give or take rounding
_LEAST_WIDTH = 0.01  # m
_LINE_TYPES = {'none': LineType.UNMARKED, 'solid': LineType.SOLID, 'broken': LineType.DASHED,
               'solid solid': LineType.DOUBLE_SOLID, 'broken broken': LineType.DASHED,
               'solid broken': LineType.SOLID_DASHED, 'broken solid': LineType.DASHED_SOLID,
               'curb': LineType.CURB, 'grass': LineType.CURB, 'edge': LineType.CURB}
# Whether the line may be crossed to the left, where lane numbers increase, and to the right
_LANE_CHANGES = {'both': (True, True), 'increase': (True, False), 'decrease': (False, True), 'none': (False, False)}


class _Border(NamedTuple):
    t: Floats  # at each station of a section
    marks: Marks


class Strip(NamedTuple):
    """One lane within one section."""

    edges: Floats  # rows of the left x, y, z and the right x, y, z, in the direction of travel
    exit: str  # the contact at which traffic leaves
    two_way: bool
    markings: Markings
    rules: Rules


def road_strips(road: Element, sections: list[Element], surface: RoadSurface, reader: RoadRuleReader,
                directions: DirectionReader, source: MapFile) -> Iterator[tuple[LaneKey, Strip | None]]:
    """Each driving lane of each section. The strip is None for a lane of no length."""
    road_id = road.get('id', '')
    lane_offset = Cubics(road.iterfind('lanes/laneOffset'))
    starts = [min(max(attributes(section).number('s'), 0.0), surface.length) for section in sections]
    center_marks = [mark for section, start, end in zip(sections, starts, [*starts[1:], math.inf], strict=True)
                    for mark in _center_marks(section, start, road_id, source) if mark[0] < end]
    mark_starts = [start for start, _ in center_marks]
    for side in 'left', 'right':
        # A section marked singleSide leaves the lanes of the other side as they were.
        numbers = [number for number, section in enumerate(sections)
                   if section.find(side) is not None or section.get('singleSide') != 'true']
        ends = [*(starts[number] for number in numbers), surface.length][1:]
        for number, end in zip(numbers, ends, strict=True):
            start = starts[number]
            s = stations(start + _MARGIN, max(end - _MARGIN, start + 2 * _MARGIN))
            marks = center_marks[max(bisect_right(mark_starts, start) - 1, 0):bisect_left(mark_starts, end) + 1]
            outer: _Border | None = _Border(lane_offset(s), marks)
            lanes = [lane for group in ('left', 'right') for lane in sections[number].iterfind(f'{group}/lane')
                     if side_of(lane, group) == side]
            for lane in sorted(lanes, key=lambda lane: abs(attributes(lane).number('id'))):
                key = LaneKey(road_id, number, lane.get('id', ''))
                inner, outer = outer, None
                with source.skipping('lane', str(key)):
                    if inner is None:
                        raise MapError('the lane on its inner side is left out')
                    outer = _Border(_outer_border(lane, s - start, inner.t, side, key, source),
                                    road_marks(lane, side, start, road_id, source))
                    if _is_for_cars(lane):
                        left, right = (outer, inner) if side == 'left' else (inner, outer)
                        rules = partial(reader.rules, road, lane, key)
                        has_length = end - start >= NO_LENGTH
                        direction = directions.direction(road, lane, side, key)
                        strip = _strip(direction, s, left, right, surface, rules) if has_length else None
                        source.spend(POINTS, 2 * len(strip.edges) if strip else 0)
                        yield key, strip


def _center_marks(section: Element, start: float, road_id: str, source: MapFile) -> Marks:
    lane = section.find('center/lane')
    if lane is None and section.get('singleSide') == 'true':
        return []
    return road_marks(Element('lane') if lane is None else lane, 'center', start, road_id, source)


def _is_for_cars(lane: Element) -> bool:
    kind = word(lane, 'type')
    if kind not in CAR_TYPES | _OTHER_TYPES:
        raise MapError(f'its type {reprlib.repr(lane.get("type", ""))} is unknown')
    return kind in CAR_TYPES


def _outer_border(lane: Element, ds: Floats, inner: Floats, side: str, key: LaneKey, source: MapFile) -> Floats:
    """Its t at each `ds` from the section's start. It never lies within the inner border."""
    outward = 1 if side == 'left' else -1
    if lane.find('width') is not None or lane.find('border') is None:
        width = Cubics(lane.iterfind('width'), 'sOffset', from_start=True)(ds)
    else:
        border = Cubics(lane.iterfind('border'), 'sOffset', from_start=True)(ds)
        width = outward * (border - inner)
        if side == 'right' and width.max() < _LEAST_WIDTH and width.min() < -_LEAST_WIDTH and border.min() >= 0:
            source.remark('lane', str(key), 'has a positive border, which is taken as a distance to the right')
            width = border + inner
    outer: Floats = inner + outward * np.maximum(width, 0)
    return outer


def _strip(direction: Direction, s: Floats, left: _Border, right: _Border, surface: RoadSurface,
           rules: Callable[[Span], Rules]) -> Strip:
    """`left` and `right` are as seen along the reference line."""
    if not (left.t - right.t).max() > _LEAST_WIDTH:
        raise MapError('it has no width')
    edges = [surface.points(s, border.t) for border in (left, right)]
    along = (distances_along(edges[0]) + distances_along(edges[1])) / 2
    is_reversed, two_way = not direction.is_along, direction.two_way
    order = -1 if is_reversed else 1
    sides = zip((left, right)[::order], Markings._fields, strict=True)
    return Strip(_thinned(np.hstack(edges[::order])[::order]), 'start' if is_reversed else 'end', two_way,
                  Markings(*(markings(border.marks, side, s, along, is_reversed) for border, side in sides)),
                  rules(Span(s, along[-1] - along if is_reversed else along, two_way)))


def _thinned(rows: Floats) -> Floats:
    """Without the rows that linear interpolation restores. Each round halves every span that is still too far off."""
    columns, numbers = rows.T.copy(), np.arange(len(rows), dtype=float)
    keep = np.array([0, len(rows) - 1])
    while True:
        errors = reduce(np.maximum, (np.abs(column - np.interp(numbers, keep, column[keep])) for column in columns))
        misses = (np.maximum.reduceat(errors, keep[:-1]) > _TOLERANCE) & (np.diff(keep) > 1)
        if not misses.any():
            thinned: Floats = rows[keep]
            return thinned
        keep = np.union1d(keep, (keep[:-1] + keep[1:])[misses] // 2)


def road_marks(lane: Element, side: str, start: float, road_id: str, source: MapFile) -> Marks:
    """The lines on a lane's outer border, in a section from `start` on. The centre lane holds the innermost."""
    try:
        marks = sorted(_marks(lane, side, start), key=lambda mark: mark[0])
    except MapError as error:
        source.remark('road', road_id, f'has a roadMark that is not read: {error}')
        marks = []
    return [(start, Line()), *marks]


def _marks(lane: Element, side: str, start: float) -> Iterator[tuple[float, Line]]:
    for mark in lane.iterfind('roadMark'):
        line = Line.of(_LINE_TYPES.get(word(mark, 'type').replace('_', ' ')))
        if side == 'left':  # a double line is named from the inside out, and the centre lane's from left to right
            line = line.reversed()
        # The standard's default is `both`, but files leave the attribute out on solid lines too.
        if rule := _LANE_CHANGES.get(mark.get('laneChange', '').lower()):
            line = Line(line.type, *rule)
        yield start + max(attributes(mark).number('sOffset', 0.0), 0.0), line


def markings(marks: Marks, side: str, s: Floats, along: Floats, is_reversed: bool) -> tuple[Marking, ...]:
    """On this side of a lane that has come `along` metres at the stations `s`, and is driven that way or back."""
    starts = np.interp([start for start, _ in marks], s, along).tolist()
    length = float(along[-1])
    return stretches(sorted(
        ((length - end, line.reversed()) if is_reversed else (start, line)
         for start, end, (_, line) in zip(starts, [*starts, length][1:], marks, strict=True) if end - start > 1e-3),
        key=lambda stretch: stretch[0]), side)
