"""`update_fix`, `seed` and `carry_over` against dense matrices."""
import numpy as np
import pytest
from scipy.stats import t as student
from support.kernel import (
    CALM,
    COURSE,
    DRIFT,
    DRIFT_RATE,
    GYRO_BIAS,
    HABIT,
    HEADING,
    I2,
    POSITION,
    ROUGH,
    ROWS,
    SIZE,
    STEADY,
    VELOCITY,
    VELOCITY_COVARIANCE,
    VELOCITY_DELAY,
    Bench,
    Mode,
    ageing,
    assert_state,
    calibration_sigmas,
    drift_noise,
    fix,
    gaussian,
    hypothesis,
    kalman,
    left_of,
    moments,
)

from lane_hmm_ros import _kernel
from lane_hmm_ros.intake.epoch import Increment
from lane_hmm_ros.model.bias.priors import Start

SIGMA, INTERVAL = 0.5, 1.0
FIX_ROWS = ROWS[POSITION] + ROWS[STEADY] + ROWS[DRIFT]
SEEN = np.array([50.4, 0.1])


def sizes_of(regime):
    return np.geomspace(regime.least_size, regime.most_size, 6)


def as_reported(regime, values):
    """Student's t in the size's logarithm. In trouble the reported sigma says nothing."""
    density = student.pdf(np.log(sizes_of(regime) / SIGMA), df=5, scale=values.size_spread * np.sqrt(4 / 5))
    density = np.ones(6) if regime.troubled else density
    return density / density.sum()


def typical(regime, belief):
    return np.prod(sizes_of(regime)**belief)


def white(size, regime, values):
    return ((regime.white * size)**2 + values.least_white**2) * I2


def aged(mean, covariance, values, interval=INTERVAL):
    transition, noise = ageing(interval, SIGMA, values)
    return transition @ mean, transition @ covariance @ transition.T + noise


def aged_belief(values, interval=INTERVAL):
    kept = np.exp(-interval / CALM.size_time)
    return kept / 6 + (1 - kept) * as_reported(CALM, values)


def with_position(mean, covariance, regime, belief, values, samples=1.0):
    """The belief about the size is updated by Bayes' rule, and the state at the size that is then typical."""
    def at(size):
        return kalman(mean, covariance + drift_noise(size, INTERVAL, regime), FIX_ROWS, SEEN,
                      white(size, regime, values))

    joint = belief * [at(size)[2]**samples for size in sizes_of(regime)]
    return at(typical(regime, joint / joint.sum()))[:2], joint / joint.sum(), joint.sum()


def updated(bench, states, measured):
    mixture = _kernel.Mixture([hypothesis(*state) for state in states])
    _kernel.update_fix(mixture, measured, bench.priors)
    return mixture.hypotheses


@pytest.mark.parametrize('samples', [1.0, 0.3])
@pytest.mark.parametrize('velocity', [None, np.array([12.2, 0.1])], ids=['position', 'with velocity'])
def test_an_ordinary_fix_is_a_kalman_update_weighted_by_its_likelihood(velocity, samples):
    bench, states = Bench(), [gaussian(), gaussian((50.9, 0.6), seed=1)]
    expected = []
    for state in states:
        state, fit = aged(*state, bench.values), 1.0
        if velocity is not None:
            rows = ROWS[VELOCITY] + ROWS[DRIFT_RATE] + np.outer(left_of(velocity), ROWS[COURSE])
            noise = VELOCITY_COVARIANCE + CALM.velocity**2 * I2
            fit, state = kalman(*state, rows, velocity, noise)[2], kalman(*state, rows, velocity, noise / samples)[:2]
        state, belief, likelihood = with_position(*state, CALM, aged_belief(bench.values), bench.values, samples)
        expected.append((fit**samples * likelihood, state, belief))
    expected.sort(key=lambda each: -each[0])
    for actual, (weight, state, belief) in zip(updated(bench, states, fix(SEEN, velocity, samples=samples)), expected,
                                               strict=True):
        assert_state(actual, *state)
        assert actual.sizes == pytest.approx(belief)
        assert actual.weight == pytest.approx(weight / expected[0][0])


@pytest.mark.parametrize('odometry', [None, Increment(0.0, 0.0, 12.0, 0.05, (1.0, 0.0), False, acceleration=1.2)],
                         ids=['by the velocities', 'by odometry'])
def test_a_late_velocity_is_short_of_the_acceleration_times_its_delay(odometry):
    bench, velocity, known = Bench(velocity_delay=0.2), np.array([11.8, 0.1]), 0.2
    mixture, values = _kernel.Mixture([hypothesis(*gaussian(), heading=(1.0, 0.0))]), bench.values
    _kernel.predict(mixture, 0.0, odometry, bench.priors)
    mean, covariance = aged(*moments(*mixture.hypotheses), values)
    _kernel.update_fix(mixture, fix(SEEN, velocity, acceleration=(1.0, 0.5)), bench.priors)
    acceleration = np.array([1.2, 12.0 * (0.05 - mean[GYRO_BIAS])] if odometry else [1.0, 0.5])
    rows = (ROWS[VELOCITY] + ROWS[DRIFT_RATE] + np.outer(left_of(velocity), ROWS[COURSE])
            - np.outer(acceleration, ROWS[VELOCITY_DELAY]))
    unsure = acceleration * (values.lag_jitter + abs(known + mean[VELOCITY_DELAY]) / 2)
    *state, _ = kalman(mean, covariance, rows, velocity + known * acceleration,
                       VELOCITY_COVARIANCE + CALM.velocity**2 * I2 + np.outer(unsure, unsure))
    assert_state(mixture.hypotheses[0], *with_position(*state, CALM, aged_belief(values), values)[0])


def test_a_small_step_may_be_one_in_the_steady_error():
    bench, (mean, covariance) = Bench(swerve=0.0), gaussian()
    mean[POSITION] += SEEN - FIX_ROWS @ mean - (0, 1.5)
    covariance /= 100
    before, spread = aged(mean, covariance, bench.values)
    spread[STEADY, STEADY] += bench.values.least_step**2 * I2
    expected, _, _ = with_position(before, spread, CALM, aged_belief(bench.values), bench.values)
    found = updated(bench, [(mean, covariance)], fix(SEEN))
    assert_state(max(found, key=lambda each: each.mean[STEADY][1]), *expected)
    assert (expected[0] - mean)[STEADY][1] > 1.3


def test_a_switch_of_regime_has_the_odds_of_its_rate_times_the_ratio_of_the_likelihoods():
    def odds(rate):
        bench = Bench(regimes=(CALM, ROUGH), onset_rate=rate, largest_drift=1e6)
        calm, rough = updated(bench, [gaussian()], fix(SEEN, switch_interval=INTERVAL))
        assert (calm.regime, rough.regime) == (0, 1)
        state, values = aged(*gaussian(), bench.values), bench.values
        _, belief, likelihood = with_position(*state, ROUGH, as_reported(ROUGH, values), values)
        assert rough.sizes == pytest.approx(belief)
        return rough.weight / calm.weight * with_position(*state, CALM, aged_belief(values), values)[2] / likelihood

    for rate in 1e-4, 1e-3:
        assert odds(rate) == pytest.approx(rate * INTERVAL * ROUGH.share, rel=0.02)


def test_a_wild_fix_is_an_outlier_or_a_step_in_the_error_or_a_jump_of_the_vehicle():
    bench, (mean, covariance) = Bench(swerve=0.0), gaussian()
    seen = FIX_ROWS @ mean + (0, 30)
    found = updated(bench, [(mean, covariance)], fix(seen))
    (outlier,) = [each for each in found if each.outlier]
    before = aged(mean, covariance, bench.values)
    assert_state(outlier, before[0], before[1] + drift_noise(typical(CALM, aged_belief(bench.values)), INTERVAL, CALM))
    moves = [np.subtract(each.mean, mean) for each in found if each.weight > 1e-6 and not each.outlier]
    assert sorted((round(move[POSITION][1]), round(move[DRIFT][1])) for move in moves) == [(0, 30), (30, 0)]


def relocated(mean, covariance, noise):
    """p = z - steady error - drift - white noise, and whatever was known of p is forgotten."""
    transition = ROWS - ROWS[POSITION].T @ FIX_ROWS
    return (transition @ mean + SEEN @ ROWS[POSITION],
            transition @ covariance @ transition.T + ROWS[POSITION].T @ noise @ ROWS[POSITION])


def assert_state_but_for_the_motion(actual, mean, covariance):
    """The velocity and the heading are unknown."""
    actual_mean, spread = moments(actual)
    known = np.diag(1 - ROWS[VELOCITY].sum(axis=0) - ROWS[HEADING])
    assert actual_mean == pytest.approx(known @ mean)
    np.testing.assert_allclose(known @ spread, known @ covariance @ known, rtol=0, atol=1e-9)
    assert min(np.diag(spread)[VELOCITY]) >= 15**2
    assert spread[HEADING, HEADING] > np.pi**2 / 3


def test_the_first_fix_seeds_one_hypothesis_for_each_start():
    starts = Start('calm', 0.7, scale=0.5), Start('calm', 0.3, 2.0, map_scale=1.0), Start('rough', 1.0, 1.0, drift=4.0)
    bench, mixture = Bench(regimes=(CALM, ROUGH), starts=starts), _kernel.Mixture()
    values, trouble = bench.values, bench.values.first_trouble
    _kernel.seed(mixture, fix(SEEN), 1.0, False, bench.priors)
    for actual, start, regime in zip(mixture.hypotheses, starts, (CALM, CALM, ROUGH), strict=True):
        variance = np.zeros(SIZE)
        variance[STEADY] = values.steady_share * (start.scale * SIGMA)**2 + (start.map_scale * values.map_sigma)**2
        variance[DRIFT] = (1 - values.steady_share) * (min(start.scale, 1) * SIGMA)**2 + start.drift**2
        variance[DRIFT_RATE], variance[COURSE] = regime.drift_rate**2, regime.course**2
        for index, sigma in calibration_sigmas(values).items():
            variance[index] = sigma**2
        variance[HABIT] = values.habit_share * values.lane_keeping_sigma**2
        noise = white(typical(regime, as_reported(regime, values)), regime, values)
        assert_state_but_for_the_motion(actual, *relocated(np.zeros(SIZE), np.diag(variance), noise))
        assert actual.weight == pytest.approx(start.share * (trouble if regime.troubled else 1 - trouble))


def test_a_later_seed_keeps_the_heaviest_motion_and_forgets_its_error():
    best = gaussian(seed=1)
    mixture = _kernel.Mixture([hypothesis(*gaussian(), weight=0.2), hypothesis(*best, weight=0.8)])
    _kernel.seed(mixture, fix(SEEN), 0.01, False, Bench().priors)
    fresh = mixture.hypotheses[2]
    assert fresh.weight == pytest.approx(0.8 * 0.01 * (1 - Bench().values.first_trouble))
    assert fresh.mean[:8] == pytest.approx([*SEEN, *best[0][VELOCITY], 0, 0, 0, 0])


def test_a_reset_also_tries_each_start_without_the_motion():
    mixture = _kernel.Mixture([hypothesis(*gaussian(), heading=(1.0, 0.0))])
    _kernel.seed(mixture, fix(SEEN), 1.0, True, Bench().priors)
    kept, lost = mixture.hypotheses[1:3]
    assert (kept.heading, lost.heading, lost.weight) == ((1, 0), (0, 0), kept.weight)
    mean, covariance = moments(kept)
    known = np.diag(1 - ROWS[VELOCITY].sum(axis=0) - ROWS[HEADING])
    assert_state_but_for_the_motion(lost, mean, known @ covariance @ known)


def test_a_reset_counts_once_it_is_the_heaviest():
    mean, covariance = gaussian()
    for weight, position, steady, resets in (0.1, mean[POSITION], mean[STEADY], 0), (10.0, SEEN, (0, 0), 1):
        mixture = _kernel.Mixture([hypothesis(mean, covariance)])
        _kernel.seed(mixture, fix(SEEN), weight, True, Bench().priors)
        assert mixture.best() == (pytest.approx(position), pytest.approx(np.hypot(*mean[VELOCITY])),
                                  pytest.approx(steady), resets)


def test_the_error_and_the_sensors_are_carried_over_a_gap():
    bench, gap = Bench(), 40.0
    mixture = _kernel.Mixture([hypothesis(*gaussian(), mode=Mode.CENTRED, way=0, heading=(1.0, 0.0))])
    _kernel.carry_over(mixture, fix(SEEN, interval=gap), bench.priors)
    mean, covariance = aged(*gaussian(), bench.values, gap)
    mean[DRIFT_RATE] = covariance[DRIFT_RATE] = covariance[:, DRIFT_RATE] = 0
    covariance[DRIFT_RATE, DRIFT_RATE] = CALM.drift_rate**2 * I2
    size = typical(CALM, aged_belief(bench.values, gap))
    (actual,) = mixture.hypotheses
    assert_state_but_for_the_motion(actual, *relocated(mean, covariance + drift_noise(size, gap, CALM),
                                                       white(size, CALM, bench.values)))
    assert (actual.mode, actual.heading) == (Mode.UNKNOWN, (0, 0))


@pytest.mark.parametrize('drift', [0.0, 2.0, 9.0])
def test_trouble_rises_with_a_troubled_regimes_drift_and_then_fades(drift):
    (mean, covariance), before = gaussian(), 0.2
    mean[DRIFT] = 0, drift
    mean[POSITION] += SEEN - FIX_ROWS @ mean
    for regime in CALM, ROUGH:
        bench, mixture = Bench(regimes=(regime,)), _kernel.Mixture([hypothesis(mean, covariance, trouble=before)])
        _kernel.update_fix(mixture, fix(SEEN), bench.priors)
        (after,), values = mixture.hypotheses, bench.values
        level = -np.expm1(-np.sum(np.square(after.mean[DRIFT])) / values.usual_lane_width**2) * regime.troubled
        assert mixture.trouble == pytest.approx(max(level, before * np.exp(-INTERVAL / values.trouble_memory)))


def test_rounding_and_the_stamps_error_add_to_the_white_noise():
    bench, rounding, timing = Bench(), np.array([[0.05, 0.01], [0.01, 0.1]]), 0.1
    mean, covariance = aged(*gaussian(), bench.values)
    found, = updated(bench, [gaussian()], fix(SEEN, rounding=(0.05, 0.01, 0.1), timing=timing))
    size = typical(CALM, np.array(found.sizes))
    noise = rounding + timing**2 * (np.outer(mean[VELOCITY], mean[VELOCITY]) + covariance[VELOCITY, VELOCITY])
    assert_state(found, *kalman(mean, covariance + drift_noise(size, INTERVAL, CALM), FIX_ROWS, SEEN,
                                white(size, CALM, bench.values) + noise)[:2])
