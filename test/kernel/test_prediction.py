"""`predict` and `update_odometry` against dense matrices."""
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from support.kernel import (
    GYRO_BIAS,
    HEADING,
    I2,
    POSITION,
    ROWS,
    SPEED_DELAY,
    SPEED_SCALE,
    VELOCITY,
    YAW_RATE_DELAY,
    Bench,
    assert_state,
    coasting,
    direction,
    gaussian,
    hypothesis,
    jacobian,
    kalman,
    left_of,
    moments,
    slow_parts,
)

from lane_hmm_ros import _kernel
from lane_hmm_ros.intake.epoch import Increment
from lane_hmm_ros.intake.limits import MOVING_SPEED, STEERING_SPEED

SPEED, YAW_RATE, DURATION = 10.0, 0.3, 0.5
STATE = gaussian(velocity=SPEED * direction(0.7))
TURN = YAW_RATE * DURATION
ARC = Increment(SPEED * DURATION, TURN, SPEED, YAW_RATE, (np.sin(TURN) / TURN, (1 - np.cos(TURN)) / TURN), False)
CHANGING = ARC._replace(speed_change=0.8, yaw_rate_change=0.1, acceleration=1.6)


def predicted(bench, mean, covariance, odometry, duration=DURATION, **fields):
    (after,) = bench.predicted([hypothesis(mean, covariance, **fields)], duration, odometry).hypotheses
    return after


@pytest.mark.parametrize('duration', [0.2, 1.0, 3.0])
def test_coasting(duration):
    bench, (mean, covariance) = Bench(), STATE
    moved, transition, noise = coasting(mean, duration, bench.values)
    assert_state(predicted(bench, mean, covariance, None, duration), moved,
                 transition @ covariance @ transition.T + noise)


def test_a_vehicle_at_rest_moves_off_only_along_its_heading():
    mean, covariance = gaussian(velocity=(0.02, 0.03))
    after, spread = moments(predicted(Bench(), mean, covariance, None, heading=(1.0, 0.0)))
    assert after[POSITION] - mean[POSITION] == pytest.approx([0.02 * DURATION, 0])
    assert spread[1, 1] == pytest.approx(covariance[1, 1])
    assert spread[0, 0] > covariance[0, 0]


@pytest.mark.parametrize('antenna', [(0.0, 0.0), (2.5, -0.6)])
def test_dead_reckoning_follows_the_integrated_motion(antenna):
    mean, covariance = STATE
    speed, rate = SPEED * (1 + mean[SPEED_SCALE]), YAW_RATE - mean[GYRO_BIAS]

    def antenna_at(time):
        heading = mean[HEADING] + rate * time
        return -left_of(direction(heading)) * speed / rate + np.column_stack(
            [direction(heading), left_of(direction(heading))]) @ antenna

    after, _ = moments(predicted(Bench(antenna_forward=antenna[0], antenna_left=antenna[1]), mean, covariance, ARC))
    assert after[HEADING] == pytest.approx(mean[HEADING] + rate * DURATION)
    assert after[POSITION] - mean[POSITION] == pytest.approx(antenna_at(DURATION) - antenna_at(0), abs=2e-4)
    assert after[VELOCITY] == pytest.approx((antenna_at(DURATION + 1e-6) - antenna_at(DURATION)) / 1e-6,
                                            abs=1e-4 + abs(mean[GYRO_BIAS]) * np.hypot(*antenna))


@pytest.mark.parametrize(('odometry', 'antenna'), [
    (None, 0.0), (ARC, 0.0), (ARC._replace(distance=None, speed=0.0), 0.0), (ARC._replace(turn=None), 0.0),
    (Increment(0.0, 0.001, 0.0, 0.002, (1.0, 0.0), False), 0.0),
    (ARC, 2.5), (CHANGING, 2.5),
], ids=['coasting', 'speed and gyro', 'gyro', 'speed', 'standing', 'antenna ahead', 'delayed'])
def test_the_covariance_moves_with_the_jacobian_of_the_mean(odometry, antenna):
    bench, (mean, covariance) = Bench(antenna_forward=antenna), STATE
    transition = jacobian(lambda point: moments(predicted(bench, point, covariance, odometry))[0], mean)
    once, twice = (moments(predicted(bench, mean, covariance * factor, odometry))[1] for factor in (1, 2))
    np.testing.assert_allclose(twice - once, transition @ covariance @ transition.T, rtol=0, atol=1e-7)


@pytest.mark.parametrize('is_known', [False, True])
def test_late_sensors_give_the_motion_of_prompt_ones(is_known):
    def odometry(speed_delay, gyro_delay):
        """Of a vehicle that speeds up and turns in, both at a steady rate."""
        time = np.linspace(0, DURATION, 2001)
        speed, rate = SPEED + 2.0 * (time - speed_delay), YAW_RATE + 0.4 * (time - gyro_delay)
        runs, angles = (cumulative_trapezoid(each, time, initial=0) for each in (speed, rate))
        shape = np.diff(runs) @ np.exp(1j * angles[1:]) / runs[-1]
        return Increment(runs[-1], angles[-1], speed[-1], rate[-1], (shape.real, shape.imag), False,
                         speed[-1] - speed[0], rate[-1] - rate[0], 2.0)

    mean = STATE[0] * (1 - ROWS[SPEED_DELAY] - ROWS[YAW_RATE_DELAY])
    prompt, _ = moments(predicted(Bench(), mean, STATE[1], odometry(0.0, 0.0)))
    learned = 0 * mean if is_known else 0.3 * ROWS[SPEED_DELAY] + 0.1 * ROWS[YAW_RATE_DELAY]
    bench = Bench(speed_delay=0.3 * is_known, yaw_rate_delay=0.1 * is_known)
    late, _ = moments(predicted(bench, mean + learned, STATE[1], odometry(0.3, 0.1)))
    unaware, _ = moments(predicted(Bench(), mean, STATE[1], odometry(0.3, 0.1)))
    assert late - learned == pytest.approx(prompt, abs=2e-3)
    assert np.hypot(*(unaware - prompt)[POSITION]) > 0.25


def test_the_noise_of_dead_reckoning_is_that_of_random_walks():
    bench = Bench()
    values, mean = bench.values, STATE[0] * (1 - ROWS[GYRO_BIAS] - ROWS[SPEED_SCALE])
    distance, ahead = ARC.distance, direction(mean[HEADING] + TURN)
    chord, normal = direction(mean[HEADING] + TURN / 2) * np.hypot(*ARC.shape), left_of(ahead)
    _, noise = slow_parts(DURATION, values)
    walk = values.heading_walk**2 * DURATION + values.turn_walk**2 * TURN
    for left in (np.arange(200) + 0.5) / 200:  # a kick to the heading turns the share of the step that is left
        effect = ROWS[HEADING] + normal @ (ROWS[POSITION] * distance * left + ROWS[VELOCITY] * SPEED)
        noise += walk / 200 * np.outer(effect, effect)
    noise[POSITION, POSITION] += (distance * values.distance_walk**2 * np.outer(chord, chord)
                                  + distance * values.slip_walk**2 * np.outer(normal, normal)
                                  + values.turn_slip**2 * TURN * I2)
    noise[VELOCITY, VELOCITY] += values.speed_sigma**2 * np.outer(ahead, ahead) + np.outer(normal, normal) * (
        (values.slip_sigma * SPEED)**2 + (values.turn_slip * YAW_RATE)**2) + 1e-4 * I2
    _, actual = moments(predicted(bench, mean, 0 * ROWS, ARC))
    np.testing.assert_allclose(actual, noise, rtol=0, atol=1e-6)


def test_a_speed_without_a_sign_may_move_off_backwards():
    bench = Bench()
    forward, backward = bench.predicted([hypothesis(*STATE)], DURATION, ARC._replace(may_reverse=True)).hypotheses
    assert (forward.weight, backward.weight) == pytest.approx((1 - bench.values.reversing, bench.values.reversing))
    assert np.add(forward.mean, backward.mean)[POSITION] / 2 == pytest.approx(STATE[0][POSITION])


def updated(bench, odometry):
    """The predicted mean and covariance, and the hypothesis after `update_odometry`."""
    mixture = bench.predicted([hypothesis(*STATE, heading=tuple(direction(0.7)))], DURATION, odometry)
    before = moments(*mixture.hypotheses)
    _kernel.update_odometry(mixture, bench.priors)
    return before, mixture.hypotheses[0]


def test_without_a_gyro_the_wheel_speed_measures_the_velocity():
    bench, speed = Bench(), 10.4
    (mean, covariance), after = updated(bench, Increment(speed * DURATION, None, speed, 0.0, (1.0, 0.0), False))
    ahead = mean[VELOCITY] / np.hypot(*mean[VELOCITY])
    second_order = left_of(ahead) @ covariance[VELOCITY, VELOCITY] @ left_of(ahead) / speed
    assert_state(after, *kalman(mean, covariance, ahead @ ROWS[VELOCITY] - speed * ROWS[SPEED_SCALE], speed,
                                bench.values.speed_sigma**2 + second_order**2)[:2])


def test_a_late_wheel_speed_measures_an_earlier_velocity():
    bench, speed, acceleration = Bench(speed_delay=0.2), 10.4, -1.5
    (mean, covariance), after = updated(bench, Increment(speed * DURATION, None, speed, 0.0, (1.0, 0.0), False,
                                                         acceleration=acceleration))

    def misfit(state):
        return np.array([np.hypot(*state[VELOCITY])
                         - (1 + state[SPEED_SCALE]) * (speed + (0.2 + state[SPEED_DELAY]) * acceleration)])

    row, across = jacobian(misfit, mean), left_of(mean[VELOCITY]) / np.hypot(*mean[VELOCITY])
    second_order = across @ covariance[VELOCITY, VELOCITY] @ across / (speed + (0.2 + mean[SPEED_DELAY]) * acceleration)
    noise = bench.values.speed_sigma**2 + (bench.values.lag_jitter * acceleration)**2 + second_order**2
    assert_state(after, *kalman(mean, covariance, row, row @ mean - misfit(mean), noise)[:2])


def test_without_a_heading_the_wheel_speed_bounds_the_velocitys_variance_once():
    bench, (mean, covariance) = Bench(), gaussian(velocity=(0.0, 0.0))
    covariance[VELOCITY] = covariance[:, VELOCITY] = 0
    covariance[VELOCITY, VELOCITY] = 400 * I2
    mixture = bench.predicted([hypothesis(mean, covariance)], DURATION, ARC._replace(turn=None))
    for _ in range(2):
        _kernel.update_odometry(mixture, bench.priors)
        assert moments(*mixture.hypotheses)[1][VELOCITY, VELOCITY] == pytest.approx(
            (SPEED**2 / 2 + STEERING_SPEED**2) * I2)


def test_a_zero_in_the_dead_zone_measures_a_slow_velocity():
    bench = Bench()
    before, after = updated(bench, Increment(None, None, 0.0, 0.0, (1.0, 0.0), False, creeps=True))
    noise = MOVING_SPEED**2 * bench.values.acceleration_time / DURATION * I2
    assert_state(after, *kalman(*before, ROWS[VELOCITY], np.zeros(2), noise)[:2])


def test_at_a_stop_the_gyro_measures_its_bias():
    bench, rate = Bench(), 0.003
    before, after = updated(bench, Increment(0.0, rate * DURATION, 0.0, rate, (1.0, 0.0), False))
    assert_state(after, *kalman(*before, ROWS[GYRO_BIAS], rate, bench.values.heading_walk**2 / DURATION)[:2], 1e-12)


@pytest.mark.parametrize('odometry', [ARC, *(Increment(0.0, rate * DURATION, 0.0, rate, (1.0, 0.0), False)
                                             for rate in (0.0, 0.5))],
                         ids=['spent on the prediction', 'a gyro that is held at zero', 'a turntable'])
def test_odometry_that_tells_nothing_more_changes_nothing(odometry):
    before, after = updated(Bench(), odometry)
    assert_state(after, *before, 0)


@pytest.mark.parametrize('duration', [-0.2, 0.3])
@pytest.mark.parametrize('yaw_rate', [None, YAW_RATE])
def test_extrapolation_follows_the_arc_either_way_and_leaves_the_mixture(duration, yaw_rate):
    mean, covariance = STATE
    mixture = _kernel.Mixture([hypothesis(mean, covariance, heading=tuple(direction(0.7)))])
    (after,) = _kernel.extrapolate(mixture, duration, yaw_rate).hypotheses
    turn, expected = (yaw_rate - mean[GYRO_BIAS]) * duration if yaw_rate else 0.0, mean.copy()
    expected[POSITION] += SPEED * duration * direction(0.7 + turn / 2)
    expected[VELOCITY] = SPEED * direction(0.7 + turn)
    expected[HEADING] += turn
    assert_state(after, expected, covariance)
    assert after.heading == pytest.approx(direction(0.7 + turn))
    assert_state(mixture.hypotheses[0], mean, covariance)
