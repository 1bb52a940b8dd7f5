"""Each fault of the wheels or the gyro is named, does no harm, and is forgiven when it ends."""
import math

import pytest
from support.sensor_drives import (
    AVENUE,
    FREEWAY,
    UNSEEN,
    arriving,
    assert_unharmed,
    drive,
    follow,
    on_time,
    speeds,
    spoiled,
    steered,
    swerve,
    without_camera,
)

from lane_hmm_ros import Odometry, Sensor, match

BOTH = Sensor.SPEED | Sensor.YAW_RATE


def speed(change):
    return lambda sample, first: sample._replace(speed=change(sample.speed))


def yaw_rate(change):
    return lambda sample, first: sample._replace(yaw_rate=change(sample.yaw_rate))


FAULTS = {
    'upside down': (yaw_rate(lambda value: -value), Sensor.YAW_RATE),
    'degrees': (yaw_rate(math.degrees), Sensor.YAW_RATE),
    'km/h': (speed(lambda value: 3.6 * value), Sensor.SPEED),
    'wrong sign': (speed(lambda value: -value), Sensor.SPEED),
    'does not fit': (speed(lambda value: 1.6 * value), Sensor.SPEED),
    'frozen': (lambda sample, first: first._replace(time=sample.time), BOTH),
    'NaN': (lambda sample, first: Odometry(sample.time, math.nan, math.nan), BOTH),
}


def run(simulated, fault, *stretch):
    return follow(arriving(spoiled(simulated.odometry, fault, *stretch), on_time(simulated.fixes)))


@pytest.mark.parametrize('positions_only', [False, True])
@pytest.mark.parametrize('cause', FAULTS)
def test_a_sensor_that_is_wrong_from_the_start_is_set_aside(cause, positions_only):
    simulated, (fault, sensor) = drive(positions_only=positions_only), FAULTS[cause]
    result = run(simulated, fault)
    assert cause in result.warnings
    assert 'clock' not in result.warnings
    assert result.use(sensor, 60) < 0.3
    assert_unharmed(result.estimates, simulated, UNSEEN)


@pytest.mark.parametrize('cause', [*FAULTS, 'has stopped'])
def test_a_sensor_that_recovers_is_taken_back(cause):
    simulated, (fault, _) = drive(), FAULTS.get(cause, (lambda sample, first: None, BOTH))
    result = run(simulated, fault, 20, 60)
    assert cause in result.warnings or 'jumps' in result.warnings
    assert (result.use(BOTH, 110), result.faults) == (1, {})
    assert_unharmed(result.estimates, simulated, UNSEEN)


@pytest.mark.parametrize('cause', ['upside down', 'degrees', 'km/h', 'does not fit', 'frozen'])
def test_what_it_did_before_it_was_set_aside_is_undone(cause):
    simulated, (fault, sensor) = drive(), FAULTS[cause]
    absent = {name: None for name, part in (('speed', Sensor.SPEED), ('yaw_rate', Sensor.YAW_RATE)) if part in sensor}
    result, without = run(simulated, fault, 20), run(simulated, lambda sample, first: sample._replace(**absent), 20)
    for ours, theirs in zip(result.between(36), without.between(36), strict=True):
        assert math.dist(ours.pose[:2], theirs.pose[:2]) < 0.5


@pytest.mark.parametrize('rate', [10.0, 100.0])
@pytest.mark.parametrize('slip', [1.0, -1.0])
def test_wheels_that_spin_or_lock_in_a_tunnel_do_not_move_the_vehicle(slip, rate):
    def slipping(sample, first):
        since = sample.time - first.time
        return sample._replace(speed=sample.speed * (1 + slip * max(min(since / 0.3, (4 - since) / 0.3, 1), 0)))

    simulated = drive(duration=60.0, stop_interval=0.0, odometry_rate=rate, tunnel_interval=50.0, tunnel_duration=15.0)
    result, sound = run(simulated, slipping, 40, 44), run(simulated, slipping, 0, 0)
    assert 'spin or lock' in result.warnings
    assert math.dist(result.between(49)[0].pose[:2], sound.between(49)[0].pose[:2]) < 8
    assert result.use(Sensor.SPEED, 47) == 1


def test_a_speed_that_is_zero_below_walking_pace_is_not_taken_for_a_stop():
    measurements, places = steered(speeds(8.0, (20, 1.0), (50, 8.0)), lambda time: 0.0, 70)
    result = follow([each._replace(speed=each.speed * (each.speed > 1.4)) if isinstance(each, Odometry) else each
                     for each in without_camera(measurements)], FREEWAY)
    assert 'zero below walking pace' in result.warnings
    assert max(abs(complex(*each.pose[:2]) - place) for each, place in zip(result.estimates, places, strict=True)) < 1.5


@pytest.mark.parametrize('settings', [{}, {'positions_only': True}, {'city_error': 5.0}, {'odometry_rate': 1.0},
                                      {'city_error': 5.0, 'positions_only': True, 'rate': 5.0},
                                      {'odometry_rate': 200.0, 'duration': 60.0}])
def test_sound_sensors_raise_no_alarm(settings):
    result = follow(drive(**settings).measurements())
    assert (result.warnings, result.faults) == ('', {})
    assert result.use(BOTH, 5) > 0.9


@pytest.mark.parametrize('velocity', [True, False])
def test_nor_do_exact_ones_that_hold_their_values(velocity):
    measurements, _ = steered(speeds(15.0, (10, 20.0), (130, 0.0)), swerve(25, 20.0), 150, noise=0.0, velocity=velocity)
    result = follow(measurements, FREEWAY)
    assert result.warnings == ''
    assert result.use(BOTH | Sensor.CAMERA, 5) == 1


@pytest.mark.parametrize(('sensor', 'fault'), [(Sensor.SPEED, yaw_rate(lambda value: None)),
                                               (Sensor.YAW_RATE, speed(lambda value: None))])
def test_either_sensor_alone_is_used(sensor, fault):
    result = run(drive(), fault)
    assert (result.warnings, result.use(Sensor.GNSS | sensor, 5), result.use(BOTH, 0)) == ('', 1, 0)
    assert_unharmed(result.estimates, drive())


@pytest.mark.parametrize('cause', ['upside down', 'km/h', 'frozen'])
def test_batch_sets_it_aside_too(cause):
    odometry = [sample for _, sample in spoiled(drive().odometry, FAULTS[cause][0], 20)]
    assert_unharmed(list(match(AVENUE, drive().fixes, mode='batch', odometry=odometry)), drive())
