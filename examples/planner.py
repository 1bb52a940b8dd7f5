"""A small planner that shares a process with the lane node, and steers towards a goal lane.

    python3 examples/planner.py --ros-args -p map_file:=maps/avenue.yaml -p goal_lane:=east_a2
"""
import sys

from lane_hmm_ros.msg import LaneState
from rclpy.node import Node
from std_msgs.msg import String

from lane_hmm_ros.ros.node import LaneHmmNode
from lane_hmm_ros.ros.process import run

CONFIDENT = 0.95


def advice(state: LaneState, goal_lane: str) -> str:
    if state.status != LaneState.IN_LANE or state.probability < CONFIDENT:
        return 'hold: the lane is not known'
    if goal_lane == state.lane_id:
        return 'keep lane'
    if goal_lane == state.left_lane_id:
        return 'change left'
    if goal_lane == state.right_lane_id:
        return 'change right'
    return 'keep lane: the goal is not beside us'


class Planner(Node):
    def __init__(self, **options) -> None:
        super().__init__('planner', **options)
        self._goal_lane = self.declare_parameter('goal_lane', 'east_a2').value
        self._advice = self.create_publisher(String, 'advice', 10)
        self.create_subscription(LaneState, 'lane_state', self._plan, 10)

    def _plan(self, state: LaneState) -> None:
        self._advice.publish(String(data=advice(state, self._goal_lane)))


if __name__ == '__main__':
    sys.exit(run(lambda: [LaneHmmNode(), Planner()]))
