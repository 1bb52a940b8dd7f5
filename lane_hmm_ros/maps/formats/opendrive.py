"""OpenDRIVE maps: one lane for each driving lane of each lane section, with the id `road:section:lane`."""
from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection, TangentPlane
from lane_hmm_ros.maps.formats.opendrive_links import LaneEnd, LaneKey, RoadEnds, find_joints
from lane_hmm_ros.maps.formats.opendrive_road import Cubics, RoadSurface, stations
from lane_hmm_ros.maps.frames import given_frame
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.syntax.fields import Fields, within
from lane_hmm_ros.maps.syntax.limits import MAX_TOTAL_LANE_LENGTH
from lane_hmm_ros.maps.syntax.xml_tree import parse_xml

_CAR_TYPES = frozenset({'driving', 'bidirectional', 'entry', 'exit', 'onramp', 'offramp', 'connectingramp',
                        'mwyentry', 'mwyexit', 'sliplane', 'hov'})
_TOLERANCE = 0.003  # m that an edge may move when points are dropped
_MARGIN = 1e-4  # m kept from a section's ends, where the next section's records begin give or take rounding
_LEAST_WIDTH = 0.01  # m


class _Strip(NamedTuple):
    edges: Floats  # rows of the left x, y, z and the right x, y, z, in the direction of travel
    exit: str  # the contact at which traffic leaves
    two_way: bool


def read_opendrive(text: str, origin: TangentPlane | None) -> MapPart:
    root = parse_xml(text).find('.//OpenDRIVE')
    if root is None:
        raise MapError('it has no <OpenDRIVE> element')
    header = _attributes(root.find('header'))
    offset = _attributes(root.find('header/offset'))
    frame = _frame(root.findtext('header/geoReference', ''), offset, origin)
    _check_total_length(root)

    strips: dict[LaneKey, _Strip] = {}
    roads: dict[str, RoadEnds] = {}
    for road in root.iterfind('road'):
        road_id = road.get('id', '')
        with within(f'road {road_id!r}'):
            if road_id in roads:
                raise MapError('two roads have this id')
            surface = RoadSurface(road)
            sections = sorted(road.iterfind('lanes/laneSection'), key=lambda section: _attributes(section).number('s'))
            roads[road_id] = RoadEnds(road, sections, {end: surface.end(end) for end in ('start', 'end')})
            strips.update(_road_strips(road, sections, surface))
    if not strips:
        raise MapError('it has no driving lanes')

    joints = find_joints(root, roads)
    has_height = any(strip.edges[:, 2::3].any() for strip in strips.values())
    lanes = []
    for key, strip in strips.items():
        left, right = (_placed(edge, offset)[:, :3 if has_height else 2] for edge in np.hsplit(strip.edges, 2))
        onward = [str(end.key) for end in sorted(joints[LaneEnd(key, strip.exit)])
                  if end.key in strips and (strips[end.key].two_way or end.contact != strips[end.key].exit)]
        lanes.append(Lane(str(key), left, right, two_way=strip.two_way, successors=onward or None))
    return MapPart(lanes, frame, header.text('name', ''))


def _attributes(element: Element | None) -> Fields:
    return Fields({} if element is None else element.attrib)


def _frame(geo_reference: str, offset: Fields, origin: TangentPlane | None) -> Projection:
    """Heights are taken as they stand, so the vertical part is dropped; it often names a file that PROJ lacks."""
    crs = ' '.join(re.sub(r'\+(geoidgrids|vunits|geoid_crs)=\S*', '', geo_reference).split())
    if not crs:
        return given_frame(origin, 'it has no geoReference')
    if '+lat_0' in crs and '+proj' not in crs:  # CARLA's maps give the origin alone
        crs = f'+proj=tmerc +datum=WGS84 {crs}'
    try:
        return GridProjection(crs, (offset.number('x', 0.0), offset.number('y', 0.0)))
    except MapError as error:
        return given_frame(origin, f'geoReference: {error}')


def _placed(points: Floats, offset: Fields) -> Floats:
    """Turned and raised as the header's offset says. Its shift is the frame's, so coordinates stay small."""
    turn = offset.number('hdg', 0.0)
    x, y, z = points.T
    return np.column_stack([x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn),
                            z + offset.number('z', 0.0)])


def _check_total_length(root: Element) -> None:
    total = 0.0
    for road in root.iterfind('road'):
        with within(f'road {road.get("id", "")!r}'):
            length = sum(abs(_attributes(piece).number('length')) for piece in road.iterfind('planView/geometry'))
        lane_counts = [len(section.findall('*/lane')) for section in road.iterfind('lanes/laneSection')]
        total += length * max([1, *lane_counts])
    if total > MAX_TOTAL_LANE_LENGTH:
        raise MapError(f'its lanes together are longer than the limit of {MAX_TOTAL_LANE_LENGTH / 1000:,.0f} km')


def _road_strips(road: Element, sections: list[Element], surface: RoadSurface) -> Iterator[tuple[LaneKey, _Strip]]:
    lane_offset = Cubics(road.iterfind('lanes/laneOffset'))
    starts = [min(max(_attributes(section).number('s'), 0.0), surface.length) for section in sections]
    for side, outward in ('left', 1), ('right', -1):
        # A section marked singleSide leaves the lanes of the other side as they were.
        numbers = [number for number, section in enumerate(sections)
                   if section.find(side) is not None or section.get('singleSide') != 'true']
        ends = [*(starts[number] for number in numbers), surface.length][1:]
        for number, end in zip(numbers, ends, strict=True):
            if end - starts[number] < 10 * _MARGIN:
                continue
            s = stations(starts[number] + _MARGIN, end - _MARGIN)
            inner = lane_offset(s)
            for lane in sorted(sections[number].iterfind(f'{side}/lane'),
                               key=lambda lane: abs(_attributes(lane).number('id'))):
                outer = _outer_border(lane, s - starts[number], inner, outward)
                if lane.get('type', '').lower() in _CAR_TYPES and np.abs(outer - inner).max() > _LEAST_WIDTH:
                    along = (side == 'left') == (road.get('rule') == 'LHT')
                    yield (LaneKey(road.get('id', ''), number, lane.get('id', '')),
                           _strip(lane, along, surface.points(s, np.maximum(inner, outer)),
                                  surface.points(s, np.minimum(inner, outer))))
                inner = outer


def _outer_border(lane: Element, ds: Floats, inner: Floats, outward: int) -> Floats:
    if lane.find('width') is None and lane.find('border') is not None:
        return Cubics(lane.iterfind('border'), 'sOffset')(ds)
    width: Floats = np.maximum(Cubics(lane.iterfind('width'), 'sOffset')(ds), 0)
    return inner + outward * width


def _strip(lane: Element, along: bool, left: Floats, right: Floats) -> _Strip:
    """`left` and `right` are as seen along the reference line, and `along` is the way that this side's traffic goes."""
    two_way = lane.get('type') == 'bidirectional' or lane.get('direction') == 'both'
    if along != (lane.get('direction') == 'reversed'):
        return _Strip(_thinned(np.hstack([left, right])), 'end', two_way)
    return _Strip(_thinned(np.hstack([right, left])[::-1]), 'start', two_way)


def _thinned(rows: Floats) -> Floats:
    """Without the rows that evenly spaced interpolation restores, found by halving."""
    keep, spans = [0], [(0, len(rows) - 1)]
    while spans:
        first, last = spans.pop()
        shares = np.arange(last - first + 1)[:, None] / (last - first)
        errors = np.abs(rows[first:last + 1] - rows[first] - shares * (rows[last] - rows[first]))
        if last - first > 1 and errors.max() > _TOLERANCE:
            spans += [((first + last) // 2, last), (first, (first + last) // 2)]
        else:
            keep.append(last)
    return rows[keep]
