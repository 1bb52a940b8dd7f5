"""Frames for a viewer. Each is a leaf below the map frame, so none can clash with the vehicle's own TF tree."""
from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lane_hmm_ros.messages.factory import MessageFactory

TF_MESSAGE = 'tf2_msgs/msg/TFMessage'
CENTER_FRAME = 'lane_hmm_center'  # as RViz's fixed frame, it keeps all coordinates small
VEHICLE_FRAME = 'lane_hmm_vehicle'  # for the camera to follow


def frame_at(factory: MessageFactory, name: str, position: Sequence[float], stamp: int = 0) -> Any:
    """A frame with the map's axes."""
    frame = factory.find('geometry_msgs/msg/TransformStamped')(header=factory.header(stamp), child_frame_id=name)
    frame.transform.translation, frame.transform.rotation = factory.vector(*position), factory.quaternion(0.0)
    return factory.find(TF_MESSAGE)(transforms=[frame])
