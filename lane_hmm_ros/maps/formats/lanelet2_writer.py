"""A map as Lanelet2, with the tags that Autoware reads."""
from __future__ import annotations

import cmath
import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from xml.sax.saxutils import quoteattr

import numpy as np

from lane_hmm_ros.geodesy import Floats, Projection, TangentPlane
from lane_hmm_ros.maps.formats.lanelet2_links import with_junction_lanes
from lane_hmm_ros.maps.formats.lines import Line
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.sections import Layout, Section, lay_out
from lane_hmm_ros.marking import LineType

logger = logging.getLogger(__name__)

_TYPE_TAGS: dict[LineType | None, dict[str, str]] = {
    None: {}, LineType.CURB: {'type': 'curbstone', 'subtype': 'high'}, LineType.UNMARKED: {'type': 'virtual'},
    LineType.DOUBLE_SOLID: {'type': 'line_thin', 'subtype': 'solid_solid'}}
_HALVES: dict[tuple[LineType | None, ...], LineType] = {
    (LineType.SOLID, LineType.DASHED): LineType.SOLID_DASHED, (LineType.DASHED, LineType.SOLID): LineType.DASHED_SOLID}
_ID = re.compile(r'-?[1-9][0-9]{0,18}')
_NOT_XML = re.compile('[\x00-\x1f\ud800-\udfff\ufffe\uffff]')
_TURN = math.radians(40)
_LONGEST_TURN = 80.0  # m


def lanelet2_lines(lane_map: LaneMap, frame: Projection) -> Iterator[str]:
    """`frame` is that of the projector file, for `local_x` and `local_y`."""
    lanes, links = with_junction_lanes(lane_map)
    layout = lay_out(lanes, links, halve_loops=True)
    for link, successor in layout.unjoined:
        logger.warning('lane %r does not meet its successor %r, so Lanelet2 cannot link them', link.lane_id,
                       successor.lane_id)
    own_ids = {lane.id for lane in lanes if _ID.fullmatch(lane.id) and abs(int(lane.id)) < 2**63}
    new_ids = (number for number in map(str, count(1)) if number not in own_ids)
    lanelet_ids = [section.lane.id if section.start == 0 and section.lane.id in own_ids else next(new_ids)
                   for section in layout.sections]

    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<osm version="0.6" generator="lane_hmm_ros" upload="never">'
    yield '  <MetaInfo format_version="1" map_version="1"/>'
    corner_ids: dict[int, str] = defaultdict(new_ids.__next__)
    ways = [[corner_ids[bound.first], *(next(new_ids) for _ in bound.points[2:]), corner_ids[bound.last]]
            for bound in layout.bounds]
    nodes = {node: point for way, bound in zip(ways, layout.bounds, strict=True)
             for node, point in zip(way, bound.points.tolist(), strict=True)}
    places = _places(np.array(list(nodes.values())), lane_map, frame)
    for node, (lat, lon, ele, x, y) in zip(nodes, places, strict=True):
        yield from _element('node', f'id="{node}" lat="{lat:.11f}" lon="{lon:.11f}"', [],
                            {'local_x': f'{x:.4f}', 'local_y': f'{y:.4f}', 'ele': f'{ele:.4f}'})
    way_ids = [next(new_ids) for _ in ways]
    for way_id, way, line in zip(way_ids, ways, _lines(layout), strict=True):
        yield from _element('way', f'id="{way_id}"', [f'<nd ref="{node}"/>' for node in way], _line_tags(line))
    parts: Counter[str] = Counter()
    for lanelet_id, section, turn in zip(lanelet_ids, layout.sections, _turn_tags(layout), strict=True):
        lane = section.lane
        parts[lane.id] += 1
        name = f'{lane.id}.{parts[lane.id]}' if section.start else lane.id
        members = [f'<member type="way" role="{role}" ref="{way_ids[bound]}"/>'
                   for role, bound in zip(('left', 'right'), section.bounds, strict=True)]
        yield from _element('relation', f'id="{lanelet_id}"', members, {
            'type': 'lanelet', 'subtype': 'road', 'location': 'urban', 'one_way': 'no' if lane.two_way else 'yes',
            'participant:vehicle': 'yes', 'lane_id': name, **turn})
    yield '</osm>'


def _element(name: str, attributes: str, members: Sequence[str], tags: Mapping[str, str]) -> Iterator[str]:
    yield f'  <{name} {attributes} visible="true" version="1">'  # JOSM insists on a version
    yield from (f'    {member}' for member in members)
    yield from (f'    <tag k="{key}" v={quoteattr(_NOT_XML.sub("?", value))}/>' for key, value in tags.items())
    yield f'  </{name}>'


def _places(points: Floats, lane_map: LaneMap, frame: Projection) -> list[list[float]]:
    """Rows of latitude, longitude, height, x and y. Autoware needs a height, so a map without any gets its origin's."""
    source = lane_map.projection
    geodetic = source.points_to_wgs84(points if lane_map.has_height else points[:, :2])
    if not lane_map.has_height:
        geodetic[:, 2] = source.alt if isinstance(source, TangentPlane) else 0.0
    rows: list[list[float]] = np.column_stack([geodetic, frame.points_to_map(*geodetic.T)[:, :2]]).tolist()
    return rows


def _lines(layout: Layout) -> list[Line]:
    """For each bound, what the lanes on both its sides say of it."""
    views: list[list[Line]] = [[Line(), Line()] for _ in layout.bounds]  # from its left, and from its right
    for section in layout.sections:
        for side, marking in enumerate(section.lane.markings.at((section.start + section.end) / 2)):
            seen = Line(marking.type, None, marking.may_cross)
            from_right = (side == 0) != section.reversed[side]
            views[section.bounds[side]][from_right] = seen.reversed() if from_right else seen
    return [Line(_HALVES.get((left.type, right.type), left.type or right.type), right.to_left, left.to_right)
            for left, right in views]


def _line_tags(line: Line) -> dict[str, str]:
    """A way with no type is how Lanelet2 says that nothing is known. It then allows no lane change."""
    tags = dict(_TYPE_TAGS.get(line.type, {'type': 'line_thin', 'subtype': line.type.value if line.type else ''}))
    implied = Line.of(line.type)
    to_left = bool(implied.to_left if line.to_left is None else line.to_left)
    to_right = bool(implied.to_right if line.to_right is None else line.to_right)
    is_implied = (to_left, to_right) == (bool(implied.to_left), bool(implied.to_right)) if line.type else line == Line()
    if not is_implied or (to_left and to_right):  # Autoware asks for the tag on a dashed line too
        flags = {'lane_change': to_left} if to_left == to_right else {'lane_change:left': to_left,
                                                                      'lane_change:right': to_right}
        tags |= {key: 'yes' if flag else 'no' for key, flag in flags.items()}
    return tags


def _turn_tags(layout: Layout) -> list[dict[str, str]]:
    """Autoware knows a junction's lanelets by `turn_direction`: those that fork or merge with one that turns."""
    def gates(section: Section) -> list[tuple[object, ...]]:
        corners = [layout.bounds[bound][:2][::-1 if turned else 1]
                   for bound, turned in zip(section.bounds, section.reversed, strict=True)]
        return list(zip(('start', 'end'), *corners, strict=True))

    def direction(section: Section) -> str:
        x, y, _ = np.diff(layout.edge(section, 0), axis=0).T
        turn = cmath.phase(complex(x[-1], y[-1]) * complex(x[0], -y[0]))
        return 'straight' if abs(turn) < _TURN else 'left' if turn > 0 else 'right'

    short = {k: direction(section) for k, section in enumerate(layout.sections)
             if section.end - section.start < _LONGEST_TURN and not section.lane.two_way}
    users = Counter(gate for section in layout.sections for gate in gates(section))
    turning = {gate for k, way in short.items() if way != 'straight'
               for gate in gates(layout.sections[k]) if users[gate] > 1}
    return [{'turn_direction': short[k]} if k in short and turning.intersection(gates(section)) else {}
            for k, section in enumerate(layout.sections)]
