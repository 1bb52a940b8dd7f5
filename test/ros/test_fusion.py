"""The node with every sensor: the lanes of `match`, tunnels, and sensors that go bad."""
import math
from dataclasses import replace

import pytest
from support.ros import LaneContext, LaneState, stamp
from support.ros_rig import SENSORS
from support.ros_road import RIGHT, SPEED, START, along, drive, marked_road

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.messages.lane_state import LANE_CONTEXT
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.tracker import match

WHEELS = {'odometry_topic': SENSORS['odometry_topic']}
CHUNK = 100  # measurements sent before the node may catch up


def send(rig, sensors, receiver, measurements):
    for first in range(0, len(measurements), CHUNK):
        chunk = measurements[first:first + CHUNK]
        sensors.send(chunk, receiver)
        if fixes := [each for each in chunk if isinstance(each, Fix) and not each.defect]:
            rig.until(lambda fixes=fixes: rig.states and stamp(rig.states[-1]) >= stamp_of(fixes[-1]))


def with_odometry(fixes):
    """A sample before each fix. The wheels' last digits change, as those of a live sensor do."""
    return [each for index, fix in enumerate(fixes)
            for each in (Odometry(fix.time, SPEED + 0.01 * math.sin(index), 1e-4 * math.cos(index)), fix)]


def into_a_tunnel(rig, inside, **parameters):
    """Half a minute under the sky, then these seconds in which the receiver says that it has no fix."""
    fixes = drive(240 + 8 * inside)
    fixes[240:] = [replace(fix, quality=Quality.NO_FIX) for fix in fixes[240:]]
    receiver = rig.start(**WHEELS, **parameters)
    send(rig, rig.connect_sensors(imu=False, camera=False), receiver, with_odometry(fixes))
    return stamp_of(fixes[239])


@pytest.mark.parametrize('clock', [0.0, -1e8])
def test_a_process_gives_the_answers_of_match_through_a_city_and_a_tunnel(rig, clock):
    save_map(avenue(), rig.map_file)
    simulated = simulate(avenue(), DriveSettings(
        duration=90.0, rate=5.0, odometry_rate=20.0, camera_rate=5.0, city_error=3.0, tunnel_interval=60.0,
        tunnel_duration=15.0))
    measurements = []
    for each in simulated.measurements():
        each = each if isinstance(each, Fix) else each._replace(time=each.time + clock)
        if isinstance(each, LaneMarkings):  # in the message, 0 is a line that is not seen
            each = each._replace(left=each.left or None, right=each.right or None)
        is_split = isinstance(each, Odometry)  # between the wheels' topic and the IMU's
        measurements += [each._replace(yaw_rate=None), each._replace(speed=None)] if is_split else [each]
    expected = list(match(load_map(rig.map_file), measurements))
    rig.spawn(**SENSORS)
    send(rig, rig.connect_sensors(), rig.connect(), measurements)
    rig.until(lambda: len(rig.states) >= len(expected))

    assert sum(each.context.dead_reckoned for each in expected) >= 14
    assert [(stamp(state), state.lane_id) for state in rig.states] == [
        (pytest.approx(stamp_of(each.fix), abs=1000), each.lane_id or '') for each in expected]
    assert [state.probability for state in rig.states] == pytest.approx(
        [each.probability for each in expected], abs=1e-3)


def test_odometry_keeps_the_lane_while_the_receiver_has_no_fix(rig):
    contexts = rig.listen(LANE_CONTEXT, 'lane_context')
    entrance = into_a_tunnel(rig, 10)
    rig.until(lambda: contexts and contexts[-1].time_since_fix >= 9)
    inside = [context for context in contexts if stamp(context) > entrance]

    assert {state.lane_id for state in rig.states} == {'right'}
    assert len(inside) >= 9
    assert all(context.dead_reckoned and not context.sensors & LaneContext.SENSOR_GNSS for context in inside)
    assert [context.time_since_fix for context in inside] == pytest.approx(
        [(stamp(context) - entrance) / 1e9 for context in inside], abs=0.01)
    assert rig.until_said('dead reckoning: no usable fix').level == b'\1'

    rig.set(fix_timeout=0.1)  # and now the odometry has stopped too
    rig.until(lambda: not rig.states[-1].lane_id)


def test_the_lane_is_withdrawn_when_dead_reckoning_gives_up(rig):
    entrance = into_a_tunnel(rig, 6, max_outage=3)
    rig.until_status(LaneState.NO_FIX)
    (end,) = [state for state in rig.states if state.status == LaneState.STALE]

    assert 3 <= (stamp(end) - entrance) / 1e9 <= 4.1
    assert not any(state.lane_id for state in rig.states[rig.states.index(end):])


def test_a_short_fix_timeout_does_not_make_the_lane_flicker_between_dead_reckoned_answers(rig):
    receiver, measurements = rig.start(**WHEELS), with_odometry(drive(270))
    sensors = rig.connect_sensors(imu=False, camera=False)
    send(rig, sensors, receiver, measurements[:480])
    tunnel = measurements[480::2]
    rig.probe.create_timer(0.1, lambda: tunnel and sensors.send([tunnel.pop(0)]))
    rig.until(lambda: len(rig.states) > 240)
    rig.set(fix_timeout=0.5)
    rig.until(lambda: not tunnel)

    assert {state.lane_id for state in rig.states} == {'right'}


def test_a_sensor_that_goes_bad_is_named_and_the_lane_is_kept(rig):
    receiver, measurements = rig.start(**WHEELS), with_odometry(drive(400))
    measurements[400::2] = [sample._replace(yaw_rate=math.nan) for sample in measurements[400::2]]
    send(rig, rig.connect_sensors(imu=False, camera=False), receiver, measurements)

    assert rig.until_said('NaN').level == b'\1'
    assert [state.lane_id for state in rig.states] == ['right'] * 400


def test_each_sensors_health_is_on_diagnostics(rig):
    receiver, measurements = rig.start(**WHEELS), with_odometry(drive(120))
    measurements[::2] = [sample._replace(speed=3.6 * sample.speed) for sample in measurements[::2]]
    send(rig, rig.connect_sensors(imu=False, camera=False), receiver, measurements)
    values = {each.key: each.value for each in rig.until_said('the wheel speed is in km/h').values}

    assert (values['wheel speed: state'], values['wheel speed: fault']) == ('set aside', 'wrong_unit')
    assert (values['yaw rate: state'], values['velocity: times set aside']) == ('in use', '0')
    assert rig.states[-1].lane_id == 'right'


def test_a_fresh_start_from_the_fixes_is_counted(rig):
    receiver, measurements = rig.start(**WHEELS), with_odometry(drive(160) + drive(160, x=225, start=START + 20))
    send(rig, rig.connect_sensors(imu=False, camera=False), receiver, measurements)

    assert rig.until_said('started afresh from them (1 so far)').level == b'\1'


def test_a_receiver_in_trouble_is_warned_of(rig):
    contexts, receiver = rig.listen(LANE_CONTEXT, 'lane_context'), rig.start()
    jumps = [RIGHT + (index >= 20) * 6.0 * math.sin(index**2) for index in range(50)]
    fixes = [replace(fix, velocity=(SPEED, 0.0)) for fix in along(jumps, 1.0)]
    receiver.drive(fixes)
    rig.until(lambda: len(contexts) == len(fixes))

    assert (contexts[19].receiver_trusted, contexts[-1].receiver_trusted) == (True, False)
    assert rig.until_said('the receiver is not to be trusted').level == b'\1'


def test_the_context_gives_the_lines_and_the_changes_that_they_allow(rig):
    save_map(marked_road(), rig.map_file)
    contexts = rig.listen(LANE_CONTEXT, 'lane_context')
    rig.start().drive(drive(2, x=400) + drive(2, x=600, start=START + 20))
    rig.until(lambda: len(contexts) == 4)

    assert [(each.left_marking, each.left_change, each.right_change) for each in contexts[1::2]] == [
        (LaneContext.MARKING_DASHED, LaneContext.CHANGE_ALLOWED, LaneContext.CHANGE_FORBIDDEN),
        (LaneContext.MARKING_SOLID, LaneContext.CHANGE_FORBIDDEN, LaneContext.CHANGE_FORBIDDEN)]
