from dataclasses import astuple

import numpy as np
import pytest
from support.scoring import LEFT, RIGHT, ROAD, SHOULDER, fix_at, fixes_along, truth_along

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import accuracy, accuracy_of, block_bootstrap
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.metrics import calibration, judge, measure, off_road, position_error
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.evaluation.tables import metric_tables
from lane_hmm_ros.tracker import match

R, L, S = [RIGHT], [LEFT], [SHOULDER]


def lane_changes(true_ys, answered_ys, **options):
    answers = [true.lane_id for true in truth_along(answered_ys, **options)]
    return score_lane_changes(ROAD, truth_along(true_ys, **options), answers)


def test_accuracy_counts_off_road_and_continuations():
    score = accuracy(truth_along(R * 3 + S * 2, start=79), ['right2', 'right1', 'right2', None, 'right2'])
    assert (score.fixes, score.errors, score.share) == (5, 2, 0.6)


def test_the_binomial_margin_is_the_papers():
    score = accuracy_of([True] * 1955 + [False] * 90, range(2045))
    assert (f'{score.share:.1%}', f'{score.binomial_margin:.1%}') == ('95.6%', '0.9%')


def test_the_bootstrap_matches_the_binomial_for_independent_errors_and_widens_for_runs():
    scattered = accuracy_of((np.random.default_rng(1).random(20_000) > 0.1).tolist(), range(20_000))
    assert np.diff(scattered.bootstrap_interval) / 2 == pytest.approx(scattered.binomial_margin, rel=0.15)
    in_runs = accuracy_of(np.repeat(np.random.default_rng(1).random(2000) > 0.1, 10).tolist(), range(20_000))
    assert np.diff(in_runs.bootstrap_interval) / 2 == pytest.approx(10**0.5 * in_runs.binomial_margin, rel=0.15)


def test_bootstrap_blocks_last_as_long_at_any_rate():
    right = np.random.default_rng(2).random(3000) > 0.1
    slow = accuracy_of(right.tolist(), range(3000))
    fast = accuracy_of(np.repeat(right, 10).tolist(), np.arange(30_000) / 10)
    assert fast.bootstrap_interval == pytest.approx(slow.bootstrap_interval, abs=0.002)


def test_bootstrap_by_hand():
    assert block_bootstrap([True, False] * 10, block=2) == (0.5, 0.5)
    assert block_bootstrap([True, False], block=1) == (0.0, 1.0)
    assert accuracy_of([True], [0.0]).bootstrap_interval == (1.0, 1.0)


def test_off_road_precision_and_recall():
    assert astuple(off_road([True] * 4 + [False] * 2, [True, False, False, False, True, False])) == (4, 2, 0.5, 0.25)
    assert astuple(off_road([False], [False])) == (0, 0, None, None)


def test_position_error():
    assert astuple(position_error([*range(100), 1000])) == pytest.approx((5950 / 101, 50, 95, 1000))


def test_calibration():
    result = calibration([0.6, 0.6, 0.95, 1.0], [True, False, False, True])
    assert [astuple(entry) for entry in result.bins] == [
        (0.6, 0.7, 2, 0.6, 0.5), (0.95, 0.99, 1, 0.95, 0.0), (0.99, 1.0, 1, 1.0, 1.0)]
    assert (result.sure_share, result.wrong_when_sure) == (0.5, 0.5)
    assert result.expected_error == pytest.approx((2 * 0.1 + 0.95) / 4)
    assert result.brier_score == pytest.approx((0.16 + 0.36 + 0.9025) / 4)


@pytest.mark.parametrize('start', [5, 9], ids=['with a fix in the junction', 'jumping it'])
def test_successors_and_junctions_are_no_lane_changes(start):
    assert astuple(lane_changes(R * 28, R * 28, start=start)) == (0, 0, 0, None, None, None)


def test_delays_are_signed_and_a_change_at_a_joint_counts():
    result = lane_changes(R * 4 + L * 6 + R * 8, R * 6 + L * 3 + R * 9)
    assert astuple(result) == (2, 2, 0, 0.5, 0.5, 2.0)


@pytest.mark.parametrize(('answered', 'counts'), [
    (R * 18, (1, 0, 0)),
    (L * 18, (1, 0, 0)),
    (R * 12 + L * 6, (1, 0, 1)),
    (L * 5 + R * 13, (1, 0, 1)),
    (R * 3 + L + R + L * 13, (1, 1, 2)),
], ids=['missed', 'there all along', 'too late', 'the other way', 'flickering'])
def test_found_and_false_changes(answered, counts):
    assert astuple(lane_changes(R * 5 + L * 13, answered))[:3] == counts


def test_touching_the_line_and_leaving_the_road_are_no_lane_changes():
    assert lane_changes(R * 20 + L * 3 + R * 20, R * 43, rate=10).driven == 0
    assert lane_changes(R * 20 + L * 15 + R * 20, R * 55, rate=10).driven == 2
    assert lane_changes(R * 3 + S * 3 + R * 3, R * 9).driven == 0


def test_a_new_trip_in_another_lane_is_no_lane_change():
    truth = truth_along(R * 3) + [true._replace(time=true.time + 100) for true in truth_along(L * 3, start=35)]
    assert score_lane_changes(ROAD, truth, [true.lane_id for true in truth]).driven == 0


def test_a_whole_drive():
    config = TrackerConfig(method='hmm')
    estimates = list(match(ROAD, fixes_along(R * 3 + L * 3 + R * 4), config))
    outcomes = judge(estimates, Reference(ROAD, fixes_along(R * 4 + L * 2 + R + S), config))
    assert [outcome.right for outcome in outcomes] == [True] * 3 + [False] + [True] * 3 + [False, None, None]
    outcomes[0] = outcomes[0]._replace(estimate=estimates[0]._replace(probability=0.0))
    metrics = measure(ROAD, outcomes)
    assert (metrics.fixes, metrics.trips, metrics.breaks, metrics.accuracy.share) == (10, 1, 1, 0.75)
    assert metrics.on_road_accuracy == 6 / 7
    assert astuple(metrics.off_road) == (1, 0, None, 0.0)
    assert astuple(metrics.lane_changes) == (2, 2, 0, -0.5, -0.5, 0.0)
    assert metrics.fix_error.mean == pytest.approx(1.0) == metrics.pose_error.mean


def test_the_error_is_split_by_the_true_path_and_held_against_each_ellipse():
    config = TrackerConfig(method='hmm')
    reference = Reference(ROAD, [fix_at(k, 5 + 6 * k, 8 * k) for k in range(8)], config)
    # 2 m behind and 1 m to the left, with a velocity that points elsewhere. Two claim too much, and two nothing.
    fixes = [fix_at(k, 5 + 6 * k - 2.0, 8 * k - 1.0, sigma, velocity=(10.0, 0.0))
             for k, sigma in enumerate([0.9, 0.9, 0.93, 0.93, 2.0, 2.0, None, None])]
    metrics = measure(ROAD, judge(list(match(ROAD, fixes, config)), reference), reference)
    assert astuple(metrics.fix_error_parts) == pytest.approx((2.0, 1.0, 4 / 6), abs=1e-3)
    assert astuple(metrics.pose_error_parts) == pytest.approx((2.0, 1.0, 4 / 8), abs=1e-3)


def test_a_drive_that_never_enters_a_lane_says_so():
    config = TrackerConfig(method='hmm')
    for ys, is_said in ([500.0] * 3, True), (R * 3, False):
        outcomes = judge(list(match(ROAD, fixes_along(ys), config)), Reference(ROAD, fixes_along(ys), config))
        assert ('outside the map' in metric_tables(measure(ROAD, outcomes))[0].note) == is_said
