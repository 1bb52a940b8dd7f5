import numpy as np
import pytest
from scipy.stats import norm
from support.scoring import LEFT, ORIGIN, RIGHT, ROAD, SHOULDER, fixes_along, truth_along

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.baselines import hansson
from lane_hmm_ros.evaluation.baselines.decoding import BREAK, Approach, decode
from lane_hmm_ros.evaluation.baselines.nearest_lane import nearest_lanes
from lane_hmm_ros.evaluation.comparison import PROPOSED, compare
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.published.viterbi import Step
from lane_hmm_ros.tracker import match

CONFIG = TrackerConfig()


def observed(fixes, lane_map=ROAD):
    trips = Trips(lane_map, CONFIG, warn=print)
    return [trips.add(fix)[1] for fix in fixes]


def by_name(results):
    return {(result.experiment, result.method, result.approach): result for result in results}


def test_hanssons_emission_is_mass_over_width():
    road = LaneMap([Lane.from_center('wide', [[-99, 2], [99, 2]], 4),
                    Lane.from_center('slim', [[-99, -1], [99, -1]], 2)], ORIGIN)
    (observation,) = observed(fixes_along([0.5], sigma=1.0), road)
    assert hansson.emission(road, observation, (None, 'slim', 'wide')) == pytest.approx(
        [0, (norm.cdf(-0.5) - norm.cdf(-2.5)) / 2, (norm.cdf(3.5) - norm.cdf(-0.5)) / 4], abs=1e-5)


@pytest.mark.parametrize(('tuning', 'weights'), [
    (hansson.Tuning(3, 0.0), [0, 3, 2, 2, 1, 0]), (hansson.Tuning(2, 0.5), [0, 3, 2, 2, 1, 1])])
def test_hanssons_transition_falls_with_depth(tuning, weights):
    after = (None, 'right1', 'left1', 'right2', 'left2', 'right3')
    matrix = hansson.transition(hansson.LaneGraph(ROAD).depths((None, 'right1'), after), tuning)
    assert matrix == pytest.approx(np.array([[0] * 6, weights]) / sum(weights))


@pytest.mark.parametrize(('memory', 'first_in_left'), [(1, 5), (3, 6), (5, 7)])
def test_method_5_lags_by_half_its_memory_across_a_joint(memory, first_in_left):
    answers = list(nearest_lanes(ROAD, observed(fixes_along([RIGHT] * 5 + [LEFT] * 5, start=45)), memory))
    assert [answer.startswith('left') for answer in answers].index(True) == first_in_left
    assert [answer[-1] for answer in answers] == ['1'] * 6 + ['2'] * 4


def test_method_5_names_a_lane_off_the_road():
    assert list(nearest_lanes(ROAD, observed(fixes_along([-50])), 1)) == ['right1']


@pytest.mark.parametrize('approach', Approach)
def test_a_break_is_wrong_and_the_model_starts_afresh(approach):
    steps = [Step(('a', 'b'), np.array(emission), np.eye(2)) for emission in [(1, 0), (1, 9), (0, 1), (0, 0), (1, 9)]]
    assert decode(steps, approach, window=5) == ['a', 'a', BREAK, BREAK, 'b']


def test_the_approaches_differ_in_what_they_remember():
    steps = [Step(('a', 'b'), np.array(emission), np.eye(2)) for emission in [(9, 1), (1, 2), (1, 2), (1, 9)]]
    assert [''.join(decode(steps, approach, window=2)) for approach in Approach] == ['bbbb', 'aabb', 'aaab']


def test_only_models_without_an_off_road_state_fail_off_the_road():
    ys = [RIGHT] * 3 + [3 * SHOULDER] * 3 + [RIGHT] * 3
    accepted = [true.accepted for true in truth_along(ys)]
    results = compare(ROAD, fixes_along(ys), [None, *accepted[1:]], CONFIG)
    assert len(results) == 2 * (4 * 3 + 3 + 1 + 2)
    for result in results:
        if result.method.startswith('Method') and result.experiment == 1:
            assert (result.accuracy.fixes, result.accuracy.errors) == (8, 3)
            assert result.breaks in ((2, 3) if result.approach else (0,))
        elif result.method != 'bias-hmm':
            assert (result.accuracy.errors, result.breaks) == (0, 0)
        assert result.accuracy.fixes == (8 if result.experiment == 1 else 5)


def test_a_drive_that_is_never_on_the_road_has_no_second_experiment():
    ys = [3 * SHOULDER] * 2
    results = compare(ROAD, fixes_along(ys), [true.accepted for true in truth_along(ys)], CONFIG)
    assert {result.experiment for result in results} == {1}


def test_the_proposed_method_is_the_trackers_own():
    road = avenue()
    drive = simulate(road, DriveSettings(duration=120, mean_error=1.5, lane_change_interval=8))
    results = by_name(compare(road, drive.fixes, [true.accepted for true in drive.truth], CONFIG, experiments=[1]))
    for method, approach, config, mode in [
            (PROPOSED, 1, TrackerConfig('hmm'), 'batch'),
            (PROPOSED, 2, TrackerConfig('hmm', window_start='uniform'), 'realtime'),
            (PROPOSED, 3, TrackerConfig('hmm'), 'realtime'),
            ('bias-hmm', 3, CONFIG, 'realtime')]:
        lanes = [estimate.lane_id for estimate in match(road, drive.fixes, config, mode)]
        assert results[1, method, approach].accuracy == accuracy(drive.truth, lanes)
    assert results[1, PROPOSED, 1].accuracy.errors > 0
