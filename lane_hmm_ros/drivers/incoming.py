"""Drivers' messages as reports, and the fix that the reports of one epoch make together.

Only attributes are read, so the messages may be rclpy's or rosbags'.
"""
import calendar
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.presets import (
    COVARIANCE_UNKNOWN,
    RTK_STATUSES,
    SIGMAS_AT_95,
    STATUS_UNKNOWN,
    Driver,
    MessageType,
    Role,
)
from lane_hmm_ros.fix import Covariance, Fix, Quality, velocity_from_course

T = TypeVar('T')

RTK_FIXED_VARIANCE = 0.02  # m², summed over both axes; float solutions report more
# GPSStatus to NavSatStatus: DGPS (which NovAtel also gives for RTK), WAAS, dead reckoning alone and time alone.
_NAV_SAT_STATUSES = {18: 2, 33: 1, 34: -1, 36: -1}
_GYRO = 32  # in GPSStatus.position_source


@dataclass(slots=True, eq=False)
class Report:
    """What one message says about its epoch."""

    role: Role
    stamp: int | None  # ns; NavCOV has none, nor has a NavPVT without a date
    time_of_week: int | None = None  # ms
    position: tuple[float, float, float] = (math.nan, math.nan, math.nan)  # latitude, longitude, altitude
    quality: Quality = Quality.UNKNOWN
    velocity: tuple[float, float] | None = None
    position_covariance: Covariance | None = None
    velocity_covariance: Covariance | None = None
    restates: bool = False  # a GPSFix: it has its NavSatFix's very position, but perhaps another clock
    from_bounds: Covariance | None = None  # the position's, from numbers that are or may be 95% bounds
    solution_time: float | None = None  # a GPSFix's, if it is the position's; in units that vary, so only to compare

    @property
    def place(self) -> tuple[float, float]:
        return self.position[:2]


def combine(reports: Mapping[Role, Report]) -> Fix:
    """Each quantity from its best source. There must be a position or a solution."""
    located = reports.get(Role.POSITION) or reports[Role.SOLUTION]
    ranked = [reports[role] for role in (Role.COVARIANCE, Role.SOLUTION, Role.VELOCITY, Role.POSITION)
              if role in reports]
    ranked.sort(key=lambda report: report.restates)
    lat, lon, alt = located.position
    velocity = _first(report.velocity for report in ranked)
    # A gpsd_client that knows variances has them in its GPSFix. If that has none, its NavSatFix holds bounds.
    has_gps_fix = ranked[-1].restates
    covariances = [report.position_covariance for report in ranked
                   if not (has_gps_fix and report.role is Role.POSITION and report.from_bounds)]
    covariances += [report.from_bounds for report in ranked]
    return Fix(
        time=math.nan if located.stamp is None else located.stamp / SECOND,
        lat=lat, lon=lon, alt=alt if math.isfinite(alt) else None,
        velocity=velocity,
        position_covariance=_first(map(valid, covariances)),
        velocity_covariance=_first(valid(report.velocity_covariance) for report in ranked) if velocity else None,
        quality=reports.get(Role.SOLUTION, located).quality)


def valid(covariance: Covariance | None) -> Covariance | None:
    return covariance if covariance and covariance.is_valid else None


def _first(values: Iterable[T | None]) -> T | None:
    return next(filter(None, values), None)


def read_message(message_type: MessageType, message: Any, driver: Driver) -> Report:
    return _READERS[message_type](message, driver)


def read_nav_pvt(message: Any) -> Report:
    """From the fields of ublox_msgs/NavPVT, which are those of UBX-NAV-PVT."""
    flags = int(message.flags)
    quality = _ublox_quality(bool(flags & 1), message.fix_type, bool(flags & 2), flags >> 6)
    return _solution(message, _utc_stamp(message), message.i_tow, quality)


def read_nav_cov(message: Any) -> Report:
    """From the fields of ublox_msgs/NavCOV, which are those of UBX-NAV-COV."""
    return _covariances(message, None, message.i_tow, message.pos_cov_valid, message.vel_cov_valid)


def header_stamp(message: Any) -> int:
    """In nanoseconds."""
    return int(message.header.stamp.sec) * SECOND + int(message.header.stamp.nanosec)


def _nav_sat_fix(message: Any, driver: Driver) -> Report:
    covariance, from_bounds = _position_covariance(message, driver), None
    if covariance and driver.gives_bounds:  # they may be variances or 95% bounds, so take the larger reading
        east, north = covariance.xx / SIGMAS_AT_95, covariance.yy / SIGMAS_AT_95
        from_bounds = Covariance(east * east, 0.0, north * north)
        covariance = Covariance(max(covariance.xx, from_bounds.xx), 0.0, max(covariance.yy, from_bounds.yy))
    return Report(Role.POSITION, header_stamp(message), position_covariance=covariance, from_bounds=from_bounds,
                  position=(float(message.latitude), float(message.longitude), float(message.altitude)),
                  quality=_status_quality(int(message.status.status), covariance, driver))


def _gps_fix(message: Any, driver: Driver) -> Report:
    """Its altitude is left out, as drivers give it above sea level."""
    covariance = _position_covariance(message, driver)
    from_bounds = _from_bound(message.err_horz) or _from_bound(message.err)
    status, speed, track = int(message.status.status), float(message.speed), float(message.track)
    quality = RTK_STATUSES.get(status) or _status_quality(
        _NAV_SAT_STATUSES.get(status, status), covariance or from_bounds, driver)
    has_motion = (speed or track or message.status.motion_source) and speed >= 0 and abs(track) <= 360
    # With an IMU, NovAtel's driver gives the latest inertial time even to an older position. gpsd_client may leave 0.
    is_timed = message.time > 0 and not int(message.status.position_source) & _GYRO
    return Report(Role.SOLUTION, header_stamp(message), quality=quality, restates=True, from_bounds=from_bounds,
                  solution_time=float(message.time) if is_timed else None,
                  position=(float(message.latitude), float(message.longitude), math.nan),
                  velocity=velocity_from_course(speed, track) if has_motion else None, position_covariance=covariance,
                  # gpsd may derive its speed's bound from those of two positions, which makes it tens of m/s.
                  velocity_covariance=None if driver.gives_bounds else _from_bound(message.err_speed))


def _position_covariance(message: Any, driver: Driver) -> Covariance | None:
    if getattr(message, 'position_covariance_type', None) == COVARIANCE_UNKNOWN:
        return None
    return valid(_horizontal(message.position_covariance, 3, driver))


def _from_bound(bound: float) -> Covariance | None:
    return valid(Covariance.from_accuracy(float(bound) / SIGMAS_AT_95))


def _status_quality(status: int, covariance: Covariance | None, driver: Driver) -> Quality:
    if status == STATUS_UNKNOWN:
        return driver.unset_status
    if status >= len(driver.qualities):
        return Quality.UNKNOWN
    if status < 0:
        return Quality.NO_FIX
    if quality := driver.qualities[status]:
        return quality
    if covariance is None:
        return Quality.DIFFERENTIAL
    return Quality.RTK_FLOAT if covariance.xx + covariance.yy > RTK_FIXED_VARIANCE else Quality.RTK_FIXED


def _twist(message: Any, driver: Driver) -> Report:
    stamp, twist, covariance = header_stamp(message), message.twist, None
    if hasattr(twist, 'covariance'):
        twist, covariance = twist.twist, _horizontal(twist.covariance, 6, driver)
    east, north = float(twist.linear.x), float(twist.linear.y)
    is_marked_missing = covariance is not None and min(covariance.xx, covariance.yy) < 0
    if is_marked_missing or not (math.isfinite(east) and math.isfinite(north)):
        return Report(Role.VELOCITY, stamp)
    if driver.velocity_frame == 'ned':
        east, north = north, east
        covariance = covariance and Covariance(covariance.yy, covariance.xy, covariance.xx)
    return Report(Role.VELOCITY, stamp, velocity=(east, north), velocity_covariance=covariance)


def _nav_pvt(message: Any, _: Driver) -> Report:
    report = read_nav_pvt(message)
    if getattr(message, 'reserved1', [0])[0] & 1:  # invalidLlh, which receivers gained after the message was defined
        report.quality = Quality.NO_FIX
    return report


def _ubx_nav_pvt(message: Any, _: Driver) -> Report:
    fix_ok = message.gnss_fix_ok and not getattr(message, 'invalid_llh', False)
    quality = _ublox_quality(fix_ok, message.gps_fix.fix_type, message.diff_soln, message.carr_soln.status)
    return _solution(message, header_stamp(message), message.itow, quality)


def _ubx_nav_vel_ned(message: Any, _: Driver) -> Report:
    return Report(Role.VELOCITY, header_stamp(message), int(message.itow),
                  velocity=(message.vel_e * 1e-2, message.vel_n * 1e-2),
                  velocity_covariance=Covariance.from_accuracy(message.s_acc * 1e-2))


def _ubx_nav_cov(message: Any, _: Driver) -> Report:
    return _covariances(message, header_stamp(message), message.itow, message.pos_cor_valid, message.vel_cor_valid)


def _solution(message: Any, stamp: int | None, time_of_week: int, quality: Quality) -> Report:
    # The arithmetic is ublox_gps's, so that both of its routes give the same bits.
    return Report(Role.SOLUTION, stamp, int(time_of_week), quality=quality,
                  position=(message.lat * 1e-7, message.lon * 1e-7, message.height * 1e-3),
                  velocity=(message.vel_e * 1e-3, message.vel_n * 1e-3),
                  position_covariance=Covariance.from_accuracy(message.h_acc / 1000),
                  velocity_covariance=Covariance.from_accuracy(message.s_acc * 1e-3))


def _covariances(message: Any, stamp: int | None, time_of_week: int, has_position: int, has_velocity: int) -> Report:
    position = Covariance(float(message.pos_cov_ee), float(message.pos_cov_ne), float(message.pos_cov_nn))
    velocity = Covariance(float(message.vel_cov_ee), float(message.vel_cov_ne), float(message.vel_cov_nn))
    return Report(Role.COVARIANCE, stamp, int(time_of_week), position_covariance=position if has_position else None,
                  velocity_covariance=velocity if has_velocity else None)


def _ublox_quality(fix_ok: bool, fix_type: int, differential: bool, carrier_solution: int) -> Quality:
    if not fix_ok or fix_type not in (2, 3, 4):  # 1 is dead reckoning alone, and 5 time alone
        return Quality.NO_FIX
    if carrier_solution:
        return Quality.RTK_FLOAT if carrier_solution == 1 else Quality.RTK_FIXED
    return Quality.DIFFERENTIAL if differential else Quality.STANDALONE


def _horizontal(matrix: Sequence[float], columns: int, driver: Driver) -> Covariance:
    scale = 0.5 if driver.doubles_variance else 1.0
    return Covariance(float(matrix[0]) * scale, float(matrix[1]) * scale, float(matrix[columns + 1]) * scale)


def _utc_stamp(message: Any) -> int | None:
    try:
        seconds = calendar.timegm((message.year, message.month, message.day, message.hour, message.min, message.sec))
    except ValueError:
        return None
    return seconds * SECOND + int(message.nano)


_READERS: dict[MessageType, Callable[[Any, Driver], Report]] = {
    MessageType.NAV_SAT_FIX: _nav_sat_fix,
    MessageType.TWIST_WITH_COVARIANCE: _twist,
    MessageType.TWIST: _twist,
    MessageType.NAV_PVT: _nav_pvt,
    MessageType.NAV_COV: lambda message, _: read_nav_cov(message),
    MessageType.UBX_NAV_PVT: _ubx_nav_pvt,
    MessageType.UBX_NAV_VEL_NED: _ubx_nav_vel_ned,
    MessageType.UBX_NAV_COV: _ubx_nav_cov,
    MessageType.GPS_FIX: _gps_fix,
}
