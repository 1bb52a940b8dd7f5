"""The columns speed, trip_distance and lane_index."""
from dataclasses import replace

import numpy as np
import pytest
from support.outages import withdrawn
from support.reference import reference
from support.roads import WIDTH, drive_along, lane, map_of, position
from support.ros_road import START, fix_at

from lane_hmm_ros import Context, Motion, TrackerConfig, load_map, match, read_log
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.results.rows import rows_from

ROAD = map_of(lane('road', (0, 0), (1000, 0)))
FIXES = drive_along([(10, 0), (310, 0)])


def rows_of(fixes, road=ROAD, method='bias-hmm', **options):
    return list(rows_from(match(road, fixes, TrackerConfig(method), **options), road))


@pytest.mark.parametrize('output_rate', [0, 0.2, 7])
@pytest.mark.parametrize('mode', ['realtime', 'batch'])
@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
@pytest.mark.parametrize('velocity', [(10.0, 0.0), None])
def test_a_steady_drive(velocity, method, mode, output_rate):
    fixes = [replace(fix, velocity=velocity) for fix in FIXES]
    rows = rows_of(fixes, method=method, mode=mode, output_rate=output_rate)
    known = [row for row in rows if row.speed is not None]
    assert known[0].time <= START + (5 if velocity is None else 0)
    assert [row.speed for row in known] == pytest.approx([10] * len(known), abs=0.3)
    assert [row.trip_distance for row in known] == pytest.approx([10 * (row.time - START) for row in known], abs=1)


@pytest.mark.parametrize('sensors', [{}, {'positions_only': True}, {'odometry_rate': 20.0, 'tunnel_interval': 100.0}])
def test_the_distance_never_falls_and_hardly_depends_on_the_output_rate(sensors):
    road = avenue()
    drive = simulate(road, DriveSettings(seed=3, duration=150, stop_interval=40, **sensors))
    plain = {row.time: row.trip_distance for row in rows_of(drive.measurements(), road)}
    for rate in 0.2, 2.5, 10:
        rows = [row for row in rows_of(drive.measurements(), road, output_rate=rate) if row.trip == 0]
        assert np.diff([row.trip_distance for row in rows]).min() >= 0
        last = next(row for row in reversed(rows) if row.time in plain)
        assert last.trip_distance == pytest.approx(plain[last.time], rel=0.02)


def test_the_speed_is_negative_only_in_reverse_and_empty_once_nothing_tells_it():
    estimate = next(match(ROAD, FIXES))
    estimate.motion = Motion(-2.0, 0.01)
    estimates = [estimate, estimate.with_context(Context(reversing=True)), withdrawn(estimate),
                 withdrawn(estimate).with_context(Context(dead_reckoned=True))]
    assert [row.speed for row in rows_from(estimates, ROAD)] == [2, -2, 2, None]


def test_the_distance_restarts_with_each_trip_but_outlasts_a_wild_stamp_and_a_chunk():
    fixes = drive_along([(10, 0), (610, 0)], rate=20)
    fixes[300] = replace(fixes[300], time=START + 1e4)
    rows = rows_of(fixes + drive_along([(10, 0), (110, 0)], start=START + 500))
    assert [rows[k].trip_distance for k in (0, 300, 1200, 1201, -1)] == pytest.approx([0, 0, 600, 0, 100], abs=1)


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
def test_a_jump_of_the_position_adds_no_distance(method):
    fixes = [fix_at(fix.time, position(fix)[0], 15.0 * (k % 7 == 3), velocity=fix.velocity)
             for k, fix in enumerate(FIXES)]
    assert rows_of(fixes, method=method)[-1].trip_distance == pytest.approx(300, abs=1)


@pytest.mark.parametrize(('positions_only', 'slack'), [(False, 0.5), (True, 8)])
def test_standing_in_a_wandering_error_adds_no_distance(positions_only, slack):
    road = avenue()
    drive = simulate(road, DriveSettings(seed=2, duration=500, long_stop=300, mean_error=2.0,
                                         positions_only=positions_only))
    steps = np.diff([row.trip_distance for row in rows_of(drive.fixes, road)])
    stands = np.hypot(*np.diff([(true.x, true.y) for true in drive.truth], axis=0).T) < 0.01
    assert stands.sum() > 290
    assert 0 <= steps[stands].min() <= steps[stands].sum() < slack


@pytest.mark.parametrize('changes', [{}, {'velocity': None}])
def test_creeping_counts(changes):
    rows = rows_of(drive_along([(10, 0), (70, 0)], speed=0.6, **changes))
    assert rows[-1].trip_distance == pytest.approx(60, abs=3)


@pytest.mark.parametrize('drive', ['streets/nagoya_single', 'drives/lot_standalone'])
def test_the_distance_is_the_references(drive):
    road = load_map(reference(drive) / 'map.yaml')
    true = {fix.time: road.project(fix.lat, fix.lon, None)[:2] for fix in read_log(reference(drive) / 'rtk.csv')}
    rows = [row for row in rows_of(read_log(reference(drive) / 'gnss.csv'), road) if row.trip == 0 and row.time in true]
    length = np.hypot(*np.diff([true[row.time] for row in rows], axis=0).T).sum()
    assert rows[-1].trip_distance == pytest.approx(length, rel=0.02)


@pytest.mark.parametrize(('y', 'eastward', 'index'), [
    (0, True, 1), (-1, True, 2), (-2, True, 3), (1, False, 1), (1, True, None), (-4, True, None),
    (10, True, 2), (11, True, 1), (10, False, 1), (11, False, 2)])
def test_lanes_count_from_the_left_in_the_direction_driven(y, eastward, index):
    def straight(y, step=1, **options):
        return lane(str(y), *[(0, y * WIDTH), (200, y * WIDTH)][::step], **options)

    road = map_of(*map(straight, (0, -1, -2)), straight(1, -1), straight(10, two_way=True),
                  straight(11, -1, two_way=True))
    path = [(50, y * WIDTH), (150, y * WIDTH)][::1 if eastward else -1]
    assert {row.lane_index for row in rows_of(drive_along(path, sigma=0.05), road, 'hmm')} == {index}


def test_a_pocket_on_the_left_shifts_the_count():
    road = map_of(lane('through', (0, 0), (200, 0)), lane('pocket', (100, WIDTH), (200, WIDTH)))
    assert [row.lane_index for row in rows_of(drive_along([(85, 0), (115, 0)]), road)] == [1, 1, 2, 2]
