"""What ordinary equipment gets slightly wrong is learned, does no harm, and is no fault."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.ros_road import START
from support.sensor_drives import FREEWAY, arriving, follow, on_time, speeds, steered, swerve, without_camera

from lane_hmm_ros import Fix, LaneMarkings, Odometry, Sensor, SensorState, TrackerConfig

SPEED = speeds(14.0, (8, 6.0), (18, 15.0), (45, 7.0), (55, 14.0), (85, 6.0), (100, 14.0))
MOVES = swerve(28, 15.0), swerve(37, 15.0), swerve(65, 14.0, -3.5), swerve(75, 14.0, -3.5), swerve(110, 14.0)
MEASUREMENTS, PLACES = steered(SPEED, lambda time: sum(move(time) for move in MOVES), 120, error=lambda time: 0.4j)
FIXES, ODOMETRY, VIEWS = ([each for each in MEASUREMENTS if type(each) is kind]
                          for kind in (Fix, Odometry, LaneMarkings))


def delayed(samples, field, delay):
    times = np.array([each.time for each in samples])
    values = np.interp(times - delay, times, [getattr(each, field) for each in samples])
    return [each._replace(**{field: value}) for each, value in zip(samples, values.tolist(), strict=True)]


def late_velocities(delay):
    prompt, _ = steered(SPEED, lambda time: sum(move(time) for move in MOVES), 120, rate=20)
    velocities = [each.velocity for each in prompt if type(each) is Fix]
    return [replace(fix, velocity=velocities[max(20 * k - round(20 * delay), 0)]) for k, fix in enumerate(FIXES)]


def late_views(delay):
    return [view._replace(time=view.time + delay) for view in VIEWS]


def run(fixes=FIXES, odometry=ODOMETRY, views=VIEWS, **settings):
    return follow(arriving(*map(on_time, (odometry, views, fixes))), FREEWAY, TrackerConfig(**settings))


def miss(result, start=20, end=120):
    """The worst error of the pose, across the road and along it."""
    errors = np.array([complex(*each.pose[:2]) for each in result.estimates[:120]]) - PLACES
    return np.abs(errors.imag[start:end]).max(), np.abs(errors.real[start:end]).max()


def assert_as_good_as_ideal(result):
    assert [each.state for each in result.estimates[-1].health] == [SensorState.IN_USE] * 4
    assert (result.warnings, result.estimates[-1].resets) == ('', 0)
    assert np.less(miss(result), np.add(miss(run()), (0.2, 0.4))).all()


LATE = {
    Sensor.GNSS: ('velocity_delay', 0.5, {'fixes': late_velocities(0.5)}),
    Sensor.SPEED: ('speed_delay', 0.3, {'odometry': delayed(ODOMETRY, 'speed', 0.3)}),
    Sensor.YAW_RATE: ('yaw_rate_delay', 0.2, {'odometry': delayed(ODOMETRY, 'yaw_rate', 0.2)}),
    Sensor.CAMERA: ('camera_delay', 0.3, {'views': late_views(0.3)}),
}


@pytest.mark.parametrize('sensor', LATE)
def test_a_delay_is_learned_and_blamed_on_its_own_sensor(sensor):
    _, delay, inputs = LATE[sensor]
    result = run(**inputs)
    assert {each.sensor: each.delay for each in result.estimates[-1].health} == {
        each: pytest.approx(delay * (each is sensor), abs=0.1) for each in LATE}
    assert_as_good_as_ideal(result)


@pytest.mark.parametrize('sensor', LATE)
def test_a_known_delay_holds_from_the_start(sensor):
    setting, delay, inputs = LATE[sensor]
    result = run(**inputs, **{setting: delay})
    delays = [each.delay for estimate in result.estimates[1:] for each in estimate.health if each.sensor is sensor]
    assert (delays[0], delays[-1]) == pytest.approx((delay, delay), abs=0.08)
    assert_as_good_as_ideal(result)


def test_the_velocitys_delay_is_learned_without_odometry_too():
    result = follow(late_velocities(0.5), FREEWAY)
    assert result.estimates[-1].health[0].delay == pytest.approx(0.5, abs=0.15)
    assert all(each.context.receiver_trusted for each in result.estimates[60:])


def test_a_late_velocity_does_not_mislead_a_start_out_of_a_turn():
    speed = speeds(9.0, (-3, 17.0))
    measurements, places = steered(speed, lambda time: 0.0, 30, error=lambda time: 0.4j)
    late = {START + k: (speed(k - 0.7), -1.2 * (k == 0)) for k in range(30)}  # the turn has just ended
    result = follow([replace(each, velocity=late[each.time]) if type(each) is Fix else each
                     for each in without_camera(measurements)], FREEWAY)
    assert {(each.lane_id, each.context.receiver_trusted) for each in result.estimates} == {('right', True)}
    assert np.abs([complex(*each.pose[:2]) for each in result.estimates] - np.array(places)).max() < 1.5


@pytest.mark.parametrize(('scale', 'aside'), [(0.75, 0.0), (0.85, 0.1), (1.15, -0.1)])
def test_a_camera_may_have_a_scale_and_an_offset(scale, aside):
    result = run(views=[view._replace(left=max(scale * view.left - aside, 0), right=max(scale * view.right + aside, 0))
                        for view in VIEWS])
    assert_as_good_as_ideal(result)
    assert result.use(Sensor.CAMERA, 2) == 1


def test_a_speed_may_come_from_obd_in_whole_kilometres_an_hour():
    result = run(odometry=[each._replace(speed=round(3.6 * ODOMETRY[k - k % 10].speed) / 3.6)
                           for k, each in enumerate(ODOMETRY)])
    assert_as_good_as_ideal(result)


@pytest.mark.parametrize('degrees', [0.6, -1.5, 3.0])
def test_a_gyro_may_have_a_large_bias(degrees):
    result = run(odometry=[each._replace(yaw_rate=each.yaw_rate + math.radians(degrees)) for each in ODOMETRY])
    assert math.degrees(result.estimates[-1].context.gyro_bias) == pytest.approx(degrees, abs=0.05)
    assert_as_good_as_ideal(result)


def test_a_stop_in_the_dead_zone_holds_the_vehicle_through_an_outage():
    measurements, places = steered(speeds(8.0, (10, 0.0), (22, 8.0), (35, 0.0)), lambda time: 0.0, 80,
                                   error=lambda time: 0j if time < 40 else None)
    result = follow([each._replace(speed=each.speed * (each.speed > 0.9)) if type(each) is Odometry else each
                     for each in without_camera(measurements)], FREEWAY)
    assert abs(complex(*result.estimates[-1].pose[:2]) - places[-1]) < 2
    assert result.estimates[-1].pose.covariance.xx < 5**2
