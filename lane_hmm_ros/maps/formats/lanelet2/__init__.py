"""Lanelet2 maps: the lanelets that a car may use."""
from __future__ import annotations

import re
import reprlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.lines import stretches
from lane_hmm_ros.maps.formats.common.outline import Outline, usable_part
from lane_hmm_ros.maps.formats.lanelet2.autoware import place_more_nodes, place_nodes
from lane_hmm_ros.maps.formats.lanelet2.bounds import LineString, aligned, joined, ways_of
from lane_hmm_ros.maps.formats.lanelet2.osm import OsmFile, Relation
from lane_hmm_ros.maps.formats.lanelet2.rules import LaneletRuleReader
from lane_hmm_ros.maps.formats.recognition import SKETCH_FROM_OSM
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import as_flag
from lane_hmm_ros.maps.syntax.limits import LANES, PAIRS, POINTS
from lane_hmm_ros.maps.syntax.xml_tree import leniently

_CAR_SUBTYPES = ('road', 'highway', 'play_street', 'exit', '')
_OTHER_SUBTYPES = ('bicycle_lane', 'bus_lane', 'crosswalk', 'emergency_lane', 'pedestrian_lane', 'rail',
                   'road_shoulder', 'shared_walkway', 'stairs', 'walkway')  # Lanelet2's and Autoware's
_NOT_FOR_CARS = re.compile(r'walk|foot|pedestr|crossing|stair|bike|cycl|rail|tram|bus(?![a-z])|emergency|shoulder|'
                           r'border|median|curb|island|parking|restricted|keepout|vegetation|^stop$|^none$')
_OWN_EXPORT = re.compile(r"""<osm\s[^<>]*\bgenerator=["']lane_hmm_ros["']""")
_MAX_STEP = 100e3  # m from one node to the next
_POINT_LENGTH = 0.01  # m of the edge that stands for a bound of one node

_Gate = tuple[int, int]  # one end of a lanelet: the rows of its left and its right node


class _Drawn(NamedTuple):
    """A lanelet as the file has it, before its ways are joined and oriented."""

    relation: Relation
    left: list[LineString]
    right: list[LineString]


class _Lanelet(NamedTuple):
    id: str
    left: LineString
    right: LineString
    two_way: bool
    is_against_its_ways: bool  # both are drawn the other way

    def gate(self, end: int) -> _Gate:
        return self.left.rows[end], self.right.rows[end]

    def turned(self) -> _Lanelet:
        return self._replace(left=self.right.reversed(), right=self.left.reversed())


def read_lanelet2(text: str, source: MapFile) -> MapPart:
    osm = leniently(OsmFile, text)
    drawn = _drawn_lanelets(osm, source)
    lanelet_ids = set(drawn)
    twins = _merge_twins(drawn)
    is_own_export = bool(_OWN_EXPORT.search(text, 0, 1000))
    if is_own_export:
        drawn = _by_exported_id(drawn)
    rows = np.unique([row for _, left, right in drawn.values() for way in left + right for row in way.rows])
    frame, placed = place_nodes(osm, rows, source)
    points = np.zeros((len(osm.nodes), placed.shape[1]))
    points[rows] = placed
    unplaced = set(rows[~np.isfinite(placed).all(axis=1)].tolist())

    lanelets = []
    for lane_id, each in drawn.items():
        with source.skipping('lane', lane_id):
            _check_placed(each.left + each.right, unplaced, osm)
            lanelets.append(_lanelet(lane_id, each, points, source))
    lanelets = list(_unswapped(lanelets, source))
    entering = _by_gate(lanelets, 0)
    outlines = []
    for lanelet in lanelets:
        with source.skipping('lane', lanelet.id):
            outlines.append(_outline(lanelet, points, entering[lanelet.gate(-1)], source))
    part = usable_part(outlines, frame, source)

    place = partial(place_more_nodes, osm, frame, placed.shape[1] == 3, source)
    reader = LaneletRuleReader(osm, place, part.lanes, is_own_export, source)
    for lane in part.lanes:
        relation = drawn[lane.id].relation
        lane.rules = reader.rules(lane, relation, twins.get(relation.id))
    source.unread += reader.unread(lanelet_ids)
    return part


def _drawn_lanelets(osm: OsmFile, source: MapFile) -> dict[str, _Drawn]:
    """Those that are open to cars, by id."""
    count = sum(relation.tags.get('type') == 'lanelet' for relation in osm.relations)
    if not count:
        raise source.no_lanes(f'it has no lanelets; plain OpenStreetMap data holds no lane edges. {SKETCH_FROM_OSM}')
    drawn = {}
    for relation in osm.relations:
        with source.skipping('lane', relation.id):
            if relation.tags.get('type') != 'lanelet':
                if {'left', 'right'} <= {role for role, _ in relation.ways}:
                    raise MapError('it has a left and a right way, but not the tag type=lanelet')
            elif _open_to_cars(relation, source):
                if relation.id in drawn:
                    raise MapError(REPEATED_ID)
                source.spend(LANES)
                bounds = [osm.ways[way] for role, way in relation.ways if role in ('left', 'right') and way in osm.ways]
                source.spend(POINTS, sum(len(way.nodes) for way in bounds))
                source.spend(PAIRS, min(len(bounds), 2000)**2)
                drawn[relation.id] = _Drawn(relation, ways_of(relation, 'left', osm), ways_of(relation, 'right', osm))
    if not drawn:
        raise source.no_lanes(f'none of its {count} lanelets is open to cars')
    return drawn


def _merge_twins(drawn: dict[str, _Drawn]) -> dict[str, Relation]:
    """Our export adds a twin for the way back along a two-way lane. This makes the first lanelet two-way again.

    The twins are taken out of `drawn`, and returned by the id of their first lanelet.
    """
    firsts = {lanelet.id: lanelet for lanelet, _, _ in drawn.values() if 'reverse_of' not in lanelet.tags}
    twins = {first.id: twin for twin, _, _ in drawn.values() if (first := firsts.get(twin.tags.get('reverse_of', '')))
             and first.ways_as('left') + first.ways_as('right') == twin.ways_as('right') + twin.ways_as('left')}
    for first_id, twin in twins.items():
        firsts[first_id].tags['one_way'] = 'no'
        del drawn[twin.id]
    return twins


def _by_exported_id(drawn: dict[str, _Drawn]) -> dict[str, _Drawn]:
    """By the `lane_id` tag, where that names one lanelet alone. A copy made in an editor repeats it."""
    tags = {number: each.relation.tags.get('lane_id') for number, each in drawn.items()}
    uses = Counter([*tags, *tags.values()])
    return {tag if tag and uses[tag] == 1 else number: drawn[number] for number, tag in tags.items()}


def _open_to_cars(lanelet: Relation, source: MapFile) -> bool:
    """Once a lanelet has a `participant:` tag, only the road users that such tags name may use it."""
    if any(key.startswith('participant:') for key in lanelet.tags):
        return bool(as_flag(lanelet.tag_for_cars('participant')))
    subtype = lanelet.tags.get('subtype', '').strip().lower()
    if subtype in _CAR_SUBTYPES or subtype in _OTHER_SUBTYPES:
        return subtype in _CAR_SUBTYPES
    if _NOT_FOR_CARS.search(subtype):
        raise MapError(f'its unknown subtype {reprlib.repr(subtype)} seems not to be for cars; '
                       'if it is, tag it participant:vehicle=yes')
    source.remark('lane', lanelet.id, f'has the unknown subtype {reprlib.repr(subtype)}, and is taken as a road; '
                                      'if it is none, tag it participant:vehicle=no')
    return True


def _check_placed(ways: list[LineString], unplaced: set[int], osm: OsmFile) -> None:
    for way in ways:
        for row in unplaced.intersection(way.rows):
            raise MapError(f'node {osm.node_ids[row]} holds a bad number, '
                           'or has neither lat and lon nor local_x and local_y')


def _lanelet(lane_id: str, drawn: _Drawn, points: Floats, source: MapFile) -> _Lanelet:
    as_drawn = joined(drawn.left, 'left', points), joined(drawn.right, 'right', points)
    if len(drawn.left + drawn.right) > 2:
        source.remark('lane', lane_id, 'has a bound of several ways, which are joined')
    left, right = aligned(*as_drawn, points)
    return _Lanelet(lane_id, left, right, two_way=as_flag(drawn.relation.tag_for_cars('one_way')) is False,
                    is_against_its_ways=left.rows != as_drawn[0].rows and right.rows != as_drawn[1].rows)


def _by_gate(lanelets: list[_Lanelet], end: int) -> dict[_Gate, list[str]]:
    """The lanelets that are entered (0) or left (-1) through each gate."""
    ids = defaultdict(list)
    for lanelet in lanelets:
        ids[lanelet.gate(end)].append(lanelet.id)
        if lanelet.two_way:
            ids[lanelet.gate(-1 - end)[::-1]].append(lanelet.id)
    return ids


def _unswapped(lanelets: list[_Lanelet], source: MapFile) -> Iterator[_Lanelet]:
    """Turn round each lanelet that runs against its own ways and against the lanelets at both its ends."""
    entering, leaving = _by_gate(lanelets, 0), _by_gate(lanelets, -1)
    for lanelet in lanelets:
        start, end = lanelet.gate(0), lanelet.gate(-1)
        if (lanelet.is_against_its_ways and leaving[end[::-1]] and entering[start[::-1]]
                and not (leaving[start] or entering[end] or entering[end[::-1]])):
            source.remark('lane', lanelet.id, 'has its left and right bounds swapped, and is turned round')
            yield lanelet.turned()
        else:
            yield lanelet


def _outline(lanelet: _Lanelet, points: Floats, successors: list[str], source: MapFile) -> Outline:
    edges = [points[lanelet.left.rows], points[lanelet.right.rows]]
    along = [distances_along(edge) for edge in edges]
    length = (along[0][-1] + along[1][-1]) / 2
    if length > _MAX_STEP / 2 and max(np.diff(edge).max(initial=0) for edge in along) > _MAX_STEP:
        raise MapError(f'one of its nodes lies over {_MAX_STEP / 1000:.0f} km from the next')
    for side in 0, 1:
        other = edges[1 - side]
        if not along[side][-1] and along[1 - side][-1]:
            source.remark('lane', lanelet.id, 'has a bound that is one point, and is taken as a wedge')
            edges[side] = edges[side][0] + np.outer([0, _POINT_LENGTH / along[1 - side][-1]], other[-1] - other[0])
    markings = Markings(_markings(lanelet.left, 'left', along[0], length),
                        _markings(lanelet.right, 'right', along[1], length))
    return Outline(lanelet.id, edges, None, lanelet.two_way, successors, markings)


def _markings(bound: LineString, side: str, along: Floats, length: float) -> tuple[Marking, ...]:
    """Distances along the bound are scaled to the lane's length, as the two differ in a bend."""
    starts = (along[:-1] * (length / (along[-1] or 1))).tolist()
    return stretches(((starts[node], line) for node, line in enumerate(bound.lines)
                      if not node or line != bound.lines[node - 1]), side)
