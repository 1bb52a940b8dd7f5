"""What a planner hears."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.ros import LaneState, stamp
from support.ros_road import LEFT, RIGHT, START, drive, fix_at, lane_change, marker_points, road

from lane_hmm_ros.drivers import MessageType
from lane_hmm_ros.estimate import Candidate, Status
from lane_hmm_ros.fix import Covariance, Quality
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_state import lane_state
from lane_hmm_ros.messages.markers import MARKER_ARRAY
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.tracker import match

FIX, VELOCITY = MessageType.NAV_SAT_FIX, MessageType.TWIST_WITH_COVARIANCE


def test_status_constants_are_those_of_the_library():
    assert {status.name: getattr(LaneState, status.name) for status in Status} == Status.__members__


def test_a_state_places_the_vehicle_in_its_lane(rig):
    state = rig.start(method='hmm', window=3, map_frame='world').drive(drive(9, y=RIGHT + 0.4))[-1]

    assert (state.status, state.lane_id, state.header.frame_id) == (LaneState.IN_LANE, 'right', 'world')
    assert (state.left_lane_id, state.right_lane_id) == ('left', '')
    assert (state.lateral_offset, state.distance_along, state.lane_width, state.heading_error) == pytest.approx(
        (0.4, 60.0, 3.6, 0.0), abs=0.01)
    assert (state.pose.pose.position.x, state.pose.pose.position.y) == pytest.approx((10.0, -1.4), abs=0.01)
    assert state.pose.covariance[[0, 1, 7]] == pytest.approx((0.09, 0.0, 0.09), abs=1e-4)
    assert state.lane_sequence == ['right'] * 3
    assert state.candidates[0].lane_id == 'right'
    assert sum(lane.probability for lane in state.candidates) + state.off_road_probability == pytest.approx(1)


def test_the_node_gives_the_librarys_numbers(rig):
    fixes = lane_change(RIGHT + 0.5, LEFT + 0.5)
    states = rig.start().drive(fixes)

    for state, estimate in zip(states, match(road(), fixes), strict=True):
        assert state.lane_id == estimate.lane_id
        assert (state.probability, state.bias.x, state.bias.y, state.lane_change_left, state.lane_change_right,
                state.pose.pose.position.y) == pytest.approx(
            (estimate.probability, *estimate.bias, estimate.lane_change_left, estimate.lane_change_right,
             estimate.pose.y), abs=1e-3)
    assert (states[0].lane_id, states[-1].lane_id) == ('right', 'left')


def test_the_bias_is_found_and_taken_out_of_the_pose_and_the_markers(rig):
    pictures = rig.listen(MARKER_ARRAY, 'lane_markers')
    fixes = drive(60, y=RIGHT - 1.0, step=1.0, position_covariance=Covariance.from_sigma(1.0))
    state = rig.start().drive(fixes)[-1]

    assert (state.lane_id, state.bias.y) == ('right', pytest.approx(-1.0, abs=0.3))
    assert state.pose.pose.position.y == pytest.approx(RIGHT, abs=0.3)
    assert state.lateral_offset == pytest.approx(state.pose.pose.position.y - RIGHT, abs=1e-3)

    def bias_line():
        lines = [marker_points(each) for picture in pictures[-1:] for each in picture.markers if each.ns == 'bias']
        return lines and abs(lines[0][0, 0] - state.pose.pose.position.x) < 1e-6 and lines[0][:, 1].tolist()

    assert rig.until(bias_line) == pytest.approx([state.pose.pose.position.y, RIGHT - 1.0], abs=0.1)


@pytest.mark.parametrize(('side', 'other', 'y'), [('left', 'right', LEFT), ('right', 'left', RIGHT)])
def test_a_lane_change_is_announced_with_its_side(rig, side, other, y):
    pictures, receiver, fixes = rig.listen(MARKER_ARRAY, 'lane_markers'), rig.start(), lane_change(-y, y)
    states = receiver.drive(fixes[:81])
    rig.until(lambda: pictures and f'changing {side}' in pictures[-1].markers[-1].text)
    states += receiver.drive(fixes[81:])

    towards, away = ([getattr(state, f'lane_change_{name}') for state in states] for name in (side, other))
    assert (states[60].lane_id, states[-1].lane_id) == (other, side)
    assert max(towards[60], towards[-1], *away[20:]) < 0.2 < 0.8 < towards[80]


def test_numpy_scalars_and_integers_do_not_abort_rclpy():
    from rclpy.serialization import deserialize_message, serialize_message

    (estimate,) = match(road(), drive(1))
    estimate = estimate._replace(probability=1, bias=(np.float32(0.5), 0), outlier=np.True_, distance_to_map=0,
                                 candidates=(Candidate('right', np.float32(1)),), pose=estimate.pose._replace(z=0))
    sent = lane_state(MessageFactory(message_class, 'map'), estimate, 0)
    state = deserialize_message(serialize_message(sent), LaneState)

    assert (state.probability, state.bias.x, state.outlier) == (1.0, 0.5, True)


def test_the_stamp_is_the_fixs_to_the_nanosecond(rig):
    receiver = rig.start()
    messages = receiver.messages(fix_at(START, 0, RIGHT))
    for message in messages.values():
        message.header.stamp.nanosec = 123_456_789

    assert receiver.answer(messages, int(START) * 10**9 + 123_456_789).lane_id == 'right'


@pytest.mark.parametrize('order', [(FIX, VELOCITY), (VELOCITY, FIX)])
def test_fix_and_velocity_pair_in_either_order(rig, order):
    receiver = rig.start(method='hmm')
    messages = receiver.messages(fix_at(START, 0, RIGHT, velocity=(10 * math.cos(0.2), 10 * math.sin(0.2))))
    receiver.publish({order[0]: messages[order[0]]})
    rig.until_said('no fix yet')  # the timer has run between the two
    state = receiver.answer({order[1]: messages[order[1]]}, stamp(messages[FIX]))

    assert state.heading_known
    assert state.heading_error == pytest.approx(0.2, abs=1e-3)
    assert state.pose.pose.orientation.z == pytest.approx(math.sin(0.1), abs=1e-3)


def test_an_antenna_offset_moves_the_answer(rig):
    state = rig.start(antenna_left=3.6, antenna_forward=2, method='hmm').drive(drive(1, y=LEFT, x=20))[0]

    assert state.lane_id == 'right'
    assert (state.pose.pose.position.x, state.lateral_offset) == pytest.approx((18.0, 0.0), abs=0.01)


def test_no_fix_is_repeated_until_the_first_one(rig):
    receiver = rig.start(fix_timeout=0.05)
    rig.until(lambda: len(rig.states) >= 2)

    assert {(state.status, state.lane_id) for state in rig.states} == {(LaneState.NO_FIX, '')}
    assert receiver.drive(drive(1))[0].lane_id == 'right'


def test_the_lane_is_withdrawn_when_fixes_stop(rig):
    rig.start(fix_timeout=0.2).drive(drive(3))
    stale = rig.until_status(LaneState.STALE)

    assert (stale.lane_id, stale.probability, stale.candidates, stale.header.frame_id) == ('', 0.0, [], 'map')
    assert rig.until_said(f'no fix on {rig.namespace}/fix for').level == b'\2'


def test_the_lane_is_withdrawn_at_the_first_invalid_fix(rig):
    good, bad = drive(2)
    states = rig.start().drive([good, replace(bad, quality=Quality.NO_FIX)])

    assert [(state.status, state.lane_id) for state in states] == [(LaneState.IN_LANE, 'right'), (LaneState.NO_FIX, '')]
    rig.until_said('the receiver has no fix')


def test_a_node_that_is_destroyed_withdraws_its_lane(rig):
    rig.start().drive(drive(1))
    rig.executor.remove_node(rig.node)
    rig.node.destroy_node()
    rig.node = None

    assert rig.until_status(LaneState.STALE).lane_id == ''
