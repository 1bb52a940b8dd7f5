"""lane_hmm_ros/LaneContext."""
from __future__ import annotations

import math
from typing import Any

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.sensors import LineType

LANE_CONTEXT = 'lane_hmm_ros/msg/LaneContext'

_MARKINGS = {None: 0, LineType.SOLID: 1, LineType.DASHED: 2, LineType.DOUBLE_SOLID: 3, LineType.SOLID_DASHED: 4,
             LineType.DASHED_SOLID: 5, LineType.CURB: 6, LineType.UNMARKED: 7}
_CHANGES = {None: 0, True: 1, False: 2}


def empty_lane_context(factory: MessageFactory, time_since_fix: float, stamp: int) -> Any:
    """What follows NO_FIX and STALE. `stamp` is in nanoseconds."""
    message = factory.stamped(LANE_CONTEXT, stamp)
    message.time_since_fix = _finite(time_since_fix)
    return message


def lane_context(factory: MessageFactory, estimate: LaneEstimate, stamp: int) -> Any:
    context = estimate.context
    message = empty_lane_context(factory, context.time_since_fix, stamp)
    if estimate.status is Status.STALE:
        return message
    message.dead_reckoned, message.sensors = bool(context.dead_reckoned), context.sensors.value
    message.receiver_error, message.receiver_trusted = _finite(context.receiver_error), bool(context.receiver_trusted)
    message.speed_scale, message.gyro_bias = _finite(context.speed_scale), _finite(context.gyro_bias)
    message.reversing = bool(context.reversing)
    message.left_marking, message.right_marking = _MARKINGS[context.left_marking], _MARKINGS[context.right_marking]
    message.left_change = _CHANGES[context.left_change_allowed]
    message.right_change = _CHANGES[context.right_change_allowed]
    return message


def _finite(number: float | None) -> float:
    return float(number) if number is not None and math.isfinite(number) else 0.0
