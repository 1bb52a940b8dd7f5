"""`branch` with `reduce`: the driver's aims as measurements, and the merging and pruning of a mixture."""
import numpy as np
import pytest
from scipy.stats import norm
from support.highway import MIDDLE
from support.kernel import (
    HABIT,
    OFF_THE_MAP,
    ROWS,
    STAY,
    Bench,
    Mode,
    assert_state,
    gaussian,
    hypothesis,
    kalman,
    moment_matched,
    moments,
)
from support.roads import WIDTH, lane, map_of

from lane_hmm_ros import _kernel

DURATION = 0.5
NORTH, NORTHWARD = ROWS[1], ROWS[3]
UNREDUCED = {'least_branch': 0.0, 'merge_distance': 0.0, 'usual_lane_width': WIDTH}


def aimed(state, row, value, variance, samples, unit=1.0):
    """A fraction of a sample: its likelihood is raised to that power, and integrated over the state by brute force."""
    mean, covariance = state
    grid, step = np.linspace(-12, 12, 20_001, retstep=True)
    at = row @ mean + grid * np.sqrt(row @ covariance @ row)
    likelihood = norm.pdf(grid) @ (unit * norm.pdf(at, value, np.sqrt(variance)))**samples * step
    return kalman(mean, covariance, row, value, variance / samples)[:2], likelihood


def wander(values):
    return (1 - values.habit_share - values.stay_share) * values.lane_keeping_sigma**2


def test_a_driver_keeps_the_lane_or_begins_to_leave_it():
    bench = Bench(leave_rate=0.0, settle_rate=0.0, **UNREDUCED)
    values = bench.values
    mixture = bench.predicted([hypothesis(*gaussian((50, MIDDLE + 0.1)), mode=Mode.CENTRED, way=2)], DURATION)
    state = mean, covariance = moments(*mixture.hypotheses)
    children = {each.mode: each for each in bench.branch_and_reduce(mixture) if each.weight > 1e-9}
    distance = DURATION * np.sqrt(mean[2:4] @ mean[2:4] - np.trace(covariance[2:4, 2:4]))
    change, samples = -np.expm1(-DURATION / values.lane_change_interval), DURATION / values.acceleration_time

    centred, offset_fit = aimed(state, NORTH - ROWS[HABIT] - ROWS[STAY], MIDDLE, wander(values),
                                distance / values.wander_length, WIDTH)
    keeping = NORTHWARD, 0.0, values.keeping_sway**2, samples
    expected = {Mode.CENTRED: (aimed(centred, *keeping)[0], (1 - change) * offset_fit * aimed(state, *keeping)[1])}
    for mode, side in (Mode.MOVING_LEFT, 1), (Mode.MOVING_RIGHT, -1):
        after, fit = aimed(state, NORTHWARD, side * values.changing_speed, values.changing_sway**2, samples)
        expected[mode] = after, change / 2 * fit
    total = sum(weight for _, weight in expected.values())
    for mode, (after, weight) in expected.items():
        assert_state(children[mode], *after)
        assert children[mode].weight == pytest.approx(weight / total)


def test_a_vehicle_that_is_found_anew_settles_in_each_lane_by_its_likelihood():
    bench = Bench(tidy_edge_share=0.0, **UNREDUCED)
    values = bench.values
    mean, covariance = gaussian((50, 1.6), (0.0, 0.0))
    mixture = _kernel.Mixture([hypothesis(mean, covariance)])
    children = {each.way: each for each in bench.branch_and_reduce(mixture) if each.mode == Mode.CENTRED}
    mean[STAY] = covariance[STAY] = covariance[:, STAY] = 0
    covariance[STAY, STAY] = values.stay_share * values.lane_keeping_sigma**2
    (right, right_fit), (middle, middle_fit) = (
        aimed((mean, covariance), NORTH - ROWS[HABIT] - ROWS[STAY], centre, wander(values), 1.0)
        for centre in (0, MIDDLE))
    assert_state(children[0], *right)
    assert_state(children[2], *middle)
    assert children[0].weight / children[2].weight == pytest.approx(right_fit / middle_fit)


def test_a_fork_divides_the_weight_and_a_lane_that_only_overlaps_gets_next_to_none():
    bench = Bench(map_of(lane('stem', (0, 0), (50, 0), successors=['one', 'other']), lane('one', (50, 0), (150, 0)),
                         lane('other', (50, 0), (150, 0)), lane('unlinked', (40, 0), (150, 0))))
    mixture = bench.predicted([hypothesis(*gaussian((48, 0)), mode=Mode.CENTRED, way=0)], DURATION)
    children = bench.branch_and_reduce(mixture)
    weights = [sum(each.weight for each in children if each.way == 2 * number) for number in range(4)]
    assert weights == pytest.approx([0, 0.5, 0.5, 0], abs=0.01)


def off_the_map(east, weight, seed=0):
    return hypothesis(*gaussian(np.add(OFF_THE_MAP, (east, 0)), seed=seed), mode=Mode.TURNING, weight=weight)


def test_like_hypotheses_merge_with_their_moments_kept():
    near = [off_the_map(0.0, 5.0), off_the_map(0.2, 3.0, seed=1), off_the_map(-0.1, 1.0, seed=2)]
    far = off_the_map(9.0, 1.0)
    merged, other = Bench().branch_and_reduce(_kernel.Mixture([*near, far]))
    assert (merged.weight, other.weight) == pytest.approx((0.9, 0.1))
    assert_state(merged, *moment_matched([each.weight for each in near], list(map(moments, near))), 1e-12)
    assert_state(other, *moments(far), 0)


@pytest.mark.parametrize(('least_weight', 'least_rival', 'most', 'kept'), [
    (0.0, 0.0, 9, [1.0, 0.1, 0.01, 0.001]), (0.0, 0.0, 2, [1.0, 0.1]), (0.05, 0.05, 9, [1.0, 0.1]),
    (0.05, 1e-6, 9, [1.0, 0.1, 0.001])])
def test_the_lightest_are_pruned_but_a_rival_elsewhere_lasts_longer(least_weight, least_rival, most, kept):
    bench = Bench(merge_distance=0.0, least_rival=least_rival, most_hypotheses=most)
    mixture = _kernel.Mixture([off_the_map(0.1, 0.01), off_the_map(0.0, 1.0), off_the_map(0.2, 0.1),
                               off_the_map(WIDTH, 0.001)])
    mixture.least_weight = least_weight
    assert [each.weight for each in bench.branch_and_reduce(mixture)] == pytest.approx(np.divide(kept, sum(kept)))
