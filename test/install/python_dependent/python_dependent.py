"""Prints the lane of a LaneState that has been through the middleware's serialisation."""
from lane_hmm_ros.msg import LaneState
from rclpy.serialization import deserialize_message, serialize_message


def main():
    sent = LaneState(status=LaneState.IN_LANE, lane_id='east_1')
    print(deserialize_message(serialize_message(sent), LaneState).lane_id)
