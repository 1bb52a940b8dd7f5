"""u-blox's binary protocol: positions, velocities and covariances, among other messages, NMEA and RTCM."""
from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from typing import Any

from lane_hmm_ros import optional
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import nmea
from lane_hmm_ros.logs.quantities import BASE_STATION
from lane_hmm_ros.logs.source import Bytes, Source, mapped
from lane_hmm_ros.logs.ubx_epochs import Epoch, WeekClock, fix_from, known_time, reports_only_time

MAX_PAYLOAD = 8192  # bytes; RXM-RAWX with 255 signals is the longest

_SYNC = b'\xb5\x62'
# Each message's class and number, and its payload's lengths. u-blox 7 sends a shorter NAV-PVT.
_MESSAGES = {
    'NAV-PVT': (b'\x01\x07', [84, 92]), 'NAV-HPPOSLLH': (b'\x01\x14', [36]), 'HNR-PVT': (b'\x28\x00', [72]),
    'NAV-POSLLH': (b'\x01\x02', [28]), 'NAV-COV': (b'\x01\x36', [64]), 'NAV-VELNED': (b'\x01\x12', [36]),
    'NAV-STATUS': (b'\x01\x03', [16]), 'NAV-SOL': (b'\x01\x06', [52]), 'NAV-TIMEGPS': (b'\x01\x20', [16]),
    'NAV-TIMEUTC': (b'\x01\x21', [20])}
_STARTS = {_SYNC + number + length.to_bytes(2, 'little'): name
           for name, (number, lengths) in _MESSAGES.items() for length in lengths}
_COMPANIONS = ('NAV-COV', 'NAV-VELNED', 'NAV-STATUS', 'NAV-SOL')
_DATES = ('NAV-SOL', 'NAV-TIMEGPS', 'NAV-TIMEUTC', 'HNR-PVT')
# The best position first, with what completes it.
_POSITIONS = {'NAV-PVT': ('NAV-COV',), 'NAV-HPPOSLLH': _COMPANIONS, 'HNR-PVT': (), 'NAV-POSLLH': _COMPANIONS}
_TEXT_OR_RTCM = re.compile(rb'[\t\r\n -~]+|\xd3(?P<length>[\x00-\x03].)', re.DOTALL)


def has_frames(source: Source) -> bool:
    return any(_frames(source.head))


def recognises(source: Source) -> bool:
    """Without NAV-PVT, NMEA that comes about as often says more: its date, its quality and its velocity."""
    if not has_frames(source) or not (position := _best_position(source)):
        return False
    sentences = max(nmea.first_positions(source).values(), default=0)
    return position == 'NAV-PVT' or 2 * sentences <= len(_start_of(position).findall(source.head))


def read(source: Source) -> Iterator[Fix]:
    position = _best_position(source)
    assert position
    dated = (known_time(name, message) for name, message in _messages(source, _DATES, looking_ahead=True))
    clock = WeekClock(source, lambda: next(filter(None, dated), None))
    messages = _messages(source, (position, *_POSITIONS[position]))
    for _, group in itertools.groupby(messages, lambda entry: entry[1].iTOW):
        epoch: Epoch = dict(group)
        if position in epoch:
            if reports_only_time(epoch):
                source.warn(BASE_STATION)
            yield fix_from(epoch, position, clock)


def _start_of(name: str) -> re.Pattern[bytes]:
    return re.compile(b'|'.join(re.escape(start) for start, named in _STARTS.items() if named == name))


def _best_position(source: Source) -> str | None:
    with mapped(source.path) as data:
        return next((name for name in _POSITIONS if _start_of(name).search(data)), None)


def _messages(source: Source, names: Collection[str], looking_ahead: bool = False) -> Iterator[tuple[str, Any]]:
    """The first name is that of the messages whose loss is counted."""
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
                payload = data[start + 6:end - 2].ljust(max(_MESSAGES[name][1]), b'\0')
                yield name, pyubx2.UBXMessage(name[:3], name, pyubx2.GET, parsebitfield=False, payload=payload)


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


def _count_damage(source: Source, data: Bytes, start: int, end: int, counted: re.Pattern[bytes]) -> None:
    """Whatever lies between two frames and is neither text nor RTCM."""
    while start < end and (other := _TEXT_OR_RTCM.match(data, start, end)):
        start = other.end() + (int.from_bytes(other['length'], 'big') + 3 if other['length'] else 0)
    if start < end:
        source.skip(f'byte {start}', 'a damaged or incomplete message', len(counted.findall(data, start, end)) or 1)
