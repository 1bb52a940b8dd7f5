"""A map as Lanelet2, with the tags that Autoware reads."""
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from xml.sax.saxutils import quoteattr

import numpy as np

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats, Projection, TangentPlane
from lane_hmm_ros.maps.bridges import bridge
from lane_hmm_ros.maps.formats.common.lines import Line
from lane_hmm_ros.maps.formats.common.speeds import KILOMETRE_PER_HOUR
from lane_hmm_ros.maps.formats.lanelet2.bounds import ASSUMED_RULE
from lane_hmm_ros.maps.formats.lanelet2.elements import Elements, Lanelet
from lane_hmm_ros.maps.formats.lanelet2.junctions import tag_junctions
from lane_hmm_ros.maps.formats.lanelet2.osm import Way
from lane_hmm_ros.maps.formats.lanelet2.stops import StopWriter
from lane_hmm_ros.maps.lane import Lane, distances_along, edge_fault
from lane_hmm_ros.maps.lane_map import LONGEST_STRAY, LaneMap
from lane_hmm_ros.maps.rules import Manoeuvre, Rules, SpeedLimit
from lane_hmm_ros.maps.sections import Layout, Section, lay_out
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.sensors import LineType

logger = logging.getLogger(__name__)

GENERATOR = 'generator="lane_hmm_ros"'

_LONGEST_MAP = 5000e3  # m of lanes; finding the shared bounds takes half a megabyte for each kilometre
_TYPE_TAGS: dict[LineType | None, dict[str, str]] = {
    None: {}, LineType.CURB: {'type': 'curbstone', 'subtype': 'high'}, LineType.UNMARKED: {'type': 'virtual'},
    LineType.DOUBLE_SOLID: {'type': 'line_thin', 'subtype': 'solid_solid'}}
_HALVES: dict[tuple[LineType | None, ...], LineType] = {
    (LineType.SOLID, LineType.DASHED): LineType.SOLID_DASHED, (LineType.DASHED, LineType.SOLID): LineType.DASHED_SOLID}
_NOT_XML = re.compile('[\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def lanelet2_lines(lane_map: LaneMap, frame: Projection) -> Iterator[str]:
    """`frame` is that of the projector file, for `local_x` and `local_y`."""
    lanes, links = with_junction_lanes(lane_map)
    _check_size(lane_map, lanes)
    layout = lay_out(lanes, links, halve_loops=True)
    for link, successor in layout.unjoined:
        logger.warning('lane %r does not meet its successor %r, so Lanelet2 cannot link them', link.lane_id,
                       successor.lane_id)
    elements = Elements(name for lane in lanes for name in _names(lane))
    users = Counter(bound for section in layout.sections for bound in section.bounds)
    bound_tags = [_line_tags(line, is_shared=users[bound] > 1) for bound, line in enumerate(_lines(layout))]
    lanelets = _add_lanelets(layout, bound_tags, elements)
    lost = _losses(lanes, links, lanelets, [tags for bound, tags in enumerate(bound_tags) if users[bound] > 1])
    StopWriter(lanelets, links, elements, lost).write(lanes)
    tag_junctions(lanelets, elements, any(lane.rules.turn for lane in lane_map.lanes))
    for what, count in (+lost).items():
        logger.warning('%s (%d in the Lanelet2 map)', what, count)
    yield from _xml(elements, _places(np.array(list(elements.nodes.values())), lane_map, frame))


def with_junction_lanes(lane_map: LaneMap) -> tuple[list[Lane], list[tuple[Link, Link]]]:
    """All lanes and links. Lanelet2 links only lanes that touch, so a link across a gap gets a lane of its own."""
    lanes, links = list(lane_map.lanes), []
    for lane in lane_map.lanes:
        for link in [Link(lane.id), Link(lane.id, True)][:1 + lane.two_way]:
            for successor in lane_map.successors(*link):
                between = _between(lane_map, link, successor)
                if between:
                    lanes.append(between)
                links += [(link, Link(between.id)), (Link(between.id), successor)] if between else [(link, successor)]
    return lanes, links


def _between(lane_map: LaneMap, link: Link, successor: Link) -> Lane | None:
    """It has the lower of the two lanes' limits, and the manoeuvre of the movement that it stands for."""
    edges = bridge(lane_map, link, successor)
    if not edges or edge_fault(*edges) or not all(distances_along(edge)[-1] for edge in edges):
        return None
    before, after = (lane_map.lane(each.lane_id).rules for each in (link, successor))
    limits = [before.speed_limit_at(0.0 if link.reverse else lane_map.length(link.lane_id)),
              after.speed_limit_at(lane_map.length(successor.lane_id) if successor.reverse else 0.0)]
    turns = [way.manoeuvre for way in before.movements if way.to == successor.lane_id and not link.reverse]
    rules = Rules(tuple(map(SpeedLimit, sorted(filter(None, limits))[:1])), next(iter(turns), None),
                  junction_id=before.junction_id if turns else None)
    return Lane('>'.join(each.lane_id + "'" * each.reverse for each in (link, successor)), *edges, rules=rules)


def _check_size(lane_map: LaneMap, lanes: Sequence[Lane]) -> None:
    """`lanes` are the map's, and then those across its junctions."""
    lengths = [lane.length for lane in lanes]
    for number, (lane, length) in enumerate(zip(lanes, lengths, strict=True)):
        if length > LONGEST_STRAY and (lane.id in lane_map.stray_points or number >= len(lane_map.lanes)):
            fault = lane_map.stray_points.get(lane.id, f'this link between two lanes is {length / 1000:.0f} km long')
            raise OutputError(f'lane {lane.id!r}: {fault}; mend that before the export to Lanelet2')
    if (length := sum(lengths)) > _LONGEST_MAP:
        raise OutputError(f'the map has {length / 1000:.0f} km of lanes, and the export to Lanelet2 is limited to '
                          f'{_LONGEST_MAP / 1000:.0f} km; export it in parts')


def _names(lane: Lane) -> Iterator[str | None]:
    """Those that the file keeps as ids, if they are whole numbers."""
    yield from (lane.id, lane.rules.junction_id)
    for line in lane.rules.stop_lines:
        yield from (line.id, *line.signal_groups)
    for movement in lane.rules.movements:
        yield from movement.signal_groups


def _add_lanelets(layout: Layout, bound_tags: Sequence[dict[str, str]], elements: Elements) -> list[Lanelet]:
    """Autoware has no two-way lanelets, so such a lane gets a twin on the same bounds."""
    parts: Counter[str] = Counter()
    relations = []
    for section in layout.sections:
        lane = section.lane
        parts[lane.id] += 1
        name = f'{lane.id}.{parts[lane.id]}' if section.start else lane.id
        relations.append(elements.add_relation(_lanelet_tags(section, name), None if section.start else lane.id))
    way_ids = _add_bounds(layout, bound_tags, elements)

    lanelets = []
    for relation, section in zip(relations, layout.sections, strict=True):
        left, right = (way_ids[bound] for bound in section.bounds)
        bounds = [elements.ways[way_id].nodes[::-1 if is_reversed else 1]
                  for way_id, is_reversed in zip((left, right), section.reversed, strict=True)]
        relation.ways.extend([('left', left), ('right', right)])
        lanelets.append(Lanelet(relation, section, False, bounds))
        if section.lane.two_way:
            twin = elements.add_relation({**_lanelet_tags(section, relation.tags['lane_id'] + "'"),
                                          'reverse_of': relation.id})
            twin.ways.extend([('left', right), ('right', left)])
            lanelets.append(Lanelet(twin, section, True, [bound[::-1] for bound in bounds[::-1]]))
    return lanelets


def _add_bounds(layout: Layout, bound_tags: Sequence[dict[str, str]], elements: Elements) -> list[str]:
    corner_ids: dict[int, str] = defaultdict(elements.new_id)
    way_ids = []
    for bound, tags in zip(layout.bounds, bound_tags, strict=True):
        nodes = [corner_ids[bound.first], *(elements.new_id() for _ in bound.points[2:]), corner_ids[bound.last]]
        elements.nodes.update(zip(nodes, bound.points.tolist(), strict=True))
        way_ids.append(elements.new_id())
        elements.ways[way_ids[-1]] = Way(nodes, tags)
    return way_ids


def _lanelet_tags(section: Section, name: str) -> dict[str, str]:
    rules = section.lane.rules
    limit = rules.speed_limit_at((section.start + section.end) / 2)
    tags = {'type': 'lanelet', 'subtype': 'road', 'location': 'urban', 'one_way': 'yes', 'participant:vehicle': 'yes',
            'lane_id': name, 'speed_limit': limit and f'{limit / KILOMETRE_PER_HOUR:.10g}',
            'junction_id': rules.junction_id, 'ingress_lane': rules.ingress_lane}
    return {key: value for key, value in tags.items() if isinstance(value, str)}


def _losses(lanes: Sequence[Lane], links: Sequence[tuple[Link, Link]], lanelets: Sequence[Lanelet],
            shared_bound_tags: Sequence[dict[str, str]]) -> Counter[str]:
    """What Lanelet2 cannot express, and how often."""
    linked = {(link.lane_id, successor.lane_id) for link, successor in links}
    return Counter({
        'where the map has no speed limit, Lanelet2 assumes 50 km/h': sum(
            'speed_limit' not in lanelet.relation.tags for lanelet in lanelets),
        'a U-turn becomes a left or a right turn': sum(lane.rules.turn is Manoeuvre.U_TURN for lane in lanes),
        'a way out that has no lanelet of its own loses its manoeuvre': sum(
            bool(way.manoeuvre) and (lane.id, f'{lane.id}>{way.to}') not in linked
            for lane in lanes for way in lane.rules.movements),
        "a line that only one side may cross lacks the tag lane_change, which Autoware's validator wants": sum(
            'lane_change:left' in tags for tags in shared_bound_tags)})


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


def _line_tags(line: Line, is_shared: bool) -> dict[str, str]:
    """A way with no type is how Lanelet2 says that nothing is known. It then allows no lane change.

    Autoware wants `lane_change` on each shared bound. That tag overrides those for one side, so it cannot join them.
    """
    tags = dict(_TYPE_TAGS.get(line.type, {'type': 'line_thin', 'subtype': line.type.value if line.type else ''}))
    implied = Line.of(line.type)
    to_left = bool(implied.to_left if line.to_left is None else line.to_left)
    to_right = bool(implied.to_right if line.to_right is None else line.to_right)
    is_implied = (to_left, to_right) == (bool(implied.to_left), bool(implied.to_right)) if line.type else line == Line()
    if not is_implied or is_shared or (to_left and to_right):
        flags = {'lane_change': to_left} if to_left == to_right else {'lane_change:left': to_left,
                                                                      'lane_change:right': to_right}
        tags |= {key: 'yes' if flag else 'no' for key, flag in flags.items()}
        if line == Line():
            tags[ASSUMED_RULE] = 'yes'
    return tags


def _places(points: Floats, lane_map: LaneMap, frame: Projection) -> list[list[float]]:
    """Rows of latitude, longitude, height, x and y. Autoware needs a height, so a map without any gets its origin's."""
    source = lane_map.projection
    geodetic = source.points_to_wgs84(points if lane_map.has_height else points[:, :2])
    if not lane_map.has_height:
        geodetic[:, 2] = source.alt if isinstance(source, TangentPlane) else 0.0
    rows: list[list[float]] = np.column_stack([geodetic, frame.points_to_map(*geodetic.T)[:, :2]]).tolist()
    return rows


def _xml(elements: Elements, places: list[list[float]]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<osm version="0.6" {GENERATOR} upload="never">'
    yield '  <MetaInfo format_version="1" map_version="1"/>'
    for node, (lat, lon, ele, x, y) in zip(elements.nodes, places, strict=True):
        yield from _element('node', f'id="{node}" lat="{lat:.11f}" lon="{lon:.11f}"', [],
                            {'local_x': f'{x:.4f}', 'local_y': f'{y:.4f}', 'ele': f'{ele:.4f}'})
    for way_id, way in elements.ways.items():
        yield from _element('way', f'id="{way_id}"', [f'<nd ref="{node}"/>' for node in way.nodes], way.tags)
    for relation in elements.relations:
        members = [f'<member type="way" role="{role}" ref="{ref}"/>' for role, ref in relation.ways]
        members += [f'<member type="relation" role="{role}" ref="{ref}"/>' for role, ref in relation.relations]
        yield from _element('relation', f'id="{relation.id}"', members, relation.tags)
    yield '</osm>'


def _element(name: str, attributes: str, members: Sequence[str], tags: Mapping[str, str]) -> Iterator[str]:
    yield f'  <{name} {attributes} visible="true" version="1">'  # JOSM insists on a version
    yield from (f'    {member}' for member in members)
    yield from (f'    <tag k="{key}" v={quoteattr(_NOT_XML.sub("?", value))}/>' for key, value in tags.items())
    yield f'  </{name}>'
