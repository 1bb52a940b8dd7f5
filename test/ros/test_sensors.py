"""Odometry, an IMU and a camera reach the tracker whole, and in their place among the fixes."""
import math
import runpy

import pytest
from support.reference import REPOSITORY
from support.ros import LaneState
from support.ros_interfaces import provide
from support.ros_rig import SENSORS
from support.ros_road import START, as_tracked, drive, with_samples

from lane_hmm_ros.drivers import MessageType, vehicle
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

FIX, VELOCITY = MessageType.NAV_SAT_FIX, MessageType.TWIST_WITH_COVARIANCE
NO_IMU = {name: topic for name, topic in SENSORS.items() if name != 'imu_topic'}


def test_by_default_only_the_receiver_is_subscribed_to(rig):
    rig.add_node()

    assert [each.topic for each in rig.node.subscriptions] == ['fix', 'fix_velocity']


@pytest.mark.parametrize('kind', vehicle.ODOMETRY_TYPES)
def test_odometry_of_any_type_is_found_when_its_publisher_starts_later(rig, tracked, kind):
    rig.add_node(**NO_IMU)
    rig.until_said(f'no odometry yet on {rig.namespace}/wheels (nobody publishes there')
    rig.connect_sensors(kind, imu=False).send([Odometry(START, -2.5, 0.25)])

    assert rig.until(lambda: tracked) == [Odometry(START, -2.5, 0.25)]
    rig.until_said(f'receiving odometry on {rig.namespace}/wheels')


def test_odometry_that_stops_is_named_and_may_return_with_another_type(rig):
    rig.spawn(**NO_IMU)
    for kind in vehicle.ODOMETRY_TYPES[:2]:
        sensors = rig.connect_sensors(kind, imu=False)
        timer = rig.probe.create_timer(0.05, lambda sensors=sensors: sensors.send([Odometry(START, 1.0, 0.0)]))
        rig.until_said('receiving odometry')
        timer.cancel()
        sensors.close()
        rig.until_said(f'no odometry on {rig.namespace}/wheels for')


def test_a_topic_of_another_type_is_named(rig):
    rig.add_node(odometry_topic='wheels')
    rig.probe.create_publisher(message_class('std_msgs/msg/Float64'), 'wheels', 1)

    rig.until_said('it carries std_msgs/msg/Float64, not nav_msgs/msg/Odometry or')


def test_a_bad_topic_name_is_refused(rig):
    with pytest.raises(ConfigError, match="odometry is 'wheel speed'"):
        rig.make_node(odometry_topic='wheel speed')


@pytest.mark.parametrize(('mounting', 'parameter'), [('z', 'z'), ('-x', '-x'), ('y', True)], ids=['z', '-x', 'bare y'])
def test_an_imu_takes_the_place_of_the_odometrys_yaw_rate(rig, tracked, mounting, parameter):
    rig.add_node(**SENSORS, imu_mounting=parameter)
    rig.connect_sensors(mounting=mounting).send([Odometry(START, 3.0, 0.25)])
    rig.until(lambda: len(tracked) == 2)

    assert tracked == [Odometry(START, speed=3.0), Odometry(START, yaw_rate=0.25)]
    assert rig.node.get_parameter('imu_mounting').value == mounting


def test_but_not_one_that_gives_only_zeros(rig, tracked):
    rig.add_node(**SENSORS)
    sensors = rig.connect_sensors()
    for step in range(2):
        wheels = Odometry(START + step, 3.0, 0.25)
        sensors.publish({'wheels': sensors.messages(wheels)['wheels']})
        rig.until(lambda step=step: len(tracked) == 2 * step + 1)
        sensors.send([Odometry(START + step, yaw_rate=0.0)])
        rig.until(lambda step=step: len(tracked) == 2 * step + 2)

    assert tracked[2:] == [wheels, Odometry(START + 1)]


def test_nan_is_passed_on_for_the_tracker_to_name(rig, tracked):
    rig.add_node(**NO_IMU)
    rig.connect_sensors(imu=False).send([Odometry(START, math.nan, math.inf)])

    (sample,) = rig.until(lambda: tracked)
    assert (math.isnan(sample.speed), sample.yaw_rate) == (True, math.inf)


@pytest.mark.parametrize('clock', [0.0, -1e9, 3600.0])
def test_a_backlog_keeps_the_order_in_which_it_was_sent(rig, tracked, clock):
    receiver, measurements = rig.start(**SENSORS), with_samples(drive(100), clock)
    rig.connect_sensors().send(measurements, receiver)
    rig.until(lambda: len(tracked) == len(measurements))

    assert tracked == as_tracked(measurements)


def test_samples_do_not_overtake_a_fix_that_waits_for_its_velocity(rig, tracked):
    receiver, (fix,) = rig.start(**SENSORS), drive(1)
    sensors, messages = rig.connect_sensors(), receiver.messages(fix)
    before, after = Odometry(START - 0.5, 1.0), Odometry(START + 0.5, 2.0)
    sensors.send([before])
    receiver.publish({FIX: messages[FIX]})
    sensors.send([after])
    rig.until_said('receiving odometry')
    assert tracked == [before]

    receiver.publish({VELOCITY: messages[VELOCITY]})
    rig.until(lambda: len(tracked) == 3)
    assert tracked == [before, START, after]


def test_a_fix_that_is_never_answered_does_not_hold_the_samples_up(rig, tracked):
    receiver, fixes = rig.start(**SENSORS, max_wait=0.1), drive(2)
    sensors = rig.connect_sensors()
    receiver.drive(fixes)
    sensors.send([fixes[0], Odometry(START + 1, 1.0)], receiver)

    rig.until(lambda: Odometry(START + 1, 1.0) in tracked)


def test_a_flood_of_samples_is_cut_to_the_newest_and_counted(rig, tracked):
    rig.add_node(**SENSORS, queue_size=3)
    samples = [Odometry(START + index, 1.0) for index in range(45)]
    rig.connect_sensors().send(samples)
    rig.until_said('dropped messages, as the queue was full (15 so far)')

    assert tracked == samples[15:]


def test_the_example_turns_polynomials_into_the_nearest_line_on_each_side(rig, tracked):
    convert = runpy.run_path(str(REPOSITORY / 'examples/lane_polynomials.py'))['lane_markings']
    header, kinds = LaneState().header, message_class(vehicle.LANE_MARKINGS)
    lines = [((5.1, 0.0, 1e-3), kinds.SOLID), ((1.5, 0.0, 1e-3), kinds.DASHED), ((-2.5, 0.75, 1e-3), kinds.SOLID)]
    rig.add_node(**SENSORS)
    sensors = rig.connect_sensors()
    for header.stamp.sec, seen in enumerate((lines, lines[:1])):
        sensors.publish({'camera': convert(header, seen)})
    rig.until(lambda: len(tracked) == 2)

    assert tracked == [LaneMarkings(0.0, 1.5, 2.0, LineType.DASHED, LineType.SOLID),
                       LaneMarkings(1.0, 5.1, None, LineType.SOLID, None)]


def test_autowares_velocity_report_is_odometry(rig, tracked):
    provide('autoware_vehicle_msgs')
    rig.add_node(odometry_topic='wheels')
    publisher = rig.probe.create_publisher(message_class(vehicle.VELOCITY_REPORTS[0]), 'wheels', 1)
    rig.until(publisher.get_subscription_count)
    report = publisher.msg_type(longitudinal_velocity=-2.5, heading_rate=0.25)
    report.header.stamp.sec = int(START)
    publisher.publish(report)

    assert rig.until(lambda: tracked) == [Odometry(START, -2.5, 0.25)]
