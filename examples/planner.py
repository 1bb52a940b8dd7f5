"""A small planner that shares a process with the lane node, and steers towards a goal lane where it may.

    python3 examples/planner.py --ros-args -p map_file:=maps/avenue.yaml -p goal_lane:=east_a2
"""
import itertools
import sys
from collections import deque

from lane_hmm_ros.msg import LaneContext, LaneState
from rclpy.node import Node
from std_msgs.msg import String

from lane_hmm_ros.ros.node import LaneHmmNode
from lane_hmm_ros.ros.process import run

CONFIDENT = 0.95


def advice(state: LaneState, goal_lane: str, context: LaneContext) -> str:
    if state.status != LaneState.IN_LANE or state.probability < CONFIDENT:
        return 'hold: the lane is not known'
    if goal_lane == state.lane_id:
        return 'keep lane'
    for side, lane_id, change in (('left', state.left_lane_id, context.left_change),
                                  ('right', state.right_lane_id, context.right_change)):
        if goal_lane == lane_id:  # a stricter planner would also stay where the map does not say
            is_forbidden = change == LaneContext.CHANGE_FORBIDDEN
            return 'keep lane: the line forbids a change' if is_forbidden else f'change {side}'
    return 'keep lane: the goal is not beside us'


class Planner(Node):
    def __init__(self, **options) -> None:
        super().__init__('planner', **options)
        self._goal_lane = self.declare_parameter('goal_lane', 'east_a2').value
        self._advice = self.create_publisher(String, 'advice', 10)
        self._states, self._contexts = deque(maxlen=10), deque(maxlen=10)
        self.create_subscription(LaneState, 'lane_state', lambda state: self._pair(self._states, state), 10)
        self.create_subscription(LaneContext, 'lane_context', lambda context: self._pair(self._contexts, context), 10)

    def _pair(self, waiting: deque, message: LaneState | LaneContext) -> None:
        """A state and its context have the same header, but either may arrive first."""
        waiting.append(message)
        for state, context in itertools.product(self._states, self._contexts):
            if state.header == context.header:
                self._states.remove(state)
                self._contexts.remove(context)
                self._advice.publish(String(data=advice(state, self._goal_lane, context)))
                return


if __name__ == '__main__':
    sys.exit(run(lambda: [LaneHmmNode(), Planner()]))
