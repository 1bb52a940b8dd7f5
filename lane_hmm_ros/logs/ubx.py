"""u-blox's binary protocol: positions, velocities and covariances, among other messages, NMEA and RTCM."""
import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from typing import Any

from lane_hmm_ros.drivers.gps_time import week_to_unix
from lane_hmm_ros.drivers.incoming import Report, combine, read_nav_cov, read_nav_pvt
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.fix import Covariance, Fix, Quality, velocity_from_course
from lane_hmm_ros.geodesy import SEMI_MAJOR_AXIS
from lane_hmm_ros.logs import nmea
from lane_hmm_ros.logs.days import DAY, WeekClock, midnight
from lane_hmm_ros.logs.quantities import BASE_STATION, earth_centred, east_north_axes
from lane_hmm_ros.logs.source import Bytes, LogSource, mapped
from lane_hmm_ros.support import optional

MAX_PAYLOAD = 8192  # bytes; RXM-RAWX with 255 signals is the longest

_SYNC = re.compile(rb'\xb5\x62...[\0-\x20]', re.DOTALL)  # up to the length's high byte
# Each message's number, and its payload's lengths. u-blox 7 sends a shorter NAV-PVT.
_NAVIGATION = {'PVT': (0x07, 84, 92), 'PVAT': (0x17, 116), 'HPPOSLLH': (0x14, 36), 'POSLLH': (0x02, 28),
               'HPPOSECEF': (0x13, 28), 'POSECEF': (0x01, 20), 'SOL': (0x06, 52), 'COV': (0x36, 64),
               'VELNED': (0x12, 36), 'VELECEF': (0x11, 20), 'STATUS': (0x03, 16), 'TIMEGPS': (0x20, 16),
               'TIMEUTC': (0x21, 20)}
# NAV2 is a second solution, from GNSS alone, in the same layouts.
_STARTS = {bytes([0xb5, 0x62, code, number, length, 0]): f'{family}-{name}'
           for family, code, messages in (('NAV', 0x01, _NAVIGATION), ('NAV2', 0x29, _NAVIGATION),
                                          ('HNR', 0x28, {'PVT': (0x00, 72)}))
           for name, (number, *lengths) in messages.items() for length in lengths}
_POSITIONS = ('NAV-PVT', 'NAV-PVAT', 'NAV-HPPOSLLH', 'HNR-PVT', 'NAV-POSLLH', 'NAV-HPPOSECEF', 'NAV-POSECEF', 'NAV-SOL',
              'NAV2-PVT', 'NAV2-PVAT', 'NAV2-POSLLH', 'NAV2-POSECEF')  # the best first
_WHOLE_SOLUTIONS = ('NAV-PVT', 'NAV-PVAT')  # with a date, a velocity and the kind of fix
_COMPANIONS = ('COV', 'VELNED', 'VELECEF', 'STATUS', 'SOL')
_DATES = ('NAV-SOL', 'NAV-TIMEGPS', 'NAV-TIMEUTC', 'NAV2-TIMEGPS', 'NAV2-TIMEUTC', 'HNR-PVT', 'NAV-PVT', 'NAV2-PVT')
_RARE = 50  # a position message that is this many times rarer than another was only polled
_TEXT_OR_RTCM = re.compile(rb'[\t\r\n -~]+|\xd3(?P<length>[\x00-\x03].)', re.DOTALL)
_TIME_ONLY = 5  # a fix type; 1 is dead reckoning alone
_NO_ACCURACY = 1e6  # mm; without a fix, NAV-POSLLH goes on with its last position or with zeros
_CARRIER_SOLUTIONS = {1: Quality.RTK_FLOAT, 2: Quality.RTK_FIXED}

_Epoch = dict[str, Any]  # the messages of one time of week, as pyubx2 gives them, by name


def has_frames(source: LogSource) -> bool:
    return any(_frames(source.head))


def recognises(source: LogSource) -> bool:
    """A log without NAV-PVT is left to its NMEA, if that comes about as often: it has a date, quality and velocity."""
    if not has_frames(source) or not (position := _best_position(source)):
        return False
    sentences = max(nmea.first_positions(source).values(), default=0)
    return position in _WHOLE_SOLUTIONS or 2 * sentences <= len(_start_of(position).findall(source.head))


def read(source: LogSource) -> Iterator[Fix]:
    position = _best_position(source)
    assert position
    dated = (known_time(name, message) for name, message in _messages(source, _DATES, looking_ahead=True))
    clock = WeekClock(source, lambda: next(filter(None, dated), None))
    family, layout = position.partition('-')[0], _layout(position)
    companions = [f'{family}-{name}' for name in (['COV'] if layout in _WHOLE_SOLUTIONS else _COMPANIONS)]
    for _, group in itertools.groupby(_messages(source, (position, *companions)), lambda entry: entry[1].iTOW):
        epoch = dict(group)
        if layout in epoch:
            if reports_only_time(epoch):
                source.warn(BASE_STATION)
            yield fix_from(epoch, layout, clock)


def _layout(name: str) -> str:
    return name.replace('NAV2', 'NAV')


def _start_of(*names: str) -> re.Pattern[bytes]:
    return re.compile(b'|'.join(re.escape(start) for start, name in _STARTS.items() if name in names))


@functools.lru_cache(maxsize=1)  # it scans the whole file, for `recognises` and for `read`
def _best_position(source: LogSource) -> str | None:
    with mapped(source.path) as data:
        counts = Counter(_STARTS[found[0]] for found in _start_of(*_POSITIONS).finditer(data))
    return next((name for name in _POSITIONS if counts[name] * _RARE > max(counts.values(), default=0)), None)


def _messages(source: LogSource, names: Collection[str], looking_ahead: bool = False) -> Iterator[tuple[str, Any]]:
    """The messages of these names, each with its layout's name. Only losses of the first name are counted."""
    pyubx2 = optional.require('pyubx2', 'Reading a UBX log')
    counted = _start_of(next(iter(names)))
    with mapped(source.path) as data:
        last_end = 0
        for start, end in itertools.chain(_frames(data), [(len(data), len(data))]):
            if not looking_ahead:
                _count_damage(source, data, last_end, start, counted)
                source.advance(end / len(data))
            last_end = end
            if (name := _STARTS.get(data[start:start + 6], '')) in names:
                name, payload = _layout(name), data[start + 6:end - 2].ljust(92 if name == 'NAV-PVT' else 0, b'\0')
                yield name, pyubx2.UBXMessage(name[:3], name, pyubx2.GET, parsebitfield=False, payload=payload)


def _frames(data: Bytes) -> Iterator[tuple[int, int]]:
    """Where each intact frame starts and ends. pyubx2's reader trusts a damaged length, and loses what it covers."""
    position = in_vain = 0
    while sync := _SYNC.search(data, position):
        start = sync.start()
        length = int.from_bytes(sync[0][4:], 'little')
        end, position = start + 8 + length, start + 1
        # Failed checksums have a budget, or a flood of false starts would sum each byte a thousand times.
        is_worth_it = in_vain < 4 * (start + 8 * MAX_PAYLOAD) or sync[0] in _STARTS
        if is_worth_it and length <= MAX_PAYLOAD and end <= len(data):
            if _is_checksum_right(data[start + 2:end]):
                yield start, end
                position = end
            else:
                in_vain += length


def _is_checksum_right(frame: bytes) -> bool:
    body = frame[:-2]
    return sum(body) % 256 == frame[-2] and sum(itertools.accumulate(body)) % 256 == frame[-1]


def _count_damage(source: LogSource, data: Bytes, start: int, end: int, counted: re.Pattern[bytes]) -> None:
    """Damage is whatever lies between two frames and is neither text nor RTCM."""
    while start < end and (other := _TEXT_OR_RTCM.match(data, start, end)):
        start = other.end() + (int.from_bytes(other['length'], 'big') + 3 if other['length'] else 0)
    if start < end:
        lost = sum(1 for _ in counted.finditer(data, start, end))
        source.skip(f'byte {start}', 'a damaged or incomplete message', lost or 1)


def known_time(name: str, message: Any) -> float | None:
    """Unix time to within a day, if this message has a valid date."""
    if name in ('NAV-SOL', 'NAV-TIMEGPS'):
        has_week = message.flags[0] & 4 if name == 'NAV-SOL' else message.valid[0] & 2
        return week_to_unix(message.week, message.iTOW / 1000) if has_week else None
    has_date = message.validflags[0] & 2 if name == 'NAV-TIMEUTC' else message.valid[0] & 1
    try:
        return midnight(date(message.year, message.month, message.day)) + DAY / 2 if has_date else None
    except ValueError:
        return None


def reports_only_time(epoch: _Epoch) -> bool:
    return any(getattr(message, 'fixType', getattr(message, 'gpsFix', 0)) == _TIME_ONLY for message in epoch.values())


def fix_from(epoch: _Epoch, position: str, clock: WeekClock) -> Fix:
    message = epoch[position]
    is_whole = position in _WHOLE_SOLUTIONS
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
    if is_whole or fix.quality is Quality.NO_FIX:  # without a fix, the time of week may count from power-on
        return fix
    return replace(fix, time=clock.time(message.iTOW / 1000))


def _other_position(epoch: _Epoch, name: str) -> Report:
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


def _velocity(epoch: _Epoch, solution: Report) -> Report | None:
    if message := epoch.get('NAV-VELNED'):
        east, north = message.velE, message.velN
    elif message := epoch.get('NAV-VELECEF') or epoch.get('NAV-SOL'):
        east, north = (east_north_axes(*solution.place) @ [message.ecefVX, message.ecefVY, message.ecefVZ]).tolist()
    else:
        return None
    return Report(Role.VELOCITY, None, velocity=(east / 100, north / 100) if math.isfinite(east) else None,
                  velocity_covariance=Covariance.from_accuracy(message.sAcc / 100))


def _quality(epoch: _Epoch) -> Quality:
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
