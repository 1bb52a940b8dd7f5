"""A row's time, from whichever columns a table has for it."""
import contextlib
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterator
from itertools import pairwise

from lane_hmm_ros.drivers.gps_time import week_to_unix
from lane_hmm_ros.logs.days import DAY, DayClock
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.table import dates, motion
from lane_hmm_ros.logs.table.columns import FIXES, ODOMETRY, TIME_ROLES
from lane_hmm_ros.logs.table.table import Row, Table, is_blank
from lane_hmm_ros.logs.table.units import TIME, number, plain

TimeReader = Callable[[Row], float]  # gives NaN or raises ValueError for a bad cell

_CLOCKS = ('time', 'sec', 'date', 'gps_time', 'logger_time')  # the best first
_SPREADSHEET_1970 = 25_569  # days
_UNIX_TIMES = 5e8, 4e9  # s
_UNITS = {1.0: 'seconds', 1e3: 'milliseconds', 1e6: 'microseconds', 1e9: 'nanoseconds'}
_SURE_STEP, _LONG_STEP, _LONGEST_STEP = 4.0, 10.0, 3600.0  # s between rows
_HHMMSS = re.compile(r'([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)')
_ALL_DIGITS = re.compile(r'((?:19|20)?\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))([01]\d|2[0-3])([0-5]\d)([0-5]\d)'
                         r'(?:[.,](\d+)|(?<=\d{14})(\d{1,3}))?')
_IN_THOUSANDS = re.compile(r'\d{1,3}(\D\d{3})+')  # as a spreadsheet writes what it takes for a number
_U_CENTER = re.compile(r'\d\d:\d\d:\d\d\.\d{3} \d\d/\d\d/\d{4}')
_ROWS_IN_A_MINUTE = 15_000


def time_reader(table: Table) -> TimeReader:
    """Raises LogError where the table leaves the meaning of its times open."""
    if all(map(table.has, ('hour', 'minute', 'sec'))):
        return _split_reader(table)
    if table.has('sec') and table.has('nanosec'):
        seconds, nanoseconds = table.reader('sec'), table.reader('nanosec')
        return lambda row: seconds(row) + nanoseconds(row) / 1e9
    role = _best_clock(table)
    of_week = next(filter(table.has, ('time_of_week', 'itow')), None)
    if of_week and (role in (None, 'logger_time') or (table.has('week') and of_week == 'time_of_week')):
        week, seconds = table.reader('week'), table.reader(of_week)
        return (lambda row: week_to_unix(week(row), seconds(row))) if table.has('week') else seconds
    assert role
    if spelled := _spelled_clock(table, role):
        return _calendar_reader(table, spelled, has_date_column=role != 'date')
    time = _numeric_reader(table, role)
    return (lambda row: week_to_unix(0, time(row))) if role == 'gps_time' else time


def timed_rows(table: Table, time: TimeReader, looking_ahead: bool = False) -> Iterator[tuple[int, float, Row]]:
    """Each row with its line's number and its time. One without a time is skipped, and counted unless it is a row
    that a logger of several sensors wrote for another."""
    content = table.header.vocabulary.needs[0]
    for line, row in table.rows(looking_ahead):
        try:
            seconds, advice = time(row), ''
        except ValueError as error:
            seconds, advice = math.nan, f': {error}'
        if math.isfinite(seconds):
            yield line, seconds, row
        elif not (looking_ahead or (table.has('logger_time') and all(is_blank(table.text(row, role))
                                                                     for role in content))):
            cells = ' '.join(filter(None, (table.text(row, role) for role in TIME_ROLES)))
            table.source.skip(f'line {line}', f'the time {cells!r:.60} is unreadable{advice}' if cells
                              else 'it has no time')


def is_grouped(table: Table, *signals: Callable[[Row], object]) -> bool:
    """Whether each signal has its own run of rows: the time then jumps back where a signal first has a value."""
    waiting, first, before = list(signals), math.nan, math.nan
    for _, time, row in timed_rows(table, time_reader(table), looking_ahead=True):
        later = [signal for signal in waiting if signal(row) is None]
        if len(later) < len(waiting) and (time - before) * (before - first) < 0:
            return True
        waiting, first, before = later, time if math.isnan(first) else first, time
        if not waiting:
            break
    return False


def _best_clock(table: Table) -> str | None:
    """The role of the best time column. Loggers keep several, and some are empty, zero, or in a named time zone."""
    clocks = [(index, meaning) for role in _CLOCKS for index, meaning in table.header.meanings if meaning.role == role]
    has_own_clock = table.has('lat') and any(re.search(r':\d\d[.,]\d', cell) for cell in table.cells('logger_time'))
    for index, meaning in clocks:
        cells = [row[index] for row in table.sample]
        is_day = meaning.role == 'date' and not any(':' in cell for cell in cells)
        is_held = table.header.vocabulary is not FIXES and (  # the last fix's time, which stops in a tunnel
            2 * len(set(cells)) <= len(cells) or ('gps' in plain(table.header.titles[index]) and has_own_clock))
        if len(clocks) > 1 and not (is_day or is_held) and 2 * sum(map(_is_time, cells)) > len(cells):
            if index != table.columns[meaning.role]:
                table.use(index, meaning)
            return meaning.role
    return clocks[0][1].role if clocks else None


def _is_time(cell: str) -> bool:
    try:
        spelling, _ = dates.split_clock(cell)
    except ValueError:
        return abs(number(cell)) > 0 or number(cell.rstrip('smunµ ')) > 0
    return not spelling or dates.is_date(spelling, 'dmy') or dates.is_date(spelling, 'mdy')


def _split_reader(table: Table) -> TimeReader:
    """For a column each of year, month, day, hour, minute and second."""
    hour, minute, second, nanoseconds = map(table.reader, ('hour', 'minute', 'sec', 'nanosec'))

    def spelled(row: Row) -> str:
        day = '-'.join(table.text(row, name) for name in ('year', 'month', 'day') if table.has('year'))
        return f'{day} {hour(row):02.0f}:{minute(row):02.0f}:{second(row):012.9f}'

    time = _calendar_reader(table, spelled, has_date_column=True)
    return (lambda row: time(row) + nanoseconds(row) / 1e9) if table.has('nanosec') else time


def _spelled_clock(table: Table, role: str) -> Callable[[Row], str] | None:
    """A function that spells this column's time with colons. None if the column counts time in one unit."""
    cells = table.cells(role)
    if 2 * sum(bool(re.search(r'[:T]|\d{8}[-_ ]\d{6}|\d-\d+-\d', cell)) for cell in cells) > len(cells):
        return lambda row: table.text(row, role)
    if not cells or table.meanings[role].scale or table.source.options.time_unit != AUTO:
        return None
    if 10 * sum(':' in _with_colons(cell) for cell in cells) > 9 * len(cells):
        return lambda row: _with_colons(table.text(row, role))
    may_be_nmea = table.has('date') or 'utc' in plain(table.title(role))
    is_nmea = may_be_nmea and 2 * sum(bool(_HHMMSS.fullmatch(cell)) for cell in cells) > len(cells)
    digits = table.reader(role)
    per_second = 1 if is_nmea else next((unit for unit in (1, 100, 1000) if _skips_to_100(table, digits, unit)), 0)
    return (lambda row: _HHMMSS.sub(r'\1:\2:\3', f'{digits(row) / per_second:013.6f}')) if per_second else None


def _with_colons(cell: str) -> str:
    if not (parts := _ALL_DIGITS.fullmatch(re.sub(r'\D', '', cell) if _IN_THOUSANDS.fullmatch(cell) else cell)):
        return cell
    day, hour, minute, second, *fraction = parts.groups('')
    return f'{day if len(day) == 8 else "20" + day} {hour}:{minute}:{second}.{"".join(fraction)}0'


def _skips_to_100(table: Table, digits: TimeReader, per_second: int) -> bool:
    """Whether the digits skip from 59 to 100 at a full minute, as hhmmss does and a count of seconds does not."""
    clocks = (digits(row) / per_second for row in itertools.islice(table.filled_rows(), _ROWS_IN_A_MINUTE))
    step = math.inf
    for earlier, later in pairwise(filter(math.isfinite, clocks)):
        if not (10_000 <= later < 240_000 and later % 100 < 60 and later % 10_000 < 6000):
            return False
        if later // 100 != earlier // 100:
            return step < _LONG_STEP and 0 < (later % 100 - earlier % 100) % 60 <= 2 * step
        step = later - earlier or step
    return False


def _numeric_reader(table: Table, role: str) -> TimeReader:
    """The unit comes from the title, from --time-unit, from the numbers' size, or else from their steps."""
    ticks, names_unit = table.reader(role), bool(table.meanings[role].scale)
    values = sorted({value for row in table.sample if math.isfinite(value := ticks(row))})
    typical = statistics.median_low(values or [0.0])
    step = statistics.median_low([later - earlier for earlier, later in pairwise(values)] or [math.nan])
    is_plain = _UNIX_TIMES[0] < typical < _UNIX_TIMES[1] and step < (
        _SURE_STEP if table.header.vocabulary is FIXES else 1)  # Unix seconds, so a given unit is another file's
    if not (names_unit or is_plain) and (given := TIME.get(table.source.options.time_unit)):
        table.set_scale(role, given)
        return table.reader(role)
    if _SPREADSHEET_1970 < typical < 3 * _SPREADSHEET_1970 and step < 30 / DAY and not names_unit:
        return lambda row: round((ticks(row) - _SPREADSHEET_1970) * DAY, 3)
    unit = next((unit for unit in (1e9, 1e6, 1e3) if typical > 1e8 * unit), 1.0)  # if it is Unix time
    is_unix = _UNIX_TIMES[0] < typical / unit < _UNIX_TIMES[1]
    sure_step = 1.0 if table.header.vocabulary is ODOMETRY else _SURE_STEP
    is_doubtful = step / unit >= (_LONG_STEP if is_unix else sure_step)
    if not names_unit and is_doubtful and table.cells(role)[0][-1].isdigit():
        proven = motion.ticks_per_second(table, ticks) or _by_rate(table, step, len(values), is_unix,
                                                                   table.cells(role)[0].isdigit())
        if not proven and step / unit > (_LONGEST_STEP if is_unix else _LONG_STEP):
            raise table.source.error(f'its times step by {step:g}, and nothing in it shows of which unit; '
                                     'say which with --time-unit s, ms, us or ns')
        if proven and proven != unit:
            table.source.warn(f'by their steps, its times are taken as {_UNITS[proven]}; --time-unit overrides that')
            unit = proven
    return ticks if unit == 1 else lambda row: ticks(row) / unit


def _by_rate(table: Table, step: float, count: int, is_unix: bool, is_whole: bool) -> float | None:
    """Ticks per second that give a sensor a rate of 0.25 Hz to 250 Hz, or dense odometry one of up to 1 kHz."""
    if table.header.vocabulary is FIXES or count < 3 or (is_unix and step < 60):
        return None
    is_dense = table.header.vocabulary is ODOMETRY and is_whole and motion.is_dense(table)
    return next((unit for unit in _UNITS if step / unit < (1.0 if is_dense else _SURE_STEP)), None)


def _calendar_reader(table: Table, clock_text: Callable[[Row], str], has_date_column: bool) -> TimeReader:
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
    if not any(re.match(r'\d\d?[-/.] ?\d|\d{5,6}$', date_of(row)) for row in table.sample):
        return 'dmy'
    doubt = None
    for line, row in table.rows(looking_ahead=True):
        orders = dates.possible_orders(date_of(row))
        if len(orders) == 1:
            return orders[0]
        if orders and not doubt:
            flags = ' or '.join(f'--date-order {order}' for order in orders)
            doubt = f'line {line}: the date {date_of(row)} can be read in several orders; say which with {flags}'
    if doubt:
        raise table.source.error(f'{doubt}, or write the date as 2024-01-31')
    return 'dmy'
