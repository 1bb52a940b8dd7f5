import importlib
from dataclasses import replace

import pytest
from support.outages import dead_reckoned, withdrawn
from support.ros_road import LEFT, START, drive, road
from support.ruled_maps import JUNCTION

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_horizon import lane_horizon
from lane_hmm_ros.results.bag import write_bag
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.tracker import match

AnyReader = pytest.importorskip('rosbags.highlevel').AnyReader

ESTIMATES = list(match(road(), drive(5) + drive(5, y=LEFT, start=START - 60)))


def recorded(path):
    """Each topic's connection, and its messages as bytes and as read with the bag's own definitions."""
    with AnyReader([path]) as reader:
        return {connection.topic: (connection, [(bytes(data), reader.deserialize(data, connection.msgtype))
                                                for _, _, data in reader.messages([connection])])
                for connection in reader.connections}


@pytest.mark.parametrize('name', ['lanes', 'lanes.mcap', 'lanes.db3'])
def test_a_bag_holds_each_state_in_order_with_its_markers(tmp_path, name):
    write_bag(iter(ESTIMATES), road(), tmp_path / name)
    topics = recorded(tmp_path / name)
    states = [state for _, state in topics['/lane_state'][1]]

    assert [state.lane_id for state in states] == ['right'] * 5 + ['left'] * 5
    assert [state.header.stamp.sec * 10**9 + state.header.stamp.nanosec for state in states] == [
        stamp_of(estimate.fix) for estimate in ESTIMATES]
    assert [state.probability for state in states] == [estimate.probability for estimate in ESTIMATES]
    assert {topic: len(messages) for topic, (_, messages) in topics.items()} == {
        '/lane_state': 10, '/lane_context': 10, '/lane_horizon': 10, '/lane_markers': 10, '/tf': 10, '/map_markers': 1,
        '/tf_static': 1}


def test_a_context_follows_each_state_through_an_outage(tmp_path):
    write_bag([ESTIMATES[0], dead_reckoned(ESTIMATES[1]), withdrawn(ESTIMATES[2], 2.0)], road(), tmp_path / 'lanes')
    topics = recorded(tmp_path / 'lanes')
    states, contexts = ([message for _, message in topics[name][1]] for name in ('/lane_state', '/lane_context'))

    assert [context.header for context in contexts] == [state.header for state in states]
    assert [(state.status, state.lane_id) for state in states] == [(1, 'right'), (1, 'right'), (4, '')]
    assert [context.time_since_fix for context in contexts] == [0, 1, 2]
    assert (contexts[0].dead_reckoned, contexts[1].dead_reckoned, contexts[1].speed_scale) == (False, True, 0.985)


def test_the_map_is_offered_to_late_viewers(tmp_path):
    write_bag(ESTIMATES, road(), tmp_path / 'lanes')
    (qos,) = recorded(tmp_path / 'lanes')['/map_markers'][0].ext.offered_qos_profiles

    assert qos.durability.name == 'TRANSIENT_LOCAL'


def test_ros_itself_reads_the_messages(tmp_path):
    importlib.import_module('support.ros')  # skips the test where ROS is absent
    from rclpy.serialization import deserialize_message

    write_bag(ESTIMATES, road(), tmp_path / 'lanes')
    topics = recorded(tmp_path / 'lanes')
    state, markers = (deserialize_message(messages[-1][0], message_class(connection.msgtype))
                      for connection, messages in (topics['/lane_state'], topics['/lane_markers']))

    assert (state.lane_id, state.right_lane_id, state.trip) == ('left', 'right', 1)
    connection, messages = topics['/lane_context']
    assert deserialize_message(messages[-1][0], message_class(connection.msgtype)).header == state.header
    assert markers.markers[-1].text.startswith('left')


def test_a_time_beyond_ros_stamps_is_refused_and_leaves_the_old_file(tmp_path):
    (tmp_path / 'lanes.mcap').write_text('old')
    far = ESTIMATES[0]._replace(fix=replace(ESTIMATES[0].fix, time=1e12))

    with pytest.raises(OutputError, match='does not fit a ROS stamp'):
        write_bag([*ESTIMATES, far], road(), tmp_path / 'lanes.mcap')
    assert (tmp_path / 'lanes.mcap').read_text() == 'old'


def test_the_horizon_in_a_bag_is_the_one_that_the_node_would_send(tmp_path):
    importlib.import_module('support.ros')
    from rclpy.serialization import deserialize_message

    estimates = list(match(JUNCTION, drive(3, y=-1.75, x=200)))
    write_bag(estimates, JUNCTION, tmp_path / 'lanes')
    connection, messages = recorded(tmp_path / 'lanes')['/lane_horizon']
    assert [deserialize_message(data, message_class(connection.msgtype)) for data, _ in messages] == [
        lane_horizon(MessageFactory(message_class, 'map'), each.horizon, stamp_of(each.fix)) for each in estimates]
    assert messages[0][1].next_stop.distance == pytest.approx(100, abs=0.01)
