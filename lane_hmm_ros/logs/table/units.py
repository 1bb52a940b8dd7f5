"""Numbers and angles as people write them, and the units that titles and cells name, in SI units or degrees."""
import math
import re
import unicodedata

from lane_hmm_ros.logs.quantities import KNOT, number_or_nan

Units = dict[str, float]

_GROUPED = {'.': re.compile(r'[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?'),
            ',': re.compile(r'[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?')}
_PART = r'(\d+(?:[.,]\d+)?)'
_DMS = re.compile(rf'([-+NSEW]?) ?{_PART}(?:(?:[°o\ufffd:] ?| ){_PART}(?:(?:[\'′’:] ?| ){_PART})?)?'
                  r'[°o\ufffd\'′’"”]{0,2} ?([NSEW]?)', re.IGNORECASE)  # degrees, minutes and seconds
_WITH_UNIT = re.compile(r'(.*?\d) ?([^\d\s.,].*)')
_LONGEST_CELL = 64  # characters


def plain(text: str) -> str:
    """In lower case and without punctuation. A degree sign from a legacy code page arrives as U+FFFD."""
    return re.sub(r'[\W_]', '', re.sub('[°º\ufffd]', 'deg', unicodedata.normalize('NFKC', text).lower()))


def _spelled(*sizes: tuple[float, str]) -> Units:
    return {name: size for size, names in sizes for name in names.split()}


def _per_time(units: Units, *others: tuple[float, str]) -> Units:
    durations = _spelled((1.0, 's s1 sec second'), (3600.0, 'h hr hour'))
    return {name + per + duration: size / seconds for name, size in units.items() for per in ('', 'p', 'per')
            for duration, seconds in durations.items()} | _spelled(*others)


NO_UNIT: Units = {}
TIME = _spelled((1.0, 's sec secs second seconds'), (1e-3, 'ms msec millis millisecond milliseconds'),
                (1e-6, 'us μs usec micros microsecond microseconds'), (1e-9, 'ns nanos nanosecond nanoseconds'))
LENGTH = _spelled((1.0, 'm meter meters metre metres'), (0.01, 'cm'), (0.001, 'mm'), (0.3048, 'ft feet'),
                  (0.0254, 'in inch inches'))
AREA = {'m2': 1.0}
SPEED = _per_time(LENGTH | _spelled((1000.0, 'km kilometers kilometres'), (1609.344, 'mi miles')),
                  (1 / 3.6, 'kmh kph kmph kmhr'), (0.44704, 'mph mh'), (KNOT, 'kn kt kts knot knots'), (0.3048, 'fps'))
ANGLE = _spelled((1.0, 'deg degree degrees dd'), (180 / math.pi, 'rad radians'), (0.01, 'cdeg'),
                 (1e-7, 'e7 1e7 dege7 deg1e7'), (1e-6, 'e6 1e6 dege6 deg1e6'))
TURN_RATE = _per_time(_spelled((1.0, 'rad radians 1'), (0.001, 'mrad'), (math.pi / 180, 'deg degree degrees o grad')),
                      (1.0, 'rad'), (math.pi / 180, 'dps deg'), (math.pi / 180_000, 'mdps'))
KNOWN = {*TIME, *LENGTH, *AREA, *SPEED, *ANGLE, *TURN_RATE}


def number(cell: str, decimal_mark: str = '.') -> float:
    """NaN if the cell holds none. The file's decimal mark decides what 1.234 and 1,234 mean."""
    if decimal_mark == '.':
        try:
            return float(cell)
        except ValueError:
            pass
    text = re.sub(r"[ '’](?=\d{3}\b)", '', _tidy(cell))
    if text.endswith('-') or (text.startswith('(') and text.endswith(')')):
        text = '-' + text.strip('()-')
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace(',' if decimal_mark == '.' else '.', '')
    return number_or_nan(text.replace(',', '.'))


def with_unit(cell: str, units: Units, decimal_mark: str) -> float:
    """A cell such as '54.0 km/h', in SI units or degrees. NaN unless it holds a number and one of these units."""
    parts = _WITH_UNIT.fullmatch(_tidy(cell))
    return number(parts[1], decimal_mark) * units.get(plain(parts[2]), math.nan) if parts else math.nan


def degrees(cell: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter. NaN for anything else."""
    try:
        return float(cell.replace(',', '.'))
    except ValueError:
        pass
    if not (angle := _DMS.fullmatch(_tidy(cell))):
        return number(cell)
    before, *parts, after = angle.groups('0')
    whole, minutes, seconds = (float(part.replace(',', '.')) for part in parts)
    if minutes >= 60 or seconds > 60:
        return math.nan
    return (whole + minutes / 60 + seconds / 3600) * (-1 if {before.upper(), after.upper()} & {'-', 'S', 'W'} else 1)


def _tidy(cell: str) -> str:
    text = cell.strip()
    return unicodedata.normalize('NFKC', text).replace('\u2212', '-').strip('\0') if len(text) <= _LONGEST_CELL else ''
