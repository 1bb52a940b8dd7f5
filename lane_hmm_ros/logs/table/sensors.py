"""A table's rows as odometry or lane markings."""
import contextlib
import functools
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs import stamps
from lane_hmm_ros.logs.options import NONE
from lane_hmm_ros.logs.source import LogSource
from lane_hmm_ros.logs.table import header
from lane_hmm_ros.logs.table.columns import (
    FIXES,
    MARKINGS,
    ODOMETRY,
    READINGS,
    Vocabulary,
    chosen_meaning,
    meaning_of,
    split_remark,
)
from lane_hmm_ros.logs.table.table import Row, Table, is_blank, mention_unused
from lane_hmm_ros.logs.table.times import is_grouped, time_reader, timed_rows
from lane_hmm_ros.logs.table.units import plain
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

_LINE_TYPES = {plain(kind.value): kind for kind in LineType} | {
    **dict.fromkeys(('continuous', 'unbroken'), LineType.SOLID),
    **dict.fromkeys(('broken', 'dash', 'dotted'), LineType.DASHED),
    **dict.fromkeys(('kerb', 'curbstone', 'roadedge', 'barrier'), LineType.CURB), 'solidsolid': LineType.DOUBLE_SOLID}
_SAYS_NOTHING = re.compile('white|yellow|single|line|marking|unknown|undecided')
_WHEELS = re.compile('wheel|obd|can|odo|veh|ego|twist|linear|longitudinal', re.IGNORECASE)
_RECEIVERS = re.compile('gps|gnss|location|fix', re.IGNORECASE)
_ZONE, _LATENCY = 900, 1.0  # s between two time zones, and by which a logger may write a fix late
_MOST_ROWS, _MOST_NAMES = 1000, 200

_Sample = TypeVar('_Sample', Odometry, LaneMarkings)
_Signals = dict[str, Callable[[Row], Any]]  # by role; each gives None for a row without it


def read_odometry(source: LogSource) -> Iterator[Odometry]:
    return _samples(Odometry, *_signals(source, ODOMETRY))


def read_markings(source: LogSource) -> Iterator[LaneMarkings]:
    return _samples(LaneMarkings, *_signals(source, MARKINGS))


def _signals(source: LogSource, vocabulary: Vocabulary) -> tuple[Table, _Signals]:
    roles = vocabulary.needs[0]
    if not (found := header.find(source, vocabulary)):
        if found := header.find(source, READINGS):
            table = Table(source, found)
            return table, signal_readers(table, vocabulary)
        raise source.error(header.what_is_missing(source, vocabulary) or (
            f'it is neither a bag nor CSV with columns named time and {" or ".join(roles)}; --column names others'))
    table = Table(source, found)
    _choose_speed(table)
    for role in roles:
        mention_unused(table, role)
    return table, {role: (_line_type if role.endswith('_type') else _measured)(table, role)
                   for role in roles if table.has(role)}


def _choose_speed(table: Table) -> None:
    """Picks the wheels' speed of several. In a table with positions, another may be the receiver's."""
    titles = table.header.titles
    speeds = [(index, meaning) for index, meaning in table.header.meanings if meaning.role == 'speed']
    if len(speeds) < 2:
        return
    others = [entry for entry in speeds if not _RECEIVERS.search(titles[entry[0]])] or speeds
    wheels = [entry for entry in others if _WHEELS.search(titles[entry[0]])] if table.has('lat') else []
    (index, best), *rest = wheels or others
    table.use(index, best)
    rivals = [other for other, meaning in rest if meaning.rank == best.rank or (table.has('lat') and not wheels)]
    if rivals:
        remark = ('it has several speeds, ' + ' and '.join(f'#{n + 1} {titles[n].strip()!r}' for n in (index, *rivals))
                  + "; say which is the wheels' with --column speed=#NUMBER")
        if table.has('lat') and not wheels:
            raise table.source.error(remark)
        table.source.warn(f'{remark}, or the first is read')


def _samples(kind: type[_Sample], table: Table, signals: _Signals) -> Iterator[_Sample]:
    readers = [signals.get(name, lambda _: None) for name in kind._fields[1:]]
    offset, has_fixes = _logger_offset(table), table.has('lat')
    measured = [read for name, read in signals.items() if not name.endswith('_type')]
    if table.header.vocabulary is not READINGS and not is_grouped(table, *measured):
        for _, time, row in timed_rows(table, time_reader(table)):
            values = [read(row) for read in readers]
            if not (has_fixes and values == [None, None]):  # or it is a row of the receiver's
                yield kind(time - offset, *values)
        return

    def of_signal(name: str) -> Iterator[_Sample]:
        for _, time, row in timed_rows(table, time_reader(table), looking_ahead=name != next(iter(signals))):
            if (value := signals[name](row)) is not None:
                yield kind(time - offset, **{name: value})

    streams = [stamps.mended(table.source, of_signal(name)) for name in signals]
    for time, parts in itertools.groupby(stamps.merged(streams), lambda part: part.time):
        yield kind(time, **{name: value for part in parts for name in signals
                            if (value := getattr(part, name)) is not None})


def _logger_offset(table: Table) -> float:
    """Seconds by which the logger's clock, often local time, is ahead of the receiver's in the same rows."""
    if not (table.has('logger_time') and table.has('lat') and (of_fixes := header.find(table.source, FIXES))):
        return 0.0
    leads: dict[float, float] = {}  # at each new fix
    with contextlib.suppress(LogError):  # it is not read for its fixes
        own, fixes = time_reader(table), Table(table.source, of_fixes)
        for _, time, row in itertools.islice(timed_rows(fixes, time_reader(fixes), looking_ahead=True), _MOST_ROWS):
            with contextlib.suppress(ValueError):
                leads.setdefault(time, own(row) - time)
    lead = statistics.median_low([*filter(math.isfinite, leads.values())] or [0.0])
    zone = round(lead / _ZONE) * _ZONE
    return zone if abs(lead - zone) < _LATENCY else lead


def _measured(table: Table, role: str) -> Callable[[Row], float | None]:
    """Reads None from an empty cell. A cell that says NaN comes from the sensor, and stays NaN."""
    index, number = table.columns[role], table.reader(role)

    def measured(row: Row) -> float | None:
        if not (cell := row[index]):
            return None
        if not math.isnan(value := number(row)) or plain(cell) == 'nan':
            return value
        if not is_blank(cell):
            table.source.warn(f'cells under {table.title(role)!r} that are no number are taken as empty')
        return None

    return measured


def _line_type(table: Table, role: str) -> Callable[[Row], LineType | None]:
    unknown: list[str] = []

    @functools.lru_cache(maxsize=64)
    def line_type(cell: str) -> LineType | None:
        name = _SAYS_NOTHING.sub('', plain(cell))
        if name not in _LINE_TYPES and not is_blank(name) and len(unknown) < 3:
            unknown.append(name)
            table.source.warn(f'the line type {cell!r:.40} is taken as unknown; the known ones are '
                              + ', '.join(kind.value for kind in LineType))
        return _LINE_TYPES.get(name)

    return lambda row: line_type(table.text(row, role))


def signal_readers(table: Table, vocabulary: Vocabulary) -> dict[str, Callable[[Row], float | None]]:
    """For a table with one named reading to a row, as OBD apps and CAN decoders write it: a reader for each role.

    The user must choose the signals, because apps translate their names and log several speeds.
    """
    chosen = {role: name for given, name in table.source.options.columns
              if (role := vocabulary.role_named(given)) and role in vocabulary.needs[0] and name != NONE}
    units: dict[str, str] = {}  # by name
    wanted = {plain(spelling) for name in chosen.values() for spelling in (name, split_remark(name)[0])}
    for _, row in table.rows(looking_ahead=True):
        if len(units) < _MOST_NAMES or plain(table.text(row, 'signal')) in wanted:
            units.setdefault(table.text(row, 'signal'), table.text(row, 'unit'))
    readers = {role: _signal_reader(table, vocabulary, role, choice, units) for role, choice in chosen.items()}
    if readers:
        return readers
    likely = {meaning.role: name for name in reversed(units) if (meaning := meaning_of(name, vocabulary))}
    flags = ([f"--column '{role}={likely[role]}'" for role in vocabulary.needs[0] if role in likely]
             or [f'--column {vocabulary.needs[0][0]}=NAME'])
    raise table.source.error(f'it has one reading to a row, named under {table.title("signal")!r}: '
                             f'{", ".join(units)!r:.300}; say which to read, as in {" ".join(flags)}')


def _signal_reader(table: Table, vocabulary: Vocabulary, role: str, choice: str,
                   units: dict[str, str]) -> Callable[[Row], float | None]:
    name = next((name for spelling in (choice, split_remark(choice)[0]) for name in units
                 if plain(name) == plain(spelling)), None)
    if name is None:
        raise table.source.error(f'no {table.title("signal")} is {choice!r}; it has {", ".join(units)!r:.300}')
    has_own_unit = plain(choice) == plain(name) and plain(units[name])
    meaning = chosen_meaning(f'{name} ({units[name]})' if has_own_unit else choice, role, vocabulary)
    if meaning.has_strange_unit:
        raise table.source.error(f"the unit of {name!r} is unknown; add one as in --column '{role}={name} (UNIT)'")
    value, scale = table.reader('value'), meaning.scale or 1.0

    def read(row: Row) -> float | None:
        return number * scale if table.text(row, 'signal') == name and not math.isnan(number := value(row)) else None

    return read
