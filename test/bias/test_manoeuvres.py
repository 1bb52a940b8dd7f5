"""What bias-hmm must not take for a bias."""
import logging
import math

import numpy as np
import pytest
from support.highway import HIGHWAY, MIDDLE, RIGHT, SPEED, follow, ramp, wrong_times
from support.roads import WIDTH
from support.ros_road import START, fix_at

from lane_hmm_ros import Covariance, Status, Tracker, TrackerConfig, match


@pytest.fixture(params=[1, 10])
def rate(request):
    return request.param


def one_change(time):
    return RIGHT + WIDTH * ramp(time, 50.3)


def only_at_the_line(times):
    return all(51.3 <= time <= 53.3 for time in times)


@pytest.mark.parametrize('side', [1, -1])
def test_a_lane_change_is_announced_with_its_side(rate, side):
    estimates, _ = follow(lambda t: MIDDLE + side * WIDTH * ramp(t, 50), duration=70, rate=rate)
    toward, away = np.array([(each.lane_change_left, each.lane_change_right)[::side] for each in estimates]).T
    assert toward[round(51.5 * rate):53 * rate + 1].min() > 0.9
    assert max(toward[5 * rate:50 * rate].max(), toward[57 * rate:].max(), away[5 * rate:].max()) < 0.2


def test_pulling_onto_the_shoulder_is_no_lane_change(rate):
    estimates, _ = follow(lambda t: RIGHT - 3.2 * ramp(t, 50), duration=60, rate=rate)
    assert max(estimate.lane_change_right for estimate in estimates[5 * rate:]) < 0.2


def test_a_minute_on_the_shoulder_stays_off_the_road(rate):
    estimates, lanes = follow(lambda t: RIGHT - 3.2 * ramp(t, 50.3), duration=115, rate=rate)
    assert only_at_the_line(wrong_times(estimates, lanes))
    assert estimates[-1].status is Status.OFF_ROAD


def test_an_unmapped_road_alongside_never_becomes_a_lane(rate):
    drive = follow(RIGHT - 6.0, duration=300, rate=rate)
    assert all(time < 0.5 for time in wrong_times(*drive))  # a first fix alone may be that far off
    assert wrong_times(*drive, sure=0.6) == []


def test_a_slow_lane_change_is_followed(rate):
    assert all(58 < time < 62 for time in wrong_times(*follow(lambda t: WIDTH * ramp(t, 50, 20), rate=rate)))


def test_riding_one_edge_and_then_the_other_keeps_the_lane(rate):
    drive = follow(lambda t: MIDDLE - 1.2 + 2.4 * ramp(t, 40), error=0.0, duration=80, rate=rate)
    assert wrong_times(*drive, sure=0.95) == []


def test_a_lane_change_that_the_velocity_misses_looks_like_multipath_and_no_wrong_lane_is_sure(rate):
    estimates, lanes = follow(one_change, velocity=lambda east, north: (east, 0.0), rate=rate)
    assert all(time < 54 for time in wrong_times(estimates, lanes, sure=0.95))


@pytest.mark.parametrize('degrees', [0.4, -1.0])
def test_a_course_that_is_slightly_off_does_not_drag_the_vehicle(rate, degrees):
    def turned(east, north):
        return east, north + east * math.radians(degrees)

    assert only_at_the_line(wrong_times(*follow(one_change, velocity=turned, rate=rate)))


@pytest.mark.parametrize('velocity', [lambda east, north: (north, east), lambda east, north: (0.0, 0.0),
                                      lambda east, north: (3.6 * east, 3.6 * north)], ids=['NED', 'zero', 'km/h'])
def test_a_velocity_that_does_not_fit_is_ignored_and_said_once(rate, velocity, caplog):
    with caplog.at_level(logging.WARNING):
        wrong = wrong_times(*follow(one_change, velocity=velocity, duration=70, rate=rate))
    assert only_at_the_line([time for time in wrong if time > 5])
    assert caplog.text.count('does not fit the positions') == 1


def test_a_velocity_is_trusted_again_once_it_fits():
    tracker, trusted = Tracker(HIGHWAY), []
    for time in range(30):
        tracker.update(fix_at(START + time, SPEED * time, RIGHT, velocity=(0.0 if 10 <= time < 20 else SPEED, 0.0)))
        trusted.append(tracker.trusts_velocity)
    assert [time for time in range(30) if not trusted[time]] == list(range(12, 23))


def test_a_stop_keeps_the_lane_while_the_fix_drifts_towards_the_next():
    times = np.arange(340.0)
    speeds = SPEED * (1 - np.clip((times - 30) / 10, 0, 1))
    xs = np.append(0, (speeds[1:] + speeds[:-1]) / 2).cumsum()
    fixes = [fix_at(START + t, x, RIGHT + 2.6 * ramp(t, 40, 300), velocity=(speed, 0.0),
                    position_covariance=Covariance.from_sigma(1.0))
             for t, x, speed in zip(times.tolist(), xs, speeds.tolist(), strict=True)]
    estimates = list(match(HIGHWAY, fixes))
    assert {estimate.lane_id for estimate in estimates[:180]} == {'right'}
    assert estimates[179].bias[1] > 1
    # In the end the fix is nearer to the other lane than it ever was to this one, and either may be right.
    assert all(estimate.lane_id == 'right' or estimate.probability < 0.95 for estimate in estimates)


@pytest.mark.parametrize(('gap', 'reset', 'carried'), [(60, False, True), (60, True, False), (-600, False, False),
                                                       (86400, False, False)])
def test_the_bias_outlasts_only_a_short_gap(gap, reset, carried):
    def fix(time, x, y):
        return fix_at(START + time, x, y, velocity=(SPEED, 0.0), position_covariance=Covariance.from_sigma(1.0))

    tracker = Tracker(HIGHWAY)
    for time in range(60):
        tracker.update(fix(time, SPEED * time, RIGHT - 2.1))
    if reset:
        tracker.reset()
    after = fix(60 + gap, 0.0, MIDDLE - 1.9)
    estimate, fresh = tracker.update(after), Tracker(HIGHWAY).update(after)
    assert (estimate.lane_id == 'middle') is carried
    assert (estimate.probability == pytest.approx(fresh.probability, abs=0.02)) is not carried


def test_steps_of_an_hour_within_a_trip_are_answered():
    random = np.random.default_rng(1)
    times = random.choice([0.02, 1.0, 40.0, 3000.0], 300).cumsum().tolist()
    fixes = [fix_at(START + time, 10.0 * k, MIDDLE, position_covariance=Covariance.from_sigma(sigma))
             for k, (time, sigma) in enumerate(zip(times, random.choice([0.001, 0.5, 300.0], 300), strict=True))]
    for mode in 'realtime', 'batch':
        estimates = list(match(HIGHWAY, fixes, TrackerConfig(trip_gap=3600.0), mode))
        assert len(estimates) == len(fixes)
        assert all(0 < estimate.probability <= 1 and estimate.pose.covariance.is_valid for estimate in estimates)
