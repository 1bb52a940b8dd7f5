"""The messages of wheel odometry, an IMU and a lane camera, to samples and back."""
import math
from collections.abc import Sequence
from typing import Any

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.drivers.outgoing import Fields, fits_stamp, header_fields
from lane_hmm_ros.drivers.presets import MessageType
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

ODOMETRY = 'nav_msgs/msg/Odometry'
ODOMETRY_TYPES = (ODOMETRY, MessageType.TWIST_WITH_COVARIANCE.value, MessageType.TWIST.value)
VELOCITY_REPORTS = ('autoware_vehicle_msgs/msg/VelocityReport', 'autoware_auto_vehicle_msgs/msg/VelocityReport')
IMU = 'sensor_msgs/msg/Imu'
LANE_MARKINGS = 'lane_hmm_ros/msg/LaneMarkings'
IMU_MOUNTINGS = ('z', '-z', 'x', '-x', 'y', '-y', '+z')  # the IMU's axis that points up; gravity overrides a bare z

SAMPLE_TOPICS = {ODOMETRY: 'odometry', LANE_MARKINGS: 'lane_markings'}  # in written bags and replays
MAX_SLIP = 0.2  # a vehicle's sideways speed over its forward speed

_LEAST_SLIP, _LONGEST_ARM, _SURE_SLIPS = 0.5, 3.0, 5  # m/s; m ahead of the rear axle; messages in a row
_FRAME = 'base_link'
_LINE_TYPES = {1: LineType.SOLID, 2: LineType.DASHED}
_LINE_CODES = {line: code for code, line in _LINE_TYPES.items()}
# Where a twist's 6 x 6 covariance holds the variances of linear.x, angular.x and angular.z.
_SPEED, _ROLL_RATE, _YAW_RATE = 0, 21, 35
_NOT_MEASURED = 100.0  # (m/s)² or (rad/s)²; drivers mark that with a variance of 1e3 to 1e6


def odometry_from(message: Any, with_yaw_rate: bool = True) -> Odometry:
    """From any of ODOMETRY_TYPES or VELOCITY_REPORTS. A quantity whose variance is -1, or vast, is None."""
    if not hasattr(message, 'twist'):
        return Odometry(header_stamp(message) / SECOND, float(message.longitudinal_velocity),
                        float(message.heading_rate) if with_yaw_rate else None)
    twist, covariance = twist_of(message)
    has_yaw_rate = with_yaw_rate and _is_given(covariance[_YAW_RATE], covariance[_ROLL_RATE])
    return Odometry(header_stamp(message) / SECOND,
                    float(twist.linear.x) if _is_given(covariance[_SPEED], 0.0) else None,
                    float(twist.angular.z) if has_yaw_rate else None)


class OdometryAxes:
    """Some simulators and INS drivers give a twist in the map's axes. It shows as a slip that no vehicle has."""

    def __init__(self) -> None:
        self._slips = 0  # in a row, until that is sure

    def read(self, message: Any) -> Odometry:
        sample = odometry_from(message)
        if sample.speed is None or not hasattr(message, 'twist'):
            return sample
        twist, _ = twist_of(message)
        sideways = abs(twist.linear.y) if abs(twist.linear.y) < _NOT_MEASURED else 0.0
        slips = sideways > _LEAST_SLIP + MAX_SLIP * abs(sample.speed) + _LONGEST_ARM * abs(twist.angular.z)
        self._slips = self._slips + 1 if slips or self.remark else 0
        return sample._replace(speed=math.hypot(sample.speed, sideways)) if self._slips else sample

    @property
    def remark(self) -> str | None:
        if self._slips < _SURE_SLIPS:
            return None
        return "the odometry's twist is in the map's axes and not the vehicle's, so its size is taken for the speed"


def yaw_rate_from(imu: Any, mounting: str = 'z') -> Odometry:
    """A sample with no speed. Its yaw rate is None too if the IMU says that it measures none."""
    axis, covariance = mounting[-1], imu.angular_velocity_covariance
    rate = sign_of(mounting) * float(getattr(imu.angular_velocity, axis))
    is_given = _is_given(covariance[4 * 'xyz'.index(axis)], covariance[0])
    return Odometry(header_stamp(imu) / SECOND, yaw_rate=rate if is_given else None)


def markings_from(message: Any) -> LaneMarkings:
    left, right = (None if math.isnan(side) or side == 0 else float(side) for side in (message.left, message.right))
    return LaneMarkings(header_stamp(message) / SECOND, left, right,
                        _LINE_TYPES.get(message.left_type), _LINE_TYPES.get(message.right_type))


def twist_of(message: Any) -> tuple[Any, Sequence[float]]:
    """The Twist in any of ODOMETRY_TYPES, and its covariance, which is all zeros where unknown."""
    outer = message.twist
    return (outer.twist, outer.covariance) if hasattr(outer, 'covariance') else (outer, (0.0,) * 36)


def message_for(sample: Odometry | LaneMarkings) -> tuple[str, Fields] | None:
    """The type and the fields of the message that carries a sample whole. None if its time fits no ROS stamp."""
    if not fits_stamp(sample.time):
        return None
    if isinstance(sample, Odometry):
        return ODOMETRY, odometry_fields(sample)
    return LANE_MARKINGS, markings_fields(sample)


def odometry_fields(sample: Odometry, type_name: str = ODOMETRY) -> Fields:
    """For `fill_message`. A TwistStamped cannot mark a quantity as missing, so there it is NaN."""
    is_bare = type_name == MessageType.TWIST.value
    speed, yaw_rate = (_number(value, math.nan if is_bare else 0.0) for value in (sample.speed, sample.yaw_rate))
    twist = {'linear': {'x': speed, 'y': 0.0}, 'angular': {'z': yaw_rate}}
    covariance = [0.0] * 36
    covariance[_SPEED] = -1.0 if sample.speed is None else 0.0
    covariance[_ROLL_RATE] = covariance[_YAW_RATE] = -1.0 if sample.yaw_rate is None else 0.0
    fields = {'header': header_fields(sample, _FRAME),
              'twist': twist if is_bare else {'twist': twist, 'covariance': covariance}}
    if type_name == ODOMETRY:
        return {**fields, 'header': header_fields(sample, 'odom'), 'child_frame_id': _FRAME}
    return fields


def imu_fields(sample: Odometry, mounting: str = 'z') -> Fields:
    missing = [-1.0] + [0.0] * 8
    return {'header': header_fields(sample, 'imu_link'),
            'angular_velocity': {mounting[-1]: sign_of(mounting) * _number(sample.yaw_rate, 0.0)},
            'angular_velocity_covariance': missing if sample.yaw_rate is None else [0.0] * 9,
            'orientation_covariance': missing, 'linear_acceleration_covariance': missing}


def markings_fields(sample: LaneMarkings) -> Fields:
    return {'header': header_fields(sample, _FRAME),
            'left': _number(sample.left, math.nan), 'left_type': _line_code(sample.left_type),
            'right': _number(sample.right, math.nan), 'right_type': _line_code(sample.right_type)}


def _is_given(variance: float, first_variance: float) -> bool:
    """Some drivers mark each missing axis with -1, and some only the first of the three."""
    return not (variance < 0 or variance >= _NOT_MEASURED or (first_variance < 0 and not variance > 0))


def sign_of(mounting: str) -> float:
    return -1.0 if mounting.startswith('-') else 1.0


def _number(value: float | None, missing: float) -> float:
    return missing if value is None else float(value)


def _line_code(line: LineType | None) -> int:
    nearer = line.nearer_line if line else None
    return _LINE_CODES[nearer] if nearer else 0
