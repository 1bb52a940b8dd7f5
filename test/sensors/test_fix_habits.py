"""Fixes that are published again, come in bursts, or have too few digits."""
import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support.ros_road import START
from support.sensor_drives import FREEWAY, speeds, steered, swerve, without_camera

from lane_hmm_ros import Covariance, Fix, Odometry, TrackerConfig, match, read_log
from lane_hmm_ros.drivers.resolution import Resolution
from lane_hmm_ros.logs import write_bag, write_csv


def lane_change(rate=1, velocity=False, speed=15.0):
    """Right to middle from 12 to 17 s, by RTK. Returns the fixes and the odometry."""
    measurements, _ = steered(speeds(speed), swerve(12, speed), 28, noise=0.3, rate=rate, velocity=velocity)
    fixes = [replace(each, position_covariance=Covariance.from_sigma(0.02))
             for each in measurements if type(each) is Fix]
    return fixes, [each for each in without_camera(measurements) if type(each) is Odometry]


def assert_right(estimates, sure=0.9):
    for each in estimates:
        if not 13.5 < each.time - START < 16:
            assert each.lane_id == ('right' if each.time - START < 14 else 'middle')
    assert (estimates[-1].probability > sure, estimates[-1].context.receiver_trusted) == (True, True)
    assert {each.trip for each in estimates} == {0}


def by_timer(fixes, period):
    return [replace(fixes[int(tick * period + 1e-6)], time=START + tick * period)
            for tick in range(int(len(fixes) / period))]


def old_then_new(fixes):
    return [each for old, new in pairwise(fixes) for each in (replace(old, time=new.time - 0.0015), new)]


def in_bursts(fixes, sizes, spacing=4e-4):
    chance, stamped = random.Random(0), []
    while burst := fixes[len(stamped):len(stamped) + chance.choice(sizes)]:
        stamped += [replace(fix, time=burst[-1].time + k * spacing) for k, fix in enumerate(burst)]
    return stamped


REPEATED = {'timer': lambda fixes: by_timer(fixes, 0.2), 'timer out of step': lambda fixes: by_timer(fixes, 0.23),
            'old then new': old_then_new}


@pytest.mark.parametrize('with_wheels', [False, True], ids=['alone', 'with wheels'])
@pytest.mark.parametrize('velocity', [False, True], ids=['positions', 'with a velocity'])
@pytest.mark.parametrize('habit', REPEATED)
def test_a_position_that_is_published_again_counts_once(caplog, habit, velocity, with_wheels):
    fixes, odometry = lane_change(velocity=velocity)
    estimates = list(match(FREEWAY, REPEATED[habit](fixes), odometry=odometry if with_wheels else ()))
    later = [each for each in estimates if START + 2.5 < each.time < START + 27.5]
    assert_right([each for each in estimates if not each.context.dead_reckoned])
    assert [each.fix.lon for each in later] == [fix.lon for fix in fixes[3:]]
    assert not any(each.outlier for each in later)
    assert caplog.text.count('comes again under new stamps') == 1


@pytest.mark.parametrize('write', [write_csv, write_bag])
def test_files_and_bags_follow_the_trackers_rule(tmp_path, caplog, write):
    if write is write_bag:
        pytest.importorskip('rosbags')
    sent = by_timer(lane_change()[0], 0.25)
    write(sent, tmp_path / 'log')
    assert [fix.time for fix in read_log(tmp_path / 'log')] == [each.time for each in match(FREEWAY, sent)]
    assert caplog.text.count('comes again under new stamps') == 2


def test_a_republished_position_that_is_held_at_a_stop_counts_once_a_period():
    measurements, _ = steered(speeds(15.0, (5, 0.0)), lambda _: 0.0, 30, noise=0.0, velocity=False)
    estimates = match(FREEWAY, by_timer([each for each in measurements if type(each) is Fix], 0.25))
    assert [each.time - START for each in estimates][4:] == list(range(1, 30))


def test_a_timer_that_runs_on_in_an_outage_does_not_stop_the_vehicle():
    fixes, _ = lane_change()
    sent = by_timer([fixes[min(k, 6) if k < 11 else k] for k in range(len(fixes))], 0.25)
    estimates = list(match(FREEWAY, sent))
    assert [each.time - START for each in estimates][4:] == [*range(1, 7), *range(11, 28)]
    assert_right(estimates)


@pytest.mark.parametrize('velocity', [False, True], ids=['positions', 'with a velocity'])
@pytest.mark.parametrize(('sizes', 'spacing'), [([3], 4e-4), ([5], 2e-3), ([1, 2, 3, 4], 4e-4), ([1, 2, 3, 4], 2e-5)])
def test_fixes_in_bursts_keep_the_lane_and_the_receivers_trust(caplog, sizes, spacing, velocity):
    assert_right(list(match(FREEWAY, in_bursts(lane_change(10, velocity)[0], sizes, spacing))))
    assert caplog.text.count('stamps are uneven') == 1


def test_lost_fixes_are_no_uneven_stamps(caplog):
    chance = random.Random(0)
    assert_right(list(match(FREEWAY, [fix for fix in lane_change(10, True)[0] if chance.random() < 0.6])))
    assert not caplog.text


ROUNDINGS = {
    'degrees with 5 decimals': lambda angle: round(angle, 5),
    'minutes with 3 decimals': lambda angle: round(round(angle * 60, 3) / 60, 7),
    '32-bit floats': lambda angle: float(np.float32(angle))}


def rounded(fixes, rounding):
    return [replace(fix, lat=rounding(fix.lat), lon=rounding(fix.lon)) for fix in fixes]


@pytest.mark.parametrize('rate', [1, 10])
@pytest.mark.parametrize('name', [*ROUNDINGS][:2])
def test_rounding_is_part_of_the_error_and_is_named(caplog, name, rate):
    fixes = rounded(lane_change(rate, velocity=True)[0], ROUNDINGS[name])
    estimates = list(match(FREEWAY, fixes))
    assert_right(estimates)
    assert (len(estimates), caplog.text.count(name)) == (len(fixes), 1)


def test_a_slow_vehicle_that_stays_in_one_step_repeats_nothing():
    fixes, odometry = lane_change(10, velocity=True, speed=5.0)
    estimates = list(match(FREEWAY, rounded(fixes, ROUNDINGS['degrees with 5 decimals']), odometry=odometry))
    assert (len(estimates), sum(each.outlier for each in estimates)) == (len(fixes), 0)


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
@pytest.mark.parametrize('north', [0.0, 2.5e-5, 5e-5, 7.5e-5])
def test_steps_wider_than_a_lane_give_no_sure_lane(caplog, method, north):
    fixes = rounded([replace(fix, lat=fix.lat + north) for fix in lane_change(velocity=True)[0][:12]],
                    lambda angle: round(angle, 4))
    estimates = list(match(FREEWAY, fixes, TrackerConfig(method=method)))
    assert max(share for each in estimates[2:] for _, share in each.candidates) < 0.95
    assert 'too coarse to tell lanes apart' in caplog.text


@pytest.mark.parametrize(('rounding', 'east', 'north'), [
    (lambda angle: round(angle, 7), 0, 0), (lambda angle: angle, 0, 0), (lambda angle: round(angle, 6), 1e-6, 1e-6),
    (lambda angle: float(f'{angle:.7g}'), 1e-4, 1e-5), (ROUNDINGS['32-bit floats'], 2**-17, 2**-18),
    (lambda angle: round(angle * 3600, 1) / 3600, 0.1 / 3600, 0.1 / 3600)],
    ids=['7 decimals', 'whole', '6 decimals', '7 digits', '32 bits', 'tenths of a second'])
def test_the_values_show_their_steps(rounding, east, north):
    chance, resolution = random.Random(0), Resolution()
    for _ in range(20):
        resolution.add(rounding(34 + chance.random() / 100), rounding(-117 - chance.random() / 100))
    assert resolution.steps == pytest.approx((east * 111_200 * math.cos(math.radians(34)), north * 111_200), rel=1e-3)


def test_a_round_number_is_no_rounding():
    resolution = Resolution()
    for k in 0, 0, *range(12):  # due east on a tangent plane
        resolution.add(48.1 - k * k * 1e-10, 11.6 + k * 1.3400271e-4)
        assert max(resolution.steps) < 0.2
