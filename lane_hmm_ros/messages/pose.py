"""The corrected pose in the standard messages that localisation filters take."""
import math
from typing import Any

import numpy as np

from lane_hmm_ros.drivers.presets import COVARIANCE_KNOWN
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.factory import MessageFactory

LANE_POSE = 'geometry_msgs/msg/PoseWithCovarianceStamped'
LANE_ODOMETRY = 'nav_msgs/msg/Odometry'
LANE_FIX = 'sensor_msgs/msg/NavSatFix'

UNKNOWN = 1e6  # the variance of what is not estimated; a filter takes 0 as exact
LEAST = 1e-6
HEIGHT_VARIANCE = 0.25  # m², of a lane's height in a map that has heights


def lane_pose(factory: MessageFactory, estimate: LaneEstimate, lane_map: LaneMap, stamp: int,
              type_name: str = LANE_POSE) -> Any:
    """`stamp` is in nanoseconds."""
    message, (x, y, z, heading, (xx, xy, yy)) = factory.stamped(type_name, stamp), estimate.pose
    factory.fill_pose(message.pose.pose, (x, y, z), heading or 0.0)
    covariance = message.pose.covariance
    covariance[::7] = (xx, yy, _height_variance(estimate, lane_map), UNKNOWN, UNKNOWN,
                       _bounded(estimate.motion.heading_variance))
    covariance[1] = covariance[6] = xy
    return message


def lane_odometry(factory: MessageFactory, estimate: LaneEstimate, lane_map: LaneMap, stamp: int, frame: str) -> Any:
    """The twist is in the vehicle's `frame`."""
    message, motion = lane_pose(factory, estimate, lane_map, stamp, LANE_ODOMETRY), estimate.motion
    message.child_frame_id = frame
    message.twist.twist.linear.x, message.twist.twist.angular.z = float(motion.speed), float(motion.yaw_rate)
    message.twist.covariance[::7] = _bounded(motion.speed_variance), *[UNKNOWN] * 4, _bounded(motion.yaw_rate_variance)
    return message


def lane_fix(factory: MessageFactory, estimate: LaneEstimate, lane_map: LaneMap, stamp: int, frame: str,
             altitude: float | None) -> Any | None:
    """`altitude` is the receiver's, for where the map has none above the ellipsoid. None far from the map's plane."""
    (place,) = lane_map.unproject(np.array([estimate.pose[:3]]), np.array([estimate.distance_to_map]))
    lat, lon, height = place.tolist()
    if not math.isfinite(lat + lon):
        return None
    variance = _height_variance(estimate, lane_map) if lane_map.projection.ellipsoidal else UNKNOWN
    message = factory.stamped(LANE_FIX, stamp)
    message.header.frame_id, message.status.status = frame, 0
    message.latitude, message.longitude = lat, lon
    message.altitude = height if variance < UNKNOWN or altitude is None else float(altitude)
    rotation, scale = lane_map.projection.rotation_and_scale(lat, lon)
    ee, en, nn = (each / scale**2 for each in estimate.pose.covariance.rotated(-rotation))
    message.position_covariance[:] = ee, en, 0.0, en, nn, 0.0, 0.0, 0.0, variance
    message.position_covariance_type = COVARIANCE_KNOWN
    return message


def _height_variance(estimate: LaneEstimate, lane_map: LaneMap) -> float:
    return HEIGHT_VARIANCE if lane_map.has_height and estimate.placement else UNKNOWN


def _bounded(variance: float) -> float:
    return max(variance, LEAST) if variance < UNKNOWN else UNKNOWN
