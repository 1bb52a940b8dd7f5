"""What a log holds besides driving leaves no trace, and is named."""
from dataclasses import replace

import numpy as np
import pytest
from support.surveys import assert_follows, built, circle, drive, drives, road, shifted

from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.maps import BuildSettings, build_map

DEGREE = 111_200  # m of latitude


def north(fixes, chosen, metres):
    return [replace(fix, lat=fix.lat + metres / DEGREE) if k in chosen else fix for k, fix in enumerate(fixes)]


def assert_one_lane(fixes, reason, path=None):
    result = build_map(fixes)
    assert len(result.lane_map.lanes) == 1
    assert_follows(result.lane_map, road() if path is None else path, within=0.2)
    assert result.left_out[reason]
    return result


def test_stops():
    assert_one_lane(drive(road(), stops=[100, 104, 350]), 'standing')


@pytest.mark.parametrize('rate', [1, 10])
@pytest.mark.parametrize('metres', [1.5, 30, 1e6])
@pytest.mark.parametrize('chosen', [[20], [20, 21, 22], [10, 14, 30]])
def test_wild_fixes(rate, metres, chosen):
    if rate == 1 and metres < 3 and chosen == [20, 21, 22]:
        metres = 4  # any less could be driven
    assert assert_one_lane(north(drive(road(), rate=rate), chosen, metres), 'wild').left_out['wild'] == len(chosen)


def test_a_wild_first_fix_and_a_long_wrong_solution():
    fixes = north(north(drive(road(), rate=10), [0], 25), range(200, 240), 2.5)
    assert_one_lane(fixes, 'wild')


def test_repeated_late_and_empty_fixes():
    fixes = drive(road())
    fixes[50:50] = [fixes[49], fixes[45], Fix(fixes[49].time + 0.1, 0, 0), Fix(np.nan, 1, 1)]
    assert assert_one_lane(fixes, 'repeated or out of order').left_out['without a position'] == 2


def test_a_short_gap_on_a_straight_is_bridged():
    fixes = drive(road())
    lane_map = built(fixes[:100] + fixes[120:])
    assert len(lane_map.lanes) == 1
    assert_follows(lane_map, road(), within=0.15)


@pytest.mark.parametrize('seconds', [5, 30])
def test_no_lane_cuts_across_a_gap_in_a_bend(seconds):
    fixes = drive(circle(120, 0, 300))
    lane_map = built(fixes[:40] + fixes[40 + 5 * seconds:])
    assert [lane.successors for lane in lane_map.lanes] == [(), ()]


@pytest.mark.parametrize('back', [8, 60])
def test_reversing(back):
    path = np.concatenate([road(0, 0, 300), road(0, 300, 300 - back)[1:], road(0, 300 - back, 600)[1:]])
    assert_one_lane(drive(path, speed=5, stops=[300, 300 + back]), 'reversing')


def test_backing_out_of_a_parking_space():
    path = np.concatenate([-6j + 6 + 1j * road(0, -14, 0), circle(6, 1, 89, -6j), road(0, 0, 600)])
    result = build_map(drive(path, speed=5, stops=[23]))
    assert [lane.id for lane in result.lane_map.lanes] == ['east_1']
    assert result.left_out['reversing']


def test_a_log_that_ends_at_the_kerb():
    lane_map = built(drive(shifted(road(end=400), 350, 395, -3), stops=[400], seed=5), drive(road()))
    assert len(lane_map.lanes) == 1
    assert_follows(lane_map, road())


def test_the_antenna_offset():
    path = np.concatenate([road(0, -100, 0), circle(12, -89, 89, 12j), road(24, 0, -100)])
    antenna = path + (2.5 + 0.6j) * np.exp(1j * np.angle(np.gradient(path)))
    assert_follows(built(drive(antenna, speed=5), antenna_forward=2.5, antenna_left=0.6), path, within=0.2)


@pytest.mark.parametrize(('precise', 'poor'), [
    ({'quality': Quality.RTK_FIXED},
     {'quality': Quality.RTK_FLOAT, 'position_covariance': Covariance(1e-3, 0, 1e-3)}),
    ({'position_covariance': Covariance.from_sigma(0.02)}, {'position_covariance': Covariance.from_sigma(0.8)}),
])
def test_only_precise_fixes_are_used(precise, poor, caplog):
    second = drive(road(2.6), seed=1, **poor)
    result = build_map(drive(road(), **precise) + second)
    assert result.left_out == {'not precise': len(second)}
    assert_follows(result.lane_map, road(), within=0.1)
    assert 'not precise enough for lanes in 50%' in caplog.text


def test_a_receiver_without_rtk_gives_a_sketch_and_a_warning(caplog):
    assert len(built(drive(road(), z=0.0, quality=Quality.STANDALONE)).lanes) == 1
    assert 'not precise enough for lanes' in caplog.text
    caplog.clear()
    built(drive(road()))
    assert not caplog.text


def test_heights_need_every_log(caplog):
    assert not built(drive(road(), z=0.0), drive(road(), seed=1)).has_height
    assert 'not every log has heights' in caplog.text


def test_logs_that_disagree_on_the_height_of_one_road_are_named(caplog):
    built(drive(road(), z=0.0), drive(road(), z=45.0, seed=1))
    assert '45 m above' in caplog.text


@pytest.mark.parametrize('logs', [[], [[]], [drive(road())[:1] * 50], [drive(road(end=4), stops=[2])],
                                  [drive(road(), rate=0.05)], [[Fix(0.0, 0, 0)]]])
def test_no_usable_movement(logs):
    with pytest.raises(LogError, match='no usable movement'):
        build_map(*logs)


def test_a_bad_width():
    with pytest.raises(ConfigError, match='width'):
        BuildSettings(width=float('nan'))


def test_progress_rises_to_one():
    shares = []
    build_map(*drives(road(), road(3.5)), progress=shares.append)
    assert shares == sorted(shares)
    assert len(shares) > 10
    assert shares[-1] == 1
