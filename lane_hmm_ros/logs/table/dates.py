"""Dates and times of day in their usual spellings."""
import functools
import re
from datetime import date

from lane_hmm_ros.logs.days import midnight, seconds_of_day

_CLOCK = re.compile(r'(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?'
                    r'(?: ?(?P<half>[AP])\.?M\.?)? ?(?:Z|UTC|GMT)? ?'
                    r'(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?', re.IGNORECASE)
_COMPACT = re.compile(r'(\d{8}|\d{4}-\d\d-\d\d)[T_ -](\d\d)[-_]?(\d\d)[-_]?(\d\d)')
_SIX_DIGITS = re.compile(r'(\d\d?)(\d\d)(\d\d)')
_YEAR_FIRST = re.compile(r'(\d{4})([-/.]|(?=\d{4}))(\d\d?)\2(\d\d?)')
_YEAR_LAST = re.compile(r'(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)')
_MONTHS = ('jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec')
_IGNORED = ('mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun', 'utc', 'gmt', 'st', 'nd', 'rd', 'th', 'at')
_LONGEST = 80  # characters


def split_clock(text: str) -> tuple[str, float]:
    """The date's spelling, which may be empty, and the seconds from that date's midnight in UTC."""
    text = _COMPACT.sub(r'\1 \2:\3:\4', ' '.join(text[:_LONGEST].split()))
    if not (clock := _CLOCK.search(text)):
        raise ValueError('it has no time of day')
    hour = int(clock['hour'])
    if clock['half']:
        hour = hour % 12 + (12 if clock['half'] in 'Pp' else 0)
    seconds = seconds_of_day(hour, int(clock['minute']), float((clock['second'] or '0').replace(',', '.')))
    if clock['sign']:
        seconds -= int(clock['sign'] + '1') * (int(clock['hours']) * 3600 + int(clock['minutes'] or 0) * 60)
    return f'{text[:clock.start()].removesuffix("T")} {text[clock.end():]}'.strip(' ,_'), seconds


def possible_orders(spelling: str) -> tuple[str, ...]:
    """The orders of day, month and year that this date allows. Empty if the order makes no difference."""
    if _SIX_DIGITS.fullmatch(spelling):
        return tuple(order for order in ('dmy', 'mdy', 'ymd') if is_date(spelling, order))
    parts = _YEAR_LAST.fullmatch(spelling)
    if not parts or int(parts[1]) == int(parts[3]):
        return ()
    if int(parts[3]) > 12:
        return ('mdy',)
    return ('dmy',) if int(parts[1]) > 12 or parts[2] == '.' else ('dmy', 'mdy')


def is_date(spelling: str, order: str) -> bool:
    try:
        midnight_of(spelling, order)
    except ValueError:
        return False
    return True


@functools.lru_cache(maxsize=16)
def midnight_of(spelling: str, order: str) -> int:
    if parts := _YEAR_FIRST.fullmatch(spelling):
        year, month, day = int(parts[1]), int(parts[3]), int(parts[4])
    elif parts := _YEAR_LAST.fullmatch(spelling) or _SIX_DIGITS.fullmatch(spelling):
        numbers = [int(part) for part in parts.groups() if part.isdigit()]
        year, month, day = (numbers[order.index(letter)] for letter in 'ymd')
    else:
        year, month, day = _with_month_name(spelling)
    return midnight(date(year + 2000 if year < 100 else year, month, day))


def _with_month_name(spelling: str) -> tuple[int, int, int]:
    words = [word for word in re.findall('[a-z]+', spelling.lower()) if word[:3] not in _IGNORED]
    numbers = [int(digits) for digits in re.findall(r'\d{1,4}', spelling)]
    if len(words) != 1 or words[0][:3] not in _MONTHS or len(numbers) != 2:
        raise ValueError('write the date as 2024-01-31, and a time zone as +01:00')
    day, year = reversed(numbers) if numbers[0] > 31 else numbers
    return year, _MONTHS.index(words[0][:3]) + 1, day
