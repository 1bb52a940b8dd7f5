"""The faults of a real vehicle, each before a tunnel with a lane change in it. The node has to ride them out."""
import math
import re
from collections import Counter
from dataclasses import replace

import pytest
from support.reference import REPOSITORY
from support.ros import LaneState, stamp
from support.ros_rig import SENSORS
from support.ros_road import START, as_tracked, drive, with_samples
from support.sensor_drives import FREEWAY, speeds, steered, swerve, without_camera

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.maps import save_map
from lane_hmm_ros.sensors import Odometry

INERTIAL = {name: SENSORS[name] for name in ('odometry_topic', 'imu_topic')}
ENTRANCE, CROSSING, END = 30, 37.5, 45  # s
TUNNEL = without_camera(steered(speeds(15.0, (38, 1.0)), swerve(CROSSING - 2.5, 15.0), END,
                                error=lambda time: 0j if time <= ENTRANCE else None)[0])


def play(rig, spoil=lambda topic, message, time: message, measurements=TUNNEL, **parameters):
    """`spoil` changes or drops each message of the wheels and the IMU. Returns the states in the tunnel, by time."""
    save_map(FREEWAY, rig.map_file)
    receiver = rig.start(**parameters or INERTIAL)
    sensors = rig.connect_sensors(camera=False, imu='imu_topic' in (parameters or INERTIAL))
    for each in measurements:
        if isinstance(each, Fix):
            receiver.drive([each])
        else:
            sensors.publish({topic: message for topic, sound in sensors.messages(each).items()
                             if (message := spoil(topic, sound, each.time - START))})
    rig.until(lambda: stamp(rig.states[-1]) / 1e9 - START > END - 1.5)
    return {time: state for state in rig.states if ENTRANCE < (time := stamp(state) / 1e9 - START) < END}


def assert_follows_the_lane_change(states):
    assert {(time > CROSSING, state.lane_id) for time, state in states.items() if abs(time - CROSSING) > 0.6} == {
        (False, 'right'), (True, 'middle')}


def mounted(degrees):
    def spoil(topic, message, _):
        if topic == 'imu':
            sin, cos = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
            message.linear_acceleration_covariance[0] = 0.0
            for vector, size in (message.linear_acceleration, 9.81), (message.angular_velocity,
                                                                      message.angular_velocity.z):
                vector.x, vector.z = -size * sin, size * cos
        return message

    return spoil


def test_the_odometrys_yaw_rate_takes_over_from_an_imu_that_stops(rig):
    def spoil(topic, message, time):
        if topic == 'wheels':
            message.twist.twist.angular.z += 0.01  # each gyro has a bias of its own
        return None if topic == 'imu' and time > 28 else message

    assert_follows_the_lane_change(play(rig, spoil))
    assert rig.until_said("the IMU gives no yaw rate, so the odometry's is used").level == b'\1'


@pytest.mark.parametrize(('degrees', 'words'), [(50, 'tilted by 50°'), (180, '-z axis points up')])
def test_an_imu_that_is_not_level_is_named_and_corrected(rig, degrees, words):
    assert_follows_the_lane_change(states := play(rig, mounted(degrees)))
    assert abs(states[max(states)].lateral_offset) < 0.3
    rig.until_said(words)


def test_a_yaw_rate_that_nobody_fills_in_does_not_hold_the_old_lane(rig):
    def spoil(_, message, __):
        message.twist.twist.angular.z = 0.0
        return message

    states = play(rig, spoil, odometry_topic='wheels')

    assert not any(state.lane_id == 'right' and state.probability >= 0.95
                   for time, state in states.items() if time > CROSSING)
    rig.until_said('the yaw rate has never changed')


def test_a_driver_that_repeats_its_last_position_is_named_until_it_stops_that(rig):
    last = [each for each in TUNNEL if isinstance(each, Fix)][-1]
    repeats = [replace(last, time=START + second, velocity=(0.0, 0.0),
                       position_covariance=Covariance.from_sigma(3.0 * (second - ENTRANCE)))
               for second in range(ENTRANCE + 1, END)]
    states = play(rig, measurements=sorted(TUNNEL + repeats, key=lambda each: each.time))

    assert_follows_the_lane_change(states)
    assert all(state.outlier for state in states.values())
    rig.until_said('has repeated an old position for 14.0 s')
    rig.connect().drive(drive(1, start=START + 100))
    rig.until(lambda: 'repeated an old' not in rig.diagnostics['input'].message)


def test_without_odometry_it_ends_the_lane_as_silence_would(rig):
    receiver, fixes = rig.start(), drive(60)
    receiver.drive(fixes[:3])
    rig.set(fix_timeout=0.3)
    repeats = [replace(fixes[2], time=fix.time) for fix in fixes[3:]]
    rig.probe.create_timer(0.05, lambda: repeats and receiver.send(repeats.pop(0)))
    rig.until_said('repeats an old position')
    rig.until_status(LaneState.STALE)

    assert sum(bool(state.lane_id) for state in rig.states) == 3


def test_fixes_and_samples_without_stamps_are_used_and_named(rig, tracked):
    receiver = rig.start(odometry_topic='wheels')
    sensors, before = rig.connect_sensors(imu=False, camera=False), rig.probe.get_clock().now().nanoseconds
    for number, fix in enumerate(drive(4, step=0.0, start=0.0), 1):
        sensors.send([Odometry(0.0, 0.0, 0.0), fix], receiver)
        rig.until(lambda number=number: sum(bool(state.lane_id) for state in rig.states) == number)
        rig.diagnostics.clear()
        rig.until_said('receiving')

    times = [each if isinstance(each, float) else each.time for each in tracked[2:]]
    assert before / 1e9 < times[0] and times == sorted(set(times))
    for topic in ('fix', 'wheels'):
        rig.until_said(f'the stamps on {rig.namespace}/{topic} are 0')


def test_a_step_of_the_hosts_clock_is_named_and_allowed_for(rig, tracked):
    """At 2 Hz, so that a busy machine still sends steadily enough."""
    rig.add_node(odometry_topic='wheels')
    sensors, samples = rig.connect_sensors(imu=False, camera=False), [
        Odometry(START + step / 2 + 1.5 * (step > 4), 1.0) for step in range(7)]
    rig.probe.create_timer(0.5, lambda: samples and sensors.send([samples.pop(0)]))
    rig.until_said(f'the clock of {rig.namespace}/wheels stepped by +1.5 s')
    rig.until(lambda: len(tracked) == 7)

    assert [each.time - START for each in tracked] == pytest.approx([step / 2 for step in range(7)], abs=1e-3)


@pytest.mark.parametrize('clock', [0.0, -1e9])
def test_where_rclpy_does_not_tell_the_arrival_the_stamps_order_a_backlog(rig, tracked, monkeypatch, clock):
    monkeypatch.setattr('lane_hmm_ros.ros.inbox.TELLS_ARRIVAL', False)
    receiver, measurements = rig.start(**SENSORS), with_samples(drive(50), clock)
    rig.connect_sensors().send(measurements, receiver)
    rig.until(lambda: len(tracked) == len(measurements))
    rig.until(lambda: rig.states and stamp(rig.states[-1]) == stamp_of(measurements[-1]))

    assert [Counter(tracked[first:first + 7]) for first in range(0, 350, 7)] == [  # samples of one moment may swap
        Counter(as_tracked(measurements[first:first + 7])) for first in range(0, 350, 7)]
    assert tracked[6::7] == as_tracked(measurements[6::7])
    assert {state.status for state in rig.states[-50:]} == {LaneState.IN_LANE}


def test_nothing_reaches_behind_rclpys_public_interface():
    sources = {path.name: path.read_text() for path in (REPOSITORY / 'lane_hmm_ros/ros').glob('*.py')}

    assert 'inbox.py' in sources
    assert [name for name, text in sources.items() if re.search(r'\.handle\b|_rclpy|rclpy\.impl', text)] == []


def test_a_driver_that_republishes_by_a_timer_gets_one_answer_for_each_position(rig):
    receiver, fixes = rig.start(), drive(8, step=1.0, velocity=None)
    for fix in fixes:
        for lag in (0, 0.25, 0.5, 0.75):
            receiver.send(replace(fix, time=fix.time + lag))
    rig.until_said('late or repeated (21 so far)')

    rig.until(lambda: sum(bool(state.lane_id) for state in rig.states) == 4 + 7)
