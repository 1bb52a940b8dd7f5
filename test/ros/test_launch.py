"""The launch files, through the real `ros2 launch`."""
import json
import os
from pathlib import Path

import pytest
from support.processes import finished, started
from support.ros import LaneContext, LaneState, stamp
from support.ros_rig import SENSORS
from support.ros_road import drive

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.logs import write_csv, write_markings_csv, write_odometry_csv
from lane_hmm_ros.maps import save_map
from lane_hmm_ros.messages.lane_horizon import LANE_HORIZON
from lane_hmm_ros.messages.lane_state import LANE_CONTEXT

for package in ('launch_ros', 'ros2launch'):
    pytest.importorskip(package, reason=f'needs {package}, which only a full ROS 2 installation has')

VEHICLE = ('ros2', 'launch', 'lane_hmm_ros', 'lane_hmm.launch.py')
REPLAY = ('ros2', 'launch', 'lane_hmm_ros', 'replay.launch.py')
FIXES = drive(20)
EVERY_SENSOR = (LaneContext.SENSOR_GNSS | LaneContext.SENSOR_SPEED | LaneContext.SENSOR_YAW_RATE
                | LaneContext.SENSOR_CAMERA)

PARENT = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_ros.substitutions import FindPackageShare

def include(arguments):
    return IncludeLaunchDescription([FindPackageShare('lane_hmm_ros'), '/launch/{file}'],
                                    launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([
        PushRosNamespace({namespace!r}), SetParameter('use_sim_time', True),
        GroupAction([include({first!r})]), include({second!r}),
        OpaqueFunction(function=lambda context: print('left behind:', *context.launch_configurations, flush=True))])
"""


@pytest.fixture(autouse=True)
def _logs_in_scratch(tmp_path, monkeypatch):
    monkeypatch.setenv('ROS_LOG_DIR', str(tmp_path / 'logs'))


@pytest.fixture
def log(tmp_path):
    write_csv(FIXES, tmp_path / 'drive.csv')
    return tmp_path / 'drive.csv'


@pytest.fixture
def simulated(rig):
    save_map(avenue(), rig.map_file)
    return simulate(avenue(), DriveSettings(duration=40.0, odometry_rate=10.0, camera_rate=5.0))


def parameters(rig, namespace, *names):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    client = rig.probe.create_client(GetParameters, f'{namespace}/lane_hmm/get_parameters')
    rig.until(client.service_is_ready)
    reply = client.call_async(GetParameters.Request(names=names))
    rig.until(reply.done)
    return list(map(parameter_value_to_python, reply.result().values))


def parent(rig, tmp_path, file, first, second):
    path = tmp_path / 'parent.launch.py'
    path.write_text(PARENT.format(file=file, namespace=rig.namespace, first=first, second=second))
    return path


def in_lane(states):
    return [stamp(state) for state in states if state.status == LaneState.IN_LANE]


def test_a_map_is_all_it_needs(rig):
    with started(*VEHICLE, f'map_file:={rig.map_file}', f'namespace:={rig.namespace}') as rig.process:
        assert rig.connect().drive(FIXES[:3])[-1].lane_id == 'right'
    assert rig.process.returncode == 0


def test_the_vehicles_file_connects_every_sensor(rig, simulated):
    contexts, horizons = rig.listen(LANE_CONTEXT, 'contexts'), rig.listen(LANE_HORIZON, 'horizons')
    with started(*VEHICLE, f'map_file:={rig.map_file}', f'namespace:={rig.namespace}', 'imu_mounting:=y',
                 *(f'{name}:={topic}' for name, topic in SENSORS.items()),
                 'lane_context_topic:=contexts', 'lane_horizon_topic:=horizons') as rig.process:
        sensors = rig.connect_sensors(mounting='y')
        sensors.send(simulated.measurements(), rig.connect())
        rig.until(lambda: EVERY_SENSOR in [context.sensors for context in contexts])
        rig.until(lambda: any(horizon.lanes for horizon in horizons))


def test_the_pose_goes_where_another_stack_wants_it_at_its_rate(rig):
    poses = rig.listen('geometry_msgs/msg/PoseWithCovarianceStamped', 'estimator/pose')
    with started(*VEHICLE, f'map_file:={rig.map_file}', f'namespace:={rig.namespace}', 'output_rate:=20',
                 'lane_pose_topic:=estimator/pose') as rig.process:
        receiver, fixes = rig.connect(), drive(100, step=1.0)
        rig.probe.create_timer(1.0, lambda: receiver.send(fixes.pop(0)))
        rig.until(lambda: len(poses) > 2 * (100 - len(fixes)))
        assert parameters(rig, rig.namespace, 'output_rate') == [20.0]


@pytest.mark.parametrize('section', ['/**', '{namespace}/lane_hmm'])
def test_given_arguments_win_over_the_parameter_file_and_unset_ones_do_not(rig, tmp_path, section):
    values = {'map_file': rig.map_file, 'method': 'hmm', 'driver': 'ublox_gps', 'use_sim_time': True}
    file = tmp_path / 'mine.yaml'
    file.write_text(json.dumps({section.format(namespace=rig.namespace): {'ros__parameters': values}}))
    with started(*VEHICLE, f'params_file:={file}', f'namespace:={rig.namespace}', 'driver:=ublox_dgnss'):
        assert parameters(rig, rig.namespace, *values) == [rig.map_file, 'hmm', 'ublox_dgnss', True]


def test_topics_move_for_a_driver_that_the_parameter_file_picks(rig, tmp_path):
    file = tmp_path / 'mine.yaml'
    file.write_text('/**: {ros__parameters: {driver: ublox_gps_3, max_wait: 1.0}}')
    states = rig.listen('lane_hmm_ros/msg/LaneState', 'lanes')
    with started(*VEHICLE, f'map_file:={rig.map_file}', f'params_file:={file}', f'namespace:={rig.namespace}',
                 'fix_topic:=fix', 'velocity_topic:=fix_velocity', 'lane_state_topic:=lanes') as rig.process:
        rig.connect().send(FIXES[0])
        rig.until(lambda: in_lane(states))
    assert not rig.states


@pytest.mark.parametrize(('argument', 'said'), [
    ('params_file:=absent.yaml', 'absent.yaml is not a file'),
    ('rviz:=maybe', 'must be true or false'),
    ('driver:=ublox', 'choose from generic'),
    ('method:=hmm', 'map_file is not set'),
])
def test_bad_arguments_end_the_launch_with_the_cause(argument, said):
    assert said in finished(*VEHICLE, argument)[1]


def test_rviz_gets_the_configuration_and_the_nodes_namespace(rig, tmp_path, monkeypatch):
    viewer, marker = tmp_path / 'lib/rviz2/rviz2', tmp_path / 'share/ament_index/resource_index/packages/rviz2'
    for path in (viewer, marker):
        path.parent.mkdir(parents=True)
    marker.touch()
    viewer.write_text(f'#!/bin/sh\necho "$@" >{tmp_path}/part && mv {tmp_path}/part {tmp_path}/arguments\n')
    viewer.chmod(0o755)
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path), prepend=os.pathsep)
    with started(*VEHICLE, f'map_file:={rig.map_file}', f'namespace:={rig.namespace}', 'rviz:=true'):
        rig.until((tmp_path / 'arguments').exists)
    arguments = (tmp_path / 'arguments').read_text().split()
    assert 'lane_markers' in Path(arguments[arguments.index('-d') + 1]).read_text()
    assert f'__ns:={rig.namespace}' in arguments


def test_no_node_is_left_running_if_rviz_is_missing(rig):
    if 'rviz2' in pytest.importorskip('ament_index_python').get_packages_with_prefixes():
        pytest.skip('needs a ROS 2 without RViz')
    status, output = finished(*VEHICLE, f'map_file:={rig.map_file}', f'namespace:={rig.namespace}', 'rviz:=true')

    assert (status, "'rviz2' not found" in output) == (1, True)
    assert finished('pgrep', '--full', f'__ns:={rig.namespace} ') == (1, '')


def test_the_vehicles_file_can_be_included_twice_and_leaves_no_defaults_behind(rig, tmp_path):
    file = parent(rig, tmp_path, 'lane_hmm.launch.py', {'map_file': rig.map_file, 'namespace': 'a', 'method': 'hmm'},
                  {'map_file': rig.map_file, 'namespace': 'b'})
    with started('ros2', 'launch', file) as process:
        assert parameters(rig, 'a', 'method', 'use_sim_time') == ['hmm', True]
        assert parameters(rig, 'b', 'method', 'use_sim_time') == ['bias-hmm', True]
        left_behind = next(line for line in process.output.splitlines() if line.startswith('left behind:')).split()
    assert not {'params_file', 'method', 'driver', 'rviz', 'use_sim_time'} & set(left_behind)


def test_playback_answers_every_fix_whatever_the_vehicles_driver_and_ends_on_request(rig, tmp_path, log):
    file = tmp_path / 'vehicle.yaml'
    # The replay does not wait for the probe, which may take seconds to discover the node.
    file.write_text('/**: {ros__parameters: {driver: ublox_gps_3, velocity_frame: ned, max_wait: 1.0, start_delay: 5}}')
    with started(*REPLAY, f'map_file:={rig.map_file}', f'log_file:={log}', f'params_file:={file}', 'rate:=10',
                 f'namespace:={rig.namespace}', 'exit_when_done:=true') as process:
        rig.until(lambda: process.poll() is not None)
    assert process.returncode == 0
    rig.until(lambda: len(in_lane(rig.states)) == len(FIXES))
    assert in_lane(rig.states) == list(map(stamp_of, FIXES))
    assert all(abs(state.heading_error) < 0.1 for state in rig.states)


def test_playback_carries_every_sensor_whatever_the_vehicles_topics(rig, tmp_path, simulated):
    write_csv(simulated.fixes, tmp_path / 'log.csv')
    write_odometry_csv(simulated.odometry, tmp_path / 'odometry.csv')
    write_markings_csv(simulated.markings, tmp_path / 'markings.csv')
    (tmp_path / 'vehicle.yaml').write_text(json.dumps({'/**': {'ros__parameters': SENSORS}}))
    contexts = rig.listen(LANE_CONTEXT, 'lane_context')
    with started(*REPLAY, f'map_file:={rig.map_file}', f'params_file:={tmp_path}/vehicle.yaml', 'rate:=20',
                 *(f'{name}_file:={tmp_path}/{name}.csv' for name in ('log', 'odometry', 'markings')),
                 f'namespace:={rig.namespace}'):
        rig.until(lambda: EVERY_SENSOR in [context.sensors for context in contexts])


@pytest.mark.parametrize('name', ['map_file', 'log_file', 'odometry_file'])
def test_playback_ends_with_the_message_after_a_bad_file(rig, log, name):
    files = {'map_file': rig.map_file, 'log_file': log, name: 'absent'}
    status, output = finished(*REPLAY, *(f'{key}:={file}' for key, file in files.items()))

    assert (status, 'error: absent: ' in output, 'Traceback' in output) == (1, True, False)


def test_playback_takes_the_options_for_reading_its_log(rig, tmp_path):
    (tmp_path / 'times.csv').write_text(f'time,lat,lon\n00:00:10,{FIXES[0].lat},{FIXES[0].lon}\n')
    with started(*REPLAY, f'map_file:={rig.map_file}', f'log_file:={tmp_path}/times.csv', 'log.date:=1970-01-02',
                 f'namespace:={rig.namespace}', 'loop:=true'):
        assert rig.until(lambda: in_lane(rig.states))[0] == (86400 + 10) * 10**9


def test_two_playbacks_run_side_by_side_on_clocks_of_their_own(rig, tmp_path, log):
    shared = {'map_file': rig.map_file, 'log_file': str(log), 'rate': '10', 'loop': 'true', 'clock_topic': 'clock'}
    file = parent(rig, tmp_path, 'replay.launch.py', {**shared, 'namespace': 'a'}, {**shared, 'namespace': 'b'})
    heard = [rig.listen('lane_hmm_ros/msg/LaneState', f'{name}/lane_state') for name in 'ab']
    with started('ros2', 'launch', file):
        rig.until(lambda: all(set(in_lane(states)) == set(map(stamp_of, FIXES)) for states in heard))
        assert all(rig.probe.count_subscribers(f'{name}/clock') for name in 'ab')
        assert rig.probe.count_publishers('/clock') == 0
