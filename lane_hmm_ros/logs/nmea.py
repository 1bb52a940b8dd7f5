"""NMEA 0183: GGA, GNS, RMC, GLL, VTG, GST and ZDA from any talker, wherever they stand in a line."""
import functools
import math
import operator
import re
from collections import Counter, deque
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from lane_hmm_ros.drivers.incoming import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.geodesy import distance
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
from lane_hmm_ros.logs.source import LogSource

_SENTENCE = re.compile(r'\$(?P<body>[A-OQ-Z][A-Z](?P<kind>GGA|GNS|RMC|GLL|VTG|GST|ZDA),[ -#%-)+-~]*)'
                       r'(?:\*(?P<checksum>[0-9A-Fa-f]{2}))?')
_TIME = re.compile(r'(\d\d)(\d\d)(\d\d(?:\.\d*)?)')
_ANGLE = re.compile(r'(\d{0,3})([0-5]\d(?:\.\d*)?)')
_MOST_FIELDS = 15
_LATITUDE_FIELDS = {'GGA': 2, 'GNS': 2, 'RMC': 3, 'GLL': 2}  # the best sentence first
# The best first, because GNS has a letter for each constellation. E is dead reckoning, and M a typed-in position.
_MODES = {'R': Quality.RTK_FIXED, 'F': Quality.RTK_FLOAT, 'D': Quality.DIFFERENTIAL, 'A': Quality.STANDALONE,
          'P': Quality.UNKNOWN, 'S': Quality.UNKNOWN, 'E': Quality.NO_FIX, 'M': Quality.NO_FIX, 'N': Quality.NO_FIX}
_GRADES = {Quality.RTK_FIXED: 3, Quality.RTK_FLOAT: 2, Quality.NO_FIX: 0}  # any other is 1
_COMBINED = 'GN'  # the talker of a solution from several constellations
_OPEN_EPOCHS = 3  # a sentence may come after those of a later epoch
_APART = 0.5  # m; talkers that round one position differently stay within this
_PATIENCE = 2.5  # s for which the chosen talker may be silent

Fields = list[str]  # numbered as in the standard, from 1
Sentences = dict[str, Fields]  # of one talker, by kind


class _Epoch(NamedTuple):
    line: int
    clock: str  # hhmmss.ss
    talkers: dict[str, Sentences]


class _Choice:
    """Which talker's solution is read, where an epoch has several."""

    def __init__(self) -> None:
        self.rivals: set[str] = set()  # talkers that were not chosen, and whose solution differs
        self._talker, self._time = '', -math.inf

    def talker(self, time: float, talkers: dict[str, Sentences]) -> str | None:
        """None while the chosen talker is briefly silent and only a rival has a position: the track would jump."""
        if len(talkers) == 1 and not self.rivals:
            self._talker, = talkers
            return self._talker
        located = ([talker for talker, own in talkers.items() if 'GGA' in own or 'GNS' in own]
                   or [talker for talker, own in talkers.items() if _best_kind(own)])
        best = max(located, key=lambda talker: self._rank(talker, talkers[talker]))
        if best in self.rivals and self._talker not in located and abs(time - self._time) < _PATIENCE:
            return None
        self.rivals.discard(best)
        self.rivals.update(other for other in located if other != best and _differ(talkers[other], talkers[best]))
        self._talker, self._time = best, time
        return best

    def _rank(self, talker: str, own: Sentences) -> tuple[int, bool, bool, bool, float, str]:
        satellites = number_or_nan(full[7]) if (full := own.get('GGA') or own.get('GNS')) else 0
        return (_grade(own), talker == _COMBINED, talker == self._talker, _quality(own) is Quality.DIFFERENTIAL,
                finite(satellites) or 0, talker)


def recognises(source: LogSource) -> bool:
    return bool(_SENTENCE.search(source.head_text))


def first_positions(source: LogSource) -> Counter[str]:
    """How many sentences of each kind give a position in the log's first part."""
    return Counter(found['kind'] for found in _SENTENCE.finditer(source.head_text) if found['kind'] in _LATITUDE_FIELDS)


def read(source: LogSource) -> Iterator[Fix]:
    clock = DayClock(source, _first_dated_time(source))
    choice = _Choice()
    for line, clock_text, talkers in _epochs(source):
        if not any(map(_best_kind, talkers.values())):
            continue
        try:
            time = clock.time(_seconds(clock_text), _midnight(talkers))
            if talker := choice.talker(time, talkers):
                if 'GGA' in talkers[talker] and talkers[talker]['GGA'][6] == '7':
                    source.warn(BASE_STATION)
                yield _fix(time, talker, talkers, choice.rivals)
        except ValueError as error:
            source.skip(f'line {line}', error)


def _first_dated_time(source: LogSource) -> float | None:
    if not re.search('RMC,|ZDA,', source.head_text):
        return None
    for epoch in _epochs(source, looking_ahead=True):
        day = _midnight(epoch.talkers)
        if day is not None and _TIME.fullmatch(epoch.clock):
            return day + 3600 * int(epoch.clock[:2])
    return None


def _epochs(source: LogSource, looking_ahead: bool = False) -> Iterator[_Epoch]:
    """Runs of sentences with one time. VTG has none: it joins the epoch before it, unless the log opens VTG, GGA."""
    kinds = (found['kind'] for found in _SENTENCE.finditer(source.head_text) if found['kind'] != 'GLL')
    vtg_leads = next(kinds, '') == 'VTG' and next(kinds, '') in ('GGA', 'GNS') and 'RMC' not in kinds
    epochs = deque([_Epoch(0, '', {})])  # the newest first
    leading: dict[str, Sentences] = {}
    for line, kind, fields in _sentences(source, looking_ahead):
        talker = fields[0][:2]
        if kind == 'VTG':
            (leading if vtg_leads else epochs[0].talkers).setdefault(talker, {}).setdefault(kind, fields)
            continue
        if not (epoch := _own_epoch(epochs, kind, fields)):
            epoch, leading = _Epoch(line, fields[1], leading), {}
            epochs.appendleft(epoch)
            if len(epochs) > _OPEN_EPOCHS and (oldest := epochs.pop()).clock:  # after a start there is no time
                yield oldest
        own = epoch.talkers.setdefault(talker, {})
        if kind not in own or (kind in _LATITUDE_FIELDS and _grade({kind: fields}) > _grade({kind: own[kind]})):
            own[kind] = fields
    yield from (epoch for epoch in reversed(epochs) if epoch.clock)


def _own_epoch(epochs: deque[_Epoch], kind: str, fields: Fields) -> _Epoch | None:
    """The open epoch that this sentence belongs to. None if it starts a new one."""
    clock = fields[1]
    for epoch in epochs:
        if clock == epoch.clock or (clock[:6] == epoch.clock[:6] and _digits(clock) == _digits(epoch.clock)):
            last, start = epoch.talkers.get(fields[0][:2], {}).get(kind), _LATITUDE_FIELDS.get(kind)
            if epoch is not epochs[0]:  # a ZDA may run ahead of the positions, and must not set their order
                return epoch if not last and any(map(_best_kind, epoch.talkers.values())) else None
            # Some receivers send several epochs a second, but write no fractions.
            has_moved = last and start and len(clock) == 6 and last[start:start + 4] != fields[start:start + 4]
            return None if has_moved else epoch
    return None


def _digits(clock: str) -> str:
    return clock[6:].rstrip('0.')


def _sentences(source: LogSource, looking_ahead: bool) -> Iterator[tuple[int, str, Fields]]:
    # Where sentences have checksums, one without is cut short.
    checked = any(found['checksum'] for found in _SENTENCE.finditer(source.head_text))
    # GLL only repeats what the others say, and often with a coarser time.
    counts = first_positions(source)
    reads_gll = counts.pop('GLL', 0) > 1.5 * max(counts.values(), default=0)
    for number, line in source.lines(looking_ahead):
        for found in _SENTENCE.finditer(line):
            body, kind, checksum = found.groups()
            if kind == 'GLL' and not reads_gll:
                continue
            if not checked or (checksum and int(checksum, 16) == functools.reduce(operator.xor, body.encode())):
                fields = body.rstrip().split(',')
                fields += [''] * (_MOST_FIELDS - len(fields))
                if kind == 'GLL':
                    fields.insert(1, fields.pop(5))  # its time, to where the others have it
                yield number, kind, fields
            elif not looking_ahead:
                source.skip(f'line {number}', f'the {kind} sentence is cut short or fails its checksum')


def _best_kind(sentences: Sentences) -> str | None:
    return next(filter(sentences.__contains__, _LATITUDE_FIELDS), None)


def _fix(time: float, talker: str, talkers: dict[str, Sentences], rivals: set[str]) -> Fix:
    """Many receivers spread one solution over several talkers. A rival's velocity may be used, but not its GST."""
    quality = _quality(talkers[talker])
    if quality is Quality.NO_FIX:
        return Fix(time, math.nan, math.nan, quality=quality)
    velocity = gst = None
    others = sorted(talkers.keys() - {talker}, key=lambda name: (name in rivals, name != _COMBINED, name))
    for name in (talker, *others):
        velocity = velocity or _velocity(talkers[name])
        gst = gst or (None if name in rivals else talkers[name].get('GST'))
    return Fix(time, *_position(talkers[talker]), velocity, _covariance(gst) if gst else None, quality=quality)


def _position(sentences: Sentences) -> tuple[float, float, float | None]:
    kind = _best_kind(sentences)
    assert kind
    fields, start = sentences[kind], _LATITUDE_FIELDS[kind]
    lat, north_south, lon, east_west = fields[start:start + 4]
    separation = {'GGA': fields[11], 'GNS': fields[10]}.get(kind)
    return (_degrees(lat, north_south, 'N', 'S'), _degrees(lon, east_west, 'E', 'W'),
            finite(number_or_nan(fields[9]) + number_or_nan(separation)) if separation else None)


def _differ(one: Sentences, other: Sentences) -> bool:
    try:
        return distance(_position(one)[:2], _position(other)[:2]) > _APART or _grade(one) != _grade(other)
    except ValueError:
        return False


def _grade(sentences: Sentences) -> int:
    try:
        _position(sentences)
    except ValueError:  # each constellation may add an empty GNS
        return 0
    return _GRADES.get(_quality(sentences), 1)


def _quality(sentences: Sentences) -> Quality:
    if 'GGA' in sentences:
        return coded_quality(GGA_QUALITIES, number_or_nan(sentences['GGA'][6]))
    if 'GNS' in sentences:
        modes = sentences['GNS'][6]
    elif rmc := sentences.get('RMC'):
        modes = 'N' if rmc[2] == 'V' else rmc[12]
    else:
        modes = 'N' if sentences['GLL'][6] == 'V' else sentences['GLL'][7]
    return next((quality for letter, quality in _MODES.items() if letter in modes), Quality.UNKNOWN)


def _velocity(sentences: Sentences) -> tuple[float, float] | None:
    velocity = None
    if rmc := sentences.get('RMC'):
        velocity = ground_velocity(number_or_nan(rmc[7]) * KNOT, number_or_nan(rmc[8]))
    if velocity is None and (vtg := sentences.get('VTG')):
        speed = number_or_nan(vtg[7]) / 3.6 if vtg[7] else number_or_nan(vtg[5]) * KNOT
        velocity = ground_velocity(speed, number_or_nan(vtg[1]))
    return velocity


def _covariance(gst: Fields) -> Covariance | None:
    """From the two sigmas. The error ellipse gives only the correlation, as its scale differs between makers."""
    major, minor, bearing, north, east = map(number_or_nan, gst[3:8])
    ellipse = valid(Covariance.from_ellipse(major, minor, bearing))
    correlation = ellipse.xy / math.sqrt(ellipse.xx * ellipse.yy) if ellipse else 0.0
    return valid(Covariance(east * abs(east), correlation * east * north, north * abs(north))) or ellipse


def _midnight(talkers: dict[str, Sentences]) -> int | None:
    """The start of the epoch's day. A date without a fix is ignored, as it may be the firmware's default."""
    try:
        for own in talkers.values():
            if (rmc := own.get('RMC')) and rmc[2] == 'A' and len(rmc[9]) == 6:
                return _rmc_midnight(rmc[9])
        for own in talkers.values():
            if (zda := own.get('ZDA')) and any(_best_kind(each) and _grade(each) for each in talkers.values()):
                return midnight(date(int(zda[4]), int(zda[3]), int(zda[2])))
    except (ValueError, OverflowError):
        pass
    return None


@functools.lru_cache(maxsize=1)
def _rmc_midnight(ddmmyy: str) -> int:
    return midnight(date(1980 + (int(ddmmyy[4:]) - 80) % 100, int(ddmmyy[2:4]), int(ddmmyy[:2])))


def _seconds(clock: str) -> float:
    if not (parts := _TIME.fullmatch(clock)):
        raise ValueError(f'the time {clock!r:.40} is not hhmmss')
    return seconds_of_day(int(parts[1]), int(parts[2]), float(parts[3]))


def _degrees(angle: str, side: str, positive: str, negative: str) -> float:
    parts = _ANGLE.fullmatch(angle)
    if not parts or side not in (positive, negative):
        raise ValueError(f'{angle + " " + side!r:.40} is not degrees and minutes {positive} or {negative}')
    return (int(parts[1] or 0) + float(parts[2]) / 60) * (1 if side == positive else -1)
