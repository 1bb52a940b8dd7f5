import gzip
import math
import re

import numpy as np
import pyproj
import pytest
from scipy import integrate, special
from support.map_files import (
    assert_same_lanes,
    following,
    loaded,
    middles,
    refusal,
    written,
    xodr,
    xodr_lane,
    xodr_road,
    xodr_section,
)
from support.reference import reference

from lane_hmm_ros.maps import load_map

PARABOLA_LENGTH = integrate.quad(lambda u: math.hypot(1, 0.02 * u), 0, 50)[0]  # of v = 0.01 u² up to u = 50
FRESNEL_SINE, FRESNEL_COSINE = special.fresnel(100 / math.sqrt(math.pi / 2e-4))


def ends(lane_map, lane_id):
    return middles(lane_map.lane(lane_id))[[0, -1]].round(2).tolist()


@pytest.mark.parametrize(('shape', 'length', 'end', 'heading'), [
    ('<line/>', 100, (100, 0), 0),
    ('<arc curvature="0.05"/>', 30 * math.pi, (-20, 20), 1.5 * math.pi),
    ('<spiral curvStart="0" curvEnd="0.02"/>', 100,
     math.sqrt(math.pi / 2e-4) * np.array([FRESNEL_COSINE, FRESNEL_SINE]), 1),
    ('<poly3 a="0" b="0" c="0.01" d="0"/>', PARABOLA_LENGTH, (50, 25), math.pi / 4),
    ('<paramPoly3 aU="0" bU="50" cU="0" dU="0" aV="0" bV="0" cV="25" dV="0" pRange="normalized"/>',
     PARABOLA_LENGTH, (50, 25), math.pi / 4),
    ('<paramPoly3 aU="0" bU="0.6" cU="0" dU="0" aV="0" bV="0.8" cV="0" dV="0" pRange="arcLength"/>',
     100, (60, 80), math.atan2(4, 3)),
    ('<paramPoly3 bU="0.6" bV="0.8"/>', 100, (60, 80), math.atan2(4, 3)),
    ('<paramPoly3 bU="60" bV="80"/>', 100, (60, 80), math.atan2(4, 3)),
])
def test_each_shape_ends_where_its_closed_form_does(tmp_path, shape, length, end, heading):
    lane = loaded(tmp_path, xodr(xodr_road(shape=shape, length=length))).lane('1:0:-1')
    assert lane.left[-1] == pytest.approx(end, abs=2e-3)
    assert lane.right[-1] - lane.left[-1] == pytest.approx((3 * math.sin(heading), -3 * math.cos(heading)), abs=2e-3)


def test_chords_stay_within_a_centimetre_of_a_curve_and_straights_need_two_points(tmp_path):
    lane_map = loaded(tmp_path, xodr(xodr_road(1, '<arc curvature="0.1"/>', 30), xodr_road(2, x=50)))
    edge = lane_map.lane('1:0:-1').right
    assert np.hypot(*((edge[1:] + edge[:-1]) / 2 - (0, 10)).T) == pytest.approx(13, abs=0.01)
    assert len(lane_map.lane('2:0:-1').right) == 2


@pytest.mark.parametrize(('rule', 'order'), [('RHT', 1), ('LHT', -1)])
def test_the_side_of_traffic(tmp_path, rule, order):
    lane_map = loaded(tmp_path, xodr(xodr_road(rule=rule)))
    assert ends(lane_map, '1:0:-1')[::order] == [[0, -1.5], [100, -1.5]]
    assert ends(lane_map, '1:0:1')[::order] == [[100, 1.5], [0, 1.5]]


def test_offsets_widths_borders_and_lanes_that_are_not_for_cars(tmp_path):
    right = (xodr_lane(-2, '<width sOffset="0" a="2"/><width sOffset="50" a="2" b="0.04"/>')
             + xodr_lane(-1, 1, 'median') + xodr_lane(-3, 0))
    left = xodr_lane(1, '<border sOffset="0" a="4.5"/>', 'bidirectional')
    lane_map = loaded(tmp_path, xodr(xodr_road(lanes='<laneOffset s="0" a="0.5"/>' + xodr_section(0, left, right))))
    assert {lane.id: lane.two_way for lane in lane_map.lanes} == {'1:0:1': True, '1:0:-2': False}
    np.testing.assert_allclose(lane_map.lane('1:0:-2').right, [(0, -2.5), (50, -2.5), (100, -4.5)], atol=1e-3)
    assert ends(lane_map, '1:0:1') == [[100, 2.5], [0, 2.5]]


def test_profiles_are_zero_before_their_first_record(tmp_path):
    record = 's="50" a="0" c="0.0001"'
    profile = (f'<elevationProfile><elevation {record}/></elevationProfile>'
               f'<lateralProfile><superelevation {record}/></lateralProfile>')
    late_width = xodr_lane(-1, '<width sOffset="50" a="3" b="0.02"/>')
    lanes = f'<laneOffset {record}/>{xodr_section(right=late_width)}'
    lane = loaded(tmp_path, xodr(xodr_road(more=profile, lanes=lanes))).lane('1:0:-1')
    np.testing.assert_allclose([lane.left[0], lane.right[0]], [(0, 0, 0), (0, -3, 0)], atol=1e-3)
    assert lane.left[-1] == pytest.approx((100, 0.25 * math.cos(0.25), 0.25 + 0.25 * math.sin(0.25)), abs=1e-3)


@pytest.mark.parametrize(('sign', 'is_said'), [('-', False), ('', True)])
def test_right_borders_lie_on_the_right_whatever_their_sign(tmp_path, caplog, sign, is_said):
    right = ''.join(xodr_lane(-number, f'<border sOffset="0" a="{sign}{3 * number}"/>') for number in (1, 2))
    lane_map = loaded(tmp_path, xodr(xodr_road(lanes=xodr_section(right=right))))
    assert [ends(lane_map, lane_id)[0] for lane_id in ('1:0:-1', '1:0:-2')] == [[0, -1.5], [0, -4.5]]
    assert ('positive border' in caplog.text) is is_said


def test_the_temporary_layer_and_links_to_it_are_not_read(tmp_path, caplog):
    links = '<successor id="-1"/><successor id="-2" layer="temporary"/>'
    permanent = (xodr_section(0, '', xodr_lane(-1, links=links))
                 + xodr_section(50, '', xodr_lane(-1) + xodr_lane(-2)))
    roadworks = f'<lanes layer="temporary"><laneOffset s="20" a="-1.5"/>{xodr_section(20)}</lanes>'
    lane_map = loaded(tmp_path, xodr(xodr_road(lanes=permanent, more=roadworks)))
    assert [lane.id for lane in lane_map.lanes] == ['1:0:-1', '1:1:-1', '1:1:-2']
    assert (ends(lane_map, '1:0:-1'), following(lane_map, '1:0:-1')) == ([[0, -1.5], [50, -1.5]], {'1:1:-1'})
    assert 'temporary' in caplog.text


def test_elevation_and_banking(tmp_path):
    profile = ('<elevationProfile><elevation s="0" a="10" b="0.05"/></elevationProfile>'
               '<lateralProfile><superelevation s="0" a="0.1"/></lateralProfile>')
    lane = loaded(tmp_path, xodr(xodr_road(more=profile))).lane('1:0:-1')
    assert lane.right[-1] == pytest.approx((100, -3 * math.cos(0.1), 15 - 3 * math.sin(0.1)), abs=1e-3)


@pytest.mark.parametrize('rule', ['RHT', 'LHT'])
def test_links_through_sections_roads_and_a_junction(tmp_path, rule):
    """Everything is drawn with gaps, so that no link could come from geometry."""
    to_junction = '<link><successor elementType="junction" elementId="9"/></link>'
    to_road_3 = '<link><successor elementType="road" elementId="3" contactPoint="end"/></link>'
    sections = (xodr_section(0, right=xodr_lane(-1, links='<successor id="-2"/>'))
                + xodr_section(40, right=xodr_lane(-1) + xodr_lane(-2)))
    lane_map = loaded(tmp_path, xodr(
        xodr_road(1, lanes=sections, more=to_junction, rule=rule),
        xodr_road(2, x=110, more=to_road_3, rule=rule,
                  lanes=xodr_section(right=xodr_lane(-1, links='<successor id="1"/>'))),
        xodr_road(3, x=320, hdg=math.pi, rule=rule),
        '<junction id="9"><connection incomingRoad="1" connectingRoad="2" contactPoint="start">'
        '<laneLink from="-2" to="-1"/></connection></junction>'))
    route = ['1:0:-1', '1:1:-2', '2:0:-1', '3:0:1'][::1 if rule == 'RHT' else -1]
    assert [following(lane_map, lane_id) for lane_id in route] == [{route[1]}, {route[2]}, {route[3]}, set()]
    assert lane_map.length('1:1:-2') == pytest.approx(60, abs=1e-3)


def test_the_header_offset_turns_and_then_shifts(tmp_path):
    header = ('<geoReference><![CDATA[+proj=utm +zone=32 +datum=WGS84 +geoidgrids=egm96_15.gtx +vunits=m]]>'
              f'</geoReference><offset x="690000" y="5330000" z="0" hdg="{math.pi / 2}"/>')
    lane_map = loaded(tmp_path, xodr(xodr_road(), header=header))
    place = pyproj.Transformer.from_crs(32632, 4326).transform(690_000, 5_330_100)
    assert lane_map.projection.to_map(*place)[:2] == pytest.approx(lane_map.lane('1:0:-1').left[-1], abs=1e-3)


@pytest.mark.parametrize(('header', 'origin'), [('<geoReference>+lat_0=49 +lon_0=8</geoReference>', None),
                                                ('', (49, 8, 0))])
def test_an_origin_alone_is_enough(tmp_path, header, origin):
    lane_map = loaded(tmp_path, xodr(xodr_road(), header=header), origin=origin)
    assert lane_map.projection.to_map(49, 8) == pytest.approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize(('text', 'words'), [
    (xodr(xodr_road(), header=''), 'it has no geoReference; say where'),
    (xodr(xodr_road(), header='<geoReference>+proj=nonsense</geoReference>'), 'geoReference: the coordinate system'),
    (xodr(xodr_road(shape='<bezier/>')), "road '1': the geometry at s=0 is none of line, arc"),
    (xodr(xodr_road(hdg='east')), "road '1': hdg must be a finite number"),
    (xodr(xodr_road(length=6e5)), "road '1': it is longer than the limit of 500 km"),
    (xodr(*(xodr_road(number, length=4e5) for number in range(70))), 'limit of 50,000 km'),
], ids=range(6))
def test_faults_are_named(tmp_path, text, words):
    assert words in refusal(tmp_path, text)


def test_every_link_of_the_real_map_joins_lanes_that_touch():
    lane_map = load_map(reference('samples/opendrive/MONAEast.xodr'))
    gaps = [math.dist(middles(lane)[-1], middles(lane_map.lane(successor))[0])
            for lane in lane_map.lanes for successor in lane.successors or ()]
    assert len(gaps) > 30
    assert max(gaps) < 0.01


def directed(lane_id, *travel, attributes=''):
    records = ''.join(f'<vectorLane sOffset="{10 * k}" travelDir="{each}"/>' for k, each in enumerate(travel))
    return xodr_lane(lane_id).replace('><link>', f' {attributes}><userData>{records}</userData><link>')


def ways(lane_map):
    return {lane.id: 'both' if lane.two_way else 'east' if lane.left[0, 0] < lane.left[-1, 0] else 'west'
            for lane in lane_map.lanes}


@pytest.mark.parametrize(('rule', 'travel', 'attributes', 'way', 'words'), [
    ('', ['backward'], '', 'west', ''), ('RHT', ['Backward'], '', 'west', ''), ('LHT', ['backward'], '', 'west', ''),
    ('LHT', ['forward', 'forward'], '', 'east', ''), (' lht', [], '', 'west', ''),
    ('', ['bidirectional'], '', 'both', ''), ('', ['undirected'], '', 'both', ''),
    ('', ['forward', 'backward'], '', 'both', ''), ('', ['undirected'], 'direction="standard"', 'east', ''),
    ('RHT', [], 'direction="reversed"', 'west', ''), ('LHT', [], 'direction="reversed"', 'east', ''),
    ('RHT', ['backward'], 'direction="reversed"', 'west', ''), ('', ['forward'], 'direction="both"', 'both', ''),
    ('', [], 'dynamicLaneDirection="true"', 'both', ''),
    ('RHT', ['forward'], 'direction="reversed"', 'east', 'contradicts'), ('', ['up'], '', 'east', 'unknown direction'),
])
def test_each_way_to_state_a_direction(tmp_path, caplog, rule, travel, attributes, way, words):
    lanes = xodr_section(left='', right=directed(-1, *travel, attributes=attributes))
    assert ways(loaded(tmp_path, xodr(xodr_road(lanes=lanes, rule=rule)))) == {'1:0:-1': way}
    assert words in caplog.text if words else not caplog.text


def test_lanes_without_a_travel_dir_follow_the_others_unless_those_are_few(tmp_path, caplog):
    left_hand = xodr_road(1, rule='', lanes=xodr_section(0, directed(1, 'forward'), directed(-1, 'backward')))
    plain = [xodr_road(number, x=200 * number, rule='', lanes=xodr_section(left='')) for number in (2, 3)]
    assert ways(loaded(tmp_path, xodr(left_hand, *plain)))['2:0:-1'] == 'east'
    assert not caplog.text
    assert ways(loaded(tmp_path, xodr(left_hand, plain[0]))) == {'1:0:1': 'east', '1:0:-1': 'west', '2:0:-1': 'west'}
    assert 'left-hand traffic' in caplog.text


@pytest.mark.parametrize('lane', [1, -1])
def test_sumo_lists_the_lanes_of_left_hand_traffic_on_the_left_with_either_sign(tmp_path, lane):
    lanes = xodr_section(left=xodr_lane(lane), right='')
    lane_map = loaded(tmp_path, xodr(
        xodr_road(1, rule='', lanes=lanes, more='<link><successor elementType="junction" elementId="9"/></link>'),
        xodr_road(2, x=100, rule='', lanes=lanes),
        '<junction id="9"><connection incomingRoad="1" connectingRoad="2" contactPoint="start">'
        f'<laneLink from="{lane}" to="{lane}"/></connection></junction>'))
    assert ends(lane_map, f'1:0:{lane}') == [[0, 1.5 * lane], [100, 1.5 * lane]]
    assert following(lane_map, f'1:0:{lane}') == {f'2:0:{lane}'}


@pytest.mark.parametrize('save', [
    lambda text: gzip.compress(text.encode()),
    lambda text: text.replace('<OpenDRIVE', '<OpenDRIVE xmlns="http://www.opendrive.org"'),
    lambda text: re.sub(r'<(/?)(?=\w)', r'<\1od:', text).replace('DRIVE>', 'DRIVE xmlns:od="urn:od">', 1),
    lambda text: text.replace('</lanes>', '<laneOffset s="100" a="nan" b="-nan(ind)"/></lanes>'),
    lambda text: text.replace('</lanes>', '<laneOffset s="50" d="1.5e25"/><laneOffset s="50.0000000000001"/></lanes>'),
], ids=['xodrz', 'namespace', 'prefix', 'NaN at the end', 'a crumb of a record'])
def test_files_as_tools_write_them(tmp_path, save):
    text = xodr(xodr_road())
    clean = loaded(tmp_path, text)
    assert_same_lanes(load_map(written(tmp_path, save(text)).parent), clean)


@pytest.mark.parametrize(('content', 'words'), [
    (xodr('<road id="1"><lanes><laneSection><center><lane id="0"><border><geometry><pointSet/></geometry></border>'
          '</lane></center></laneSection></lanes></road>', header='<geoReference>+proj=longlat</geoReference>'),
     "Apollo's dialect"),
    (xodr('<include file="roads.xml"/>'), "included file 'roads.xml'"),
    (xodr(xodr_road(lanes=xodr_section(0, '', xodr_lane(-1, '<width a="nan"/>')))), 'finite number'),
    (gzip.compress(xodr(xodr_road()).encode())[:-20], 'cut off'),
], ids=range(4))
def test_what_is_not_read_is_named(tmp_path, content, words):
    assert words in refusal(tmp_path, content)
