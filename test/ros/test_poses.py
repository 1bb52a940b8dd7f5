"""lane_pose, lane_odometry and lane_fix, as a localisation filter needs them."""
import math
import time
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.reference import REPOSITORY
from support.ros import LaneState, stamp
from support.ros_road import PLANE, RIGHT, SPEED, START, drive, fix_at, road_in_utm

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.fix import Covariance, Quality
from lane_hmm_ros.maps import Lane, LaneMap, save_map
from lane_hmm_ros.messages.pose import UNKNOWN
from lane_hmm_ros.ros import outputs
from lane_hmm_ros.ros.live_tracker import FixClock
from lane_hmm_ros.sensors import Odometry

TOPICS = ('lane_pose', 'lane_odometry', 'lane_fix')


@pytest.fixture
def heard(rig):
    return [rig.listen(outputs.TYPES[topic], topic) for topic in TOPICS]


def start(rig, **parameters):
    receiver = rig.start(**parameters)
    rig.until(lambda: all(each.get_subscription_count() for each in rig.node.publishers if each.topic in TOPICS))
    return receiver


def newest(rig, heard, count):
    rig.until(lambda: all(len(each) >= count for each in heard))
    return [each[count - 1] for each in heard]


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
def test_all_three_hold_the_pose_of_the_lane_state(rig, heard, method):
    fixes = drive(8, alt=512.0)
    state = start(rig, method=method, map_frame='town', base_frame='axle', antenna_forward=1.5).drive(fixes)[-1]
    pose, odometry, fix = newest(rig, heard, 8)
    variances = pose.pose.covariance[::7]

    assert (pose.header, pose.pose) == (odometry.header, odometry.pose)
    assert (pose.header.frame_id, odometry.child_frame_id, fix.header.frame_id) == ('town', 'axle', 'axle')
    assert (pose.pose.pose, list(pose.pose.covariance[:8])) == (state.pose.pose, list(state.pose.covariance[:8]))
    assert list(variances[2:5]) == [UNKNOWN] * 3 and 0 < variances[5] < 0.01
    assert odometry.twist.twist.linear.x == pytest.approx(SPEED, abs=0.05)
    assert 0 < odometry.twist.covariance[0] < 0.1 and list(odometry.twist.covariance[7::7]) == [UNKNOWN] * 5
    assert PLANE.to_map(fix.latitude, fix.longitude)[:2] == pytest.approx((8.75 - 1.5, RIGHT), abs=0.1)
    assert (stamp(fix), fix.status.status, fix.altitude, fix.position_covariance[8]) == (stamp(pose), 0, 512, UNKNOWN)


def test_the_yaw_is_unknown_until_the_vehicle_has_moved(rig, heard):
    start(rig).drive([fix_at(START + second, 0.0, RIGHT, velocity=(0.0, 0.0)) for second in range(3)])
    pose, odometry, _ = newest(rig, heard, 3)

    assert (pose.pose.covariance[35], odometry.twist.covariance[0]) == (UNKNOWN, UNKNOWN)


def test_a_gyro_gives_the_yaw_rate_less_its_bias(rig, heard):
    receiver, fixes = start(rig, odometry_topic='wheels'), drive(160)
    rig.connect_sensors(imu=False, camera=False).send([
        each for number, fix in enumerate(fixes)
        for each in (Odometry(fix.time, SPEED, 0.02 + 1e-4 * math.cos(number) + 0.1 * (number == 159)), fix)], receiver)
    _, odometry, _ = newest(rig, heard, 160)

    assert odometry.twist.twist.angular.z == pytest.approx(0.1, abs=0.005)
    assert 0 < odometry.twist.covariance[35] < 1e-3


def test_the_height_is_the_maps_where_it_has_one(rig, heard):
    save_map(LaneMap([Lane.from_center('ramp', [(-50, RIGHT, 30.0), (50, RIGHT, 30.0)], 3.6)], PLANE), rig.map_file)
    start(rig).drive(drive(2, alt=33.0))
    pose, _, fix = newest(rig, heard, 2)

    assert (pose.pose.pose.position.z, fix.altitude) == pytest.approx((30, 30), abs=0.01)
    assert 0 < pose.pose.covariance[14] == fix.position_covariance[8] < 1


def test_the_fixs_covariance_is_east_and_north_on_a_grid(rig, heard):
    save_map(road_in_utm()[0], rig.map_file)
    fixes = drive(2, position_covariance=Covariance(4.0, 0.0, 0.01))
    start(rig, method='hmm').drive(fixes)
    pose, _, fix = newest(rig, heard, 2)

    assert abs(pose.pose.covariance[1]) > 0.1
    assert list(fix.position_covariance[:5]) == pytest.approx([4.0, 0, 0, 0, 0.01], abs=1e-4)
    assert (fix.latitude, fix.longitude) == pytest.approx((fixes[1].lat, fixes[1].lon), abs=1e-9)


def test_far_from_the_map_there_is_a_pose_and_no_fix(rig, heard):
    receiver = start(rig, method='hmm')
    receiver.drive([replace(drive(1)[0], lat=-33.0), *drive(1, start=START + 60)])
    rig.until(lambda: len(heard[0]) == 2 and heard[2])

    assert [round(fix.latitude, 1) for fix in heard[2]] == [48.1]


@pytest.mark.parametrize('rate', [0, 50])
@pytest.mark.parametrize('offset', [-1e8, 3600.0, -18.0])
def test_they_are_stamped_on_the_hosts_clock(rig, heard, offset, rate):
    receiver, before = start(rig, output_rate=rate), time.time()
    receiver.send(*drive(1, start=round(before + offset)))
    pose, _, _ = newest(rig, heard, 1)

    assert before - 0.01 < stamp(pose) / 1e9 < time.time() + 0.01


def test_a_fix_that_is_on_the_hosts_clock_keeps_its_stamp(rig, heard):
    receiver, fixes = start(rig), drive(1, start=time.time() - 0.03)
    receiver.drive(fixes)

    assert list(map(stamp, newest(rig, heard, 1))) == [stamp_of(fixes[0])] * 3


@pytest.mark.parametrize('rate', [0, 50])
def test_they_fall_silent_when_the_lane_is_withdrawn(rig, heard, rate):
    receiver, fixes = start(rig, output_rate=rate), drive(5)
    fixes[2] = replace(fixes[2], quality=Quality.NO_FIX)
    for sent, status in (fixes[:2], LaneState.IN_LANE), (fixes[2:3], LaneState.NO_FIX), (fixes[3:], LaneState.IN_LANE):
        receiver.send(*sent)
        rig.until_status(status)
    rig.set(fix_timeout=0.1)
    rig.until(lambda: [state.status for state in rig.states[-2:]] == [LaneState.STALE] * 2)

    assert [len(each) for each in heard] == [sum(bool(state.lane_id) for state in rig.states)] * 3


def test_and_when_dead_reckoning_gives_up(rig, heard):
    receiver, fixes = start(rig, odometry_topic='wheels', max_outage=1), drive(60)
    rig.connect_sensors(imu=False, camera=False).send([
        each for number, fix in enumerate(fixes) for each in (Odometry(fix.time, SPEED, 0.0), fix)[:1 + (number < 16)]],
        receiver)
    rig.until(lambda: [state.status for state in rig.states[-4:]] == [LaneState.STALE] * 4)
    rig.until(lambda: len(heard[2]) >= sum(bool(state.lane_id) for state in rig.states) > 16)

    assert [len(each) for each in heard] == [sum(bool(state.lane_id) for state in rig.states)] * 3


def test_nothing_is_built_without_a_subscriber(rig, monkeypatch):
    def noting(build):
        return lambda *values: built.append(build.__name__) or build(*values)

    built = []
    for name in TOPICS:
        monkeypatch.setattr(outputs, name, noting(getattr(outputs, name)))
    poses, receiver = rig.listen(outputs.TYPES['lane_pose'], 'lane_pose'), rig.start()
    rig.until(lambda: rig.node._outputs._poses.get_subscription_count())
    receiver.drive(drive(2))
    rig.until(lambda: len(poses) == 2)

    assert built == ['lane_pose'] * 2


def test_the_node_takes_none_of_its_own_outputs_for_an_input(rig):
    with pytest.raises(ConfigError, match="node's own output"):
        rig.make_node(odometry_topic='lane_odometry')
    rig.add_node()

    assert f'{rig.namespace}/lane_fix' not in rig.until_said('no fix yet').message


def test_the_file_for_robot_localization_fuses_what_is_estimated(rig, heard):
    (settings,) = (each['ros__parameters'] for each in yaml.safe_load(
        (REPOSITORY / 'config/robot_localization.yaml').read_text()).values())
    start(rig).drive(drive(8))
    pose, *_ = newest(rig, heard, 8)

    assert settings['pose0'] == 'lane_pose'
    assert settings['map_frame'] == settings['world_frame'] == pose.header.frame_id
    assert settings['pose0_config'] == [*(pose.pose.covariance[::7] < UNKNOWN), *[False] * 9]
    assert len(settings['odom0_config']) == 15
    assert np.reshape(settings['initial_estimate_covariance'], (15, 15)).diagonal()[:2].min() > 1e8


def offsets_after(delays, lead):
    """A fix each second that takes so long to come, where the node's clock is `lead` ahead of the fixes'."""
    clock, offsets = FixClock(), []
    for second, delay in enumerate(delays):
        clock.turn(second + delay, round((START + lead + second + delay) * 1e9), is_simulated=False)
        clock.hear(START + second, second + delay)
        offsets.append(clock.on_node_clock(0) / 1e9)
    return offsets


@pytest.mark.parametrize(('delays', 'lead', 'offset'), [
    ([0.3] * 5, 0.0, 0.0), ([0.4] + [0.7] * 9, 0.0, 0.0), ([0.03] * 5, -0.2, -0.17), ([0.03] * 5, 0.8, 0.83),
    ([0.03, 0.05, 0.9], 18.0, 18.03)], ids=['late', 'ever later', 'host behind', 'host ahead', 'one held up'])
def test_the_promptest_fix_places_their_clock_unless_that_is_the_hosts(delays, lead, offset):
    assert offsets_after(delays, lead) == pytest.approx([offset] * len(delays), abs=1e-5)
