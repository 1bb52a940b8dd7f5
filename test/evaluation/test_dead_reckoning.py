import math
from dataclasses import replace

import pytest
from support.outages import ODOMETRY, dead_reckoned, withdrawn
from support.scoring import LEFT, RIGHT, ROAD, fix_at, fixes_along

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import LogError
from lane_hmm_ros.estimate import Context
from lane_hmm_ros.evaluation.metrics import judge, measure
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.evaluation.tables import as_text, metric_tables
from lane_hmm_ros.tracker import match

CONFIG = TrackerConfig(method='hmm')
TRUE = fixes_along([RIGHT] * 10)
# Five fixes, and an outage whose fourth answer is wrong and whose fifth gives up.
PLAIN = list(match(ROAD, fixes_along([RIGHT] * 8 + [LEFT] * 2), CONFIG))
ESTIMATES = [*PLAIN[:5], *(dead_reckoned(PLAIN[k], k - 4) for k in range(5, 9)), withdrawn(PLAIN[9], 5)]


def metrics_of(estimates, true_fixes=TRUE):
    return measure(ROAD, judge(estimates, Reference(ROAD, true_fixes, CONFIG)))


def text_of(metrics):
    return '\n'.join(map(as_text, metric_tables(metrics)))


def test_an_outage_is_scored_apart_from_the_fixes():
    metrics, at_fixes = metrics_of(ESTIMATES), metrics_of(ESTIMATES[:5])
    assert replace(metrics, dead_reckoning=None, lane_changes=at_fixes.lane_changes) == at_fixes
    assert metrics.lane_changes.false == 1
    reckoning = metrics.dead_reckoning
    assert (reckoning.answers, reckoning.withdrawals, reckoning.longest) == (4, 1, 5)
    assert (reckoning.accuracy.fixes, reckoning.accuracy.errors) == (4, 1)
    assert reckoning.pose_error.largest == pytest.approx(4, abs=0.01)
    assert reckoning.calibration.wrong_when_sure == 0.25
    assert '75.00% (1 wrong of 4 answers)' in text_of(metrics)
    assert 'Dead' not in text_of(at_fixes)


def test_a_reference_that_is_lost_in_the_tunnel_too():
    metrics = metrics_of(ESTIMATES, TRUE[:5])
    assert (metrics.dead_reckoning.answers, metrics.dead_reckoning.accuracy) == (4, None)
    assert 'Answers with no truth          4' in text_of(metrics)


def test_a_reference_must_cover_a_fix():
    with pytest.raises(LogError, match='covers no fix'):
        metrics_of(ESTIMATES, TRUE[5:])


def test_the_antenna_offset_turns_with_a_reversing_vehicle():
    config = replace(CONFIG, antenna_left=3.0)
    backwards = [fix_at(time, 50 - 2 * time, RIGHT + 3) for time in range(5)]
    estimate = PLAIN[2]._replace(fix=backwards[2]).with_context(Context(sensors=ODOMETRY, reversing=True))
    assert math.cos(estimate.pose.heading) > 0.9
    (outcome,) = judge([estimate], Reference(ROAD, backwards, config))
    assert (outcome.truth.y, outcome.right) == (pytest.approx(RIGHT, abs=0.01), True)


def test_a_withdrawal_counts_once_however_many_rows_it_lasts():
    gone = [withdrawn(estimate, 5) for estimate in PLAIN]
    reckoning = metrics_of([*PLAIN[:2], *gone[2:5], PLAIN[5], dead_reckoned(PLAIN[6], 1), *gone[7:]]).dead_reckoning
    assert (reckoning.answers, reckoning.withdrawals) == (1, 2)
