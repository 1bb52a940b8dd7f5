"""The parameters that tell the tracker of a late fix, and of each sensor's scale."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.vehicles import AVENUE, DEFAULTS, driven, reference_of

from lane_hmm_ros import Covariance, TrackerConfig, match
from lane_hmm_ros.evaluation.metrics import judge, measure

SENSORS = {'odometry_rate': 20.0, 'camera_rate': 5.0}


def answers(streams, config, **options):
    return list(match(AVENUE, streams.fixes, config, odometry=streams.odometry, markings=streams.markings,
                      gyro=streams.gyro or None, **options))


@pytest.mark.parametrize('delay', [0.25, -0.15])
@pytest.mark.parametrize(('method', 'settings', 'options'), [
    ('bias-hmm', {}, {}), ('bias-hmm', {'positions_only': True}, {}), ('bias-hmm', SENSORS, {}),
    ('bias-hmm', {}, {'mode': 'batch'}), ('bias-hmm', {}, {'output_rate': 4.0}),
    ('hmm', {}, {}), ('hmm', {'positions_only': True}, {})])
def test_a_known_delay_gives_the_pose_at_the_stamp(delay, method, settings, options):
    late = TrackerConfig(method=method, fix_delay=delay)
    streams, true_fixes = driven(late, seed=2, duration=80.0, mean_error=0.3, **settings)
    told, untold = (answers(streams, config, **options) for config in (late, replace(late, fix_delay=0.0)))
    errors = [np.mean([math.dist(each.estimate.pose[:2], each.truth[1:3])
                       for each in judge(estimates, reference_of(true_fixes)) if each.truth])
              for estimates in (told, untold)]
    assert errors[0] < 0.45 < 1.5 < errors[1]
    assert [each.time for each in told] == [each.time for each in untold]


def test_a_factor_undoes_a_sensors_scale():
    scaled = TrackerConfig(speed_factor=1.25, yaw_rate_factor=0.8, camera_factor=1.25)
    plain, undone = (answers(driven(config, seed=3, duration=60.0, **SENSORS)[0], config)
                     for config in (DEFAULTS, scaled))
    assert np.array([each.pose[:2] for each in undone]) == pytest.approx(np.array([each.pose[:2] for each in plain]),
                                                                         abs=0.01)
    assert undone[-1].context.speed_scale == pytest.approx(1.25 * plain[-1].context.speed_scale, abs=0.001)


def test_the_reported_accuracy_is_scaled_and_the_default_is_not():
    streams, true_fixes = driven(seed=3, duration=30.0)

    def scores(fixes, **settings):
        estimates = match(AVENUE, fixes, TrackerConfig(**settings))
        return measure(AVENUE, judge(list(estimates), reference_of(true_fixes))).calibration.brier_score

    claims = [[replace(fix, position_covariance=sigma and Covariance.from_sigma(sigma)) for fix in streams.fixes]
              for sigma in (0.5, 2.0, None)]
    assert scores(claims[1], position_sigma_factor=0.25) == pytest.approx(scores(claims[0]), rel=1e-3)
    assert scores(claims[1]) > 2 * scores(claims[0])
    assert scores(claims[2], position_sigma_factor=4.0) == scores(claims[2])
