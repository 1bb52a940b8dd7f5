"""The least that an rclpy node can do: answer each fix at once with an empty LaneState. node.py runs it."""
import contextlib

import rclpy
from lane_hmm_ros.msg import LaneState
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix

if __name__ == '__main__':
    rclpy.init()
    node = rclpy.create_node('echo')
    states = node.create_publisher(LaneState, 'lane_state', 10)
    node.create_subscription(
        NavSatFix, 'fix', lambda fix: states.publish(LaneState(header=fix.header)), qos_profile_sensor_data)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
