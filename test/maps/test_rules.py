"""The rules of the road, from each format."""
import json

import pytest
from support.map_files import (
    eastward,
    following,
    j2735_lane,
    j2735_message,
    j2735_uper,
    loaded,
    middles,
    osm,
    xodr,
    xodr_lane,
    xodr_road,
    xodr_section,
)
from support.ruled_maps import (
    RULED_MAPS,
    across,
    connection,
    j2735_junction,
    j2735_node,
    limits,
    with_elements,
    xodr_signal,
)

from lane_hmm_ros import Manoeuvre, Movement, Rules, SpeedLimit, StopKind, StopLine, load_map, save_map

LEFT, STRAIGHT, RIGHT, U_TURN = Manoeuvre
SIGNAL, STOP, YIELD, LINE = StopKind


def stops(lane):
    return [(None if line.along is None else round(line.along, 1), line.kind, *line.signal_groups)
            for line in lane.rules.stop_lines]


def speeds(lane):
    return [(round(start, 1), speed and round(speed, 2)) for speed, start in lane.rules.speed_limits]


# Lane YAML

def typed(folder, rules):
    return loaded(folder, 'origin: {lat: 48.1, lon: 11.6}\nlanes:\n'
                          f'- {{id: a, center: [[0, 0], [100, 0]], width: 3, {rules}}}\n').lane('a')


@pytest.mark.parametrize(('text', 'rules'), [
    ('turn: null', Rules()),
    ('speed_limit: 36km/h', Rules((SpeedLimit(10.0),))),
    ('speed_limit: [25 mph, {from: 40}, {from: 60, limit: 5 m/s}]',
     Rules((SpeedLimit(11.176), SpeedLimit(None, 40), SpeedLimit(5, 60)))),
    ('turn: U_turn, junction: 007, ingress_lane: 3', Rules(turn=U_TURN, junction_id='007', ingress_lane='3')),
    ('stop_lines: stop', Rules(stop_lines=(StopLine(None, STOP),))),
    ('stop_lines: [{at: 20}, {at: 90, signal_groups: 4}]',
     Rules(stop_lines=(StopLine(20, LINE), StopLine(90, SIGNAL, ('4',))))),
    ('stop_lines: [{at: 0}], movements: [right, {to: a, signal_groups: [1, 2]}]',
     Rules(stop_lines=(StopLine(0, SIGNAL),), movements=(Movement(None, RIGHT), Movement('a', None, ('1', '2'))))),
])
def test_rules_can_be_typed(tmp_path, caplog, text, rules):
    assert typed(tmp_path, text).rules == rules
    assert not caplog.text


@pytest.mark.parametrize(('bad', 'words'), [
    ('speed_limit: 50', 'one of km/h, mph, m/s'), ('speed_limit: -5 km/h', 'between 0 and'),
    ('speed_limit: [5 m/s, 6 m/s]', 'needs a from'), ('turn: sideways', 'none of left, straight'),
    ('junction: [a]', 'must be text'), ('stop_lines: [red]', 'none of signal, stop'),
    ('stop_lines: [{at: 900}]', 'over 100 m'), ('stop_lines: [{att: 9}]', 'did you mean at?'),
    ('stop_lines: [{reverse: true}]', 'two-way'), ('stop_lines: [{kind: stop, signal_groups: 2}]', 'no signal groups'),
    ('movements: [{to: b}]', "'b' that it leads to is not in the map"),
])
def test_a_bad_typed_rule_costs_only_itself(tmp_path, caplog, bad, words):
    assert typed(tmp_path, f'ingress_lane: x, {bad}').rules == Rules(ingress_lane='x')
    assert f"lane 'a' loses a rule, {bad.partition(':')[0]}: " in caplog.text
    assert words in caplog.text


def test_a_bad_entry_leaves_the_others_and_signals_need_a_line(tmp_path, caplog):
    lane = typed(tmp_path, 'stop_lines: [red, yield], movements: [{signal_groups: 2}]')
    assert stops(lane) == [(None, YIELD)]
    assert 'no stop line of the kind signal' in caplog.text


@pytest.mark.parametrize('kind', RULED_MAPS)
def test_yaml_stores_the_rules_of_every_format(tmp_path, kind):
    lane_map = loaded(tmp_path, RULED_MAPS[kind])
    assert lane_map.lanes_with_stop_lines
    save_map(lane_map, tmp_path / 'stored.yaml')
    for lane, stored in zip(lane_map.lanes, load_map(tmp_path / 'stored.yaml').lanes, strict=True):
        assert stored.rules._replace(speed_limits=()) == lane.rules._replace(speed_limits=())
        assert sum(stored.rules.speed_limits, ()) == pytest.approx(sum(lane.rules.speed_limits, ()))


def test_movements_follow_a_lane_that_is_renamed_in_a_merge(tmp_path):
    for name, y in ('north', 50), ('south', 0):
        (tmp_path / f'{name}.yaml').write_text('origin: {lat: 48.1, lon: 11.6}\nlanes:\n- {id: a, width: 3, '
                                               f'center: [[0, {y}], [9, {y}]], movements: {{to: a}}}}')
    assert [lane.rules.movements[0].to for lane in load_map(tmp_path).lanes] == ['north:a', 'south:a']


# SAE J2735

def approach(folder, nodes=((-1000, 0), (-5000, 0)), encode=json.dumps, junction=(), **fields):
    """Lane 1 comes from the west. Lane 2 leaves to the east, and lane 3 to the south."""
    message = j2735_message([j2735_lane(1, '80', list(nodes), **fields), j2735_lane(2, '40', [(1000, 0), (5000, 0)]),
                             j2735_lane(3, '40', [(0, -1000), (0, -5000)])])
    message['intersections'][0].update(junction)
    return loaded(folder, encode(message)).lane('1')


@pytest.mark.parametrize('encode', [json.dumps, j2735_uper])
def test_an_ingress_lane_has_its_line_and_its_movements(tmp_path, encode):
    lane = approach(tmp_path, encode=encode, junction={'id': {'region': 12, 'id': 7}}, maneuvers='e000',
                    connectsTo=[connection(2, '8000', 6), connection(3, '2400', 0), connection(9, None, 255)])
    assert lane.rules == Rules((), None, (StopLine(None, SIGNAL),), '12:7', '1', (
        Movement('2', STRAIGHT, ('6',)), Movement('3', RIGHT), Movement(None, None, ('255',)), Movement(None, LEFT)))


@pytest.mark.parametrize(('bits', 'kind'), [
    ('8000', LINE), ('8040', STOP), ('100000001000', YIELD), ({'value': '8040', 'length': 12}, STOP),
    ({'maneuverStraightAllowed': True, 'goWithHalt': False, 'yieldAllwaysRequired': True}, YIELD)])
def test_without_a_signal_the_bits_give_the_kind(tmp_path, bits, kind):
    lane = approach(tmp_path, maneuvers=bits, connectsTo=[connection(2)])
    assert (stops(lane), lane.rules.movements) == ([(None, kind)], (Movement('2', STRAIGHT),))


@pytest.mark.parametrize('encode', [json.dumps, j2735_uper])
def test_nodes_move_the_line_and_change_the_limit_for_the_road_before_them(tmp_path, encode):
    nodes = [(-1000, 0), j2735_node(-400, localNode=['stopLine']),
             j2735_node(-2600, data=[{'speedLimits': limits(('truckMaxSpeed', 300), ('vehicleMaxSpeed', 1000))}]),
             j2735_node(-2000, data=[{'speedLimits': limits(('vehicleMaxSpeed', 8191))}]), (-5000, 0)]
    lane = approach(tmp_path, nodes, encode, {'speedLimits': limits(('vehicleMinSpeed', 90), ('vehicleMaxSpeed', 500))})
    assert (stops(lane), speeds(lane)) == ([(96, LINE)], [(50, 20), (70, 10)])


def test_the_limit_in_xer_and_in_the_odes_units(tmp_path):
    xer = {'RegulatorySpeedLimit': {'type': {'vehicleMaxSpeed': ''}, 'speed': '782'}}
    ode = {'speedLimits': {'speedLimits': limits(('vehicleMaxSpeed', 15.64))},
           'refPoint': {'latitude': 48.1, 'longitude': 11.6}}
    assert [speeds(approach(tmp_path, junction=each)) for each in ({'speedLimits': xer}, ode)] == [[(0, 15.64)]] * 2


def test_a_zones_limit_that_is_in_force_wins(tmp_path):
    stated = limits(('vehicleMaxSpeed', 1000), ('maxSpeedInConstructionZone', 500),
                    ('maxSpeedInSchoolZoneWhenChildrenArePresent', 300))
    assert speeds(approach(tmp_path, junction={'speedLimits': stated})) == [(0, 10)]


def test_bad_rules_cost_neither_the_lane_nor_its_links(tmp_path, caplog):
    lane = approach(tmp_path, junction={'speedLimits': limits(('vehicleMaxSpeed', 'fast'))}, maneuvers='left',
                    connectsTo=[connection(2, '8000', 300), connection(3, 'xx', 4)])
    assert (lane.successors, speeds(lane)) == (('2', '3'), [])
    assert lane.rules.movements == (Movement('2', STRAIGHT), Movement('3', None, ('4',)))
    assert all(f'loses a rule, {name}' in caplog.text for name in ('speedLimits', 'maneuvers', 'signalGroup'))


def test_where_a_connection_contradicts_its_lane_the_drawing_decides(tmp_path, caplog):
    lane = approach(tmp_path, maneuvers='2000', connectsTo=[connection(3, '4000', 6)])
    assert lane.rules.movements == (Movement('3', RIGHT, ('6',)),)
    assert 'it is taken as right' in caplog.text


def test_a_road_segment_has_no_stop_line(tmp_path):
    segment = j2735_junction()['intersections'][0]
    segment['roadLaneSet'] = segment.pop('laneSet')
    assert loaded(tmp_path, json.dumps({'roadSegments': [segment]})).lane('1').rules == Rules((SpeedLimit(14.0),))


@pytest.mark.parametrize(('egress', 'ingress', 'end', 'successors'), [
    (150, 200, 90, {'8:1'}), (75, 200, 85, {'8:1'}), (50, 200, 60, set()), (150, 310, 12, {'8:1'}),
    (320, 200, 90, {'8:1'}),
], ids=['overlap', 'short gap', 'long gap', 'covered whole', 'runs past the next line'])
def test_an_egress_lane_ends_where_the_next_ingress_lane_starts(tmp_path, egress, ingress, end, successors):
    lane_map = loaded(tmp_path, json.dumps([j2735_junction(egress=egress), j2735_junction(8, 300, ingress=ingress)]))
    assert middles(lane_map.lane('7:2'))[-1, 0] == pytest.approx(end, abs=0.02)
    assert following(lane_map, '7:2') == successors
    assert lane_map.length('8:1') == pytest.approx(ingress, abs=0.02)


@pytest.mark.parametrize('nodes', [[(-1000, 300), (-20000, 0)], [(-28000, 0), (20000, 0)]], ids=['beside', 'oncoming'])
def test_an_egress_lane_keeps_clear_of_other_ingress_lanes(tmp_path, nodes):
    east = j2735_junction(8, 300)
    east['intersections'][0]['laneSet'] = [j2735_lane(1, '80', nodes)]
    lane_map = loaded(tmp_path, json.dumps([j2735_junction(egress=150), east]))
    assert (round(lane_map.length('7:2')), following(lane_map, '7:2')) == (150, set())


def test_a_junction_and_its_ingress_lane_keep_their_names_beside_a_namesake(tmp_path):
    first = j2735_junction(region=1)
    alone, both = (loaded(tmp_path, json.dumps(each)) for each in ([first], [first, j2735_junction(7, 900, region=2)]))
    assert [(lane.id, lane.rules.junction_id, lane.rules.ingress_lane)
            for lane in alone.lanes_with_stop_lines + both.lanes_with_stop_lines] == [
        ('1', '1:7', '1'), ('7#1:1', '1:7', '1'), ('7#2:1', '2:7', '1')]


# Lanelet2

def regulated(folder, *elements, ways=(), **tags):
    """Lanelets 1, 2 and 3 run east for 20 m each. Lanelet 2 has the tags and the elements."""
    text = osm({1: eastward(0, 20), 2: eastward(20, 40, **tags), 3: eastward(40, 60)})
    numbered = dict(enumerate(elements, 20))
    usual = {8: across(45, 'traffic_light'), 9: across(46, 'traffic_light')}
    return loaded(folder, with_elements(text, usual | dict(ways), numbered, {2: numbered})).lane('2')


def sign(subtype):
    return {6: across(21, 'traffic_sign', subtype=subtype), 7: across(35)}


LIGHT = {'subtype': 'traffic_light'}, ('refers', 8), ('refers', 9)


@pytest.mark.parametrize(('tags', 'elements', 'subtype', 'km_per_hour'), [
    ({}, [], '', None), ({'speed_limit': '10'}, [], '', 10), ({'speed_limit': '25 mph'}, [], '', 40.23),
    ({'speed_limit': '10', 'speed_limit:vehicle': '5 mps'}, [], '', 18),
    ({'speed_limit': '10'}, [({'subtype': 'speed_limit', 'sign_type': '70 km/h'},)], '', 70),
    *(({}, [({'subtype': 'speed_limit'}, ('refers', 6))], *each)
      for each in (('de274-60', 60), ('de274_1', 30), ('de274_1-20', 20), ('de310', 50), ('15mph', 24.14))),
])
def test_an_elements_limit_comes_before_the_tag_and_there_is_no_default(tmp_path, tags, elements, subtype, km_per_hour):
    limit = regulated(tmp_path, *elements, ways=sign(subtype), **tags).rules.speed_limit_at(5)
    assert (limit and round(limit * 3.6, 2)) == km_per_hour


@pytest.mark.parametrize(('line', 'along'), [
    (None, None), (across(35), 15), (across(12), -8), (across(55), 35), (([(33, 3), (37, 0)], {}), 15),
    (([(30, 9), (30, 3.2)], {}), 10), (([(30, 6), (30, 3), (35, 3), (35, 0)], {}), 15),
], ids=['none', 'within', 'before', 'after', 'skew', 'too short', 'stepped'])
def test_a_lights_line_is_where_it_crosses_the_lanes(tmp_path, line, along):
    lane = regulated(tmp_path, LIGHT + (('ref_line', 7),) * bool(line), ways={7: line} if line else ())
    assert stops(lane) == [(along, SIGNAL, '8', '9')]


@pytest.mark.parametrize(('element', 'subtype', 'expected'), [
    (({'subtype': 'traffic_sign'}, ('refers', 6), ('ref_line', 7)), 'stop_sign', [(15, STOP)]),
    (({'subtype': 'traffic_sign'}, ('refers', 6)), 'de205', [(None, YIELD)]),
    (({'subtype': 'traffic_sign'}, ('refers', 6), ('ref_line', 7)), 'de276', []),
    (({'subtype': 'right_of_way'}, ('yield', 2), ('right_of_way', 1), ('ref_line', 8), ('ref_line', 7)), '',
     [(15, YIELD)]),
    (({'subtype': 'right_of_way'}, ('yield', 2), ('right_of_way', 1), ('refers', 6)), 'de206', [(None, STOP)]),
    (({'subtype': 'right_of_way'}, ('yield', 1), ('right_of_way', 2), ('ref_line', 7)), '', []),
    (({'subtype': 'all_way_stop'}, ('yield', 1), ('yield', 2), ('ref_line', 6), ('ref_line', 7)), '', [(15, STOP)]),
    (({'subtype': 'road_marking'}, ('refers', 7)), '', [(15, LINE)]),
    (({'subtype': 'detection_area'}, ('ref_line', 7)), '', []),
])
def test_the_kinds_of_stop_line(tmp_path, caplog, element, subtype, expected):
    assert stops(regulated(tmp_path, element, ways=sign(subtype))) == expected
    assert not caplog.text


def test_autowares_turn_and_junction(tmp_path):
    assert regulated(tmp_path, turn_direction='left', intersection_area='77').rules == Rules(turn=LEFT,
                                                                                             junction_id='77')


@pytest.mark.parametrize(('element', 'words'), [
    ((*LIGHT, ('ref_line', 99)), 'way 99'), (({'subtype': 'traffic_light'},), 'refers to no light'),
    ((*LIGHT, ('ref_line', 7)), 'crosses neither'), (({'subtype': 'speed_limit', 'sign_type': 'slow'},), "'slow'")])
def test_a_bad_element_costs_only_itself(tmp_path, caplog, element, words):
    lane = regulated(tmp_path, element, ({'subtype': 'all_way_stop'}, ('yield', 2)),
                     ways={7: ([(30, 50), (30, 53)], {})}, speed_limit='36', turn_direction='up')
    assert (stops(lane), speeds(lane), lane.rules.turn) == ([(None, STOP)], [(0, 10)], None)
    assert "lane '2' loses a rule, regulatory element 20: " in caplog.text
    assert words in caplog.text
    assert 'loses a rule, turn_direction' in caplog.text


# OpenDRIVE

def signalled(folder, *signals, controllers='', **road):
    text = xodr(xodr_road(more=f'<signals>{"".join(signals)}</signals>', **road), controllers)
    return {lane.id: stops(lane) for lane in loaded(folder, text).lanes_with_stop_lines}


def test_a_lanes_speed_comes_before_the_roads_in_either_direction(tmp_path, caplog):
    own = '<width sOffset="0" a="3"/><speed sOffset="30" max="10"/><speed sOffset="50" max="x"/>'
    types = ('<type s="10"><speed max="72" unit="km/h"/></type><type s="40"><speed max="no limit"/></type>'
             '<type s="70"><speed max="50" unit="mph"/></type>')
    lanes = xodr_section(right=xodr_lane(-1) + xodr_lane(-2, own))
    lane_map = loaded(tmp_path, xodr(xodr_road(lanes=lanes, more=types)))
    assert {lane.id: speeds(lane) for lane in lane_map.lanes} == {
        '1:0:1': [(0, 22.35), (30, None), (60, 20), (90, None)], '1:0:-1': [(10, 20), (40, None), (70, 22.35)],
        '1:0:-2': [(10, 20), (30, 10), (50, None)]}
    assert "lane '1:0:-2' loses a rule, speed" in caplog.text


@pytest.mark.parametrize(('signals', 'expected'), [
    ([(1, 95)], {'1:0:-1': [(95, SIGNAL, '1')]}),
    ([(1, 5, '1.000.011', '-')], {'1:0:1': [(95, SIGNAL, '1')]}),
    ([(1, 60, '206', 'none')], {'1:0:1': [(40, STOP)], '1:0:-1': [(60, STOP)]}),
    ([(1, 60, '205', '+', (-1, 1))], {'1:0:-1': [(60, YIELD)]}),
    ([(1, 60, '294', '-', (-1, -1))], {'1:0:-1': [(60, LINE)]}),
    ([(1, 95, '1000002'), (2, 95, '274')], {}),
    ([(1, 99), (2, 94, '294'), (3, 20, '294')], {'1:0:-1': [(94, SIGNAL, '1'), (20, LINE)]}),
    ([(1, 99, '1000001', '+', (0, 0)), (1, 80, '', '+', (-1, -1), 'signalReference')], {'1:0:-1': [(80, SIGNAL, '1')]}),
], ids=['light', 'against the road', 'both ways', 'validity on both sides', 'validity on one', 'not for stopping cars',
        'painted line', 'reference'])
def test_signals_govern_by_orientation_and_validity(tmp_path, signals, expected):
    assert signalled(tmp_path, *(xodr_signal(*signal) for signal in signals)) == expected


def test_a_controller_is_the_signal_group_and_a_signal_keeps_to_its_section(tmp_path):
    assert signalled(tmp_path, xodr_signal(1, 95), xodr_signal(2, 95), lanes=xodr_section() + xodr_section(60),
                     controllers='<controller id="9"><control signalId="1"/><control signalId="2"/></controller>') == {
        '1:1:-1': [(35, SIGNAL, '9')]}


def test_a_bad_signal_costs_only_itself(tmp_path, caplog):
    assert signalled(tmp_path, xodr_signal(1, 'x'), xodr_signal(2, 500), xodr_signal(9, 5, tag='signalReference'),
                     xodr_signal(4, 50, '206')) == {'1:0:-1': [(50, STOP)]}
    assert caplog.text.count("road '1' loses a rule, signal") == 3


def test_a_connecting_road_names_its_junction(tmp_path):
    lane_map = loaded(tmp_path, xodr(xodr_road(), xodr_road(2, x=100).replace('junction="-1"', 'junction="40"')))
    assert [lane_map.lane(lane_id).rules for lane_id in ('1:0:-1', '2:0:-1')] == [Rules(), Rules(junction_id='40')]
