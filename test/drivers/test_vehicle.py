import math

import pytest
from support.driver_messages import plain_message

from lane_hmm_ros.drivers.vehicle import (
    IMU_MOUNTINGS,
    ODOMETRY_TYPES,
    imu_fields,
    markings_fields,
    markings_from,
    message_for,
    odometry_fields,
    odometry_from,
    yaw_rate_from,
)
from lane_hmm_ros.drivers.yaw_rate import YawRateChoice
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

HEADER = {'stamp': {'sec': 7, 'nanosec': 250_000_000}}


def twist(variances, speed=-3.0):
    covariance = [variances.get(index, 0.0) for index in range(36)]
    return plain_message({'header': HEADER, 'twist': {
        'twist': {'linear': {'x': speed}, 'angular': {'z': 0.5}}, 'covariance': covariance}})


def imu(first_variance=0.0):
    return plain_message({'header': HEADER, 'angular_velocity': {'x': 1.0, 'y': 2.0, 'z': 3.0},
                          'angular_velocity_covariance': [first_variance] + [0.0] * 8})


@pytest.mark.parametrize(('variances', 'speed', 'yaw_rate'), [
    ({}, -3.0, 0.5), ({0: -1}, None, 0.5), ({35: -1}, -3.0, None), ({21: -1}, -3.0, None),
    ({7: -1, 21: -1, 28: -1, 35: 0.01}, -3.0, 0.5)])
def test_a_variance_of_minus_one_marks_a_quantity_as_missing(variances, speed, yaw_rate):
    assert odometry_from(twist(variances)) == Odometry(7.25, speed, yaw_rate)


@pytest.mark.parametrize(('variances', 'speed', 'yaw_rate'), [
    ({35: 1e6}, -3.0, None), ({35: 1e3}, -3.0, None), ({0: 1e4, 35: 0.01}, None, 0.5),
    ({21: 1e6, 35: 0.03}, -3.0, 0.5)])
def test_and_so_does_a_vast_one(variances, speed, yaw_rate):
    assert odometry_from(twist(variances)) == Odometry(7.25, speed, yaw_rate)


@pytest.mark.parametrize(('imu_rates', 'wheel_rate', 'expected'), [
    ([0.0] * 4, 0.5, [(None, None), (0.5, None), (0.5, None), (0.5, None)]),
    ([0.1, 0.0, 0.0, 0.2], 0.5, [(None, 0.1), (None, 0.0), (None, None), (0.5, 0.2)]),
    ([0.0] * 4, 0.0, [(None, 0.0)] * 4)], ids=['dead', 'dead for a while', 'both straight'])
def test_an_imu_that_gives_only_zeros_leaves_the_yaw_rate_to_the_odometry(imu_rates, wheel_rate, expected):
    choice = YawRateChoice(has_imu=True)
    assert [(choice.from_odometry(plain_message(odometry_fields(Odometry(0.6 * k, 9.0, wheel_rate)))).yaw_rate,
             choice.from_imu(plain_message(imu_fields(Odometry(0.6 * k, yaw_rate=rate)))).yaw_rate)
            for k, rate in enumerate(imu_rates)] == expected


def test_nan_is_passed_on_and_the_yaw_rate_can_be_left_to_an_imu():
    sample = odometry_from(twist({}, math.nan), with_yaw_rate=False)
    assert math.isnan(sample.speed) and sample.yaw_rate is None


def test_the_mounting_names_the_axis_that_points_up():
    assert {mounting: yaw_rate_from(imu(), mounting).yaw_rate for mounting in IMU_MOUNTINGS} == {
        'x': 1, '-x': -1, 'y': 2, '-y': -2, 'z': 3, '-z': -3, '+z': 3}
    assert yaw_rate_from(imu(-1.0)) == Odometry(7.25)


def test_a_line_at_nan_or_zero_is_not_seen():
    message = plain_message({'header': HEADER, 'left': math.nan, 'right': 0.0, 'left_type': 9, 'right_type': 2})
    assert markings_from(message) == LaneMarkings(7.25, right_type=LineType.DASHED)


def test_samples_survive_their_messages():
    for kind in ODOMETRY_TYPES:
        assert odometry_from(plain_message(odometry_fields(Odometry(7.25, -3, 0.5), kind))) == (7.25, -3, 0.5)
    for sample in (Odometry(7.25, speed=1.0), Odometry(7.25, yaw_rate=1.0)):
        assert odometry_from(plain_message(odometry_fields(sample))) == sample
        assert yaw_rate_from(plain_message(imu_fields(sample, '-x')), '-x') == sample._replace(speed=None)
    seen = LaneMarkings(7.25, None, -1.5, None, LineType.SOLID_DASHED)
    assert markings_from(plain_message(markings_fields(seen))) == seen._replace(right_type=LineType.SOLID)


def test_a_time_that_fits_no_stamp_makes_no_message():
    assert [message_for(Odometry(time, 1.0)) for time in (-1, math.nan, 1e12)] == [None] * 3
