"""NMEA 0183: GGA, GNS, RMC, GLL, VTG, GST and ZDA from any talker, wherever they stand in a line."""
from __future__ import annotations

import functools
import math
import operator
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from lane_hmm_ros.drivers.report import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.days import DayClock, midnight, seconds_of_day
from lane_hmm_ros.logs.quantities import (
    BASE_STATION,
    GGA_QUALITIES,
    KNOT,
    coded_quality,
    finite,
    ground_velocity,
    number_or_nan,
)
from lane_hmm_ros.logs.source import Source

_SENTENCE = re.compile(r'\$(?P<body>[A-OQ-Z][A-Z](?P<kind>GGA|GNS|RMC|GLL|VTG|GST|ZDA),[ -#%-)+-~]*)'
                       r'(?:\*(?P<checksum>[0-9A-Fa-f]{2}))?')
_TIME = re.compile(r'(\d\d)(\d\d)(\d\d(?:\.\d*)?)')
_ANGLE = re.compile(r'(\d{0,3})([0-5]\d(?:\.\d*)?)')
_MOST_FIELDS = 15
_LATITUDE_FIELDS = {'GGA': 2, 'GNS': 2, 'RMC': 3, 'GLL': 2}  # the best sentence first
# The best first, because GNS has a letter for each constellation. E is dead reckoning, and M a typed-in position.
_MODES = {'R': Quality.RTK_FIXED, 'F': Quality.RTK_FLOAT, 'D': Quality.DIFFERENTIAL, 'A': Quality.STANDALONE,
          'P': Quality.UNKNOWN, 'S': Quality.UNKNOWN, 'E': Quality.NO_FIX, 'M': Quality.NO_FIX, 'N': Quality.NO_FIX}

Fields = list[str]  # numbered as in the standard, from 1


class _Epoch(NamedTuple):
    line: int
    clock: str  # hhmmss.ss
    sentences: dict[str, Fields]


def recognises(source: Source) -> bool:
    return bool(_SENTENCE.search(source.head_text))


def first_positions(source: Source) -> Counter[str]:
    """How many sentences of each kind give a position in the log's first part."""
    return Counter(found['kind'] for found in _SENTENCE.finditer(source.head_text) if found['kind'] in _LATITUDE_FIELDS)


def read(source: Source) -> Iterator[Fix]:
    clock = DayClock(source, _first_dated_time(source))
    for epoch in _epochs(source):
        if _best_kind(epoch.sentences):
            if 'GGA' in epoch.sentences and epoch.sentences['GGA'][6] == '7':
                source.warn(BASE_STATION)
            try:
                yield _fix(clock.time(_seconds(epoch.clock), _midnight(epoch.sentences)), epoch.sentences)
            except ValueError as error:
                source.skip(f'line {epoch.line}', error)


def _first_dated_time(source: Source) -> float | None:
    if not re.search('RMC,|ZDA,', source.head_text):
        return None
    for epoch in _epochs(source, looking_ahead=True):
        day = _midnight(epoch.sentences)
        if day is not None and _TIME.fullmatch(epoch.clock):
            return day + 3600 * int(epoch.clock[:2])
    return None


def _epochs(source: Source, looking_ahead: bool = False) -> Iterator[_Epoch]:
    """Runs of sentences with one time. VTG has none: it joins the epoch before it, unless the log opens VTG, GGA."""
    kinds = (found['kind'] for found in _SENTENCE.finditer(source.head_text) if found['kind'] != 'GLL')
    vtg_leads = next(kinds, '') == 'VTG' and next(kinds, '') in ('GGA', 'GNS') and 'RMC' not in kinds
    epoch = _Epoch(0, '', {})
    leading: dict[str, Fields] = {}
    for line, kind, fields in _sentences(source, looking_ahead):
        if kind == 'VTG':
            (leading if vtg_leads else epoch.sentences).setdefault(kind, fields)
            continue
        if number_or_nan(fields[1]) != number_or_nan(epoch.clock) or _is_next_in_second(epoch, kind, fields):
            if epoch.clock:  # a receiver that has just started knows no time
                yield epoch
            epoch, leading = _Epoch(line, fields[1], leading), {}
        if kind != 'GNS' or fields[2] or kind not in epoch.sentences:  # each constellation may add an empty GNS
            epoch.sentences[kind] = fields
    if epoch.clock:
        yield epoch


def _is_next_in_second(epoch: _Epoch, kind: str, fields: Fields) -> bool:
    """Some receivers send several epochs a second, but write no fractions."""
    last, start = epoch.sentences.get(kind), _LATITUDE_FIELDS.get(kind)
    return bool(last and start and len(epoch.clock) == len('hhmmss') and last[0] == fields[0]
                and last[start:start + 4] != fields[start:start + 4])


def _sentences(source: Source, looking_ahead: bool) -> Iterator[tuple[int, str, Fields]]:
    # Where sentences have checksums, one without is cut short.
    checked = any(found['checksum'] for found in _SENTENCE.finditer(source.head_text))
    # GLL only repeats what the others say, and often with a coarser time.
    counts = first_positions(source)
    reads_gll = counts.pop('GLL', 0) > 1.5 * max(counts.values(), default=0)
    for number, line in source.lines(looking_ahead):
        for found in _SENTENCE.finditer(line):
            if found['kind'] == 'GLL' and not reads_gll:
                continue
            checksum = functools.reduce(operator.xor, found['body'].encode())
            if not checked or (found['checksum'] or '').upper() == f'{checksum:02X}':
                fields = found['body'].rstrip().split(',')
                fields += [''] * (_MOST_FIELDS - len(fields))
                if found['kind'] == 'GLL':
                    fields.insert(1, fields.pop(5))  # its time, to where the others have it
                yield number, found['kind'], fields
            elif not looking_ahead:
                source.skip(f'line {number}', f'the {found["kind"]} sentence is cut short or fails its checksum')


def _best_kind(sentences: dict[str, Fields]) -> str | None:
    return next(filter(sentences.__contains__, _LATITUDE_FIELDS), None)


def _fix(time: float, sentences: dict[str, Fields]) -> Fix:
    quality = _quality(sentences)
    if quality is Quality.NO_FIX:
        return Fix(time, math.nan, math.nan, quality=quality)
    kind = _best_kind(sentences)
    assert kind
    fields, start = sentences[kind], _LATITUDE_FIELDS[kind]
    lat, north_south, lon, east_west = fields[start:start + 4]
    separation = {'GGA': fields[11], 'GNS': fields[10]}.get(kind, '')
    return Fix(time, _degrees(lat, north_south, 'N', 'S'), _degrees(lon, east_west, 'E', 'W'),
               alt=finite(number_or_nan(fields[9]) + number_or_nan(separation)),
               velocity=_velocity(sentences), quality=quality,
               position_covariance=_covariance(sentences['GST']) if 'GST' in sentences else None)


def _quality(sentences: dict[str, Fields]) -> Quality:
    if 'GGA' in sentences:
        return coded_quality(GGA_QUALITIES, number_or_nan(sentences['GGA'][6]))
    if 'GNS' in sentences:
        modes = sentences['GNS'][6]
    elif rmc := sentences.get('RMC'):
        modes = 'N' if rmc[2] == 'V' else rmc[12]
    else:
        modes = 'N' if sentences['GLL'][6] == 'V' else sentences['GLL'][7]
    return next((quality for letter, quality in _MODES.items() if letter in modes), Quality.UNKNOWN)


def _velocity(sentences: dict[str, Fields]) -> tuple[float, float] | None:
    velocity = None
    if rmc := sentences.get('RMC'):
        velocity = ground_velocity(number_or_nan(rmc[7]) * KNOT, number_or_nan(rmc[8]))
    if velocity is None and (vtg := sentences.get('VTG')):
        speed = number_or_nan(vtg[7]) / 3.6 if vtg[7] else number_or_nan(vtg[5]) * KNOT
        velocity = ground_velocity(speed, number_or_nan(vtg[1]))
    return velocity


def _covariance(gst: Fields) -> Covariance | None:
    """The two sigmas, and the correlation of the ellipse, whose scale differs between makers."""
    major, minor, bearing, north, east = map(number_or_nan, gst[3:8])
    ellipse = valid(Covariance.from_ellipse(major, minor, bearing))
    correlation = ellipse.xy / math.sqrt(ellipse.xx * ellipse.yy) if ellipse else 0.0
    return valid(Covariance(east * abs(east), correlation * east * north, north * abs(north))) or ellipse


def _midnight(sentences: dict[str, Fields]) -> int | None:
    """Without a fix, the date may be the firmware's default."""
    rmc, zda = sentences.get('RMC'), sentences.get('ZDA')
    try:
        if rmc and rmc[2] == 'A' and len(rmc[9]) == 6:
            return midnight(date(1980 + (int(rmc[9][4:]) - 80) % 100, int(rmc[9][2:4]), int(rmc[9][:2])))
        if zda and _best_kind(sentences) and _quality(sentences) is not Quality.NO_FIX:
            return midnight(date(int(zda[4]), int(zda[3]), int(zda[2])))
    except (ValueError, OverflowError):
        pass
    return None


def _seconds(clock: str) -> float:
    if not (parts := _TIME.fullmatch(clock)):
        raise ValueError(f'the time {clock!r:.40} is not hhmmss')
    return seconds_of_day(int(parts[1]), int(parts[2]), float(parts[3]))


def _degrees(angle: str, side: str, positive: str, negative: str) -> float:
    parts = _ANGLE.fullmatch(angle)
    if not parts or side not in (positive, negative):
        raise ValueError(f'{angle + " " + side!r:.40} is not degrees and minutes {positive} or {negative}')
    return (int(parts[1] or 0) + float(parts[2]) / 60) * (1 if side == positive else -1)
