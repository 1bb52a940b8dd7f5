"""Markers and frames for RViz. Nothing is drawn while nobody listens."""
import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from lane_hmm_ros.estimate import Status
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.factory import CENTER_FRAME, TF_MESSAGE, MessageFactory, frame_at
from lane_hmm_ros.messages.markers import LEAST_INTERVAL, LaneMarkers, MapMarkers
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.live_tracker import Answer

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class _Audience:
    """The subscribers of one publisher."""

    def __init__(self, publisher: Any) -> None:
        self.publish = publisher.publish
        self._count: Callable[[], int] = publisher.get_subscription_count
        self._known = 0

    def needs(self, changed: bool) -> bool:
        """Whether somebody listens who has not seen the current picture."""
        known, self._known = self._known, self._count()
        return self._known > (0 if changed else known)


class Viewer:
    def __init__(self, node: Node, factory: MessageFactory, lane_map: LaneMap, vehicle_frame: str) -> None:
        self._factory, self._clock, self._vehicle_frame = factory, node.get_clock(), vehicle_frame
        self._lane_audience = _Audience(node.create_publisher(MarkerArray, 'lane_markers', 5))
        self._map_audience = _Audience(node.create_publisher(MarkerArray, 'map_markers', _LATCHED))
        transforms = message_class(TF_MESSAGE)
        self._tf_static = transforms and node.create_publisher(transforms, '/tf_static', _LATCHED)
        self._tf = transforms and vehicle_frame and node.create_publisher(transforms, '/tf', 10)
        self._drawn = -math.inf
        self._followed = 0
        self.show_map(lane_map)

    def show_map(self, lane_map: LaneMap) -> None:
        self._lane_markers = LaneMarkers(self._factory, lane_map)
        self._map_markers = MapMarkers(self._factory, lane_map)
        self._changed = True
        if self._tf_static:
            self._tf_static.publish(frame_at(self._factory, CENTER_FRAME, self._lane_markers.position))

    def show(self, answer: Answer) -> None:
        if isinstance(answer, Status):
            self._lane_markers.withdraw(answer)
        else:
            self._lane_markers.add(answer)
        self._changed = True

    def draw(self, now: float) -> None:
        if now - self._drawn < LEAST_INTERVAL:
            return
        if self._lane_audience.needs(self._changed):
            self._follow_vehicle()
            self._lane_audience.publish(self._lane_markers.draw())
            self._drawn = now
        self._changed = False
        # A newcomer is sent the map again, because a display that is added by hand in RViz is not transient-local.
        x, y, _ = self._lane_markers.position
        if self._map_audience.needs(not self._map_markers.covers(x, y)):
            self._map_audience.publish(self._map_markers.draw(x, y))

    def _follow_vehicle(self) -> None:
        stamp = self._clock.now().nanoseconds  # not the fix's: one stamp from the future would block TF for good
        if self._tf and stamp != self._followed:
            self._tf.publish(frame_at(self._factory, self._vehicle_frame, self._lane_markers.position, stamp))
            self._followed = stamp
