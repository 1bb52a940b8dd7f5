"""Real ROS 2, on loopback. Importing this skips a test module where it is absent."""
import os

import pytest

_NEEDS_ROS = 'needs ROS 2 with this package built: run scripts/test'
_qos = pytest.importorskip('rclpy.qos', reason=_NEEDS_ROS)
_messages = pytest.importorskip('lane_hmm_ros.msg', reason=_NEEDS_ROS)
LaneContext, LaneState = _messages.LaneContext, _messages.LaneState
get_package_prefix = pytest.importorskip('ament_index_python', reason=_NEEDS_ROS).get_package_prefix

LOOPBACK = {'ROS_DOMAIN_ID': str(1 + os.getpid() % 100), 'ROS_STATIC_PEERS': '', 'ROS_DISCOVERY_SERVER': '',
            'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'} | (
    {'ROS_LOCALHOST_ONLY': '1'} if os.environ.get('ROS_DISTRO') == 'humble' else {})
LATCHED = _qos.QoSProfile(depth=1, durability=_qos.DurabilityPolicy.TRANSIENT_LOCAL)


def stamp(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
