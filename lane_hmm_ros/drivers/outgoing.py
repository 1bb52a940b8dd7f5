"""A fix as the messages that a driver would publish for it, for replays and bags."""
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lane_hmm_ros.drivers.gps_time import SECOND, time_of_week
from lane_hmm_ros.drivers.incoming import valid
from lane_hmm_ros.drivers.presets import (
    COVARIANCE_DIAGONAL,
    COVARIANCE_KNOWN,
    COVARIANCE_UNKNOWN,
    RTK_STATUSES,
    SIGMAS_AT_95,
    Driver,
    MessageType,
    Topic,
)
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.sensors import Measurement

Fields = dict[str, Any]

_INT32 = 2**31 - 1
_FLOAT32 = 3e38
_STATUS = {Quality.NO_FIX: -1, Quality.DIFFERENTIAL: 1, Quality.RTK_FLOAT: 2, Quality.RTK_FIXED: 2}
_CARRIER_SOLUTION = {Quality.RTK_FLOAT: 1, Quality.RTK_FIXED: 2}
_GPS_STATUS = {**_STATUS, **{quality: status for status, quality in RTK_STATUSES.items()}}
_SATELLITES, _DOPPLER = 1, 4  # GPSStatus's position_source and motion_source


def messages_for(fix: Fix, driver: Driver) -> list[tuple[Topic, Fields]]:
    """Each message's topic and fields, in the driver's order. Nothing if the time does not fit a ROS stamp."""
    if not fits_stamp(fix.time):
        return []
    messages = ((topic, _WRITERS[topic.type](fix, driver)) for topic in driver.topics)
    return [(topic, fields) for topic, fields in messages if fields]


def fill_message(message: Any, fields: Mapping[str, Any]) -> Any:
    """Set these fields of a blank message, and return it."""
    for name, value in fields.items():
        if isinstance(value, dict):
            fill_message(getattr(message, name), value)
        elif isinstance(value, list):
            getattr(message, name)[:] = value
        else:
            setattr(message, name, value)
    return message


def fits_stamp(time: float) -> bool:
    return 0 <= time < _INT32


def stamp_of(fix: Measurement) -> int:
    """In nanoseconds."""
    seconds = math.floor(fix.time)
    return seconds * SECOND + round((fix.time - seconds) * SECOND)


def header_fields(measurement: Measurement, frame_id: str) -> Fields:
    sec, nanosec = divmod(stamp_of(measurement), SECOND)
    return {'stamp': {'sec': sec, 'nanosec': nanosec}, 'frame_id': frame_id}


def _nav_sat_fix(fix: Fix, driver: Driver) -> Fields:
    covariance = valid(fix.position_covariance)
    if driver.doubles_variance:  # ublox_gps passes on NAV-PVT's whole numbers, by which a bag is recognised
        fix = replace(fix, lat=round(fix.lat * 1e7, 0) * 1e-7, lon=round(fix.lon * 1e7, 0) * 1e-7)
        covariance = covariance and Covariance.from_accuracy(max(round(_accuracy(covariance), 3), 1e-3))
    if covariance and driver.gives_bounds:
        covariance = Covariance(SIGMAS_AT_95 * math.sqrt(covariance.xx), 0.0, SIGMAS_AT_95 * math.sqrt(covariance.yy))
    status = _STATUS.get(fix.quality, 0)
    if status == 2 and driver.qualities[2] not in (None, fix.quality):  # from this driver, 2 means something else
        status = 0
    return {**_position(fix, covariance, driver), 'status': {'status': status, 'service': 1}}


def _gps_fix(fix: Fix, driver: Driver) -> Fields:
    east, north = fix.velocity or (math.nan, math.nan)
    bound = SIGMAS_AT_95 * _accuracy(fix.position_covariance)
    return {**_position(fix, None if driver.gives_bounds else valid(fix.position_covariance), driver),
            'status': {'status': _GPS_STATUS.get(fix.quality, 0), 'position_source': _SATELLITES,
                       'motion_source': _DOPPLER if fix.velocity else 0},
            'speed': math.hypot(east, north), 'track': math.degrees(math.atan2(east, north)) % 360,
            'err': bound, 'err_horz': 0.0 if driver.gives_bounds else bound,
            'time': float(fix.time), 'err_speed': SIGMAS_AT_95 * _accuracy(fix.velocity_covariance)}


def _position(fix: Fix, covariance: Covariance | None, driver: Driver) -> Fields:
    known = COVARIANCE_DIAGONAL if driver.doubles_variance or driver.gives_bounds else COVARIANCE_KNOWN
    return {'header': header_fields(fix, driver.frame_id), 'latitude': float(fix.lat), 'longitude': float(fix.lon),
            'altitude': math.nan if fix.alt is None else float(fix.alt),
            'position_covariance': _matrix(covariance, 3, driver),
            'position_covariance_type': known if covariance else COVARIANCE_UNKNOWN}


def _twist(fix: Fix, driver: Driver) -> Fields | None:
    if fix.velocity is None:
        return None
    x, y = reversed(fix.velocity) if driver.velocity_frame == 'ned' else fix.velocity
    return {'header': header_fields(fix, driver.frame_id), 'twist': {'linear': {'x': float(x), 'y': float(y)}}}


def _twist_with_covariance(fix: Fix, driver: Driver) -> Fields | None:
    if not (bare := _twist(fix, driver)):
        return None
    covariance = valid(fix.velocity_covariance)
    if covariance and driver.velocity_frame == 'ned':
        covariance = Covariance(covariance.yy, covariance.xy, covariance.xx)
    matrix = _matrix(covariance, 6, driver)
    if driver.doubles_variance:
        matrix[21] = -1.0  # ublox_gps: no angular rate
    return {**bare, 'twist': {'twist': bare['twist'], 'covariance': matrix}}


def _matrix(covariance: Covariance | None, columns: int, driver: Driver) -> list[float]:
    """A row-major matrix. A fix has no vertical variance, so the sum of the horizontal ones stands in."""
    matrix = [0.0] * columns**2
    if covariance:
        xx, xy, yy = map(float, covariance)
        matrix[2 * columns + 2] = xx + yy
        if driver.doubles_variance:
            xx, xy, yy = xx + yy, 0.0, xx + yy
        matrix[0], matrix[1], matrix[columns], matrix[columns + 1] = xx, xy, xy, yy
    return matrix


def _nav_pvt(fix: Fix, _: Driver) -> Fields | None:
    fix_type, differential, carrier_solution = _ublox_status(fix.quality)
    solution = _solution(fix)
    return solution and {**solution, 'i_tow': time_of_week(stamp_of(fix)), 'valid': 0b111, 'flags2': 0b11100000,
                         'fix_type': fix_type, 'flags': bool(fix_type) | differential << 1 | carrier_solution << 6}


def _ubx_nav_pvt(fix: Fix, driver: Driver) -> Fields | None:
    fix_type, differential, carrier_solution = _ublox_status(fix.quality)
    solution = _solution(fix)
    return solution and {**solution, **_ubx_header(fix, driver), 'valid_date': True, 'valid_time': True,
                         'fully_resolved': True, 'gps_fix': {'fix_type': fix_type}, 'gnss_fix_ok': bool(fix_type),
                         'diff_soln': differential, 'carr_soln': {'status': carrier_solution}}


def _solution(fix: Fix) -> Fields | None:
    """NAV-PVT cannot say that a velocity is missing, so a fix without one makes none."""
    numbers = fix.velocity and _whole(
        lat=fix.lat * 1e7, lon=((fix.lon + 180) % 360 - 180) * 1e7, height=(fix.alt or 0.0) * 1e3,
        vel_e=fix.velocity[0] * 1e3, vel_n=fix.velocity[1] * 1e3, g_speed=math.hypot(*fix.velocity) * 1e3,
        h_acc=_accuracy(fix.position_covariance) * 1e3, s_acc=_accuracy(fix.velocity_covariance) * 1e3)
    seconds, nano = divmod(stamp_of(fix), SECOND)
    date = zip(('year', 'month', 'day', 'hour', 'min', 'sec'), time.gmtime(seconds), strict=False)
    return numbers and {**numbers, **dict(date), 'nano': nano}


def _ubx_nav_vel_ned(fix: Fix, driver: Driver) -> Fields | None:
    numbers = fix.velocity and _whole(
        vel_e=fix.velocity[0] * 100, vel_n=fix.velocity[1] * 100, g_speed=math.hypot(*fix.velocity) * 100,
        s_acc=_accuracy(fix.velocity_covariance) * 100)
    return numbers and {**_ubx_header(fix, driver), **numbers}


def _nav_cov(fix: Fix, _: Driver) -> Fields | None:
    position, velocity = _ned('pos_cov', fix.position_covariance), _ned('vel_cov', fix.velocity_covariance)
    return (position or velocity) and {'i_tow': time_of_week(stamp_of(fix)), **position, **velocity,
                                       'pos_cov_valid': int(bool(position)), 'vel_cov_valid': int(bool(velocity))}


def _ubx_nav_cov(fix: Fix, driver: Driver) -> Fields | None:
    position, velocity = _ned('pos_cov', fix.position_covariance), _ned('vel_cov', fix.velocity_covariance)
    return (position or velocity) and {**_ubx_header(fix, driver), **position, **velocity,
                                       'pos_cor_valid': bool(position), 'vel_cor_valid': bool(velocity)}


def _ubx_header(fix: Fix, driver: Driver) -> Fields:
    return {'header': header_fields(fix, driver.frame_id), 'itow': time_of_week(stamp_of(fix))}


def _ublox_status(quality: Quality) -> tuple[int, bool, int]:
    """The fix type, whether corrections were applied, and the carrier solution."""
    return 0 if quality is Quality.NO_FIX else 3, _STATUS.get(quality, 0) > 0, _CARRIER_SOLUTION.get(quality, 0)


def _ned(prefix: str, covariance: Covariance | None) -> Fields:
    if not (covariance and covariance.is_valid and max(covariance) < _FLOAT32):
        return {}
    return {f'{prefix}_{axes}': float(value) for axes, value in zip(('ee', 'ne', 'nn'), covariance, strict=True)}


def _accuracy(covariance: Covariance | None) -> float:
    return math.sqrt(covariance.xx + covariance.yy) if covariance and covariance.is_valid else 0.0


def _whole(**numbers: float) -> Fields | None:
    """The numbers rounded, if all fit 32 bits."""
    if not all(abs(number) < _INT32 for number in numbers.values()):
        return None
    return {name: round(number) for name, number in numbers.items()}


_WRITERS: dict[MessageType, Callable[[Fix, Driver], Fields | None]] = {
    MessageType.NAV_SAT_FIX: _nav_sat_fix,
    MessageType.TWIST_WITH_COVARIANCE: _twist_with_covariance,
    MessageType.TWIST: _twist,
    MessageType.NAV_PVT: _nav_pvt,
    MessageType.NAV_COV: _nav_cov,
    MessageType.UBX_NAV_PVT: _ubx_nav_pvt,
    MessageType.UBX_NAV_VEL_NED: _ubx_nav_vel_ned,
    MessageType.UBX_NAV_COV: _ubx_nav_cov,
    MessageType.GPS_FIX: _gps_fix,
}
