"""One yaw rate from an IMU, however it is mounted, and from the odometry while the IMU gives none."""
import math
from typing import Any

from lane_hmm_ros.drivers.vehicle import OdometryAxes, sign_of, yaw_rate_from
from lane_hmm_ros.sensors import Odometry

LONGEST_SILENCE = 0.3  # s; the odometry takes over before the tracker would miss the gyro
LONGEST_BLANK = 1.0  # s for which a working IMU may give nothing but zeros
LEAST_OVERLAP, LONGEST_OVERLAP = 1.0, 60.0  # s over which the two sources are compared

GRAVITY = 9.81  # m/s²
GRAVITY_SAMPLES = 30_000  # minutes of driving, over which the vehicle's own acceleration averages out
STEEPEST_TILT = math.radians(60)  # beyond it, another axis points up
NOTED_TILT, NOTED_AFTER = math.radians(10), 500  # samples; braking looks like a tilt for a few seconds


class Leveller:
    """An accelerometer's mean points up (REP 145), so it shows how the IMU is mounted."""

    def __init__(self, mounting: str) -> None:
        self._given = self._mounting = mounting
        self._mean, self._count = dict.fromkeys('xyz', 0.0), 0
        self._upright = 1.0  # the cosine of the tilt

    def yaw_rate(self, imu: Any) -> Odometry:
        """A tilted axis sees only a part of the turn. Adding the other axes would add their biases too."""
        if imu.linear_acceleration_covariance[0] >= 0:
            self._add_specific_force(imu.linear_acceleration)
        time, _, rate = yaw_rate_from(imu, self._mounting)
        return Odometry(time, None, rate / self._upright if rate and self._upright > math.cos(STEEPEST_TILT) else rate)

    @property
    def remark(self) -> str | None:
        tilt = math.acos(self._upright)
        if self._mounting != self._given:
            return f"by gravity the IMU's {self._mounting} axis points up, so it is taken for imu_mounting"
        if tilt < NOTED_TILT or self._count < NOTED_AFTER:
            return None
        return (f'by gravity the IMU is tilted by {math.degrees(tilt):.0f}°, '
                + ('which is allowed for' if tilt < STEEPEST_TILT else 'so imu_mounting may be wrong'))

    def _add_specific_force(self, force: Any) -> None:
        mean = self._mean
        if not math.hypot(force.x, force.y, force.z) < 10 * GRAVITY:
            return
        self._count = min(self._count + 1, GRAVITY_SAMPLES)
        for axis in mean:
            mean[axis] += (float(getattr(force, axis)) - mean[axis]) / self._count
        size = math.hypot(*mean.values())
        if abs(size - GRAVITY) > 0.3 * GRAVITY:  # left unfilled, or the driver has taken gravity out
            self._mounting, self._upright = self._given, 1.0
            return
        if self._given == 'z' and self._along(self._mounting) < size * math.cos(STEEPEST_TILT):
            self._mounting = max((sign + axis for sign in ('', '-') for axis in mean), key=self._along)
        self._upright = min(max(self._along(self._mounting) / size, -1.0), 1.0)

    def _along(self, mounting: str) -> float:
        return sign_of(mounting) * self._mean[mounting[-1]]


class YawRateChoice:
    """Reads odometry and an IMU, in their order. The IMU gives the yaw rate, unless it is silent, measures none or
    leaves its rates at exactly zero while the odometry's is not.

    The filter learns one gyro's bias. So the source that comes into use second is shifted to that of the first.
    """

    def __init__(self, has_imu: bool, mounting: str = 'z') -> None:
        self._has_imu, self._leveller, self._axes = has_imu, Leveller(mounting), OdometryAxes()
        self._first_rate_at, self._last_rate_at = math.inf, -math.inf  # of the IMU, on its clock
        self._heard_at: float | None = None  # when the IMU last gave a rate, on the odometry's clock
        self._has_new_rate = self._is_silent = self._is_blank = self._wheels_turn = self._wheels_came_first = False
        self._imu_rate: float | None = None  # since the last odometry
        self._difference = self._overlap = 0.0  # the IMU's mean less the odometry's, and the seconds that it rests on

    def from_odometry(self, message: Any) -> Odometry:
        sample = self._axes.read(message)
        if not self._has_imu:
            return sample
        time, _, rate = sample
        if rate and self._imu_rate is not None and self._heard_at is not None:
            self._compare(self._imu_rate - rate, min(abs(time - self._heard_at), LEAST_OVERLAP))
        if self._has_new_rate or self._heard_at is None:
            self._heard_at = time
        self._has_new_rate, self._imu_rate = False, None
        self._is_silent = abs(time - self._heard_at) > LONGEST_SILENCE
        self._wheels_turn |= bool(rate)
        if rate is None or not self._uses_wheels:
            return sample._replace(yaw_rate=None)
        self._wheels_came_first |= math.isinf(self._first_rate_at)
        is_shifted = not self._wheels_came_first and self._overlap >= LEAST_OVERLAP
        return sample._replace(yaw_rate=rate + self._difference * is_shifted)

    def from_imu(self, message: Any) -> Odometry:
        (time, _, rate), rates = self._leveller.yaw_rate(message), message.angular_velocity
        if rate is not None and math.isfinite(rate):
            self._has_new_rate, self._is_silent = True, False
            if any(getattr(rates, axis, 0.0) for axis in 'xyz'):
                self._first_rate_at = time if math.isinf(self._first_rate_at) else self._first_rate_at
                self._last_rate_at, self._imu_rate, self._wheels_turn = time, rate, False
        self._is_blank = abs(time - self._last_rate_at) > LONGEST_BLANK
        if rate is None or self._uses_wheels:
            return Odometry(time)
        return Odometry(time, None, rate - self._difference * self._wheels_came_first)

    @property
    def remarks(self) -> dict[str, str]:
        """For the user, by kind."""
        stands_in = "the IMU gives no yaw rate, so the odometry's is used" if self._imu_fails else None
        remarks = {'IMU fails': stands_in, 'IMU tilt': self._leveller.remark, 'odometry axes': self._axes.remark}
        return {kind: text for kind, text in remarks.items() if text}

    def _compare(self, difference: float, duration: float) -> None:
        """An IMU that has taken over keeps its shift, or it would drift with the odometry's bias."""
        if duration and math.isfinite(difference) and (self._is_joining or not self._wheels_came_first):
            self._overlap = min(self._overlap + duration, LONGEST_OVERLAP)
            self._difference += (difference - self._difference) * duration / self._overlap

    @property
    def _imu_fails(self) -> bool:
        return (self._is_silent or self._is_blank) and self._wheels_turn

    @property
    def _is_joining(self) -> bool:
        return self._wheels_came_first and abs(self._last_rate_at - self._first_rate_at) < LEAST_OVERLAP

    @property
    def _uses_wheels(self) -> bool:
        return self._imu_fails or self._is_joining
