"""A table's rows as odometry or lane markings."""
from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterator

from lane_hmm_ros.logs.source import Source
from lane_hmm_ros.logs.table import header
from lane_hmm_ros.logs.table.advice import mention_unused
from lane_hmm_ros.logs.table.columns import MARKINGS, ODOMETRY, Vocabulary
from lane_hmm_ros.logs.table.table import Row, Table, is_blank
from lane_hmm_ros.logs.table.times import time_reader, timed_rows
from lane_hmm_ros.logs.table.units import plain
from lane_hmm_ros.marking import LineType
from lane_hmm_ros.sensors import LaneMarkings, Odometry

_LINE_TYPES = {plain(kind.value): kind for kind in LineType} | {
    **dict.fromkeys(('continuous', 'unbroken'), LineType.SOLID),
    **dict.fromkeys(('broken', 'dash', 'dotted'), LineType.DASHED),
    **dict.fromkeys(('kerb', 'curbstone', 'roadedge', 'barrier'), LineType.CURB), 'solidsolid': LineType.DOUBLE_SOLID}
_SAYS_NOTHING = re.compile('white|yellow|single|line|marking|unknown|undecided')


def read_odometry(source: Source) -> Iterator[Odometry]:
    table = _table(source, ODOMETRY)
    speed, yaw_rate = _measured(table, 'speed'), _measured(table, 'yaw_rate')
    for _, time, row in timed_rows(table, time_reader(table)):
        yield Odometry(time, speed(row), yaw_rate(row))


def read_markings(source: Source) -> Iterator[LaneMarkings]:
    table = _table(source, MARKINGS)
    left, right = _measured(table, 'left'), _measured(table, 'right')
    left_type, right_type = _line_type(table, 'left_type'), _line_type(table, 'right_type')
    for _, time, row in timed_rows(table, time_reader(table)):
        yield LaneMarkings(time, left(row), right(row), left_type(row), right_type(row))


def _table(source: Source, vocabulary: Vocabulary) -> Table:
    roles = vocabulary.needs[0]
    if not (found := header.find(source, vocabulary)):
        raise source.error(header.what_is_missing(source, vocabulary) or (
            f'it is neither a bag nor CSV with columns named time and {" or ".join(roles)}; --column names others'))
    table = Table(source, found)
    for role in roles:
        mention_unused(table, role)
    return table


def _measured(table: Table, role: str) -> Callable[[Row], float | None]:
    """None for an empty cell. A written NaN is the sensor's own word, and stays."""
    if not table.has(role):
        return lambda _: None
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
