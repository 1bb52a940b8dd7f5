"""The units that titles and cells name, each with its size in SI units or degrees."""
import math
import re
import unicodedata

from lane_hmm_ros.logs.quantities import KNOT

Units = dict[str, float]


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
