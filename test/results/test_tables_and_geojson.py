import io
import json
import math
import random
from dataclasses import replace

import pytest
from support.command_line import table
from support.outages import dead_reckoned, withdrawn
from support.roads import drive_along
from support.ruled_maps import JUNCTION
from support.scoring import ORIGIN, RIGHT, ROAD, SHOULDER, fixes_along, straight

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate, Context
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.rules import Rules, StopLine
from lane_hmm_ros.results.geojson import write_geojson
from lane_hmm_ros.results.rows import rows_from
from lane_hmm_ros.results.table import print_table, write_table
from lane_hmm_ros.sensors import LineType, Sensor
from lane_hmm_ros.tracker import match


def estimates_along(ys, lane_map=ROAD):
    return match(lane_map, fixes_along(ys, sigma=0.1), TrackerConfig(method='hmm'))


def rows_of(estimates, lane_map=ROAD):
    text = io.StringIO()
    print_table(estimates, lane_map, text)
    return table(text.getvalue())


def rows_along(ys, lane_map=ROAD):
    return rows_of(estimates_along(ys, lane_map), lane_map)


def features_of(estimates, lane_map, folder):
    write_geojson(estimates, lane_map, folder / 'out.geojson')
    return json.loads((folder / 'out.geojson').read_text(), parse_constant=pytest.fail)['features']


def test_rows_hold_what_a_planner_gets():
    in_lane, off_road, outside = rows_along([0.5, SHOULDER, -100])
    assert [row['status'] for row in (in_lane, off_road, outside)] == ['in_lane', 'off_road', 'outside_map']
    assert (in_lane['lane_id'], in_lane['left_lane_id'], in_lane['right_lane_id']) == ('right1', 'left1', '')
    assert [float(in_lane[name]) for name in ('lateral_offset', 'distance_along', 'lane_width')] == [0.5, 5, 4]
    assert json.loads(in_lane['candidates']) == {'right1': 1.0}
    assert (off_road['lane_id'], off_road['lateral_offset'], float(off_road['distance_to_map'])) == ('', '', 2)
    assert float(off_road['probability']) == pytest.approx(1, abs=1e-3)
    assert json.loads(off_road['lane_sequence']) == ['right1', None]


@pytest.mark.parametrize(('lane_id', 'written'), [
    *((plain, plain) for plain in ['-12', '-1.5', '9191509550669907524', '007', 'a-b=c', '5%r', 'Straße 1, "Süd"']),
    ('a\r=1', 'a\n=1'),
    *((formula, f"'{formula}") for formula in ['=1+1', '+1', '-1+A1', '@SUM(A1)', ' =1', '\tx', '-1\n'])])
def test_lane_ids_stay_text_in_a_spreadsheet(lane_id, written):
    (row,) = rows_along([RIGHT], LaneMap([straight(lane_id, 0, 100)], ORIGIN))
    assert row['lane_id'] == written
    assert list(json.loads(row['candidates'])) == [lane_id]


def test_geojson_has_a_point_for_each_fix(tmp_path):
    ys = [RIGHT] * 300
    features = features_of(estimates_along(ys), ROAD, tmp_path)
    for feature, fix in zip(features, fixes_along(ys), strict=True):
        assert feature['geometry']['coordinates'] == pytest.approx([fix.lon, fix.lat], abs=1e-8)
    assert [features[k]['properties']['lane_id'] for k in (0, 10, -1)] == ['right1', 'right2', None]


def test_the_context_comes_after_the_released_columns(tmp_path):
    first, second, third = estimates_along([RIGHT] * 3)
    context = Context(False, 0.0, Sensor.GNSS | Sensor.CAMERA, 2.3456, False, None, -0.00123456, True,
                      LineType.DASHED_SOLID, None, False, None)
    estimates = [first.with_context(context), dead_reckoned(second), withdrawn(third)]
    rows = rows_of(estimates)
    assert list(rows[0].items())[28:41] == [
        ('lane_sequence', '["right1"]'), ('dead_reckoned', '0'), ('left_marking', 'dashed_solid'),
        ('right_marking', ''), ('left_change_allowed', '0'), ('right_change_allowed', ''), ('time_since_fix', '0.0'),
        ('sensors', 'gnss camera'), ('receiver_error', '2.346'), ('receiver_trusted', '0'), ('speed_scale', ''),
        ('gyro_bias', '-0.001235'), ('reversing', '1')]
    assert [rows[1][name] for name in ('dead_reckoned', 'sensors', 'speed_scale')] == ['1', 'speed yaw_rate', '0.985']
    assert float(rows[1]['lon']) == pytest.approx(second.fix.lon, abs=1e-8)
    assert [rows[2][name] for name in ('status', 'lane_id', 'candidates')] == ['stale', '', '{}']
    properties = features_of(estimates, ROAD, tmp_path)[0]['properties']
    assert list(properties) == list(rows[0])
    assert (properties['left_change_allowed'] is False, properties['right_change_allowed']) == (True, None)


def test_a_covariance_keeps_four_digits_at_any_size():
    (estimate,) = estimates_along([RIGHT])
    (row,) = rows_of([estimate._replace(pose=estimate.pose._replace(covariance=Covariance(1234567.8, 0, 1.23456e-7)))])
    assert [row[name] for name in ('cov_xx', 'cov_xy', 'cov_yy')] == ['1235000.0', '0.0', '1.235e-07']


def test_a_lane_that_a_program_has_renamed_is_written():
    (estimate,) = estimates_along([RIGHT])
    (row,) = rows_of([estimate._replace(lane_id='renamed', candidates=(Candidate('renamed', 1.0),))])
    assert (row['lane_id'], row['lane_index']) == ('renamed', '')


def test_the_table_writes_each_number_as_python_prints_it():
    (first,), draw = estimates_along([RIGHT]), random.Random(0)
    values = [0.0, -0.0, -1e-9, 1e-4, 9.9e-5, 0.001, 0.5002, 999.9999996, 1000.0, 1e22, math.nan,
              *(draw.uniform(-1, 1) * 10.0 ** draw.randint(-7, 7) for _ in range(2000))]
    estimates = [first._replace(probability=value, bias=(value, 0.0), candidates=(Candidate('a', draw.random() ** 9),),
                                pose=first.pose._replace(covariance=Covariance(1.0, value, 1.0))) for value in values]
    for written, row in zip(rows_of(estimates), rows_from(estimates, ROAD), strict=True):
        for name in 'probability', 'bias_x', 'cov_xy':
            assert written[name] == ('' if getattr(row, name) is None else repr(getattr(row, name)))
        assert written['candidates'] == json.dumps(row.candidates, separators=(',', ':'))


@pytest.mark.parametrize('projection', [TangentPlane(48.0, 11.0, 500.0), GridProjection('EPSG:32632', (65e4, 532e4))])
@pytest.mark.parametrize('height', [(), (30.0,)])
def test_a_row_is_where_its_fix_is_at_any_distance_from_the_map(tmp_path, projection, height):
    road = LaneMap([Lane.from_center('lane', [(0, 0, *height), (100, 0, *height)], 4.0)], projection)
    places = [(48.005, 11.0), (48.1, 11.1), (48.7, 11.7), (52.0, 20.0), (40.0, -105.0), (0.5, 101.0), (-48.0, -169.0)]
    estimates = list(match(road, [Fix(100.0 * k, *place) for k, place in enumerate(places)]))
    for row, feature, place in zip(rows_of(estimates, road), features_of(estimates, road, tmp_path), places,
                                   strict=True):
        assert (float(row['lat']), float(row['lon'])) == pytest.approx(place, abs=1e-5)
        assert feature['geometry']['coordinates'] == pytest.approx(place[::-1], abs=1e-5)


def test_longitudes_run_to_180_and_a_far_place_without_a_fix_is_unknown(tmp_path):
    (estimate,) = match(ROAD, [replace(fixes_along([RIGHT])[0], lat=40.0, lon=255.0)])
    known, unknown = features_of([estimate, dead_reckoned(estimate)], ROAD, tmp_path)
    assert (known['geometry']['coordinates'], unknown['geometry']) == ([-105, 40], None)


def test_the_road_ahead_follows_the_context_and_is_empty_where_unknown(tmp_path):
    estimates = list(match(JUNCTION, drive_along([(255, -1.75), (345, -1.75)], sigma=0.05)))
    rows = rows_of(estimates, JUNCTION)
    approach, inside, beyond = (dict(list(rows[k].items())[41:52]) for k in (2, 5, 9))
    stops, (signal, *_) = json.loads(approach.pop('stops')), json.loads(approach.pop('signals'))
    assert float(approach.pop('stop_distance_sigma')) == round(estimates[2].horizon.next_stop.sigma, 3)
    assert approach == {'speed_limit': '13.8889', 'stop_distance': '25.0', 'stop_kind': 'signal',
                        'junction_id': 'market', 'signal_groups': '["2"]', 'manoeuvres': '["straight","right"]',
                        'ingress_lane': '', 'stop_on_every_branch': '1'}
    assert stops[0]['movements'][1] == {'to': 'south', 'manoeuvre': 'right', 'signal_groups': ['2']}
    assert signal == {'junction_id': 'market', 'signal_group': '2', 'probability': pytest.approx(1, abs=0.05)}
    assert (rows[5]['status'], json.loads(inside['stops'])[0]['kind']) == ('off_road', 'yield')
    assert [[name for name, cell in row.items() if cell] for row in (inside, beyond)] == [['stops'], ['speed_limit']]
    write_geojson(estimates, JUNCTION, tmp_path / 'lanes.geojson')
    assert json.loads((tmp_path / 'lanes.geojson').read_text())['features'][2]['properties']['stops'] == stops


def test_the_columns_for_analysis_come_last(tmp_path):
    estimates = list(estimates_along([RIGHT, RIGHT, SHOULDER]))
    rows = rows_of(estimates)
    assert list(rows[1].items())[52:] == [('speed', '10.0'), ('trip_distance', '10.0'), ('lane_index', '2')]
    assert list(features_of(estimates, ROAD, tmp_path)[2]['properties'].values())[52:] == [10.0, 20.0, None]


def test_a_table_that_is_read_as_a_log_gives_no_false_velocity(tmp_path):
    write_table(estimates_along([RIGHT] * 3), ROAD, tmp_path / 'lanes.csv')
    assert [fix.velocity for fix in read_log(tmp_path / 'lanes.csv')] == [None] * 3


def test_a_junctions_name_stays_text():
    rules = Rules(stop_lines=(StopLine(),), junction_id='=1+1', ingress_lane='@x')
    lane_map = LaneMap([straight('a', -50, 500, rules=rules)], ORIGIN)
    (row,) = rows_of(estimates_along([RIGHT], lane_map), lane_map)
    assert (row['junction_id'], row['ingress_lane'], row['signal_groups']) == ("'=1+1", "'@x", '')
