"""The UBX messages of one time of week, as pyubx2 gives them, made into a fix."""
from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from typing import Any

from lane_hmm_ros.drivers.gps_time import GPS_EPOCH, WEEK, week_to_unix
from lane_hmm_ros.drivers.incoming import read_nav_cov, read_nav_pvt
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.report import Report, combine
from lane_hmm_ros.fix import Covariance, Fix, Quality, velocity_from_course
from lane_hmm_ros.geodesy import SEMI_MAJOR_AXIS
from lane_hmm_ros.logs.days import DAY, midnight
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.quantities import earth_centred, east_north_axes
from lane_hmm_ros.logs.source import Source

Epoch = dict[str, Any]  # by the message's name

WHOLE_SOLUTIONS = ('NAV-PVT', 'NAV-PVAT')  # with a date, a velocity and the kind of fix

_TIME_ONLY = 5  # a fix type; 1 is dead reckoning alone
_NO_ACCURACY = 1e6  # mm; without a fix, NAV-POSLLH goes on with its last position or with zeros
_CARRIER_SOLUTIONS = {1: Quality.RTK_FLOAT, 2: Quality.RTK_FIXED}


class WeekClock:
    """Puts each time of week in the week that brings it nearest to the time before it."""

    def __init__(self, source: Source, find_known_time: Callable[[], float | None]) -> None:
        self._source, self._find_known_time = source, find_known_time
        self._last: float | None = None

    def time(self, seconds: float) -> float:
        if self._last is None:
            self._last = self._first_time(seconds)
        if self._last < GPS_EPOCH:
            self._last = round((self._last - seconds) / WEEK) * WEEK + seconds
        else:
            self._last = week_to_unix(round((self._last - GPS_EPOCH - seconds) / WEEK), seconds)
        return self._last

    def _first_time(self, seconds: float) -> float:
        if self._source.options.date != AUTO:
            return midnight(date.fromisoformat(self._source.options.date)) + DAY / 2
        if known := self._find_known_time():
            return known
        self._source.warn('it has no date, so its times count from the start of the GPS week; --date gives one')
        return seconds


def known_time(name: str, message: Any) -> float | None:
    """Unix time to within a day, if this message vouches for a date."""
    if name in ('NAV-SOL', 'NAV-TIMEGPS'):
        has_week = message.flags[0] & 4 if name == 'NAV-SOL' else message.valid[0] & 2
        return week_to_unix(message.week, message.iTOW / 1000) if has_week else None
    has_date = message.validflags[0] & 2 if name == 'NAV-TIMEUTC' else message.valid[0] & 1
    try:
        return midnight(date(message.year, message.month, message.day)) + DAY / 2 if has_date else None
    except ValueError:
        return None


def reports_only_time(epoch: Epoch) -> bool:
    return any(getattr(message, 'fixType', getattr(message, 'gpsFix', 0)) == _TIME_ONLY for message in epoch.values())


def fix_from(epoch: Epoch, position: str, clock: WeekClock) -> Fix:
    message = epoch[position]
    is_whole = position in WHOLE_SOLUTIONS
    reports = {Role.SOLUTION: _nav_pvt(message) if is_whole else _other_position(epoch, position)}
    if velocity := _velocity(epoch, reports[Role.SOLUTION]):
        reports[Role.VELOCITY] = velocity
    if covariances := epoch.get('NAV-COV'):
        reports[Role.COVARIANCE] = _nav_cov(covariances)
    is_invalid = ((position == 'NAV-PVT' and message.flags3[0] & 1)
                  or (position.startswith('NAV-HPPOS') and message.flags[0] & 1))
    if is_invalid or reports_only_time(epoch):
        reports[Role.SOLUTION].quality = Quality.NO_FIX
    fix = combine(reports)
    if is_whole or fix.quality is Quality.NO_FIX:  # whose time of week may count from power-on
        return fix
    return replace(fix, time=clock.time(message.iTOW / 1000))


def _other_position(epoch: Epoch, name: str) -> Report:
    message = epoch[name]
    if hasattr(message, 'ecefX'):  # in cm, and with an accuracy that includes the height's
        point = message.ecefX / 100, message.ecefY / 100, message.ecefZ / 100
        accuracy = message.pAcc * (1 if name == 'NAV-HPPOSECEF' else 10)
        if math.hypot(*point) < SEMI_MAJOR_AXIS / 2:
            return Report(Role.SOLUTION, None, quality=Quality.NO_FIX)
        position = earth_centred(*point)[:3]
    else:
        position, accuracy = (message.lat, message.lon, message.height / 1000), message.hAcc
    report = Report(Role.SOLUTION, None, position=position,
                    position_covariance=Covariance.from_accuracy(accuracy / 1000),
                    quality=_quality(epoch) if accuracy < _NO_ACCURACY else Quality.NO_FIX)
    if name == 'HNR-PVT':
        report.velocity = velocity_from_course(message.gSpeed / 1000, message.headMot)
        report.velocity_covariance = Covariance.from_accuracy(message.sAcc / 1000)
    return report


def _velocity(epoch: Epoch, solution: Report) -> Report | None:
    if message := epoch.get('NAV-VELNED'):
        east, north = message.velE, message.velN
    elif message := epoch.get('NAV-VELECEF') or epoch.get('NAV-SOL'):
        east, north = (east_north_axes(*solution.place) @ [message.ecefVX, message.ecefVY, message.ecefVZ]).tolist()
    else:
        return None
    return Report(Role.VELOCITY, None, velocity=(east / 100, north / 100) if math.isfinite(east) else None,
                  velocity_covariance=Covariance.from_accuracy(message.sAcc / 100))


def _quality(epoch: Epoch) -> Quality:
    name = next(filter(epoch.__contains__, ('NAV-STATUS', 'NAV-SOL', 'HNR-PVT')), None)
    if name is None:
        return Quality.UNKNOWN
    status = epoch[name]
    if not status.flags[0] & 1 or status.gpsFix < 2:
        return Quality.NO_FIX
    carrier = status.flags2[0] >> 6 if name == 'NAV-STATUS' and status.fixStat[0] & 2 else None
    if status.flags[0] & 2 and carrier is None:
        return Quality.UNKNOWN  # corrected, but it does not say whether by RTK
    return _CARRIER_SOLUTIONS.get(carrier or 0, Quality.DIFFERENTIAL if status.flags[0] & 2 else Quality.STANDALONE)


def _nav_pvt(pvt: Any) -> Report:
    second = pvt.sec if hasattr(pvt, 'sec') else pvt.second  # NAV-PVAT's name for it
    return read_nav_pvt(SimpleNamespace(
        i_tow=pvt.iTOW, year=pvt.year, month=pvt.month, day=pvt.day, hour=pvt.hour, min=pvt.min, sec=second,
        nano=pvt.nano, fix_type=pvt.fixType, flags=pvt.flags[0], lat=round(pvt.lat * 1e7), lon=round(pvt.lon * 1e7),
        height=pvt.height, h_acc=pvt.hAcc, vel_e=pvt.velE, vel_n=pvt.velN, s_acc=pvt.sAcc))


def _nav_cov(cov: Any) -> Report:
    return read_nav_cov(SimpleNamespace(
        i_tow=cov.iTOW, pos_cov_valid=cov.posCovValid, vel_cov_valid=cov.velCovValid,
        pos_cov_ee=cov.posCovEE, pos_cov_ne=cov.posCovNE, pos_cov_nn=cov.posCovNN,
        vel_cov_ee=cov.velCovEE, vel_cov_ne=cov.velCovNE, vel_cov_nn=cov.velCovNN))
