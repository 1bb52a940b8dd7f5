"""u-blox's binary protocol: NAV-PVT and NAV-COV, among other messages, NMEA and RTCM."""
from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from types import ModuleType, SimpleNamespace

from lane_hmm_ros import optional
from lane_hmm_ros.drivers.incoming import read_nav_cov, read_nav_pvt
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.report import Report, combine
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.source import Bytes, Source, mapped

MAX_PAYLOAD = 8192  # bytes; RXM-RAWX with 255 signals is the longest

_SYNC = b'\xb5\x62'
_NAV_PVT, _NAV_COV = b'\x01\x07', b'\x01\x36'
_PVT_LENGTH, _COV_LENGTH = 92, 64
_PVT_START = re.compile(rb'\xb5\x62\x01\x07[\x54\x5c]\x00')  # u-blox 7 sends 84 bytes
_TEXT_OR_RTCM = re.compile(rb'[\t\r\n -~]+|\xd3(?P<length>[\x00-\x03].)', re.DOTALL)


def has_frames(source: Source) -> bool:
    return any(_frames(source.head))


def recognises(source: Source) -> bool:
    if not has_frames(source):
        return False
    with mapped(source.path) as data:
        return bool(_PVT_START.search(data))


def read(source: Source) -> Iterator[Fix]:
    for _, reports in itertools.groupby(_reports(source), lambda report: report.time_of_week):
        epoch = {report.role: report for report in reports}
        if Role.SOLUTION in epoch:
            yield combine(epoch)


def _reports(source: Source) -> Iterator[Report]:
    pyubx2 = optional.require('pyubx2', 'Reading a UBX log')
    with mapped(source.path) as data:
        last_end = 0
        for start, end in _frames(data):
            _count_damage(source, data, last_end, start)
            last_end = end
            kind, payload = data[start + 2:start + 4], data[start + 6:end - 2]
            if kind == _NAV_PVT and _PVT_START.match(data, start):
                source.advance(end / len(data))
                yield _nav_pvt(pyubx2, payload)
            elif kind == _NAV_COV and len(payload) == _COV_LENGTH:
                yield _nav_cov(pyubx2, payload)
        _count_damage(source, data, last_end, len(data))


def _frames(data: Bytes) -> Iterator[tuple[int, int]]:
    """Where each intact frame starts and ends. pyubx2's reader trusts a damaged length, and loses what it covers."""
    start = data.find(_SYNC, 0)
    while start >= 0:
        length = int.from_bytes(data[start + 4:start + 6], 'little')
        end = start + 8 + length
        intact = length <= MAX_PAYLOAD and end <= len(data) and _is_checksum_right(data[start + 2:end])
        if intact:
            yield start, end
        start = data.find(_SYNC, end if intact else start + 1)


def _is_checksum_right(frame: bytes) -> bool:
    body = frame[:-2]
    return sum(body) % 256 == frame[-2] and sum(itertools.accumulate(body)) % 256 == frame[-1]


def _count_damage(source: Source, data: Bytes, start: int, end: int) -> None:
    """Whatever lies between two frames and is neither text nor RTCM."""
    while start < end and (other := _TEXT_OR_RTCM.match(data, start, end)):
        start = other.end() + (int.from_bytes(other['length'], 'big') + 3 if other['length'] else 0)
    if start < end:
        source.skip(f'byte {start}', 'a damaged or incomplete message', len(_PVT_START.findall(data, start, end)) or 1)


def _nav_pvt(pyubx2: ModuleType, payload: bytes) -> Report:
    pvt = pyubx2.UBXMessage('NAV', 'NAV-PVT', pyubx2.GET, parsebitfield=False,
                            payload=payload.ljust(_PVT_LENGTH, b'\0'))
    return read_nav_pvt(SimpleNamespace(
        i_tow=pvt.iTOW, year=pvt.year, month=pvt.month, day=pvt.day, hour=pvt.hour, min=pvt.min, sec=pvt.second,
        nano=pvt.nano, fix_type=pvt.fixType, flags=pvt.flags[0], lat=round(pvt.lat * 1e7), lon=round(pvt.lon * 1e7),
        height=pvt.height, h_acc=pvt.hAcc, vel_e=pvt.velE, vel_n=pvt.velN, s_acc=pvt.sAcc))


def _nav_cov(pyubx2: ModuleType, payload: bytes) -> Report:
    cov = pyubx2.UBXMessage('NAV', 'NAV-COV', pyubx2.GET, payload=payload)
    return read_nav_cov(SimpleNamespace(
        i_tow=cov.iTOW, pos_cov_valid=cov.posCovValid, vel_cov_valid=cov.velCovValid,
        pos_cov_ee=cov.posCovEE, pos_cov_ne=cov.posCovNE, pos_cov_nn=cov.posCovNN,
        vel_cov_ee=cov.velCovEE, vel_cov_ne=cov.velCovNE, vel_cov_nn=cov.velCovNN))
