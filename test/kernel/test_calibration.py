"""`calibration` and `forget_calibration` against the state itself."""
import numpy as np
import pytest
from support.kernel import (
    GYRO_BIAS,
    ROWS,
    SPEED_DELAY,
    SPEED_SCALE,
    Bench,
    assert_state,
    calibration_sigmas,
    gaussian,
    hypothesis,
)

from lane_hmm_ros import Sensor, _kernel

KNOWN = {'velocity_delay': 0.1, 'speed_delay': 0.2, 'yaw_rate_delay': -0.05, 'camera_delay': 0.4}


def test_it_is_the_heaviest_hypothesiss_on_top_of_what_is_known_and_within_limits():
    bench, (mean, covariance) = Bench(**KNOWN), gaussian()
    mean[GYRO_BIAS] = 1.0
    mixture = _kernel.Mixture([hypothesis(*gaussian(seed=1), weight=0.3), hypothesis(mean, covariance, weight=0.7)])
    sigmas, known = calibration_sigmas(bench.values), [*KNOWN.values(), 1, 0, 1, 0]
    limits = bench.values.calibration_limit * np.array([*sigmas.values()])
    expected = np.c_[known + mean[[*sigmas]].clip(-limits, limits), np.sqrt(np.diag(covariance))[[*sigmas]]]
    assert np.array(_kernel.calibration(mixture, bench.priors)) == pytest.approx(expected)
    assert np.array(_kernel.calibration(_kernel.Mixture(), bench.priors)) == pytest.approx(
        np.c_[known, [*sigmas.values()]])


def test_forgetting_one_sensor_leaves_the_others():
    bench, (mean, covariance) = Bench(), gaussian()
    mixture = _kernel.Mixture([hypothesis(mean, covariance)])
    _kernel.forget_calibration(mixture, Sensor.SPEED.value, bench.priors)
    kept, values = np.diag(1 - ROWS[SPEED_DELAY] - ROWS[SPEED_SCALE]), bench.values
    fresh = np.diag(values.lag_sigma**2 * ROWS[SPEED_DELAY] + values.speed_scale**2 * ROWS[SPEED_SCALE])
    assert_state(*mixture.hypotheses, kept @ mean, kept @ covariance @ kept + fresh)
