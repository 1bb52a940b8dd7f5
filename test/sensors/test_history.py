"""Sound measurements in a disturbed order, or with disturbed stamps."""
import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.ros_road import START
from support.sensor_drives import FREEWAY, follow, speeds, steered, swerve

from lane_hmm_ros import Fault, Fix, FixError, LaneMarkings, Odometry, Sensor, Tracker, match


@functools.cache
def drive(rate, duration=45):
    """Into the middle lane."""
    return steered(speeds(10.0), swerve(3, 10.0), duration, error=lambda time: 0.3j, rate=rate)[0]


def arrivals(rate, duration=45):
    return [(each.time, each) for each in drive(rate, duration)]


def in_order(pairs):
    return [each for _, each in sorted(pairs, key=lambda pair: pair[0])]


def restamped(measurement, seconds):
    time = measurement.time + seconds
    return replace(measurement, time=time) if type(measurement) is Fix else measurement._replace(time=time)


# Each takes a time of arrival and a measurement, and how long ago the disturbance began.
DISTURBANCES = {
    'stall': lambda arrival, each, since, size: (arrival + (size - since if since < size else 0), each),
    'late': lambda arrival, each, since, size: (arrival + min(size, 1.9), each),
    'jitter': lambda arrival, each, since, size: (arrival + 0.3 * math.sin(1000 * since) ** 2, each),
    'step back': lambda arrival, each, since, size: (arrival, restamped(each, -size)),
    'step ahead': lambda arrival, each, since, size: (arrival, restamped(each, size)),
    'wild stamps': lambda arrival, each, since, size: (
        arrival, restamped(each, (-10) ** round(size / 3) * (since < 0.3))),
}


def disturbed(pairs, name, kind, at, size):
    return [DISTURBANCES[name](arrival, each, arrival - START - at, size)
            if type(each) is kind and arrival >= START + at else (arrival, each) for arrival, each in pairs]


def last_answer(measurements):
    """Nothing but a FixError may be raised."""
    tracker, last = Tracker(FREEWAY, warn=lambda _: None), None
    for each in measurements:
        try:
            answers = [last := tracker.update(each)] if type(each) is Fix else tracker.add(each)
        except FixError:
            continue
        assert all(0 <= answer.probability <= 1 + 1e-9 and answer.pose.covariance.is_valid for answer in answers)
    return last


@pytest.mark.parametrize('rate', [1, 5, 10])
@pytest.mark.parametrize('seconds', [1, 3, 11, 18, 26])
@pytest.mark.parametrize('name', ['step back', 'stall'])
def test_a_clock_that_steps_back_or_a_late_burst_of_fixes_ends_in_the_right_lane(name, seconds, rate):
    last = last_answer(in_order(disturbed(arrivals(rate), name, Fix, 10, seconds)))
    assert (last.lane_id, last.probability > 0.5) == ('middle', True)


@settings(max_examples=40)
@given(st.sampled_from([1, 5, 10]), st.lists(st.tuples(
    st.sampled_from(sorted(DISTURBANCES)), st.sampled_from([Fix, Odometry, LaneMarkings]), st.floats(9, 16),
    st.floats(0.05, 12)), min_size=1, max_size=3))
def test_any_disturbance_of_order_and_stamps_ends_in_the_right_lane(rate, disturbances):
    pairs = arrivals(rate)
    for disturbance in disturbances:
        pairs = disturbed(pairs, *disturbance)
    assert last_answer(in_order(pairs)).lane_id == 'middle'


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
@pytest.mark.parametrize('seconds', [3, 15])
def test_a_burst_of_fixes_gets_the_answers_of_prompt_ones_in_order(seconds, mode):
    prompt, late = (list(match(FREEWAY, in_order(pairs), mode=mode))
                    for pairs in (arrivals(5), disturbed(arrivals(5), 'stall', Fix, 10, seconds)))
    assert [each.time for each in late] == [each.time for each in prompt]
    assert [each.pose[:2] for each in late] == [pytest.approx(each.pose[:2], abs=0.03) for each in prompt]


@pytest.mark.parametrize('lateness', [0.35, 1.2])
def test_a_late_camera_is_used_at_the_moment_that_it_saw(lateness):
    prompt, late = arrivals(10, 15), disturbed(arrivals(10, 15), 'late', LaneMarkings, 0, lateness)
    result = follow(in_order(late), FREEWAY)
    assert (result.warnings, result.use(Sensor.CAMERA, 2)) == ('', 1)
    seen, ours, blind = (np.array([each.pose.y for each in match(FREEWAY, measurements, mode='batch')][:120])
                         for measurements in (in_order(prompt), in_order(late),
                                              [each for _, each in prompt if type(each) is not LaneMarkings]))
    assert np.abs(ours - seen).max() < 0.005 < 0.05 < np.abs(blind - seen).max()


def test_a_late_burst_of_odometry_fills_the_gap_that_it_left():
    estimates = list(match(FREEWAY, in_order(disturbed(arrivals(5, 20), 'stall', Odometry, 10, 4)), mode='batch'))
    assert all(Sensor.YAW_RATE in each.context.sensors for each in estimates[5:])


def test_no_replay_forgets_a_verdict():
    pairs = [(arrival, each._replace(left=each.left + 1, right=each.right + 1) if type(each) is LaneMarkings else each)
             for arrival, each in disturbed(arrivals(5), 'stall', Fix, 30, 3)]
    estimates = follow(in_order(disturbed(pairs, 'late', LaneMarkings, 0, 0.35)), FREEWAY).estimates
    faults = [each.health[-1].fault for each in estimates]
    assert set(faults[faults.index(Fault.MISFIT):]) == {Fault.MISFIT}
    assert (faults.index(Fault.MISFIT) < 140, estimates[-1].health[-1].times_set_aside) == (True, 1)
