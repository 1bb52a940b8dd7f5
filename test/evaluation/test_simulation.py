from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.reference import REPOSITORY, reference
from support.scoring import ORIGIN, straight

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.evaluation.simulation.turns import shortest_turn
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap

AVENUE = avenue()


def drive_on(lane_map=AVENUE, **settings):
    return simulate(lane_map, DriveSettings(**settings))


def errors_of(drive):
    lat, lon = zip(*((fix.lat, fix.lon) for fix in drive.fixes), strict=True)
    return AVENUE.projection.points_to_map(lat, lon)[:, :2] - [(true.x, true.y) for true in drive.truth]


def speeds_of(drive):
    return np.hypot(*np.transpose([fix.velocity for fix in drive.true_fixes]))


def lane_changes_of(drive):
    return score_lane_changes(AVENUE, drive.truth, [true.lane_id for true in drive.truth]).driven


def assert_drivable(drive, rate):
    same_trip = np.diff([fix.time for fix in drive.fixes]) < 2 / rate
    positions = np.array([(true.x, true.y) for true in drive.truth])
    speeds, velocities = speeds_of(drive), np.array([fix.velocity for fix in drive.true_fixes])
    assert np.hypot(*np.diff(velocities, axis=0).T)[same_trip].max() * rate < 4.5
    moved = np.hypot(*np.diff(positions, axis=0).T) * rate
    assert moved[same_trip] == pytest.approx(((speeds[1:] + speeds[:-1]) / 2)[same_trip], abs=0.2)


def test_the_shipped_map_is_the_default_avenue():
    shipped = load_map(REPOSITORY / 'maps/avenue.yaml')
    assert 'synthetic' in shipped.name.lower()
    assert shipped.projection.to_map(34, -117.3) == AVENUE.projection.to_map(34, -117.3)
    for lane, built in zip(shipped.lanes, AVENUE.lanes, strict=True):
        assert (lane.id, lane.markings) == (built.id, built.markings)
        assert lane.left == pytest.approx(built.left, abs=1e-3)
        assert lane.right == pytest.approx(built.right, abs=1e-3)
        assert shipped.successors(lane.id) == AVENUE.successors(lane.id)


def test_the_avenue_takes_any_cross_section():
    road = avenue(lane_width=3.0, lanes=3, median=0.0)
    assert road.width_range('west_a3') == pytest.approx((3.0, 3.0), abs=0.01)
    assert road.neighbours('east_a2') == (('east_a1',), ('east_a3',))
    assert road.lane('east_a1').left == pytest.approx(road.lane('west_b1').left[::-1], abs=1e-3)
    assert {link.lane_id for link in road.successors('east_b3')} == {'east_c3', 'exit'}
    assert road.successors('east_a1') == ()
    with pytest.raises(ConfigError, match='0 lanes'):
        avenue(lanes=0)


def test_the_seed_decides_the_drive():
    assert drive_on(seed=3) == drive_on(seed=3) != drive_on(seed=4)


def test_a_seed_gives_the_drive_that_it_gave_in_the_first_release():
    last = drive_on(seed=3, rate=3.0, trip_duration=40.0, long_stop=10.0).fixes[-1]
    assert (last.time, last.lat, last.lon, *last.velocity) == pytest.approx(
        (1750000719.667, 33.990469955, -117.326055067, -17.355192482, -0.114736134), abs=1e-8)


def test_receiver_settings_leave_the_path_alone():
    plain, other = drive_on(), drive_on(mean_error=1.1, accuracy_factor=1 / 3)
    assert other.true_fixes == plain.true_fixes
    assert errors_of(other) == pytest.approx(2 * errors_of(plain), abs=1e-4)
    assert other.fixes[0].position_covariance.xx == pytest.approx(plain.fixes[0].position_covariance.xx * 4 / 9)


def test_errors_are_a_slow_bias_of_the_size_asked_and_reported():
    drive = drive_on(duration=8000, mean_error=0.8)
    errors = errors_of(drive)
    assert np.hypot(*errors.T).mean() == pytest.approx(0.8, abs=1e-3)
    assert np.mean(errors**2) == pytest.approx(drive.fixes[0].position_covariance.xx, rel=0.15)
    for axis in errors.T:
        assert 0.98 < np.corrcoef(axis[1:], axis[:-1])[0, 1] < 0.995
        assert 0.74 < np.corrcoef(axis[10:], axis[:-10])[0, 1] < 0.94


@pytest.mark.parametrize('road', [AVENUE, avenue(2.75, 1, 0.0), avenue(4.0, 3, 12.0)])
def test_a_car_could_drive_it_there_and_back(road):
    drive = drive_on(road, duration=600, rate=5, lane_change_interval=8, stop_interval=60)
    assert len(drive.fixes) == len(drive.true_fixes) == len(drive.truth) == 3000
    assert drive.fixes[-1].time - drive.fixes[0].time == pytest.approx(599.8)
    assert {true.lane_id and true.lane_id[:6] for true in drive.truth} >= {None, 'east_a', 'east_b', 'west_a', 'west_b'}
    assert_drivable(drive, rate=5)


def test_a_real_city_map_can_be_driven():
    drive = drive_on(load_map(reference('drives/karlsruhe/map.osm')), duration=400, trip_duration=20, rate=5, speed=10)
    assert len({true.lane_id for true in drive.truth}) > 50
    assert_drivable(drive, rate=5)


def test_the_interval_sets_the_number_of_lane_changes():
    assert lane_changes_of(drive_on(duration=1000, lane_change_interval=0)) == 0
    assert 25 <= lane_changes_of(drive_on(duration=1000, lane_change_interval=25)) <= 42


def test_a_driver_keeps_to_one_side():
    drive = drive_on(duration=1000, keep_left=-0.8, lane_change_interval=0)
    offsets = [AVENUE.place(true.lane_id, true.x, true.y, None)[0].lateral_offset
               for true in drive.truth if true.lane_id]
    assert np.median(offsets) == pytest.approx(-0.8, abs=0.15)


def test_a_long_stop_is_in_a_lane_and_the_drive_goes_on():
    drive = drive_on(duration=500, long_stop=300, stop_interval=0)
    standing = np.flatnonzero(speeds_of(drive) < 1e-3)
    assert len(standing) == standing[-1] - standing[0] + 1 == 300
    assert 50 < standing[0] < 150
    assert drive.truth[standing[0]].lane_id


def test_positions_only():
    full, bare = drive_on(), drive_on(positions_only=True)
    assert [(fix.lat, fix.lon) for fix in bare.fixes] == [(fix.lat, fix.lon) for fix in full.fixes]
    assert not any(fix.velocity or fix.position_covariance for fix in bare.fixes)


@pytest.mark.parametrize('length', [0.3, 100])
def test_a_dead_end_starts_a_new_trip(length):
    drive = drive_on(LaneMap([straight('only', 0, length)], ORIGIN), duration=30)
    assert len(drive.fixes) == 30
    assert np.diff([fix.time for fix in drive.fixes]).max() > 60
    assert {true.lane_id for true in drive.truth} == {'only'}


def test_a_two_way_lane_is_driven_both_ways():
    drive = drive_on(LaneMap([straight('lane', 0, 200, two_way=True)], ORIGIN), duration=100, rate=5)
    eastward = [fix.velocity[0] for fix, true in zip(drive.true_fixes, drive.truth, strict=True) if true.lane_id]
    assert min(eastward) < -10 < 10 < max(eastward)
    assert_drivable(drive, rate=5)


def test_velocity_and_height_are_the_earths_on_a_grid_map():
    ramp = Lane.from_center('ramp', [[0, 0, 100], [2000, 0, 140]], 3.5)
    drive = drive_on(LaneMap([ramp], GridProjection('EPSG:32632', (700_000, 6_000_000))), duration=60, stop_interval=0)
    first, last = drive.true_fixes[0], drive.true_fixes[-1]
    east, north, _ = TangentPlane(first.lat, first.lon).to_map(last.lat, last.lon)
    course = np.mean([fix.velocity for fix in drive.true_fixes], axis=0)
    assert course[1] / course[0] == pytest.approx(north / east, abs=2e-3)
    assert north / east < -0.03
    assert last.alt == pytest.approx(100 + drive.truth[-1].x / 50, abs=0.01)


def test_settings_are_checked():
    with pytest.raises(ConfigError, match='rate'):
        replace(DriveSettings(), rate=0.0)


@given(st.integers(-30, 30), st.integers(8, 30), st.floats(-3.14, 3.14), st.floats(-3.14, 3.14))
def test_a_turn_joins_two_poses_no_tighter_than_its_radius(x, y, heading, goal_heading):
    goal = complex(x, y)
    path = np.array([-np.exp(1j * heading) / 10, 0, *shortest_turn(0, heading, goal, goal_heading, 6.0, 0.1),
                     goal, goal + np.exp(1j * goal_heading) / 10])
    steps = np.diff(path)
    assert np.abs(steps) == pytest.approx(0.1, abs=0.005)
    assert np.abs(np.angle(steps[1:] / steps[:-1])).max() < 1.05 * 0.1 / 6.0
