"""An IMU that is tilted, upside down, late or silent."""
import math
import random

import numpy as np
import pytest
from support.driver_messages import plain_message

from lane_hmm_ros.drivers.vehicle import imu_fields, odometry_fields
from lane_hmm_ros.drivers.yaw_rate import Leveller, YawRateChoice
from lane_hmm_ros.sensors import Odometry

RATE, IMU_BIAS, WHEELS_BIAS = 0.2, 0.015, -0.004


def imu(up, gravity=9.81, push=(0.0, 0.0, 0.0), rate=RATE):
    """`up` is a unit vector in the IMU's axes."""
    return plain_message({
        **imu_fields(Odometry(0.0, yaw_rate=0.0)), 'linear_acceleration_covariance': [0.0] * 9,
        'angular_velocity': dict(zip('xyz', np.multiply(up, rate).tolist(), strict=True)),
        'linear_acceleration': dict(zip('xyz', (np.multiply(up, gravity) + push).tolist(), strict=True))})


def tilted(degrees):
    return -math.sin(math.radians(degrees)), 0.0, math.cos(math.radians(degrees))


def levelled(mounting, messages):
    leveller = Leveller(mounting)
    return [leveller.yaw_rate(message).yaw_rate for message in messages][-1], leveller.remark or ''


@pytest.mark.parametrize(('mounting', 'up', 'words'), [
    ('z', tilted(0), ''), ('z', tilted(6), ''), ('z', tilted(20), 'tilted by 2'),
    ('z', tilted(180), "IMU's -z axis points up"), ('z', tilted(160), '-z axis'), ('z', tilted(80), '-x axis'),
    ('z', (0, 1, 0), "IMU's y axis"), ('-z', tilted(180), ''), ('-z', tilted(150), 'tilted by 30°')])
def test_gravity_shows_how_the_imu_is_mounted(mounting, up, words):
    noise = np.random.default_rng(0)
    rate, remark = levelled(mounting, [imu(up, push=noise.normal(0, 1.0, 3)) for _ in range(600)])

    assert rate == pytest.approx(RATE, rel=0.005)
    assert words in remark and bool(words) == bool(remark)


@pytest.mark.parametrize(('mounting', 'up'), [('+z', (0, 0, 1)), ('-z', (0, 0, -1))])
def test_a_stated_mounting_holds_against_an_accelerometer_with_the_wrong_sign(mounting, up):
    rate, remark = levelled(mounting, [imu(up, gravity=-9.81)] * 600)

    assert (rate, 'imu_mounting may be wrong' in remark) == (RATE, True)


@pytest.mark.parametrize('gravity', [0.0, -1.0, math.nan, 1e300])
def test_an_accelerometer_without_gravity_says_nothing(gravity):
    assert levelled('z', [imu((0.0, 0.1, 1.0), gravity, push=(2.0, 0.0, 0.0))] * 600) == (RATE, '')


def test_hard_braking_is_no_tilt():
    rate, remark = levelled('z', [imu(tilted(0))] * 3000 + [imu(tilted(0), push=(-6.0, 0.0, 0.0))] * 300)

    assert (rate, remark) == (pytest.approx(RATE, rel=0.002), '')


def chosen(imu_sample, duration=30, imu_clock=0.0):
    """The time and the yaw rate of each sample that has one, and the times of a remark. Both sensors are at 20 Hz."""
    choice, noise, rates, remarks = YawRateChoice(has_imu=True), random.Random(0), [], []
    for time in (step / 20 for step in range(20 * duration)):
        samples = [choice.from_odometry(plain_message(odometry_fields(
            Odometry(time, 9.0, RATE + WHEELS_BIAS + noise.gauss(0, 1e-4)))))]
        if sample := imu_sample(time):
            samples.append(choice.from_imu(plain_message(imu_fields(sample._replace(time=time + imu_clock)))))
        rates += [(time, sample.yaw_rate) for sample in samples if sample.yaw_rate is not None]
        remarks += [time] * bool(choice.remarks)
    return *np.array(rates).T, remarks


@pytest.mark.parametrize('imu_clock', [0.0, 1e6])
@pytest.mark.parametrize('instead', [None, Odometry(0.0)], ids=['silent', 'marked as missing'])
def test_the_odometry_stands_in_for_the_imu_without_a_step_in_the_bias(instead, imu_clock):
    times, rates, remarks = chosen(lambda time: instead if 10 <= time < 20 else Odometry(0.0, None, RATE + IMU_BIAS),
                                   imu_clock=imu_clock)

    assert rates == pytest.approx(RATE + IMU_BIAS, abs=5e-4)
    assert np.diff(times).max() < 0.45
    assert (min(remarks), max(remarks)) == pytest.approx((10.35, 19.95), abs=0.06)


def test_an_imu_that_starts_late_takes_over_without_one():
    times, rates, remarks = chosen(lambda time: Odometry(0.0, None, RATE + IMU_BIAS) if time >= 10 else None)

    assert rates == pytest.approx(RATE + WHEELS_BIAS, abs=5e-4)
    assert (times[0] < 0.4, np.diff(times).max() < 0.11, max(remarks) < 10) == (True, True, True)
    assert np.ptp(rates[times > 12]) == 0
