"""The lines beside a lane, from every format."""
import itertools

import pytest
from support.map_files import (
    TWO_LANES,
    eastward,
    geojson,
    geojson_line,
    library_map,
    loaded,
    osm,
    refusal,
    with_way_tags,
    written,
    xodr,
    xodr_lane,
    xodr_road,
    xodr_section,
)
from support.reference import reference

from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LineType

SOLID, DASHED = Marking(LineType.SOLID, False), Marking(LineType.DASHED, True)
OPEN_DOUBLE, CLOSED_DOUBLE = Marking(LineType.DASHED_SOLID, True), Marking(LineType.SOLID_DASHED, False)


def marked_yaml(markings):
    return TWO_LANES.replace('two_way: false', f'markings: {markings}')


@pytest.mark.parametrize(('text', 'markings'), [
    ('{left: dashed, right: solid}', Markings((DASHED,), (SOLID,))),
    ('{right: {type: dashed, may_cross: false}}', Markings((), (Marking(LineType.DASHED, False),))),
    ('{left: {may_cross: yes}, right: {type: solid, may_cross: null}}',
     Markings((Marking(None, True),), (Marking(LineType.SOLID),))),
    ('{left: [{type: solid, from: 0}, {type: dashed, from: 40}, {from: 60}]}',
     Markings((SOLID, DASHED._replace(start=40), Marking(start=60)))),
])
def test_yaml(tmp_path, text, markings):
    assert [lane.markings for lane in loaded(tmp_path, marked_yaml(text)).lanes] == [Markings(), markings]


@pytest.mark.parametrize(('text', 'words'), [
    ('dashed', 'it must hold keys and values'),
    ('{lfet: solid}', "the key 'lfet' is unknown; did you mean left?"),
    ('{left: dotted}', "left: the type 'dotted' is none of solid, dashed"),
    ('{left: {may_cross: often}}', 'left: may_cross must be true or false'),
    ('{left: [solid, dashed]}', 'left: each stretch needs a from'),
    ('{left: {from: -1}}', 'left: from must not be negative'),
])
def test_yaml_is_strict(tmp_path, text, words):
    assert f"lane 'east_2': markings: {words}" in refusal(tmp_path, marked_yaml(text))


def test_a_users_own_key_is_not_read(tmp_path):
    text = marked_yaml('{left: any}').replace('markings', 'x-markings')
    assert loaded(tmp_path, text).lane('east_2').markings == Markings()


def test_they_survive_a_change_of_frame_and_merging(tmp_path):
    paths = [written(tmp_path, osm({1: eastward(-50, 0)}), 'first'), written(tmp_path, marked_yaml('{left: dashed}'))]
    for options in {}, {'force_origin': (1, 2, 3)}:
        assert load_map(paths, **options).lane('east_2').markings == Markings((DASHED,))


def test_geojson(tmp_path, caplog):
    line = [(0, 0), (50, 0)]
    lane_map = loaded(tmp_path, geojson(
        geojson_line(line, id='nested', width=3, markings={'left': 'dashed', 'right': 'solid'}),
        geojson_line(line, id='flat', width=3, Left_Marking='dashed', right_marking='solid', left_may_cross=None),
        geojson_line([(0, 3), (50, 3)], id='edges', side='left', marking='dashed'),
        geojson_line(line, id='edges', side='right', marking='solid'),
        geojson_line(line, id='closed', width=3, left_marking='dashed', left_may_cross=False),
        geojson_line(line, id='odd', width=3, left_marking='dotted')))
    assert [lane.markings for lane in lane_map.lanes] == [
        *[Markings((DASHED,), (SOLID,))] * 3, Markings((Marking(LineType.DASHED, False),)), Markings()]
    assert "lane 'odd' has markings that are not read: left: the type 'dotted'" in caplog.text


def side_by_side(tags, order=1, **lanelet_tags):
    """Lanelet 1 on the left of lanelet 2, and a way with these tags between them."""
    middle = [(0, 0), (50, 0)][::order]
    text = osm({1: ([(0, 3), (50, 3)], middle, lanelet_tags), 2: (middle, [(0, -3), (50, -3)], lanelet_tags)})
    return with_way_tags(text.replace('ref="502"', 'ref="501"'), 501, tags)


@pytest.mark.parametrize(('tags', 'order', 'from_left', 'from_right'), [
    ({}, 1, Marking(), Marking()),
    ({'type': 'line_thick', 'subtype': 'dashed'}, 1, DASHED, DASHED),
    ({'type': 'line_thin', 'subtype': 'dashed_solid'}, 1, OPEN_DOUBLE, CLOSED_DOUBLE),
    ({'type': 'line_thin', 'subtype': 'dashed_solid'}, -1, CLOSED_DOUBLE, OPEN_DOUBLE),
    ({'type': 'line_thin', 'subtype': 'solid', 'lane_change': 'yes'}, 1, *[Marking(LineType.SOLID, True)] * 2),
    ({'type': 'line_thin', 'subtype': 'dashed', 'lane_change:left': 'no'}, 1, DASHED, Marking(LineType.DASHED, False)),
    ({'type': 'curbstone', 'subtype': 'low'}, 1, *[Marking(LineType.CURB, False)] * 2),
    ({'type': 'virtual'}, 1, *[Marking(LineType.UNMARKED, False)] * 2),
])
def test_lanelet2(tmp_path, tags, order, from_left, from_right):
    lane_map = loaded(tmp_path, side_by_side(tags, order))
    assert (lane_map.markings_at('1', 9)[1], lane_map.markings_at('2', 9)[0]) == (from_left, from_right)


def crossings(path):
    """For each lanelet, direction and side with a neighbour: whether we allow the change, and whether Lanelet2 does."""
    ours, courses, graph, _ = library_map(path)
    sides = [(graph.left, graph.adjacentLeft), (graph.right, graph.adjacentRight)]
    return [(ours.markings_at(str(course.id), 0.1, course.inverted())[side].may_cross, allowed(course) is not None)
            for course in courses for side, (allowed, forbidden) in enumerate(sides)
            if allowed(course) is not None or forbidden(course) is not None]


@pytest.mark.parametrize('order', [1, -1])
def test_each_tagging_agrees_with_the_routing_graph_in_both_directions(tmp_path, order):
    rules = [{}, {'lane_change': 'yes'}, {'lane_change': 'no'}, {'lane_change:left': 'yes'},
             {'lane_change:right': 'yes'},
             *({'lane_change:left': left, 'lane_change:right': right}
               for left, right in itertools.product(['yes', 'no'], repeat=2))]
    for subtype, rule in itertools.product(['solid', 'dashed', 'solid_dashed', 'dashed_solid', 'solid_solid'], rules):
        tags = {'type': 'line_thin', 'subtype': subtype, **rule}
        found = crossings(written(tmp_path, side_by_side(tags, order, one_way='no'), 'map.osm'))
        assert len(found) == 4
        assert all(ours is theirs for ours, theirs in found), tags


def test_karlsruhe_agrees_with_the_routing_graph():
    found = crossings(reference('drives/karlsruhe/map.osm'))
    assert set(found) == {(True, True), (False, False)}
    assert len(found) > 200


def mark(kind, start=0, rule=None):
    return f'<roadMark sOffset="{start}" type="{kind}"' + (f' laneChange="{rule}"/>' if rule else '/>')


def marked_lane(lane_id, *marks):
    return xodr_lane(lane_id, '<width sOffset="0" a="3"/>' + ''.join(marks))


def marked_road(center='', outer='', **options):
    """Two lanes a side. `outer` is the line between them."""
    section = xodr_section(0, marked_lane(1, outer) + marked_lane(2), marked_lane(-1, outer) + marked_lane(-2))
    return xodr(xodr_road(lanes=section.replace('<right>', f'<center>{marked_lane(0, center)}</center><right>'),
                          **options))


@pytest.mark.parametrize('rule', ['RHT', 'LHT'])
def test_opendrive_names_a_double_line_from_the_inside_and_the_centre_line_from_the_left(tmp_path, rule):
    lane_map = loaded(tmp_path, marked_road(mark('solid broken'), mark('broken solid'), rule=rule))
    seen = {lane.id[4:]: lane.markings.at(5)[::1 if rule == 'RHT' else -1] for lane in lane_map.lanes}
    assert seen == {'1': (CLOSED_DOUBLE, OPEN_DOUBLE), '2': (CLOSED_DOUBLE, Marking()),
                    '-1': (OPEN_DOUBLE, OPEN_DOUBLE), '-2': (CLOSED_DOUBLE, Marking())}


@pytest.mark.parametrize(('rule', 'leaving'), [('increase', {'-2', '1'}), ('decrease', {'-1', '2'}),
                                               ('both', {'-2', '-1', '1', '2'}), ('none', set()), (None, set())])
def test_opendrive_lane_changes_go_by_lane_number(tmp_path, rule, leaving):
    lanes = loaded(tmp_path, marked_road(outer=mark('solid', rule=rule))).lanes
    assert {lane.id[4:] for lane in lanes if any(side.may_cross for side in lane.markings.at(5))} == leaving


def test_opendrive_marks_change_along_a_lane_in_its_own_metres_and_direction(tmp_path):
    lane_map = loaded(tmp_path, marked_road(outer=mark('broken', 10) + mark('broken', 20) + mark('solid', 40),
                                            shape='<arc curvature="0.02"/>'))
    outside, inside = 1 + 1.5 * 0.02, 1 - 1.5 * 0.02
    for lane_id, expected, starts in [('1:0:-1', [DASHED, SOLID], [10 * outside, 40 * outside]),
                                      ('1:0:1', [SOLID, DASHED, Marking()], [0, 60 * inside, 90 * inside])]:
        stretches = lane_map.lane(lane_id).markings.right
        assert [stretch._replace(start=0) for stretch in stretches] == expected
        assert [stretch.start for stretch in stretches] == pytest.approx(starts, abs=0.01)


def test_opendrive_centre_lines_end_with_their_section(tmp_path):
    first = xodr_section().replace('<right>', f'<center>{marked_lane(0, mark("solid"))}</center><right>')
    lane_map = loaded(tmp_path, xodr(xodr_road(lanes=first + xodr_section(50))))
    assert [lane_map.lane(f'1:{section}:-1').markings.left for section in (0, 1)] == [(SOLID,), ()]
