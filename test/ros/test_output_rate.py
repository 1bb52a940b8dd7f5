"""The node at a planner's rate."""
import time

import numpy as np
import pytest
from support.ros import LaneState, stamp
from support.ros_road import SPEED, START, drive, road

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.errors import ConfigError, PredictionError
from lane_hmm_ros.messages.lane_horizon import LANE_HORIZON
from lane_hmm_ros.messages.lane_state import LANE_CONTEXT
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.sensors import Odometry
from lane_hmm_ros.tracker import Tracker, match


def in_lane(states):
    return [state for state in states if state.status == LaneState.IN_LANE]


def after(rig, fix, seconds):
    """The first state that is carried so far beyond this fix."""
    return rig.until(lambda: next((state for state in in_lane(rig.states)
                                   if stamp(state) >= stamp_of(fix) + seconds * 1e9), None))


@pytest.fixture
def set_clock(rig):
    kind = message_class('rosgraph_msgs/msg/Clock')
    publisher = rig.probe.create_publisher(kind, '/clock', 1)

    def set_clock(seconds):
        reading = kind()
        reading.clock.sec, reading.clock.nanosec = divmod(nanoseconds := stamp_of(Odometry(seconds)), 10**9)
        rig.until(publisher.get_subscription_count)
        publisher.publish(reading)
        rig.until(lambda: rig.node.get_clock().now().nanoseconds == nanoseconds)

    return set_clock


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
def test_each_tick_has_the_prediction_its_context_and_its_horizon(rig, method):
    contexts, horizons = rig.listen(LANE_CONTEXT, 'lane_context'), rig.listen(LANE_HORIZON, 'lane_horizon')
    receiver, fixes = rig.start(output_rate=50, method=method), drive(8, step=1.0)
    rig.until(lambda: horizons)
    receiver.send(*fixes)
    last = after(rig, fixes[-1], 0.5)
    rig.until(lambda: all(stamp(last) in map(stamp, each) for each in (contexts, horizons)))
    states = [state for state in in_lane(rig.states) if stamp_of(fixes[-1]) < stamp(state) <= stamp(last)]
    (contexts, horizons), tracker = ({stamp(each): each for each in heard} for heard in (contexts, horizons)), Tracker(
        road(), rig.node._setup.tracker)
    for fix in fixes:
        tracker.update(fix)

    assert len(states) > 2
    for state in states:
        expected = tracker.predict(stamp(state) / 1e9)
        assert (state.lane_id, state.probability, state.pose.pose.position.x) == (
            'right', pytest.approx(expected.probability, abs=1e-3), pytest.approx(expected.pose.x, abs=1e-2))
        assert (contexts[stamp(state)].dead_reckoned, horizons[stamp(state)].lanes[0].start) == (
            True, pytest.approx(-state.distance_along, abs=1e-2))


def test_the_answers_at_the_fixes_are_those_without_a_rate(rig, set_clock):
    receiver, fixes, states = rig.start(output_rate=100, use_sim_time=True), drive(6, y=-0.6, step=1.0), []
    for fix in fixes:
        set_clock(fix.time - 0.01)
        rig.until(lambda fix=fix: not states or stamp(rig.states[-1]) > stamp_of(fix) - 1e8)
        receiver.send(fix)
        states.append(rig.until(lambda fix=fix: next(
            (state for state in rig.states if stamp(state) == stamp_of(fix)), None)))
        set_clock(fix.time + 0.5)
        after(rig, fix, 0.5)

    assert [state.probability for state in states] == pytest.approx(
        [each.probability for each in match(road(), fixes)], abs=1e-4)


def test_ticks_follow_a_simulated_clock_and_stop_with_it(rig, set_clock):
    receiver, (fix,) = rig.start(output_rate=100, use_sim_time=True), drive(1)
    set_clock(START)
    receiver.drive([fix])
    for seconds in (0.25, 0.5):
        set_clock(START + seconds)
        after(rig, fix, seconds)
    rig.set(fix_timeout=0.3)
    rig.until_status(LaneState.STALE)

    assert [stamp(state) - stamp_of(fix) for state in in_lane(rig.states)] == [0, 250_000_000, 500_000_000]


def test_odometry_says_what_time_it_is_when_the_fixes_are_late(rig):
    receiver, fixes = rig.start(output_rate=50, odometry_topic='wheels'), drive(12, step=0.5)
    samples = [Odometry(START + step / 8, SPEED, 1e-4 * step) for step in range(52)]
    arrived = sorted([*fixes, *samples], key=lambda each: each.time + 0.8 * (each in fixes))
    rig.connect_sensors(imu=False, camera=False).send(arrived, receiver)
    first = after(rig, fixes[-1], 0.0)

    assert stamp(first) >= stamp_of(samples[-1])
    assert first.pose.pose.position.x == pytest.approx((stamp(first) / 1e9 - START) * SPEED, abs=0.3)


def test_without_a_lane_the_status_comes_at_the_rate(rig):
    receiver = rig.start(output_rate=100, fix_timeout=0.2)
    rig.until(lambda: len(rig.states) > 70)  # more than once a second would give before the rig gives up
    assert {state.status for state in rig.states} == {LaneState.NO_FIX}

    receiver.send(*drive(2))
    rig.until(lambda: [state.status for state in rig.states[-70:]] == [LaneState.STALE] * 70)
    assert max(map(stamp, in_lane(rig.states))) / 1e9 < START + 0.125 + 0.2 + 0.01


def test_a_withdrawal_does_not_wait_for_the_next_tick(rig):
    receiver = rig.start(output_rate=50)
    receiver.send(*drive(2))
    rig.until_status(LaneState.IN_LANE)
    rig.set(output_rate=1e-3, fix_timeout=0.2)

    rig.until_status(LaneState.STALE)


def test_the_rate_can_be_changed_within_a_trip(rig):
    receiver, fixes = rig.start(), drive(6)
    receiver.drive(fixes[:3])
    assert rig.set(output_rate=50).successful
    after(rig, fixes[2], 0.1)
    assert rig.set(output_rate=0).successful
    time.sleep(0.1)
    states = receiver.drive(fixes[3:])

    assert {state.trip for state in rig.states if state.lane_id} == {0}
    assert rig.states[-3:] == states


def test_the_ticks_lie_a_period_apart(rig):
    rig.start(output_rate=8).send(*drive(2))
    rig.until(lambda: len(in_lane(rig.states)) > 8)

    assert np.median(np.diff([stamp(state) for state in in_lane(rig.states)])) > 0.11e9  # a busy machine only adds


def test_a_prediction_that_fails_withdraws_the_lane_and_keeps_the_trip(rig, monkeypatch):
    def fail(*_):
        raise PredictionError('no hypothesis is left')

    receiver, fixes = rig.start(output_rate=50), drive(4)
    with monkeypatch.context() as patch:
        patch.setattr(Tracker, 'predict', fail)
        receiver.send(*fixes[:2])
        rig.until_status(LaneState.STALE)
    rig.until_said('withdrew the lane: no hypothesis is left')
    receiver.send(*fixes[2:])

    assert after(rig, fixes[3], 0).trip == 0


def test_a_rate_out_of_range_is_refused(rig):
    with pytest.raises(ConfigError, match=r'output_rate is -1\.0'):
        rig.make_node(output_rate=-1.0)
