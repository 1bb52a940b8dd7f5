"""The node stays up, says what happened, never leaves a stale lane standing, and recovers."""
import math
import random
import time
from dataclasses import replace

import pytest
from support.ros import LaneState, stamp
from support.ros_rig import SENSORS
from support.ros_road import LEFT, RIGHT, START, along, drive, fix_at, road

from lane_hmm_ros.drivers import MessageType, stamp_of
from lane_hmm_ros.errors import EstimatorError
from lane_hmm_ros.fix import Covariance, Quality
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps import save_map
from lane_hmm_ros.messages.markers import MARKER_ARRAY
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.sensors import Odometry
from lane_hmm_ros.tracker import Tracker, match

FIX, VELOCITY = MessageType.NAV_SAT_FIX, MessageType.TWIST_WITH_COVARIANCE
EXTREMES = (0.0, 5e-324, 1e-150, 1e-9, 48.1, 90.0, 168.4, 180.0, 299.0, 1e7, 1e150, 1e308, math.inf, math.nan)


def assert_undisturbed(states, fixes):
    """As if these fixes had come alone."""
    expected = list(match(road(), fixes))
    assert [stamp(state) for state in states] == [stamp_of(fix) for fix in fixes]
    assert [(state.lane_id, state.trip) for state in states] == [(each.lane_id, each.trip) for each in expected]
    assert [state.probability for state in states] == pytest.approx([each.probability for each in expected], abs=1e-3)


def spoil(fix, velocity, chance):
    """Put extreme numbers in a few of the fields."""
    def extreme():
        return chance.choice((-1, 1)) * chance.choice(EXTREMES)

    linear = velocity.twist.twist.linear
    for owner, name in ((fix, 'latitude'), (fix, 'longitude'), (fix, 'altitude'), (linear, 'x'), (linear, 'y')):
        if chance.random() < 0.1:
            setattr(owner, name, extreme())
    for matrix, last in ((fix.position_covariance, 4), (velocity.twist.covariance, 7)):
        for entries in ([0, last], [0], [1]):
            if chance.random() < 0.15:
                matrix[entries] = extreme()


def assert_sound(state):
    pose = state.pose.pose
    numbers = [getattr(part, name) for part in (state, state.bias, pose.position, pose.orientation)
               for name, kind in part.get_fields_and_field_types().items() if kind == 'double']
    assert all(map(math.isfinite, [*numbers, *state.pose.covariance]))
    if state.status != LaneState.NO_FIX:
        assert sum(lane.probability for lane in state.candidates) + state.off_road_probability == pytest.approx(1)


@pytest.mark.parametrize(('changes', 'words'), [
    ({'lat': 0.0, 'lon': 0.0}, '0°, 0°'),
    ({'lat': math.nan, 'lon': math.nan, 'alt': math.nan, 'quality': Quality.NO_FIX}, 'the receiver has no fix'),
    ({'lat': math.nan}, 'no place on Earth'),
    ({'lon': math.inf}, 'no place on Earth'),
    ({'lat': 91.0}, 'no place on Earth'),
])
def test_an_invalid_fix_costs_the_good_ones_nothing(rig, changes, words):
    receiver, fixes = rig.start(), drive(9, y=-0.6)
    before = receiver.drive(fixes[:4])
    (invalid,) = receiver.drive([replace(fixes[4], **changes)])
    rig.until_said(words)

    assert invalid.status == LaneState.NO_FIX
    assert_undisturbed(before + receiver.drive(fixes[5:]), fixes[:4] + fixes[5:])


@pytest.mark.parametrize('offset', [-1e9, -3600.0, 3600.0, 3e8])
def test_one_wild_stamp_costs_the_good_fixes_nothing(rig, offset):
    receiver, fixes = rig.start(), drive(9, y=-0.6)
    states = receiver.drive([*fixes[:4], replace(fixes[4], time=START + offset), *fixes[5:]])

    assert_undisturbed(states[:4] + states[5:], fixes[:4] + fixes[5:])


def test_one_wild_position_leaves_the_lanes_after_it_alone(rig):
    fixes = drive(20)
    fixes[10] = fix_at(fixes[10].time, 12.5, 400.0)
    states = rig.start().drive(fixes)

    assert {state.lane_id for state in states[:10] + states[11:]} == {'right'}


def test_late_and_repeated_fixes_are_counted_and_ignored(rig):
    receiver, fixes = rig.start(max_wait=0.2), drive(8, y=-0.6)
    receiver.drive([*fixes[:2], *fixes[3:5]])
    receiver.send(fixes[4], fixes[2])
    rig.until_said('late or repeated (2 so far)')
    receiver.drive(fixes[5:])

    assert_undisturbed(rig.states, fixes[:2] + fixes[3:])


def test_fixes_that_queue_out_of_order_are_answered_in_order(rig):
    receiver, fixes = rig.start(), drive(4, y=-0.6)
    epochs = [receiver.messages(fix) for fix in fixes]
    for kind, order in ((FIX, (1, 0, 3, 2)), (VELOCITY, (3, 2, 1, 0))):
        for index in order:
            receiver.publish({kind: epochs[index][kind]})
    rig.until(lambda: len(rig.states) == 4)

    assert_undisturbed(rig.states, fixes)


def test_a_driver_that_repeats_its_last_fix_goes_stale(rig):
    receiver, (fix,) = rig.start(fix_timeout=0.3), drive(1)
    receiver.drive([fix])
    rig.probe.create_timer(0.02, lambda: receiver.send(fix))
    rig.until_status(LaneState.STALE)

    assert [state.lane_id for state in rig.states].count('right') == 1
    rig.until_said('late or repeated')


def test_missing_velocities_do_not_starve_the_output(rig):
    receiver, fixes = rig.start(max_wait=0.0), drive(12)
    states = receiver.drive([*fixes[:3], *(replace(fix, velocity=None) for fix in fixes[3:9])])
    assert rig.until_said(f'no velocity on {rig.namespace}/fix_velocity').level == b'\1'

    assert [state.lane_id for state in states + receiver.drive(fixes[9:])] == ['right'] * 12
    rig.until(lambda: 'no velocity' not in rig.diagnostics['input'].message)


@pytest.mark.parametrize('matrix', [(0.0, 0.0, 0.0), (-1.0, 0.0, -1.0), (1.0, 1.0, 1.0), (1.0, 5.0, 1.0),
                                    (math.inf, 0.0, math.inf), (math.nan, math.nan, math.nan)])
def test_a_bad_covariance_gives_way_to_the_default(rig, matrix):
    receiver = rig.start(method='hmm', default_position_sigma=0.5)
    for fix in drive(3):
        messages = receiver.messages(fix)
        messages[FIX].position_covariance[[0, 1, 4]] = messages[VELOCITY].twist.covariance[[0, 1, 7]] = matrix
        state = receiver.answer(messages, stamp_of(fix))

        assert (state.lane_id, state.pose.covariance[0]) == ('right', pytest.approx(0.25, abs=1e-3))
    rig.until_said('no valid covariance in the fixes, so assuming 0.5 m')


@pytest.mark.parametrize('speed', [math.nan, math.inf, 1e300])
def test_an_impossible_velocity_is_left_out(rig, speed):
    states = rig.start().drive(drive(3, velocity=(speed, -speed)))

    assert [state.lane_id for state in states] == ['right'] * 3
    rig.until_said('no velocity')


@pytest.mark.parametrize('method', ['hmm', 'bias-hmm'])
def test_rtk_millimetres_are_not_rejected(rig, method):
    sway = [0.5 * math.sin(second / 2) for second in range(20)]
    fixes = along([RIGHT + offset for offset in sway], 1.0, quality=Quality.RTK_FIXED,
                  position_covariance=Covariance.from_sigma(0.003))
    states = rig.start(method=method).drive(fixes)

    assert all(state.lane_id == 'right' and state.probability > 0.95 for state in states)
    assert [state.lateral_offset for state in states] == pytest.approx(sway, abs=0.1)


@pytest.mark.parametrize(('offset', 'words'), [(-5 * 3600, 'behind'), (5 * 3600, 'ahead of')])
def test_stamps_hours_off_the_hosts_clock_work_and_go_stale(rig, offset, words):
    receiver = rig.start()
    states = receiver.drive(drive(3, start=round(time.time()) + offset))
    assert rig.until_said(f"s {words} the node's clock").level == b'\0'
    assert [state.lane_id for state in rig.states] == [state.lane_id for state in states] == ['right'] * 3

    rig.set(fix_timeout=0.1)
    rig.until_status(LaneState.STALE)


@pytest.mark.parametrize('jump', [-3600.0, -18.0, -1.0, 18.0, 3600.0])
def test_a_clock_that_jumps_starts_a_new_trip(rig, jump):
    receiver = rig.start()
    before = receiver.drive(drive(8))
    after = receiver.drive(drive(3, start=START + 0.9375 + jump, x=10.0))

    assert {state.lane_id for state in before + after} == {'right'}
    assert [state.trip for state in after] == [before[-1].trip + 1] * 3
    rig.until_said(f'the stamps jumped by {jump + 0.0625:+.1f} s')


def test_a_velocity_in_the_wrong_axes_is_named_and_left_out(rig):
    states = rig.start().drive(drive(8, step=1.0, velocity=(0.0, 10.0)))

    assert (states[-1].lane_id, states[-1].heading_error) == ('right', pytest.approx(0, abs=0.01))
    assert rig.until_said('does not fit the positions').level == b'\1'


def test_a_driver_that_restarts_is_heard_again(rig):
    receiver = rig.start(fix_timeout=0.2)
    receiver.drive(drive(3))
    receiver.close()
    rig.until_status(LaneState.STALE)
    rig.until_said('nobody publishes there')

    rig.set(fix_timeout=600)
    assert rig.connect().drive(drive(1, y=LEFT, start=START + 30))[0].lane_id == 'left'
    rig.until_said('receiving fixes')


def test_a_tunnel_hides_the_lane_until_its_end(rig):
    receiver = rig.start(fix_timeout=0.2)
    receiver.drive(drive(3))
    inside = receiver.drive(drive(3, start=START + 1, step=1.0, quality=Quality.NO_FIX))
    rig.until_status(LaneState.STALE)  # and then the driver falls silent
    beyond = receiver.drive(drive(3, y=LEFT, start=START + 60, x=600))

    assert {(state.status, state.lane_id) for state in inside} == {(LaneState.NO_FIX, '')}
    assert {state.lane_id for state in beyond} == {'left'}


def test_leaving_the_map_says_how_far_and_the_match_resumes(rig):
    receiver = rig.start(method='hmm')
    assert receiver.drive(drive(2, y=-13.6))[-1].status == LaneState.OFF_ROAD
    rig.until_said('off the road, 10.0 m from the nearest lane')
    outside = receiver.drive(drive(2, y=-2503.6, start=START + 2))[-1]
    assert rig.until_said('outside the map, 2.5 km from the nearest lane').level == b'\1'

    assert (outside.status, outside.distance_to_map) == (LaneState.OUTSIDE_MAP, pytest.approx(2500, abs=0.1))
    assert receiver.drive(drive(3, start=START + 4))[-1].lane_id == 'right'


def test_a_map_may_lie_across_longitude_zero(rig):
    greenwich = TangentPlane(51.48, 0.0)
    save_map(road(projection=greenwich), rig.map_file)
    fixes = drive(5, x=-2.5, plane=greenwich)
    fixes[2] = replace(fixes[2], lon=0.0)

    assert [state.lane_id for state in rig.start().drive(fixes)] == ['right'] * 5


def test_a_burst_that_fits_the_queue_loses_nothing(rig):
    fixes = drive(500, y=-0.6)
    rig.start().send(*fixes)
    rig.until(lambda: len(rig.states) == 500)

    assert_undisturbed(rig.states, fixes)


def test_a_flood_is_cut_to_the_newest_fixes_and_the_drops_are_counted(rig):
    receiver, fixes = rig.start(queue_size=50), drive(151)
    receiver.send(*fixes[:150])
    rig.until_said('dropped messages, as the queue was full')
    receiver.drive(fixes[150:])

    assert [stamp(state) for state in rig.states[-51:]] == [stamp_of(fix) for fix in fixes[100:]]
    assert rig.count('dropped messages') == 2 * (151 - len(rig.states))


def test_a_process_that_is_flooded_recovers_at_the_next_fix(rig):
    rig.spawn(queue_size=20)
    receiver, fixes = rig.connect(), drive(3000, step=1 / 64)
    for messages in [receiver.messages(fix) for fix in fixes]:
        receiver.publish(messages)
    calm = iter(drive(600, y=LEFT, start=START + 600))
    rig.probe.create_timer(0.125, lambda: receiver.send(next(calm)))  # best effort may lose the first of these too
    rig.until(lambda: rig.states and rig.states[-1].lane_id == 'left')

    stamps = [stamp(state) for state in rig.states]
    assert stamps == sorted(set(stamps))


def test_fixes_that_queued_while_the_node_was_held_up_do_not_stand_as_current(rig):
    receiver, fixes = rig.start(), drive(4)
    rig.set(fix_timeout=0.5)
    receiver.drive(fixes[:1])
    receiver.send(*fixes[1:3])
    time.sleep(0.6)  # as a slow node on the same executor would
    late = rig.until(lambda: next((state for state in rig.states if stamp(state) == stamp_of(fixes[2])), None))
    (fresh,) = receiver.drive(fixes[3:])

    assert (late.lane_id, rig.states[rig.states.index(late) + 1].status) == ('right', LaneState.STALE)
    assert fresh.lane_sequence == ['right'] * 4
    rig.until_said('the node was held up for')


@pytest.mark.parametrize('method', ['hmm', 'bias-hmm'])
@pytest.mark.parametrize('seed', range(2))
def test_whatever_numbers_come_the_states_are_finite_and_the_node_recovers(rig, method, seed):
    chance, fixes = random.Random(seed), drive(150)
    rig.listen(MARKER_ARRAY, 'lane_markers', 1)
    rig.listen(MARKER_ARRAY, 'map_markers', 1)
    receiver = rig.start(method=method, antenna_forward=1)
    for fix in fixes:
        messages = receiver.messages(fix)
        spoil(messages[FIX], messages[VELOCITY], chance)
        assert_sound(receiver.answer(messages, stamp(messages[FIX])))

    assert receiver.drive(drive(40, start=START + 20, x=200))[-1].lane_id == 'right'
    assert receiver.drive(drive(5, y=LEFT, start=START + 40, x=400))[-1].lane_id == 'left'


@pytest.mark.parametrize('method', ['update', 'add'])
def test_an_error_of_the_estimator_withdraws_the_lane_and_starts_a_new_trip(rig, monkeypatch, method):
    def fail(*_):
        raise EstimatorError('a covariance is singular')

    receiver, fixes = rig.start(**SENSORS), drive(4)
    sensors = rig.connect_sensors()
    receiver.drive(fixes[:2])
    with monkeypatch.context() as patch:
        patch.setattr(Tracker, method, fail)
        sensors.send([fixes[2] if method == 'update' else Odometry(fixes[2].time, 10.0)], receiver)
        rig.until_status(LaneState.STALE)
    assert rig.until_said('withdrew the lane: a covariance is singular').level == b'\2'

    (state,) = receiver.drive(fixes[3:])
    assert (state.lane_sequence, state.trip) == (['right'], 1)


def test_silence_names_the_topic_and_where_fixes_are_instead(rig):
    rig.add_node()
    rig.probe.create_publisher(message_class(FIX.value), 'gnss/fix', 1)
    status = rig.until_said(f'{rig.namespace}/gnss/fix')

    assert status.message.startswith(f'no fix yet on {rig.namespace}/fix (nobody publishes there, but')
    assert status.level == b'\2'


def test_a_velocity_of_another_type_is_named(rig):
    rig.spawn(max_wait=0.05)
    rig.probe.create_publisher(message_class(MessageType.TWIST.value), 'fix_velocity', 1)
    rig.connect(only=[FIX]).drive(drive(1))

    rig.until_said('it carries geometry_msgs/msg/TwistStamped, not geometry_msgs/msg/TwistWithCovarianceStamped')
