"""lane_hmm_ros/LaneState, and the LaneContext that goes with it."""
import math
from typing import Any

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.sensors import LineType

LANE_STATE = 'lane_hmm_ros/msg/LaneState'
LANE_CONTEXT = 'lane_hmm_ros/msg/LaneContext'

_MARKINGS = {None: 0, LineType.SOLID: 1, LineType.DASHED: 2, LineType.DOUBLE_SOLID: 3, LineType.SOLID_DASHED: 4,
             LineType.DASHED_SOLID: 5, LineType.CURB: 6, LineType.UNMARKED: 7}
_CHANGES = {None: 0, True: 1, False: 2}


def empty_lane_state(factory: MessageFactory, status: Status, stamp: int) -> Any:
    """A status and nothing else, as NO_FIX and STALE are sent. `stamp` is in nanoseconds."""
    state = factory.stamped(LANE_STATE, stamp)
    state.status = int(status)
    return state


def lane_state(factory: MessageFactory, estimate: LaneEstimate, stamp: int) -> Any:
    state = empty_lane_state(factory, estimate.status, stamp)
    if estimate.status is Status.STALE:  # the end of a dead reckoning
        return state
    candidate = factory.find('lane_hmm_ros/msg/LaneCandidate')
    state.lane_id = estimate.lane_id or ''
    state.probability = float(estimate.probability)
    state.off_road_probability = float(estimate.off_road_probability)
    state.candidates = [candidate(lane_id=lane_id, probability=float(probability))
                        for lane_id, probability in estimate.candidates]
    state.lane_sequence = [lane_id or '' for lane_id in estimate.lane_sequence]

    if placement := estimate.placement:
        state.left_lane_id = placement.left_lane_id or ''
        state.right_lane_id = placement.right_lane_id or ''
        state.lateral_offset = float(placement.lateral_offset)
        state.distance_along = float(placement.distance_along)
        state.lane_width = float(placement.lane_width)
        state.heading_error = float(placement.heading_error)
    state.lane_change_left = float(estimate.lane_change_left)
    state.lane_change_right = float(estimate.lane_change_right)

    pose = estimate.pose
    factory.fill_pose(state.pose.pose, (pose.x, pose.y, pose.z), pose.heading or 0.0)
    xx, xy, yy = pose.covariance
    state.pose.covariance[0:2], state.pose.covariance[6:8] = (xx, xy), (xy, yy)
    state.heading_known = pose.heading is not None
    state.bias.x, state.bias.y = map(float, estimate.bias)

    state.distance_to_map = float(estimate.distance_to_map)
    state.outlier = bool(estimate.outlier)
    state.trip = estimate.trip
    return state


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
