"""Answers between the fixes: `Tracker.predict`, and `match` at a rate."""
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support.roads import WIDTH, chain, map_of
from support.ros_road import START, fix_at
from support.ros_road import drive as steady_drive
from support.sensor_drives import AVENUE, FREEWAY, drive, speeds, steered, swerve, without_camera

from lane_hmm_ros import (
    ConfigError,
    Fix,
    Motion,
    Odometry,
    PredictionError,
    Status,
    Tracker,
    TrackerConfig,
    match,
)
from lane_hmm_ros.config import METHODS
from lane_hmm_ros.tracker import MODES

LANE_CHANGE, _ = steered(speeds(15.0), swerve(20, 15.0), 30)  # the line is crossed at 22.5 s


def whole(estimate):
    return estimate[1:], estimate.time, estimate.context, estimate.motion, estimate.health, estimate.horizon


def at_fixes(estimates):
    return [whole(each) for each in estimates if not each.context.dead_reckoned]


def only_fixes(measurements):
    return [each for each in measurements if isinstance(each, Fix)]


def fed(tracker, measurements):
    return [estimate for each in measurements
            for estimate in ([tracker.update(each)] if isinstance(each, Fix) else tracker.add(each))]


def until(measurements, time):
    return [each for each in measurements if each.time <= START + time + 1e-6]


def tracker_after(measurements, lane_map=FREEWAY, **settings):
    fed(tracker := Tracker(lane_map, TrackerConfig(**settings), lambda _: None), measurements)
    return tracker


@pytest.mark.parametrize('method', METHODS)
def test_predictions_change_no_answer(method):
    measurements = list(drive(duration=60.0, city_error=3.0, tunnel_interval=30.0, tunnel_duration=6.0).measurements())
    measurements[700:] = [each._replace(speed=3.6 * each.speed) if isinstance(each, Odometry) else each
                          for each in measurements[700:]]
    plain, asked = (Tracker(AVENUE, TrackerConfig(method), lambda _: None) for _ in range(2))
    answers = []
    for number, each in enumerate(measurements):
        answers += fed(asked, [each])
        for ahead in (0.0, 7.0, 0.3) if answers and number % 7 == 0 else ():
            asked.predict(asked.time + ahead)

    assert list(map(whole, answers)) == list(map(whole, fed(plain, measurements)))
    assert asked.health == plain.health


def test_a_prediction_does_not_depend_on_those_before_it():
    asked = tracker_after(until(LANE_CHANGE, 21))
    for sample in until(LANE_CHANGE, 21.9)[len(until(LANE_CHANGE, 21)):]:
        asked.add(sample)
        asked.predict(sample.time + 0.01)

    for time in START + 21.95, START + 21.2:
        assert whole(asked.predict(time)) == whole(tracker_after(until(LANE_CHANGE, 21.9)).predict(time))


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize(('method', 'select'), [('bias-hmm', without_camera), ('bias-hmm', only_fixes),
                                                ('hmm', only_fixes)])
def test_the_lane_changes_when_the_line_is_crossed(method, select, mode):
    estimates = list(match(FREEWAY, select(LANE_CHANGE), TrackerConfig(method), mode, output_rate=20))
    change = next(number for number, each in enumerate(estimates) if each.lane_id != 'right')

    assert estimates[change].time - START == pytest.approx(22.5, abs=0.26)
    assert {each.lane_id for each in estimates[change:]} == {'middle'}
    assert estimates[change].probability < 0.8
    assert all(each.lane_sequence[-1] == each.lane_id for each in estimates)
    assert max(math.dist(a.pose[:2], b.pose[:2]) for a, b in pairwise(estimates)) < 1.2


def test_short_lanes_between_two_fixes_are_each_named():
    estimates = match(map_of(*chain([4.0] * 40)), steady_drive(12, y=0.0, x=2.0, step=1.0), output_rate=10)
    named = list(dict.fromkeys(each.lane_id for each in estimates))

    assert named[-20:] == [f'part{number}' for number in range(int(named[-1][4:]) - 19, int(named[-1][4:]) + 1)]


def test_odometry_carries_the_pose_through_a_braking_that_the_last_fix_did_not_show():
    measurements, places = steered(lambda time: 15.0 - 5 * max(time - 20, 0), lambda time: 0.0, 22)
    seen = without_camera(until(measurements, 20.99))
    reckoned, coasted = (tracker_after(each).predict(START + 21) for each in (seen, only_fixes(seen)))

    assert reckoned.pose.x == pytest.approx(places[21].real, abs=0.3)
    assert coasted.pose.x == pytest.approx(places[21].real + 2.5, abs=0.3)
    assert (reckoned.motion.speed, coasted.motion.speed) == pytest.approx((10.1, 15), abs=0.3)


@pytest.mark.parametrize('with_odometry', [False, True])
def test_covariance_and_probability_are_honest_between_the_fixes(with_odometry):
    misses, answers = [], []
    for seed in range(4):
        simulated = drive(seed=seed, rate=10.0)
        truth = {round(each.time, 2): each for each in simulated.truth}
        for estimate in match(AVENUE, simulated.fixes[::10], odometry=simulated.odometry * with_odometry,
                              output_rate=10):
            true, (xx, xy, yy) = truth.get(round(estimate.time, 2)), estimate.pose.covariance
            if true and estimate.context.time_since_fix > 0.45:
                error = np.subtract(estimate.pose[:2], (true.x, true.y))
                misses.append(error @ np.linalg.solve([[xx, xy], [xy, yy]], error))
                answers.append((estimate.lane_id in true.accepted, estimate.probability))
    right, probability = np.array(answers).T

    assert np.mean(np.array(misses) < 5.99) > 0.9 and np.median(misses) > 0.2
    assert right.mean() > probability.mean() - 0.02 and right[probability >= 0.95].mean() > 0.99


@pytest.mark.parametrize(('method', 'select'), [('bias-hmm', without_camera), ('bias-hmm', only_fixes),
                                                ('hmm', only_fixes)])
def test_the_motion_lies_within_its_variances(method, select):
    speed, turn = speeds(15.0, (8, 9.0)), swerve(20, 9.0)
    measurements, _ = steered(speed, turn, 30)
    estimates = list(match(FREEWAY, select(measurements), TrackerConfig(method), output_rate=5))[15:]
    headings = np.cumsum([turn(step / 100) / 100 for step in range(3000)])
    errors = np.array([(each.motion.speed - speed(each.time - START), each.motion.yaw_rate - turn(each.time - START),
                        each.pose.heading - headings[round((each.time - START) * 100)]) for each in estimates])
    sigmas = np.sqrt([each.motion[1::2] + each.motion[-1:] for each in estimates])

    assert (np.abs(errors) < 3 * sigmas).mean(axis=0).min() > 0.97
    speed_sigma, yaw_rate_sigma, heading_sigma = np.median(sigmas, axis=0)
    assert speed_sigma < 1 and heading_sigma < 0.1
    assert yaw_rate_sigma < 0.03 if select is without_camera else yaw_rate_sigma == math.inf


@pytest.mark.parametrize('method', METHODS)
def test_a_vehicle_that_has_not_moved_has_no_motion(method):
    assert tracker_after(steady_drive(1, velocity=(0.0, 0.0)), method=method).predict(START + 0.5).motion == Motion()


def test_the_speed_is_the_vehicles_and_not_the_antennas():
    measurements = [each for step in range(200) for each in (
        Odometry(START + step / 10, 5.0 + 0.01 * math.sin(step), 0.25 + 1e-3 * math.cos(step)),
        fix_at(START + step / 10, 18 * math.sin(step / 40), 120 - 18 * math.cos(step / 40),
               velocity=(4.5 * math.cos(step / 40), 4.5 * math.sin(step / 40))))]

    assert fed(Tracker(FREEWAY, TrackerConfig(antenna_left=2.0)), measurements)[-1].motion[:3:2] == pytest.approx(
        (5.0, 0.25), abs=0.05)


@pytest.mark.parametrize('method', METHODS)
def test_at_a_fix_it_is_that_fixs_answer_and_after_it_dead_reckoned(method):
    tracker = Tracker(FREEWAY, TrackerConfig(method))
    answer = fed(tracker, steady_drive(10, y=0.0, step=1.0))[-1]
    later = tracker.predict(answer.time + 0.5)

    assert tracker.predict(answer.time) is answer
    assert (later.time, later.trip, later.lane_id, later.is_in_outage) == (answer.time + 0.5, 0, 'right', False)
    assert later.context[:3] == (True, 0.5, answer.context.sensors)
    assert later.placement.distance_along == pytest.approx(answer.placement.distance_along + 5, abs=0.1)
    assert later.horizon.lanes[0].start == pytest.approx(answer.horizon.lanes[0].start - 5, abs=0.1)


@pytest.mark.parametrize('method', METHODS)
@pytest.mark.parametrize('ahead', [10.5, 1e4, 1e18])
def test_the_lane_is_not_carried_for_ever(method, ahead):
    estimate = tracker_after(steady_drive(10, y=0.0), method=method).predict(START + 1.125 + ahead)

    assert (estimate.status, estimate.lane_id, estimate.candidates) == (Status.STALE, None, ())


def test_a_lane_that_dead_reckoning_has_withdrawn_stays_so():
    measurements, _ = steered(speeds(15.0), lambda time: 0.0, 20, error=lambda time: 0j if time < 10.5 else None)
    estimates = match(FREEWAY, measurements, TrackerConfig(max_outage=5), output_rate=50)

    assert {(each.time - START > 15.001, each.status) for each in estimates} == {(False, Status.IN_LANE),
                                                                                (True, Status.STALE)}


@pytest.mark.parametrize('method', METHODS)
def test_a_vague_answer_does_not_flicker_between_two_fixes(method):
    fixes = steady_drive(10, y=WIDTH, step=1.0, position_covariance=None)
    estimates = match(FREEWAY, fixes, TrackerConfig(method, default_position_sigma=8, max_outage=0), output_rate=10)

    assert Status.STALE not in {each.status for each in estimates}


@pytest.mark.parametrize('method', METHODS)
def test_without_an_answer_to_carry_it_says_so(method):
    tracker, fixes = Tracker(FREEWAY, TrackerConfig(method)), iter(steady_drive(4, y=0.0))
    for forget in (lambda: None, tracker.reset, lambda: tracker.change_map(FREEWAY)):
        forget()
        with pytest.raises(PredictionError, match='no answer to carry forward'):
            tracker.predict(START + 1)
        tracker.update(next(fixes))
        assert tracker.predict(START + 1).lane_id == 'right'
    for time in (START, math.nan, math.inf):
        with pytest.raises(PredictionError, match='no earlier than the latest answer'):
            tracker.predict(time)


def test_the_trackers_time_follows_odometry_on_another_clock():
    measurements = [each._replace(time=each.time - 1e6) if isinstance(each, Odometry) else each
                    for each in without_camera(LANE_CHANGE)]
    times = [tracker_after(measurements[:len(without_camera(until(LANE_CHANGE, time)))]).time - START
             for time in (0.5, 9.5)]

    assert times == pytest.approx([0.0, 9.5], abs=0.05)


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('method', METHODS)
def test_a_rate_keeps_the_answers_at_the_fixes(method, mode):
    measurements = list(drive(duration=50.0, tunnel_interval=30.0, tunnel_duration=6.0).measurements())
    plain, paced = (list(match(AVENUE, measurements, TrackerConfig(method), mode, output_rate=rate)) for rate in (0, 7))

    assert at_fixes(paced) == at_fixes(plain)
    assert np.diff([each.time for each in paced]) == pytest.approx(1 / 7, abs=1e-5)


def test_the_rows_of_match_are_the_trackers_predictions():
    (row,) = [each for each in match(FREEWAY, LANE_CHANGE, output_rate=4) if each.time == START + 22.75]

    assert whole(row) == whole(tracker_after(until(LANE_CHANGE, 22.75)).predict(row.time))


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('rate', [0.5, 3, 50])
def test_each_trip_counts_from_its_first_fix_whenever_the_others_come(mode, rate):
    jitter = np.random.default_rng(0).choice([0.0, 0.001, -0.001, 0.013], 33).tolist()
    trips = [[replace(fix, time=fix.time + late * (0 < number < 32))
              for number, (fix, late) in enumerate(zip(steady_drive(33, y=0.0, start=start), jitter, strict=True))]
             for start in (START, START + 100.07)]
    estimates = list(match(FREEWAY, trips[0] + trips[1], mode=mode, output_rate=rate))

    for number, fixes in enumerate(trips):
        assert [each.time - fixes[0].time for each in estimates if each.trip == number] == pytest.approx(
            np.arange(4 * rate + 1) / rate, abs=1.1e-3)


@pytest.mark.parametrize('mode', MODES)
def test_late_fixes_leave_one_answer_for_each_tick(mode):
    arrived = sorted(without_camera(LANE_CHANGE), key=lambda each: each.time + 0.7 * isinstance(each, Fix))
    estimates = list(match(FREEWAY, arrived, mode=mode, output_rate=10))

    assert np.diff([each.time for each in estimates]) == pytest.approx(0.1, abs=1e-5)
    assert len(at_fixes(estimates)) == 30


@pytest.mark.parametrize('rate', [-1, 201, math.nan, '10'])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(ConfigError, match='output_rate'):
        match(FREEWAY, [], output_rate=rate)
