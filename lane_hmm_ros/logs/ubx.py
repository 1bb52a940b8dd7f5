"""u-blox's binary protocol: positions, velocities and covariances, among other messages, NMEA and RTCM."""
from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import nmea
from lane_hmm_ros.logs.quantities import BASE_STATION
from lane_hmm_ros.logs.source import Bytes, Source, mapped
from lane_hmm_ros.logs.ubx_epochs import WHOLE_SOLUTIONS, Epoch, WeekClock, fix_from, known_time, reports_only_time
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
_COMPANIONS = ('COV', 'VELNED', 'VELECEF', 'STATUS', 'SOL')
_DATES = ('NAV-SOL', 'NAV-TIMEGPS', 'NAV-TIMEUTC', 'NAV2-TIMEGPS', 'NAV2-TIMEUTC', 'HNR-PVT', 'NAV-PVT', 'NAV2-PVT')
_RARE = 50  # times rarer than another position, a message was only polled
_TEXT_OR_RTCM = re.compile(rb'[\t\r\n -~]+|\xd3(?P<length>[\x00-\x03].)', re.DOTALL)


def has_frames(source: Source) -> bool:
    return any(_frames(source.head))


def recognises(source: Source) -> bool:
    """Without NAV-PVT, NMEA that comes about as often says more: its date, its quality and its velocity."""
    if not has_frames(source) or not (position := _best_position(source)):
        return False
    sentences = max(nmea.first_positions(source).values(), default=0)
    return position in WHOLE_SOLUTIONS or 2 * sentences <= len(_start_of(position).findall(source.head))


def read(source: Source) -> Iterator[Fix]:
    position = _best_position(source)
    assert position
    dated = (known_time(name, message) for name, message in _messages(source, _DATES, looking_ahead=True))
    clock = WeekClock(source, lambda: next(filter(None, dated), None))
    family, layout = position.partition('-')[0], _layout(position)
    companions = [f'{family}-{name}' for name in (['COV'] if layout in WHOLE_SOLUTIONS else _COMPANIONS)]
    for _, group in itertools.groupby(_messages(source, (position, *companions)), lambda entry: entry[1].iTOW):
        epoch: Epoch = dict(group)
        if layout in epoch:
            if reports_only_time(epoch):
                source.warn(BASE_STATION)
            yield fix_from(epoch, layout, clock)


def _layout(name: str) -> str:
    return name.replace('NAV2', 'NAV')


def _start_of(*names: str) -> re.Pattern[bytes]:
    return re.compile(b'|'.join(re.escape(start) for start, name in _STARTS.items() if name in names))


def _best_position(source: Source) -> str | None:
    with mapped(source.path) as data:
        counts = Counter(_STARTS[found[0]] for found in _start_of(*_POSITIONS).finditer(data))
    return next((name for name in _POSITIONS if counts[name] * _RARE > max(counts.values(), default=0)), None)


def _messages(source: Source, names: Collection[str], looking_ahead: bool = False) -> Iterator[tuple[str, Any]]:
    """Each with its layout's name. The first name is that of the messages whose loss is counted."""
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
        # In a flood of false starts, each byte would be summed a thousand times.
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


def _count_damage(source: Source, data: Bytes, start: int, end: int, counted: re.Pattern[bytes]) -> None:
    """Whatever lies between two frames and is neither text nor RTCM."""
    while start < end and (other := _TEXT_OR_RTCM.match(data, start, end)):
        start = other.end() + (int.from_bytes(other['length'], 'big') + 3 if other['length'] else 0)
    if start < end:
        lost = sum(1 for _ in counted.finditer(data, start, end))
        source.skip(f'byte {start}', 'a damaged or incomplete message', lost or 1)
