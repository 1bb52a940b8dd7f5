"""`smooth` against Rauch, Tung and Striebel. Off the map the filter is a plain Kalman filter."""
import copy
from dataclasses import replace

import numpy as np
import pytest
from support.highway import HIGHWAY
from support.kernel import (
    CALM,
    HABIT,
    OFF_THE_MAP,
    ROWS,
    STAY,
    Bench,
    Mode,
    ageing,
    assert_state,
    coasting,
    drift_noise,
    fix,
    gaussian,
    hypothesis,
    moments,
)
from support.roads import drive_along

from lane_hmm_ros import _kernel, match

SIZE, SIGMA, STEP = 0.6, 0.5, 1.0
REGIME = replace(CALM, least_size=SIZE, most_size=SIZE)


def filtered_and_smoothed(bench, states):
    random = np.random.default_rng(0)
    mixture = _kernel.Mixture([hypothesis(*state, mode=Mode.TURNING) for state in states])
    bench.branch_and_reduce(mixture)
    filtered = [copy.copy(mixture)]
    for k in range(1, 8):
        _kernel.predict(mixture, STEP, None, bench.priors)
        position = random.normal(np.add(OFF_THE_MAP, (12 * k * STEP, 0)), 0.1)
        _kernel.update_fix(mixture, fix(position, random.normal((12, 0), 0.1), SIGMA, STEP), bench.priors)
        assert len(bench.branch_and_reduce(mixture)) == len(states)
        filtered.append(copy.copy(mixture))
    smoothed = filtered[-1:]
    for k in reversed(range(len(filtered) - 1)):
        smoothed.insert(0, _kernel.smooth(filtered[k], filtered[k + 1], smoothed[0], bench.priors))
    return filtered, smoothed


def test_one_hypothesis_is_smoothed_as_in_the_textbook():
    bench, (mean, covariance) = Bench(regimes=(REGIME,)), gaussian(OFF_THE_MAP)
    apart = ROWS - np.diag(ROWS[STAY])  # the smoother leaves the stay's offset out
    filtered, smoothed = filtered_and_smoothed(bench, [(mean, apart @ covariance @ apart + np.diag(ROWS[STAY]))])
    later_mean, later_covariance = moments(*filtered[-1].hypotheses)
    kept, renewed = ageing(STEP, SIGMA, bench.values)
    for before, actual in zip(filtered[-2::-1], smoothed[-2::-1], strict=True):
        mean, covariance = moments(*before.hypotheses)
        moved, transition, noise = coasting(mean, STEP, bench.values)
        predicted = (kept @ (transition @ covariance @ transition.T + noise) @ kept + renewed
                     + drift_noise(SIZE, STEP, REGIME))
        gain = covariance @ (kept @ transition).T @ np.linalg.inv(predicted)
        later_mean = mean + gain @ (later_mean - kept @ moved)
        later_covariance = covariance + gain @ (later_covariance - predicted) @ gain.T
        assert_state(*actual.hypotheses, later_mean, later_covariance, 1e-5)
    assert np.abs(later_mean - mean).max() > 0.05


def test_each_hypothesis_gets_the_weight_of_its_descendants():
    states = [gaussian(np.add(OFF_THE_MAP, (0, 0.8)), seed=1), gaussian(OFF_THE_MAP)]
    filtered, smoothed = filtered_and_smoothed(Bench(regimes=(REGIME,), merge_distance=0.0), states)
    best, other = filtered[-1].hypotheses
    assert best.weight > 0.55
    assert [each.weight for each in filtered[0].hypotheses] == pytest.approx([0.5, 0.5])
    for mixture in smoothed:
        assert sorted(each.weight for each in mixture.hypotheses) == pytest.approx([other.weight, best.weight])


def test_a_covariance_that_cannot_be_factored_is_counted():
    bench = Bench(regimes=(REGIME,))
    filtered, smoothed = filtered_and_smoothed(bench, [gaussian(OFF_THE_MAP)])
    mean, covariance = moments(*filtered[0].hypotheses)
    covariance[HABIT, HABIT] = -1.0
    spoilt = _kernel.smooth(_kernel.Mixture([hypothesis(mean, covariance)]), filtered[1], smoothed[1], bench.priors)
    assert (smoothed[0].unsmoothed, spoilt.unsmoothed) == (0, pytest.approx(1))
    assert_state(*spoilt.hypotheses, mean, covariance, 0)


def test_and_batch_mode_says_so(monkeypatch, caplog):
    def spoiling(filtered, *others):
        states = [moments(each) for each in filtered.hypotheses]
        return smooth(_kernel.Mixture([hypothesis(mean, covariance - np.diag(ROWS[HABIT]), weight=1 / len(states))
                                       for mean, covariance in states]), *others)

    smooth, fixes = _kernel.smooth, drive_along([(0, 0), (50, 0)])
    assert (len(list(match(HIGHWAY, fixes, mode='batch'))), caplog.text) == (len(fixes), '')
    monkeypatch.setattr(_kernel, 'smooth', spoiling)
    assert len(list(match(HIGHWAY, fixes, mode='batch'))) == len(fixes)
    assert f'{len(fixes) - 1} steps are not fully smoothed' in caplog.text
