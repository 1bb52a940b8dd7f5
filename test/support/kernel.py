"""The kernel's stages on hand-made states, and the textbook algebra that they are compared with."""
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
from scipy.stats import multivariate_normal

from lane_hmm_ros import TrackerConfig, _kernel
from lane_hmm_ros.model.bias.filter import compile_priors
from lane_hmm_ros.model.bias.priors import PRIORS, Regime, Start
from support.highway import HIGHWAY

POSITION, VELOCITY, STEADY, DRIFT, DRIFT_RATE = (slice(k, k + 2) for k in range(0, 10, 2))
COURSE, HEADING, GYRO_BIAS, VELOCITY_DELAY, HABIT, STAY = range(10, 16)
SPEED_SCALE, SPEED_DELAY, YAW_RATE_DELAY, CAMERA_DELAY, CAMERA_SCALE, CAMERA_OFFSET = range(16, 22)
SIZE = 22
ROWS = np.eye(SIZE)  # ROWS[part] is the H that measures that part
I2 = np.eye(2)
OFF_THE_MAP = (0.0, 900.0)
Mode = SimpleNamespace(**{name: _kernel.Mode(number) for number, name in enumerate([
    'CENTRED', 'NEAR_LEFT_EDGE', 'NEAR_RIGHT_EDGE', 'MOVING_LEFT', 'MOVING_RIGHT', 'ALONGSIDE', 'TURNING', 'UNKNOWN'])})

CALM = Regime('calm', False, 1.0, 0.1, 1.5, 80.0, 60.0, white=0.2, drift_rate=0.05, velocity=0.1, course=0.01)
ROUGH = Regime('rough', True, 1.0, 0.5, 9.0, 20.0, 30.0, white=0.3)


class Bench:
    """`values` has the priors and the settings by name. Both may be changed by keyword."""

    def __init__(self, lane_map=HIGHWAY, regimes=(CALM,), **changes):
        config = TrackerConfig(**{name: changes.pop(name) for name in asdict(TrackerConfig()) if name in changes})
        first, last = regimes[0].name, regimes[-1].name
        priors = replace(PRIORS, **{'regimes': regimes, 'starts': (Start(first, 1.0, 1.0),), 'stepped_regime': last,
                                    **changes})
        self.values = SimpleNamespace(**vars(priors), **asdict(config), acceleration_sigma=config.acceleration_sigma)
        self.priors = compile_priors(lane_map, config, priors)
        self.road = _kernel.Road(lane_map.index, self.priors)

    def predicted(self, hypotheses, duration, odometry=None):
        mixture = _kernel.Mixture(hypotheses)
        _kernel.predict(mixture, duration, odometry, self.priors)
        return mixture

    def branch_and_reduce(self, mixture):
        _kernel.reduce(mixture, _kernel.branch(mixture, self.road, self.priors), self.road, self.priors)
        return mixture.hypotheses

    def poll(self, mixture):
        return _kernel.poll(mixture, self.road, self.priors)

    def answer(self, mixture, doubt=0.0, astray_doubt=0.0):
        return _kernel.answer(mixture, self.poll(mixture), self.road, doubt, astray_doubt, self.priors)


def gaussian(position=(50.0, 0.3), velocity=(12.0, 0.2), seed=0):
    """A plausible mean and covariance in which everything is correlated, so that no wrong index goes unseen."""
    random = np.random.default_rng(seed)
    sigmas = np.array([0.4, 0.4, 0.2, 0.2, 0.3, 0.3, 0.2, 0.2, 0.05, 0.05, 0.01, 0.03, 0.004, 0.1, 0.15, 0.15,
                       0.02, 0.1, 0.05, 0.1, 0.05, 0.08])
    mean = random.normal(0, sigmas / 2)
    mean[POSITION], mean[VELOCITY] = position, velocity
    mean[HEADING] = np.arctan2(velocity[1], velocity[0])
    return mean, np.corrcoef(random.normal(size=(SIZE, 60))) * np.outer(sigmas, sigmas)


def hypothesis(mean, covariance, **fields):
    made = _kernel.Hypothesis()
    for name, value in {'mean': mean.tolist(), 'covariance': covariance.ravel().tolist(), **fields}.items():
        setattr(made, name, value)
    return made


def moments(of):
    return np.array(of.mean), np.reshape(of.covariance, (SIZE, SIZE))


def fix(position, velocity=None, sigma=0.5, interval=1.0, **changes):
    return _kernel.Fix(**{
        'position': tuple(position), 'covariance': (sigma**2, 0.0, sigma**2),
        'velocity': None if velocity is None else tuple(velocity), 'velocity_covariance': (0.01, 0.004, 0.02),
        'acceleration': (0.0, 0.0), 'altitude': None, 'lever_arm': (0.0, 0.0), 'interval': interval,
        'switch_interval': 0.0, 'jump': 1e-6, 'timing': 0.0, 'samples': 1.0, 'previous_sigma': None,
        'rounding': (0.0, 0.0, 0.0), **changes})


VELOCITY_COVARIANCE = np.array([[0.01, 0.004], [0.004, 0.02]])  # of `fix`


def assert_state(actual, mean, covariance, tolerance=1e-7):
    for ours, theirs in zip(moments(actual), (mean, covariance), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def left_of(vector):
    return np.array([-vector[1], vector[0]])


def direction(angle):
    return np.array([np.cos(angle), np.sin(angle)])


def jacobian(function, point, step=1e-5):
    return np.column_stack([(function(point + move) - function(point - move)) / (2 * step) for move in ROWS * step])


def kalman(mean, covariance, rows, value, noise):
    """The posterior's mean and covariance, and the likelihood."""
    rows = np.atleast_2d(rows)
    innovation, spread = value - rows @ mean, rows @ covariance @ rows.T + noise
    gain = covariance @ rows.T @ np.linalg.inv(spread)
    return (mean + gain @ innovation, (ROWS - gain @ rows) @ covariance,
            multivariate_normal.pdf(innovation, cov=spread))


def moment_matched(weights, states):
    weights = np.divide(weights, sum(weights))
    mean = weights @ [each for each, _ in states]
    return mean, sum(weight * (covariance + np.outer(each - mean, each - mean))
                     for weight, (each, covariance) in zip(weights, states, strict=True))


def slow_parts(duration, values):
    """F and Q of what does not depend on how the vehicle moves."""
    transition, noise = np.eye(SIZE), np.zeros((SIZE, SIZE))
    kept = np.exp(-duration / values.drift_rate_time)
    carried, renewed = values.drift_rate_time * (1 - kept), values.regimes[0].drift_rate**2 * (1 - kept**2)
    transition[DRIFT, DRIFT_RATE], transition[DRIFT_RATE, DRIFT_RATE] = carried * I2, kept * I2
    noise[DRIFT, DRIFT], noise[DRIFT_RATE, DRIFT_RATE] = renewed * carried**2 / 3 * I2, renewed * I2
    for index, sigma in calibration_sigmas(values).items():
        noise[index, index] = sigma**2 * duration / values.calibration_time
    return transition, noise


def calibration_sigmas(values):
    return {**dict.fromkeys([VELOCITY_DELAY, SPEED_DELAY, YAW_RATE_DELAY, CAMERA_DELAY], values.lag_sigma),
            SPEED_SCALE: values.speed_scale, GYRO_BIAS: values.gyro_bias, CAMERA_SCALE: values.camera_scale,
            CAMERA_OFFSET: values.camera_offset}


def coasting(mean, duration, values):
    """f(x), F and Q at constant velocity, for a vehicle that is fast enough to accelerate in any direction."""
    transition, noise = slow_parts(duration, values)
    velocity = mean[VELOCITY]
    transition[POSITION, VELOCITY] = duration * I2
    transition[HEADING] = left_of(velocity) @ ROWS[VELOCITY] / (velocity @ velocity)
    moved = transition @ mean
    moved[HEADING] = np.arctan2(velocity[1], velocity[0])
    change = values.acceleration_sigma**2 * duration * max(duration, values.acceleration_time)
    effect = ROWS[POSITION] * duration / 2 + ROWS[VELOCITY]
    noise += change * effect.T @ effect
    noise[POSITION, POSITION] += np.outer(velocity, velocity) * values.stamp_sigma**2
    noise[POSITION, POSITION] += I2 * (
        values.jerk_sigma * duration**2 * max(duration - values.acceleration_time, 0) / 12)**2
    noise[HEADING, HEADING] = values.slip_sigma**2 + min(
        change / (velocity @ velocity), velocity @ velocity * (duration / values.turning_radius)**2)
    return moved, transition, noise


def ageing(interval, sigma, values):
    """F and Q of the receiver's error between two fixes. The drift's Q is left out, as it depends on the size."""
    regime = values.regimes[0]
    kept, variance = np.ones(SIZE), np.zeros(SIZE)
    kept[DRIFT], kept[COURSE] = np.exp(-interval / np.array([regime.drift_time, values.course_time]))
    variance[STEADY] = values.steady_share * sigma**2 * 2 * interval / values.steady_time
    variance[COURSE] = regime.course**2 * (1 - kept[COURSE]**2)
    return np.diag(kept), np.diag(variance)


def drift_noise(size, interval, regime):
    return size**2 * (1 - np.exp(-2 * interval / regime.drift_time)) * ROWS[DRIFT].T @ ROWS[DRIFT]
