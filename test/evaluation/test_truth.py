import csv
import math

import numpy as np
import pytest
from support.reference import reference
from support.scoring import LEFT, ORIGIN, ROAD, SHOULDER, fix_at, straight

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import LogError
from lane_hmm_ros.evaluation.reference import Reference, TruthSettings
from lane_hmm_ros.evaluation.truth import truth_at
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap

CONFIG = TrackerConfig()


def true_xs(epochs, times, **settings):
    known = Reference(ROAD, epochs, CONFIG, TruthSettings(**settings)).truth_for([fix_at(t, 0, 0) for t in times])
    return [facts and round(facts[0].x, 3) for facts in known]


def epochs_at(times, **fields):
    return [fix_at(time, 10 * time, 0, **fields) for time in times]


@pytest.mark.parametrize(('x', 'y', 'lane_id', 'accepted'), [
    (50, 1.9, 'right1', {'right1'}),
    (97.9, 0, 'right1', {'right1'}),
    (98.1, 1.9, 'right1', {'right1', 'right2'}),
    (101.9, LEFT, 'left2', {'left1', 'left2'}),
    (102.1, LEFT, 'left2', {'left2'}),
    (199.5, 0, 'right2', {'right2'}),
    (200.5, 0, None, {None}),
    (50, SHOULDER, None, {None}),
])
def test_only_a_continuation_near_the_joint_is_also_accepted(x, y, lane_id, accepted):
    true = truth_at(ROAD, 0, x, y)
    assert (true.lane_id, true.accepted) == (lane_id, accepted)


def test_overlapping_lanes_are_accepted_unless_one_passes_over_the_other():
    def crossing(height):
        return LaneMap([Lane.from_center('east', [[-50, 0, 0], [50, 0, 0]], 4),
                        Lane.from_center('north', [[0, -50, height], [0, 50, height]], 4)], ORIGIN)

    junction = truth_at(crossing(0), 0, 0, 0, heading=math.pi / 2, z=1.5)
    assert (junction.lane_id, junction.accepted) == ('north', {'east', 'north'})
    assert truth_at(crossing(7), 0, 0, 0, z=1.5).accepted == {'east'}
    assert truth_at(crossing(7), 0, 0, 0, z=8.5).accepted == {'north'}


def test_a_lane_shorter_than_the_tolerance_does_not_hide_the_next():
    road = LaneMap([straight('a', 0, 10), straight('b', 10, 11), straight('c', 11, 20)], ORIGIN)
    assert truth_at(road, 0, 9.5, 0).accepted == {'a', 'b', 'c'}
    assert truth_at(road, 0, 8.5, 0).accepted == {'a', 'b'}


def test_other_rates_are_interpolated_but_gaps_and_ends_are_not():
    epochs = epochs_at([1, 2, 3, 6, 7, 10])
    assert true_xs(epochs, [0.5, 1, 2.25, 3, 4, 6.5, 9.9, 10.001, 11]) == [
        None, 10, 22.5, 30, None, 65, None, 100, None]
    assert true_xs(epochs, [4], max_gap=3.0) == [40]


def test_order_and_repeats_do_not_matter():
    assert true_xs(epochs_at([3, 1, 2, 2, 1]), [2.5, 1.5]) == [25, 15]


def test_a_turn_is_not_cut():
    def circling(time):
        return fix_at(time, 10 * math.cos(time / 2), 10 * math.sin(time / 2))

    known = Reference(ROAD, map(circling, range(10)), CONFIG).truth_for([circling(t) for t in np.arange(1.5, 8)])
    assert max(math.hypot(*error) for _, error in known) < 0.03  # a chord is 0.31 m off


def test_only_rtk_fixed_epochs_count_where_the_log_says():
    epochs = epochs_at([0, 1], quality=Quality.RTK_FIXED) + epochs_at([2, 3], quality=Quality.RTK_FLOAT)
    assert true_xs(epochs, [1, 2]) == [10, None]
    assert true_xs(epochs, [1, 2], any_quality=True) == [10, 20]
    with pytest.raises(LogError, match=r'no RTK-fixed epoch, only rtk_float.*--any-quality'):
        true_xs(epochs[2:], [2])
    with pytest.raises(LogError, match='no usable fix'):
        true_xs(epochs_at([0], quality=Quality.NO_FIX), [0])


def test_logs_that_share_no_time_name_their_spans_and_an_offset_joins_them():
    with pytest.raises(LogError, match=r'from 2023-11-14 22:13:20 to .* UTC, the reference from 0.000 to 1.000 s'):
        true_xs(epochs_at([0, 1]), [1.7e9])
    assert true_xs(epochs_at([0, 1]), [1.7e9 + 0.5], time_offset=1.7e9) == [5]


def test_the_antenna_offset_moves_the_truth_but_not_the_error():
    epochs = [fix_at(time, x, 2.5) for time, x in enumerate([10, 20, 20, 20, 20, 20])]
    known = Reference(ROAD, epochs, TrackerConfig(antenna_left=1.0, antenna_forward=3.0)).truth_for(
        [fix_at(0, 10, 2.7), fix_at(4, 20, 2.7)])
    for (true, error), x in zip(known, [7, 17], strict=True):
        assert (true.lane_id, true.x, true.y) == ('right1', pytest.approx(x, abs=1e-3), pytest.approx(1.5, abs=1e-3))
        assert error == pytest.approx((0, 0.2), abs=1e-3)


@pytest.mark.parametrize('name', ['avenue_sbas', 'lot_standalone', 'us101'])
def test_it_agrees_with_the_truth_of_the_reference_drives(name):
    folder = reference(f'drives/{name}')
    fixes = list(read_log(folder / 'rtk.csv'))
    known = Reference(load_map(folder / 'map.yaml'), fixes, CONFIG).truth_for(fixes)
    derived = {round(true.time, 2): {lane_id or 'off' for lane_id in true.accepted} for true, _ in known}
    for row in csv.DictReader((folder / 'truth.csv').read_text().splitlines()):
        assert derived[float(row['time'])] == set(row['lanes'].split())


def test_a_reference_with_an_antenna_of_its_own():
    config, epochs = TrackerConfig(antenna_forward=3.0, antenna_left=1.0), [fix_at(t, 10 * t, 0.5) for t in range(5)]
    ((truth, error),) = Reference(ROAD, epochs, config, TruthSettings(truth_antenna='-1,0.5')).truth_for(
        [fix_at(2.0, 24.0, 1.2)])
    assert (truth.x, truth.y, *error) == pytest.approx((21.0, 0.0, 0.0, 0.2), abs=1e-3)
