from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from support.scoring import ORIGIN, straight

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import START_TIME, DriveSettings, simulate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LineType

AVENUE = avenue()
EXACT = DriveSettings(speed_scale=1.0, speed_noise=0.0, gyro_bias=0.0, gyro_drift=0.0, gyro_noise=0.0, side_slip=0.0,
                      camera_noise=0.0, blind_share=0.0, false_line_share=0.0, wrong_type_share=0.0)
SOLID, DASHED = LineType.SOLID, LineType.DASHED


def drive_on(lane_map=AVENUE, **settings):
    """With sensors that have no error but those named."""
    return simulate(lane_map, replace(EXACT, **settings))


def odometry_of(**settings):
    return np.transpose(drive_on(**{'odometry_rate': 20.0, **settings}).odometry)


def errors_of(drive):
    positions = AVENUE.projection.points_to_map([fix.lat for fix in drive.fixes], [fix.lon for fix in drive.fixes])
    return positions[:, 0] + 1j * positions[:, 1] - drive.path.at([fix.time for fix in drive.fixes]).position


def runs_of(flags, rate):
    """The seconds of each run of true flags."""
    return np.array([len(list(run)) / rate for flag, run in groupby(flags) if flag])


def test_each_sensor_leaves_the_others_alone():
    full = simulate(AVENUE, DriveSettings(duration=60, odometry_rate=20.0, camera_rate=5.0))
    plain = simulate(AVENUE, DriveSettings(duration=60))
    assert (plain.fixes, plain.odometry, plain.markings) == (full.fixes, [], [])
    assert simulate(AVENUE, DriveSettings(duration=60, odometry_rate=20.0, city_error=5.0)).odometry == full.odometry
    assert simulate(AVENUE, DriveSettings(duration=60, camera_rate=5.0)).markings == full.markings


def test_measurements_come_in_the_order_of_time_and_pause_between_trips():
    drive = drive_on(duration=20, trip_duration=10, odometry_rate=20.0, camera_rate=5.0)
    stream = list(drive.measurements())
    assert len(stream) == 2 * (181 + 46 + 10)
    assert isinstance(stream[2], Fix)
    steps = np.diff([measurement.time for measurement in stream])
    assert steps.min() == 0
    assert steps[steps > 0.06].tolist() == [61.0]


def test_the_path_is_known_between_the_fixes():
    drive = drive_on(duration=60, trip_duration=20)
    for true in drive.truth:
        assert drive.path.truth(true.time)[1:3] == pytest.approx(true[1:3], abs=1e-4)
    before, middle, after = drive.path.at(START_TIME + np.array([3.0, 3.5, 4.0])).position
    assert abs(middle - (before + after) / 2) < 0.3 < abs(middle - before)


def test_the_lateral_offset_is_the_drivers():
    drive = drive_on(LaneMap([straight('lane', 0, 2000)], ORIGIN), duration=30, keep_left=0.8)
    for true in drive.truth:
        assert drive.path.lateral_offset(true.time, 'lane') == pytest.approx(true.y, abs=1e-6)
        assert true.y > 0


@pytest.mark.parametrize('rate', [20.0, 200.0])
def test_exact_odometry_retraces_the_path_through_stops_and_u_turns(rate):
    drive = drive_on(duration=200, odometry_rate=rate, stop_interval=60)
    times, speeds, yaw_rates = np.transpose(drive.odometry)
    true = drive.path.at(times)

    def integral(values):
        return np.append(0, (values[1:] + values[:-1]).cumsum() / (2 * rate))

    directions = true.direction[0] * np.exp(1j * integral(yaw_rates))
    assert np.ptp(integral(yaw_rates)) > 3
    assert speeds.min() == 0
    assert np.abs(true.position[0] + integral(speeds * directions) - true.position).max() < 0.5


def test_the_speed_has_its_scale_and_noise_but_none_at_rest():
    _, true, _ = odometry_of(stop_interval=60)
    _, reported, _ = odometry_of(stop_interval=60, speed_scale=0.97, speed_noise=0.05)
    errors = (reported - true / 0.97)[true > 1]
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.05), abs=0.003)
    assert (true == 0).sum() > 100
    assert not reported[true == 0].any()


@pytest.mark.parametrize('rate', [10.0, 100.0])
def test_the_gyros_noise_is_a_density(rate):
    errors = odometry_of(odometry_rate=rate, gyro_bias=0.01, gyro_noise=0.001)[2] - odometry_of(odometry_rate=rate)[2]
    each_second = errors[:-1].reshape(-1, round(rate)).mean(axis=1)
    assert (each_second.mean(), each_second.std()) == pytest.approx((0.01, 0.001), abs=2e-4)


def test_the_gyros_bias_drifts_slowly():
    errors = odometry_of(duration=2000, odometry_rate=1.0, gyro_drift=0.001)[2] - odometry_of(
        duration=2000, odometry_rate=1.0)[2]
    assert 0.0004 < errors.std() < 0.002
    assert np.diff(errors).std() < errors.std() / 5


def test_side_slip_turns_the_vehicle_into_the_bend():
    _, speeds, yaw_rates = odometry_of()
    slip = (odometry_of(side_slip=0.005)[2] - yaw_rates).cumsum() / 20
    assert np.polyfit(speeds * yaw_rates, slip, 1)[0] == pytest.approx(0.005, rel=0.05)


def test_an_exact_camera_reports_the_lane_and_is_blind_in_turns():
    drive = drive_on(camera_rate=5.0)
    types = set()
    for sample in drive.markings:
        lane_id = drive.path.truth(sample.time).lane_id
        if lane_id is None or abs(drive.path.at(sample.time).curvature[0]) > 0.03:
            assert sample[1:] == (None,) * 4
        elif sample.left is not None:
            offset = drive.path.lateral_offset(sample.time, lane_id)
            assert (sample.left, sample.right) == pytest.approx((1.8 - offset, 1.8 + offset), abs=0.01)
            types.add((lane_id[:4], lane_id[-1], sample.left_type, sample.right_type))
    assert types >= {(way, *lane) for way in ('east', 'west') for lane in (('1', SOLID, DASHED), ('2', DASHED, SOLID))}
    assert 0.8 < np.mean([sample.left is not None for sample in drive.markings]) < 0.97


def test_the_camera_sees_a_two_way_lane_as_it_is_driven():
    markings = Markings((Marking.of(LineType.DASHED_SOLID),), (Marking.of(LineType.CURB),))
    drive = drive_on(LaneMap([straight('lane', 0, 200, two_way=True, markings=markings)], ORIGIN),
                     duration=100, camera_rate=2.0)
    assert {(drive.path.at(sample.time).direction[0].real > 0, *sample[3:])
            for sample in drive.markings if sample.left} == {(True, DASHED, None), (False, None, DASHED)}


def test_the_cameras_errors_last_for_seconds():
    road = LaneMap([straight('lane', 0, 60_000)], ORIGIN)

    def samples(**errors):
        return drive_on(road, duration=2000, rate=0.1, camera_rate=5.0, **errors).markings

    true = np.array([sample.left for sample in samples()])
    noise = [sample.left for sample in samples(camera_noise=0.08)] - true
    assert noise.std() == pytest.approx(0.08, rel=0.05)
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.41, abs=0.05)
    for flags in ([sample.left is None for sample in samples(blind_share=0.2)],
                  [sample.left_type is DASHED for sample in samples(wrong_type_share=0.2)],
                  np.abs([sample.left for sample in samples(false_line_share=0.2)] - true) > 0.25):
        assert np.mean(flags) == pytest.approx(0.2, abs=0.05)
        assert runs_of(flags, 5).mean() == pytest.approx(3, abs=0.6)


def test_tunnels_take_the_fixes_and_spoil_the_first_after_them():
    drive = drive_on(duration=260, mean_error=0.0, tunnel_interval=120.0, odometry_rate=10.0)
    seconds = [round(fix.time - START_TIME) for fix in drive.fixes]
    assert seconds == [*range(90), *range(120, 210), *range(240, 260)]
    assert (len(drive.truth), len(drive.true_fixes), len(drive.odometry)) == (260, 260, 2591)
    errors = dict(zip(seconds, np.abs(errors_of(drive)), strict=True))
    assert [errors[second] for second in (0, 89, 120, 240, 259)] == pytest.approx([0, 0, 10, 10, 0], abs=0.02)
    with pytest.raises(ConfigError, match='longer than tunnel_duration'):
        DriveSettings(tunnel_interval=20.0)


def test_a_city_brings_drifts_rests_and_jumps_that_the_receiver_does_not_report():
    drive = drive_on(duration=3000, city_error=5.0)
    errors = errors_of(drive)
    sizes, steps = np.abs(errors[1:]), np.abs(np.diff(errors))
    assert runs_of((sizes > 7) & (steps < 0.3), 1).max() > 40
    assert runs_of((sizes > 2) & (steps > 0.3) & (steps < 2), 1).max() > 20
    assert (steps > 5).sum() > 30
    assert 0.25 < np.mean(sizes < 1.5) < 0.6
    assert drive.fixes[0].position_covariance == drive_on().fixes[0].position_covariance
