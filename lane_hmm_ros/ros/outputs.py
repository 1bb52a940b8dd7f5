"""The publishers of an answer. All but LaneState are built only while they have a subscriber."""
import time

from rclpy.duration import Duration
from rclpy.node import Node

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_horizon import LANE_HORIZON, lane_horizon
from lane_hmm_ros.messages.lane_state import (
    LANE_CONTEXT,
    LANE_STATE,
    empty_lane_context,
    empty_lane_state,
    lane_context,
    lane_state,
)
from lane_hmm_ros.messages.pose import LANE_FIX, LANE_ODOMETRY, LANE_POSE, lane_fix, lane_odometry, lane_pose
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.live_tracker import Answer, LiveTracker
from lane_hmm_ros.ros.settings import NodeSettings

TYPES = {'lane_state': LANE_STATE, 'lane_context': LANE_CONTEXT, 'lane_horizon': LANE_HORIZON,
         'lane_pose': LANE_POSE, 'lane_odometry': LANE_ODOMETRY, 'lane_fix': LANE_FIX}
ACK_TIMEOUT = 0.3  # s to wait for the last messages, as a subscriber drops what it reads after it has seen the node go


class Outputs:
    def __init__(self, node: Node, factory: MessageFactory, live: LiveTracker, settings: NodeSettings) -> None:
        self._factory, self._live, self._frame = factory, live, settings.base_frame
        self._states, self._contexts, self._horizons, self._poses, self._odometry, self._fixes = (
            node.create_publisher(message_class(kind), topic, settings.queue_size) for topic, kind in TYPES.items())

    def publish(self, answer: Answer, stamp: int) -> None:
        """`stamp` is on the fixes' clock for an estimate, and on the node's for a bare status."""
        factory = self._factory
        if isinstance(answer, Status):
            self._states.publish(empty_lane_state(factory, answer, stamp))
            if self._contexts.get_subscription_count():
                self._contexts.publish(empty_lane_context(factory, self._live.time_since_fix(time.monotonic()), stamp))
        else:
            self._states.publish(lane_state(factory, answer, stamp))
            if self._contexts.get_subscription_count():
                self._contexts.publish(lane_context(factory, answer, stamp))
            if answer.status is not Status.STALE:
                self._publish_pose(answer, self._live.clock.on_node_clock(stamp))
        if self._horizons.get_subscription_count():
            self._horizons.publish(lane_horizon(factory, None if isinstance(answer, Status) else answer.horizon, stamp))
        factory.prepare(LANE_STATE)

    def flush(self) -> None:
        for publisher in (self._states, self._contexts, self._horizons):
            publisher.wait_for_all_acked(Duration(seconds=ACK_TIMEOUT))

    def _publish_pose(self, estimate: LaneEstimate, stamp: int) -> None:
        shared = self._factory, estimate, self._live.tracker.lane_map, stamp
        if self._poses.get_subscription_count():
            self._poses.publish(lane_pose(*shared))
        if self._odometry.get_subscription_count():
            self._odometry.publish(lane_odometry(*shared, self._frame))
        if self._fixes.get_subscription_count() and (fix := lane_fix(*shared, self._frame, self._live.altitude)):
            self._fixes.publish(fix)
