"""A row's time, from whichever columns a table has for it."""
from __future__ import annotations

import contextlib
import math
import re
import statistics
from collections.abc import Callable
from itertools import pairwise

from lane_hmm_ros.drivers.gps_time import week_to_unix
from lane_hmm_ros.logs.days import DAY, DayClock
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.table import dates
from lane_hmm_ros.logs.table.columns import plain
from lane_hmm_ros.logs.table.table import Row, Table

TimeReader = Callable[[Row], float]  # gives NaN or raises ValueError for a bad cell

_SPREADSHEET_1970 = 25_569  # days
_HHMMSS = re.compile(r'([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)')
_U_CENTER = re.compile(r'\d\d:\d\d:\d\d\.\d{3} \d\d/\d\d/\d{4}')


def time_reader(table: Table) -> TimeReader:
    quantity = next((name for name in ('time', 'sec', 'date') if table.has(name)), None)
    if all(map(table.has, ('hour', 'minute', 'sec'))):
        return _split_reader(table)
    if table.has('sec') and table.has('nanosec'):
        return lambda row: table.number(row, 'sec') + table.number(row, 'nanosec') / 1e9
    if quantity is None or (table.has('week') and table.has('time_of_week')):
        return _gps_reader(table)
    cells = [cell for row in table.sample if (cell := table.text(row, quantity))]
    if 2 * sum(':' in cell or 'T' in cell for cell in cells) > len(cells):
        return _calendar_reader(table, lambda row: table.text(row, quantity))
    may_be_nmea = table.has('date') or 'utc' in plain(table.title(quantity))
    if may_be_nmea and 2 * sum(bool(_HHMMSS.fullmatch(cell)) for cell in cells) > len(cells):
        return _calendar_reader(table, lambda row: _HHMMSS.sub(r'\1:\2:\3', table.text(row, quantity)))
    return _numeric_reader(table, quantity)


def _split_reader(table: Table) -> TimeReader:
    """For a column each of year, month, day, hour, minute and second."""
    def spelled(row: Row) -> str:
        day = '-'.join(table.text(row, name) for name in ('year', 'month', 'day') if table.has('year'))
        hour, minute, second = (table.number(row, name) for name in ('hour', 'minute', 'sec'))
        return f'{day} {hour:02.0f}:{minute:02.0f}:{second:012.9f}'

    time = _calendar_reader(table, spelled)
    return (lambda row: time(row) + table.number(row, 'nanosec') / 1e9) if table.has('nanosec') else time


def _gps_reader(table: Table) -> TimeReader:
    quantity = 'time_of_week' if table.has('time_of_week') else 'itow'
    if table.has('week'):
        return lambda row: week_to_unix(table.number(row, 'week'), table.number(row, quantity))
    return lambda row: table.number(row, quantity)


def _numeric_reader(table: Table, quantity: str) -> TimeReader:
    """Seconds; or Unix time in a smaller unit or a spreadsheet's days, which their size gives away."""
    values = sorted({value for row in table.sample if math.isfinite(value := table.number(row, quantity))})
    typical = statistics.median_low(values or [0.0])
    step = statistics.median_low([later - earlier for earlier, later in pairwise(values)] or [math.inf])
    if _SPREADSHEET_1970 < typical < 3 * _SPREADSHEET_1970 and step < 30 / DAY and not table.names_unit(quantity):
        return lambda row: round((table.number(row, quantity) - _SPREADSHEET_1970) * DAY, 3)
    divisor = next((unit for unit in (1e9, 1e6, 1e3) if typical > 1e8 * unit), 1.0)
    return lambda row: table.number(row, quantity) / divisor


def _calendar_reader(table: Table, clock_text: Callable[[Row], str]) -> TimeReader:
    has_date_column = table.has('time') or table.has('sec')  # otherwise 'date' is the clock's own column

    def date_and_seconds(row: Row) -> tuple[str, float]:
        spelling, seconds = dates.split_clock(clock_text(row))
        return spelling or (table.text(row, 'date') if has_date_column else ''), seconds

    def date_of(row: Row) -> str:
        with contextlib.suppress(ValueError):
            return date_and_seconds(row)[0]
        return ''

    if not any(map(date_of, table.sample)):
        clock = DayClock(table.source)
        return lambda row: clock.time(date_and_seconds(row)[1])
    order = table.source.options.date_order
    if order == AUTO:
        is_u_center = any(_U_CENTER.fullmatch(clock_text(row)) for row in table.sample)
        order = 'mdy' if is_u_center else _date_order(table, date_of)

    def time(row: Row) -> float:
        spelling, seconds = date_and_seconds(row)
        return dates.midnight_of(spelling, order) + seconds

    return time


def _date_order(table: Table, date_of: Callable[[Row], str]) -> str:
    """From the first date in the whole file that settles it."""
    if not any(re.match(r'\d\d?[-/.] ?\d', date_of(row)) for row in table.sample):
        return 'dmy'
    doubt = None
    for line, row, _ in table.rows(looking_ahead=True):
        orders = dates.possible_orders(date_of(row))
        if len(orders) == 1:
            return orders[0]
        if orders and not doubt:
            doubt = f'line {line}: the date {date_of(row)} may have the day or the month first'
    if doubt:
        raise table.source.error(f'{doubt}; say which with --date-order dmy or --date-order mdy')
    return 'dmy'
