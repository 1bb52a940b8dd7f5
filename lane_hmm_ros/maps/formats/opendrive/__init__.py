"""OpenDRIVE maps: one lane for each driving lane of each lane section, with the id `road:section:lane`."""
from __future__ import annotations

import math
import reprlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.outline import Outline, usable_part
from lane_hmm_ros.maps.formats.opendrive.direction import Direction, DirectionReader, side_of, word
from lane_hmm_ros.maps.formats.opendrive.frame import opendrive_frame
from lane_hmm_ros.maps.formats.opendrive.links import TEMPORARY, LaneEnd, LaneKey, RoadEnds, ends_met, find_joints
from lane_hmm_ros.maps.formats.opendrive.marks import Marks, markings, road_marks
from lane_hmm_ros.maps.formats.opendrive.road import NO_LENGTH, Cubics, RoadSurface, stations
from lane_hmm_ros.maps.formats.opendrive.rules import RuleReader, Span
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.marking import Markings
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.rules import Rules
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import Fields
from lane_hmm_ros.maps.syntax.limits import ID_LENGTH, LANES, LINKS, MAX_ROAD_LENGTH, MAX_TOTAL_LANE_LENGTH, POINTS
from lane_hmm_ros.maps.syntax.xml_tree import leniently, parse_xml

_CAR_TYPES = frozenset({'driving', 'bidirectional', 'entry', 'exit', 'onramp', 'offramp', 'connectingramp',
                        'mwyentry', 'mwyexit', 'sliplane', 'hov'})
_OTHER_TYPES = frozenset({'none', 'stop', 'shoulder', 'biking', 'sidewalk', 'walking', 'border', 'restricted',
                          'parking', 'median', 'curb', 'roadworks', 'tram', 'rail', 'bus', 'taxi', 'shared',
                          'special1', 'special2', 'special3'})
_TOLERANCE = 0.003  # m that an edge may move when points are dropped
_MARGIN = 1e-4  # m kept from a section's ends, where the next section's records begin give or take rounding
_LEAST_WIDTH = 0.01  # m


class _Border(NamedTuple):
    t: Floats  # at each station of a section
    marks: Marks


class _Strip(NamedTuple):
    edges: Floats  # rows of the left x, y, z and the right x, y, z, in the direction of travel
    exit: str  # the contact at which traffic leaves
    two_way: bool
    markings: Markings
    rules: Rules


def read_opendrive(text: str, source: MapFile) -> MapPart:
    root = _root(text, source)
    header = _attributes(root.find('header'))
    offset = _attributes(root.find('header/offset'))
    frame = opendrive_frame(root.findtext('header/geoReference', ''), offset, source)
    _check_total_length(root)
    LANES.check(sum(word(lane, 'type') in _CAR_TYPES for lane in root.iter('lane')))

    strips: dict[LaneKey, _Strip] = {}
    crumbs: set[LaneKey] = set()
    roads: dict[str, RoadEnds] = {}
    reader, directions = RuleReader(root, source), DirectionReader(root, source)
    source.unread += reader.unread
    for road in root.iterfind('road'):
        road_id = road.get('id', '')
        ID_LENGTH.check(len(road_id))
        with source.skipping('road', road_id):
            if road_id in roads:
                raise MapError(REPEATED_ID)
            surface, sections = RoadSurface(road), _permanent_sections(road, source)
            for key, strip in list(_road_strips(road, sections, surface, reader, directions, source)):
                if strip is None:
                    crumbs.add(key)
                    source.leave_out('lane', str(key), 'it has no length')
                elif strips.setdefault(key, strip) is not strip:
                    source.leave_out('lane', str(key), REPEATED_ID)
            roads[road_id] = RoadEnds(road, sections, {end: surface.end(end) for end in ('start', 'end')})
    if not strips:
        raise source.no_lanes('it has no driving lanes')

    joints = find_joints(root, roads)
    has_height = any(strip.edges[:, 2::3].any() for strip in strips.values())
    outlines = []
    for key, strip in strips.items():
        edges = [_placed(edge, offset)[:, :3 if has_height else 2] for edge in np.hsplit(strip.edges, 2)]
        met = ends_met(LaneEnd(key, strip.exit), joints, crumbs)
        source.spend(LINKS, len(met))
        onward = [str(end.key) for end in sorted(met)
                  if end.key in strips and (strips[end.key].two_way or end.contact != strips[end.key].exit)]
        outlines.append(Outline(str(key), edges, None, strip.two_way, onward or None, strip.markings, strip.rules))
    return usable_part(outlines, frame, source, header.text('name', ''))


def _root(text: str, source: MapFile) -> Element:
    root = leniently(parse_xml, text).find('.//OpenDRIVE')
    if root is None:
        raise MapError('it has no <OpenDRIVE> element')
    if root.find('road/lanes//pointSet') is not None and root.find('road/planView/geometry') is None:
        raise MapError("it is Apollo's dialect of OpenDRIVE, with lists of points in place of a planView, which is not "
                       "read; export the lanes' centre lines or edges as GeoJSON")
    for include in root.iter('include'):
        source.leave_out('included file', include.get('file', ''), 'give it as a map of its own, or paste it in')
    return root


def _attributes(element: Element | None) -> Fields:
    return Fields({} if element is None else element.attrib)


def _placed(points: Floats, offset: Fields) -> Floats:
    """Turned and raised as the header's offset says. Its shift is the frame's, so coordinates stay small."""
    turn = offset.number('hdg', 0.0)
    x, y, z = points.T
    return np.column_stack([x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn),
                            z + offset.number('z', 0.0)])


def _check_total_length(root: Element) -> None:
    total = 0.0
    for road in root.iterfind('road'):
        with suppress(MapError):  # such a road is left out, and so is one that is too long
            length = sum(abs(_attributes(piece).number('length')) for piece in road.iterfind('planView/geometry'))
            lane_counts = [len(section.findall('*/lane')) for section in road.iterfind('lanes/laneSection')]
            total += length * max([1, *lane_counts]) if length <= 2 * MAX_ROAD_LENGTH else 0
    if total > MAX_TOTAL_LANE_LENGTH:
        raise MapError(f'its lanes together are longer than the limit of {MAX_TOTAL_LANE_LENGTH / 1000:,.0f} km')


def _permanent_sections(road: Element, source: MapFile) -> list[Element]:
    for layer in road.findall(f'lanes[@layer="{TEMPORARY}"]'):
        road.remove(layer)
        source.remark('road', road.get('id', ''), 'has a temporary layer of lanes, which is not read')
    if road.find('lanes/laneSection') is None:
        raise MapError('it has no laneSection')
    return sorted(road.iterfind('lanes/laneSection'), key=lambda section: _attributes(section).number('s'))


def _road_strips(road: Element, sections: list[Element], surface: RoadSurface, reader: RuleReader,
                 directions: DirectionReader, source: MapFile) -> Iterator[tuple[LaneKey, _Strip | None]]:
    """None for a lane of no length."""
    road_id = road.get('id', '')
    lane_offset = Cubics(road.iterfind('lanes/laneOffset'))
    starts = [min(max(_attributes(section).number('s'), 0.0), surface.length) for section in sections]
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
            for lane in sorted(lanes, key=lambda lane: abs(_attributes(lane).number('id'))):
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
    if kind not in _CAR_TYPES | _OTHER_TYPES:
        raise MapError(f'its type {reprlib.repr(lane.get("type", ""))} is unknown')
    return kind in _CAR_TYPES


def _outer_border(lane: Element, ds: Floats, inner: Floats, side: str, key: LaneKey, source: MapFile) -> Floats:
    """It never lies within the inner one."""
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
           rules: Callable[[Span], Rules]) -> _Strip:
    """`left` and `right` are as seen along the reference line."""
    if not (left.t - right.t).max() > _LEAST_WIDTH:
        raise MapError('it has no width')
    edges = [surface.points(s, border.t) for border in (left, right)]
    along = (distances_along(edges[0]) + distances_along(edges[1])) / 2
    is_reversed, two_way = not direction.is_along, direction.two_way
    order = -1 if is_reversed else 1
    sides = zip((left, right)[::order], Markings._fields, strict=True)
    return _Strip(_thinned(np.hstack(edges[::order])[::order]), 'start' if is_reversed else 'end', two_way,
                  Markings(*(markings(border.marks, side, s, along, is_reversed) for border, side in sides)),
                  rules(Span(s, along[-1] - along if is_reversed else along, two_way)))


def _thinned(rows: Floats) -> Floats:
    """Without the rows that evenly spaced interpolation restores, found by halving all spans that miss at once."""
    columns, numbers = rows.T.copy(), np.arange(len(rows), dtype=float)
    keep = np.array([0, len(rows) - 1])
    while True:
        errors = reduce(np.maximum, (np.abs(column - np.interp(numbers, keep, column[keep])) for column in columns))
        misses = (np.maximum.reduceat(errors, keep[:-1]) > _TOLERANCE) & (np.diff(keep) > 1)
        if not misses.any():
            thinned: Floats = rows[keep]
            return thinned
        keep = np.union1d(keep, (keep[:-1] + keep[1:])[misses] // 2)
