"""Gaps, wrong stamps, wild fixes and missing fields."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.roads import lane, map_of
from support.ros_road import LEFT, RIGHT, START, drive, fix_at, road

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError, InvalidFixError, LateFixError
from lane_hmm_ros.fix import Covariance, Quality
from lane_hmm_ros.tracker import Tracker

FIXES = drive(16, step=0.5)
BAD_COVARIANCES = [None, Covariance(0, 0, 0), Covariance(-1, 0, -1), Covariance(1, 1, 1), Covariance(1, 5, 1),
                   Covariance(math.inf, 0, math.inf), Covariance(1, math.nan, 1)]


def trips(estimates):
    return [estimate.trip for estimate in estimates]


def answers(estimates):
    """All but the fix and the number of the trip."""
    return [estimate[2:] for estimate in estimates]


def later(fixes, seconds):
    return [replace(fix, time=fix.time + seconds) for fix in fixes]


@pytest.mark.parametrize('jump', [11.0, 3600.0, -8.0, -3600.0])
def test_a_long_gap_or_a_clock_that_jumps_starts_a_new_trip(track, jump):
    estimates = track(road(), FIXES + later(drive(4, LEFT, FIXES[-1].time, step=0.5), jump))
    assert trips(estimates) == [0] * 16 + [1] * 4
    assert [estimate.lane_id for estimate in estimates] == ['right'] * 16 + ['left'] * 4
    assert estimates[16].lane_sequence == ('left',)


def test_the_gap_that_ends_a_trip_is_a_setting(track):
    tunnel = FIXES[:3] + FIXES[13:]
    assert trips(track(road(), tunnel)) == [0] * 6
    assert trips(track(road(), tunnel, trip_gap=5.0)) == [0, 0, 0, 1, 1, 1]


def test_a_looping_bag_gives_the_same_answers_each_time(track):
    estimates = track(road(), FIXES * 3)
    assert trips(estimates) == [0] * 16 + [1] * 16 + [2] * 16
    assert answers(estimates) == answers(estimates[:16]) * 3


def test_a_clock_that_steps_back_a_little_loses_no_fix(track):
    estimates = track(road(), FIXES[:8] + later(FIXES[8:], -1.2))
    assert {estimate.lane_id for estimate in estimates} == {'right'}


def test_stamps_need_not_be_near_any_clock(track):
    assert answers(track(road(), later(FIXES, -START))) == answers(track(road(), FIXES))


@pytest.mark.parametrize(('bad', 'error', 'cause'), [
    (FIXES[7], LateFixError, 'repeats'),
    (FIXES[5], LateFixError, '1.000 s older'),
    (replace(FIXES[8], lat=0.0, lon=0.0), InvalidFixError, '0°, 0°'),
    (replace(FIXES[8], lat=math.nan, lon=math.nan), InvalidFixError, 'nan'),
    (replace(FIXES[8], time=math.inf), InvalidFixError, 'time'),
    (replace(FIXES[8], quality=Quality.NO_FIX), InvalidFixError, 'no fix'),
], ids=['repeated', 'late', 'null island', 'nan', 'no time', 'no fix'])
def test_a_refused_fix_is_explained_and_changes_nothing(track, bad, error, cause):
    refused = []
    estimates = track(road(), [*FIXES[:8], bad, *FIXES[8:]], lambda *pair: refused.append(pair))
    assert estimates == track(road(), FIXES)
    assert [(fix, type(why), cause in str(why)) for fix, why in refused] == [(bad, error, True)]


@pytest.mark.parametrize('stamp', [0.0, START - 60, START + 86400, 1e300])
def test_a_wild_stamp_costs_its_neighbours_nothing(track, stamp):
    estimates = track(road(), [*FIXES[:8], replace(FIXES[8], time=stamp), *FIXES[9:]])
    assert estimates[:8] + estimates[9:] == track(road(), FIXES[:8] + FIXES[9:])


@pytest.mark.parametrize('ahead', [1.0, 1.7, 5.0])
def test_a_stamp_a_few_seconds_ahead_loses_no_later_fix(track, ahead, inputs):
    fixes = drive(20, step=0.25, **inputs)
    estimates = track(road(), [*fixes[:8], *later(fixes[8:9], ahead), *fixes[9:]])
    assert {estimate.lane_id for estimate in estimates[:8] + estimates[9:]} == {'right'}


@pytest.mark.parametrize('jump', [(0, 3.6), (0, -27), (-30, 0), (4e5, 3e5)], ids=str)
def test_a_wild_position_costs_its_neighbours_nothing(track, jump, inputs):
    """The lane west overlaps ours, and the antenna is off centre: a wrong heading would show."""
    lane_map = map_of(*road().lanes, lane('west', (500, RIGHT), (-50, RIGHT)))
    fixes = drive(16, step=0.5, **inputs)
    wild = fix_at(fixes[8].time, 40.0 + jump[0], RIGHT + jump[1], **inputs)
    clean, upset = (track(lane_map, each, antenna_forward=2.0) for each in (fixes, [*fixes[:8], wild, *fixes[9:]]))
    for k in [*range(1, 8), *range(9, 16)]:
        assert upset[k].lane_id == clean[k].lane_id
        assert upset[k].probability == pytest.approx(clean[k].probability, abs=0.05)
        assert upset[k].pose[:2] == pytest.approx(clean[k].pose[:2], abs=0.15)  # north differs where a fix is far off


def test_a_wild_position_during_a_stop_does_not_turn_the_vehicle(track):
    stop = [fix_at(START + 8 + k, 70.0, RIGHT + 20 * (k == 3), velocity=None) for k in range(8)]
    last = track(road(), drive(8, step=1.0, velocity=None) + stop, antenna_forward=3.0)[-1]
    assert (last.lane_id, last.pose.heading) == ('right', pytest.approx(0, abs=0.1))


@pytest.mark.parametrize('velocity', [(0.0, 40.0), (-10.0, 0.0), (math.nan, 0.0), (1e30, math.inf)], ids=str)
def test_a_wild_velocity_costs_its_neighbours_nothing(track, velocity):
    estimates = track(road(), [*FIXES[:8], replace(FIXES[8], velocity=velocity), *FIXES[9:]])
    for estimate in estimates[:8] + estimates[9:]:
        assert (estimate.lane_id, estimate.probability) == ('right', pytest.approx(1, abs=0.05))


@pytest.mark.parametrize('covariance', BAD_COVARIANCES, ids=str)
def test_a_missing_or_invalid_covariance_is_the_stated_default(track, covariance):
    found = track(road(), drive(4, position_covariance=covariance, velocity_covariance=covariance),
                  default_position_sigma=0.75, default_velocity_sigma=0.5)
    stated = track(road(), drive(4, position_covariance=Covariance.from_sigma(0.75),
                                 velocity_covariance=Covariance.from_sigma(0.5)))
    assert [estimate.lane_id for estimate in found] == ['right'] * 4
    assert [each.probability for each in found] == pytest.approx([each.probability for each in stated], abs=1e-4)


@pytest.mark.parametrize(('missing', 'said'), [
    ({}, []),
    ({'velocity': None, 'velocity_covariance': None}, ['no valid velocity']),
    ({'position_covariance': None}, ['assuming 0.75 m per axis']),
    ({'position_covariance': Covariance(-1, 0, -1), 'velocity_covariance': None}, ['0.75 m per', '0.2 m/s per']),
], ids=['nothing', 'velocity', 'covariance', 'both covariances'])
def test_what_is_missing_is_said_once(track, caplog, missing, said):
    track(road(), drive(4, **missing) + drive(4, start=START + 100, **missing), default_position_sigma=0.75)
    assert len(caplog.messages) == len(said)
    assert all(words in message for words, message in zip(said, caplog.messages, strict=True))


def test_numpy_and_whole_numbers_come_out_as_floats(track):
    fixes = [replace(fix, time=k, lat=np.float64(fix.lat), alt=0, velocity=np.array([10, 0], np.float32),
                     position_covariance=Covariance(1, 0, 1), velocity_covariance=None)
             for k, fix in enumerate(drive(4, step=1.0))]
    assert {type(estimate.pose.x) for estimate in track(road(), fixes, antenna_forward=1)} == {float}


def test_a_reset_forgets_everything(method):
    tracker = Tracker(road(), TrackerConfig(method=method))
    first = [tracker.update(fix) for fix in FIXES[:3]]
    for fix in drive(30, -1.0, START + 2, x=20.0, step=0.5):
        tracker.update(fix)
    tracker.reset()
    again = [tracker.update(fix) for fix in later(FIXES[:3], 17.0)]
    assert answers(again) == answers(first)
    assert trips(again) == [1] * 3


@pytest.mark.parametrize(('setting', 'cause'), [
    ({'method': 'viterbi'}, 'choose from bias-hmm, hmm'), ({'window': 0}, 'from 1 to'),
    ({'window': 2.5}, 'whole number'), ({'trip_gap': math.nan}, 'trip_gap is nan'),
    ({'antenna_left': '1'}, 'must be a number')])
def test_a_bad_setting_names_what_is_allowed(setting, cause):
    with pytest.raises(ConfigError, match=cause):
        TrackerConfig(**setting)
