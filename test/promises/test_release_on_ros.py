"""What was set up for release 0.1.0 still runs, over real DDS."""
import os

import pytest
import yaml
from support.processes import executable, finished, started
from support.reference import REPOSITORY
from support.ros import LaneState
from support.ros_rig import Rig

from lane_hmm_ros import read_log
from lane_hmm_ros.ros.interfaces import message_class

RELEASE = REPOSITORY / 'test/promises/release_0_1_0'
NAMES = yaml.safe_load((RELEASE / 'names.yaml').read_text())
PARAMETERS = yaml.safe_load((RELEASE / 'parameters.yaml').read_text())['/**']['ros__parameters']


@pytest.fixture
def rig():
    rig = Rig(RELEASE / 'road.yaml')
    yield rig
    rig.close()


def test_the_node_takes_a_parameter_file_whole_and_keeps_its_topics_and_services(rig):
    from rclpy.parameter import parameter_value_to_python

    rig.spawn(executable('lane_hmm_node'), '--ros-args', '--params-file', RELEASE / 'parameters.yaml', '--')
    values = rig.call('rcl_interfaces/srv/GetParameters', 'get_parameters', names=list(PARAMETERS)).values
    assert dict(zip(PARAMETERS, map(parameter_value_to_python, values), strict=True)) == {
        **PARAMETERS, 'map_file': rig.map_file}

    markers = rig.listen('visualization_msgs/msg/MarkerArray', 'lane_markers')
    state = rig.connect('nmea_navsat_driver').drive(list(read_log(RELEASE / 'drive.csv'))[:4])[-1]
    assert (state.status, state.lane_id) == (LaneState.IN_LANE, 'right_1')
    assert state.pose.pose.position.y + state.bias.y == pytest.approx(-1.8 - PARAMETERS['antenna_left'], abs=0.2)
    rig.until(lambda: markers and rig.probe.count_publishers('map_markers'))
    assert rig.call('std_srvs/srv/Trigger', 'reset').success
    assert rig.call('lane_hmm_ros/srv/LoadMap', 'load_map', map_file=rig.map_file).success


def test_ros_reads_a_result_bag_with_todays_messages():
    from rclpy.serialization import deserialize_message

    with pytest.importorskip('rosbags.rosbag2').Reader(RELEASE / 'lanes.mcap') as reader:
        messages = [deserialize_message(bytes(data), kind) for connection, _, data in reader.messages()
                    if (kind := message_class(connection.msgtype))]
    assert [(state.status, state.lane_id, state.left_lane_id, state.candidates[0].lane_id)
            for state in messages if isinstance(state, LaneState)] == [
        (LaneState.IN_LANE, 'right_1', 'left_1', 'right_1')] * 3


def test_the_replay_node_keeps_its_parameters(rig):
    kind = message_class('rcl_interfaces/srv/ListParameters')
    client = rig.probe.create_client(kind, 'replay/list_parameters')
    with started(executable('replay_node'), '--ros-args', '-r', f'__ns:={rig.namespace}',
                 '-r', '/clock:=clock', '-p', f'log_file:={RELEASE / "drive.csv"}'):
        rig.until(lambda: client.service_is_ready() and rig.probe.count_publishers('fix'))
        future = client.call_async(kind.Request())
        rig.until(future.done)
    assert set(NAMES['replay_parameters']) <= set(future.result().result.names)


@pytest.mark.parametrize('file', NAMES['launch_arguments'])
def test_a_launch_file_keeps_its_arguments(file, tmp_path, monkeypatch):
    for package in ('launch_ros', 'ros2launch'):
        pytest.importorskip(package, reason=f'needs {package}, which only a full ROS 2 installation has')
    monkeypatch.setenv('ROS_LOG_DIR', os.fspath(tmp_path))
    _, listing = finished('ros2', 'launch', 'lane_hmm_ros', file, '--show-args')
    assert [name for name in NAMES['launch_arguments'][file] if f"'{name}'" not in listing] == []
