"""One bad element costs only itself, and never goes without a word."""
import json
import logging
import re

import numpy as np
import pytest
from support.map_files import (
    SMALL_MAPS,
    eastward,
    following,
    geojson,
    geojson_line,
    j2735_lane,
    j2735_message,
    loaded,
    on_plane,
    osm,
    with_way_tags,
    written,
    xodr,
    xodr_lane,
    xodr_road,
    xodr_section,
)

from lane_hmm_ros.maps import load_map
from lane_hmm_ros.sensors import LineType

ROW = osm({1: eastward(0, 20), 2: eastward(20, 40), 3: eastward(40, 60)})  # the last has ways 504, 505, node 1007
LAST_NODE = r'<node id="1007" lat="[^"]*"'


def ids(lane_map):
    return [lane.id for lane in lane_map.lanes]


@pytest.mark.parametrize(('old', 'new', 'words'), [
    ('<way id="504"', '<way id="9"', 'its left way 504 is not in the file'),
    ('<node id="1007"', '<node id="9"', 'node 1007 of its right way 505 is not in the file'),
    (LAST_NODE, '<node id="1007" lat="north"', 'node 1007 holds a bad number'),
    (LAST_NODE, '<node id="1007" lat="5330000"', 'node 1007 holds a bad number'),
    (LAST_NODE, '<node id="1007" lat="0"', 'one of its nodes lies over 100 km from the next'),
    ('ref="505"', 'ref="504"', 'its edges enclose no area'),
    ('role="left" ref="504"', 'role="" ref="504"', 'it needs one left way, and has 0'),
    ('(ref="505"/>)<tag[^>]*>', r'\1', 'it has a left and a right way, but not the tag type=lanelet'),
    ('(<way id="504">).*', r'\1</way>', 'its left way 504 has no nodes'),
    ('(ref="504"/>)', r'\1<member type="way" role="left" ref="501"/>', 'its left ways do not meet end to end'),
    ('(ref="505"/>)', r'\1<tag k="subtype" v="sidewalk"/>', "its unknown subtype 'sidewalk' seems not to be for cars"),
])
def test_a_bad_lanelet(tmp_path, caplog, old, new, words):
    lane_map = loaded(tmp_path, re.sub(old, new, ROW))
    assert {lane: following(lane_map, lane) for lane in ids(lane_map)} == {'1': {'2'}, '2': set()}
    assert f"lane '3' is left out: {words}" in caplog.text


def test_a_sound_map_gets_no_warning(tmp_path, caplog):
    for text in *SMALL_MAPS.values(), osm({1: eastward(0, 9), 2: eastward(9, 12, subtype='crosswalk')}):
        loaded(tmp_path, text)
    assert not caplog.text


def test_the_road_goes_on_over_a_lanelet_of_no_length(tmp_path, caplog):
    lane_map = loaded(tmp_path, osm({1: eastward(0, 20), 2: eastward(20, 20), 3: eastward(20, 40)}))
    assert following(lane_map, '1') == {'3'}
    assert "lane '2' is left out" in caplog.text


def test_hundreds_of_faults_make_one_line(tmp_path, caplog):
    text = osm({number: eastward(number, number + 1) for number in range(301)})
    with caplog.at_level(logging.INFO):
        assert ids(loaded(tmp_path, re.sub(r'<way id="(?!50[01]")', '<way id="9', text))) == ['0']
    (warning,) = (record.message for record in caplog.records if record.levelno == logging.WARNING)
    assert warning.endswith("(likewise '2', '3', '4', '5', '6', '7', '8', '9', '10', '11' and 289 more)")
    assert "lane '300' is left out: its left way 1100 is not in the file" in caplog.text


def test_an_unknown_subtype_is_a_road(tmp_path, caplog):
    assert ids(loaded(tmp_path, osm({1: eastward(0, 9, subtype='main_road')}))) == ['1']
    assert "lane '1' has the unknown subtype 'main_road'" in caplog.text


@pytest.mark.parametrize('listed', [(502, 504, 506), (506, 502, 504), (504, 506, 502)])
def test_a_bound_of_several_ways_in_any_order_keeps_each_ones_line(tmp_path, caplog, listed):
    pieces = [[(0, 3), (10, 3)], [(30, 3), (10, 3)], [(30, 3), (60, 3)]]
    text = osm({1: eastward(0, 60), **{2 + k: (piece, piece, {'type': 'x'}) for k, piece in enumerate(pieces)}})
    members = ''.join(f'<member type="way" role="left" ref="{way}"/>' for way in listed)
    text = text.replace('<member type="way" role="left" ref="500"/>', members)
    for way in listed:
        text = with_way_tags(text, way, {'type': 'line_thin', 'subtype': 'solid_dashed'})
    lane_map = loaded(tmp_path, text)
    lane = lane_map.lane('1')
    np.testing.assert_allclose(on_plane(lane_map, lane.left), [(0, 3), (10, 3), (30, 3), (60, 3)], atol=1e-3)
    assert [(stretch.type, round(stretch.start)) for stretch in lane.markings.left] == [
        (LineType.DASHED_SOLID, 0), (LineType.SOLID_DASHED, 10), (LineType.DASHED_SOLID, 30)]
    assert 'several ways' in caplog.text


def test_swapped_bounds_are_mended_only_where_the_road_proves_it(tmp_path, caplog):
    left, right, _ = eastward(20, 40)
    alone = loaded(tmp_path, osm({1: eastward(0, 20), 2: (right, left, {})}))
    assert (following(alone, '1'), caplog.text) == (set(), '')
    between = loaded(tmp_path, osm({1: eastward(0, 20), 2: (right, left, {}), 3: eastward(40, 60)}))
    assert [following(between, lane) for lane in '12'] == [{'2'}, {'3'}]
    assert "lane '2' has its left and right bounds swapped" in caplog.text


def test_a_kink_where_the_bounds_cross_does_not_turn_one_round(tmp_path):
    left = [(0, 3), (24, 3), (25, -0.1), (26, 3), (50, 3)]
    lane_map = loaded(tmp_path, osm({1: (left, [(0, 0), (5, 0), (50, 0)], {})}))
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('1').right), [(0, 0), (5, 0), (50, 0)], atol=1e-3)


@pytest.mark.parametrize('order', [1, -1])
def test_a_turn_around_one_node(tmp_path, caplog, order):
    lane_map = loaded(tmp_path, osm({1: eastward(-9, 0), 2: ([(0, 3)], [(0, 0), (2, 1), (3, 3)][::order], {}),
                                     3: ([(0, 3), (0, 9)], [(3, 3), (3, 9)], {})}))
    assert [following(lane_map, lane) for lane in '12'] == [{'2'}, {'3'}]
    assert lane_map.lookup(*lane_map.projection.to_map(48.100018, 11.600013)[:2]) == '2'
    assert 'one point' in caplog.text


@pytest.mark.parametrize('odd', ['<tag k="name" v="A & B"/>', '<tag k="note" v="speed < 30"/>', '<!-- a -- b -->',
                                 '<tag k="a" v="1" v="2"/>', '<tag k="a" v="\x01&nbsp;" josm:seen="1"/>'])
def test_xml_that_the_lanelet2_library_lets_pass(tmp_path, odd):
    path = written(tmp_path, ROW.replace('</relation>', f'{odd}</relation>'), 'map.osm')
    assert ids(load_map(path)) == ['1', '2', '3']
    lanelet2 = pytest.importorskip('lanelet2')
    theirs, _ = lanelet2.io.loadRobust(str(path), lanelet2.projection.UtmProjector(lanelet2.io.Origin(48.1, 11.6)))
    assert len(theirs.laneletLayer) == 3


def test_a_bare_ampersand_in_opendrive(tmp_path):
    assert loaded(tmp_path, SMALL_MAPS['opendrive'].replace('<header>', '<header name="R&D">')).name == 'R&D'


def test_a_tile_without_lanes(tmp_path, caplog):
    written(tmp_path, ROW, 'a.osm')
    written(tmp_path, osm({7: eastward(0, 9, subtype='walkway')}), 'b.osm')
    assert ids(load_map(tmp_path)) == ['1', '2', '3']
    assert "file 'b.osm' is left out: none of its 1 lanelets is open to cars" in caplog.text


@pytest.mark.parametrize(('road', 'words'), [
    (xodr_road(2, length=0), "lane '2:0:1' is left out: it has no length (likewise '2:0:-1')"),
    (xodr_road(2, length=-5), "road '2' is left out: its planView needs geometry of positive length"),
    (xodr_road(2, length='far'), "road '2' is left out: length must be a finite number"),
    (xodr_road(2, length=1e9), "road '2' is left out: it is longer than the limit"),
    (xodr_road(2, shape='<bezier/>'), "road '2' is left out: the geometry at s=0 is none of"),
    (xodr_road(2, lanes=' '), "road '2' is left out: it has no laneSection"),
    (xodr_road(1, x=500), "road '1' is left out: it repeats the id"),
    (xodr_road(2, lanes=xodr_section(0, '', xodr_lane(-1, 0))), "lane '2:0:-1' is left out: it has no width"),
    (xodr_road(2, lanes=xodr_section(0, '', xodr_lane(-1, kind='fast'))), "its type 'fast' is unknown"),
    (xodr_road(2, lanes=xodr_section(0, '', xodr_lane(-1, '<width a="wide"/>') + xodr_lane(-2))),
     "lane '2:0:-2' is left out: the lane on its inner side is left out"),
], ids=range(10))
def test_a_bad_road(tmp_path, caplog, road, words):
    assert ids(loaded(tmp_path, xodr(xodr_road(1), road))) == ['1:0:1', '1:0:-1']
    assert words in caplog.text


def test_links_lead_through_a_road_of_no_length(tmp_path):
    def linked(road_id, **options):
        return xodr_road(road_id, lanes=xodr_section(right=xodr_lane(-1, links='<successor id="-1"/>')), **options,
                         more=f'<link><successor elementId="{road_id + 1}" contactPoint="start"/></link>')

    lane_map = loaded(tmp_path, xodr(linked(1), linked(2, x=100, length=0), xodr_road(3, x=105)))
    assert following(lane_map, '1:0:-1') == {'3:0:-1'}


@pytest.mark.parametrize(('features', 'words'), [
    ([{'geometry': {'type': 'LineString', 'coordinates': [[11.6, 'x']]}}], 'feature 2 is left out'),
    ([{'id': 'b', 'geometry': {'type': 'LineString', 'coordinates': [[0, 99], [1, 99]]}}], 'is not on Earth'),
    ([geojson_line([(0, 9), (0, 9)], id='b', width=3)], "lane 'b' is left out: the centre line needs at least two"),
    ([geojson_line([(0, 9), (9, 9)], id='b', side='left')], "lane 'b' is left out: it needs one centre line"),
    ([geojson_line([(0, 5), (9, 5)], id='b', side='left'), geojson_line([(0, 9), (9, 9)], id='b', side='right')],
     "lane 'b' is left out: its left edge lies to the right"),
    ([], "lane 'a' loses its successor 'b'"),
], ids=range(6))
def test_a_bad_feature(tmp_path, caplog, features, words):
    lane_map = loaded(tmp_path, geojson(geojson_line([(0, 0), (50, 0)], id='a', width=3, successors='b'), *features))
    assert (ids(lane_map), following(lane_map, 'a')) == (['a'], set())
    assert words in caplog.text


@pytest.mark.parametrize(('lane', 'words'), [
    (j2735_lane(2, '40', [(1000, 0)]), 'it needs at least two nodes'),
    (j2735_lane(2, '40', [(1000, 0), (0, 0)]), 'the centre line needs at least two different points'),
    (j2735_lane(2, '00', [(1000, 0), (900, 0)]), 'its directionalUse is neither ingress nor egress'),
], ids=range(3))
def test_a_bad_j2735_lane_and_junction(tmp_path, caplog, lane, words):
    messages = [j2735_message(), j2735_message(junction_id=8, lon=1_800_000_001)]
    messages[0]['intersections'][0]['laneSet'][1] = lane
    assert ids(loaded(tmp_path, json.dumps(messages))) == ['1']
    assert f"lane '2' is left out: {words}" in caplog.text
    assert "junction '8' is left out: latitude" in caplog.text
