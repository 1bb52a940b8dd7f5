"""What a column's title means, and the unit that it names."""
from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lane_hmm_ros.logs.quantities import KNOT

TIME = {'s': 1.0, 'sec': 1.0, 'seconds': 1.0, 'ms': 1e-3, 'millis': 1e-3, 'milliseconds': 1e-3, 'us': 1e-6,
        'μs': 1e-6, 'usec': 1e-6, 'microseconds': 1e-6, 'ns': 1e-9, 'nanoseconds': 1e-9}
LENGTH = {'m': 1.0, 'meters': 1.0, 'metres': 1.0, 'cm': 0.01, 'mm': 0.001, 'ft': 0.3048, 'feet': 0.3048}
AREA = {'m2': 1.0}
SPEED = {'ms': 1.0, 'mps': 1.0, 'ms1': 1.0, 'cms': 0.01, 'mms': 0.001, 'kmh': 1 / 3.6, 'kph': 1 / 3.6, 'kmph': 1 / 3.6,
         'kmhr': 1 / 3.6, 'mph': 0.44704, 'kn': KNOT, 'kt': KNOT, 'kts': KNOT, 'knots': KNOT, 'fts': 0.3048}
ANGLE = {'deg': 1.0, 'degrees': 1.0, 'dd': 1.0, 'rad': 180 / math.pi, 'radians': 180 / math.pi, 'e7': 1e-7,
         '1e7': 1e-7, 'dege7': 1e-7}
NO_UNIT: dict[str, float] = {}

# Each quantity's units and titles, the best title first. Titles are compared in lower case, without punctuation.
_QUANTITIES = {
    'time': (TIME, 'headerstamp stamp time timestamp unixtime unix utctime timeutc utc datetime datetimeutc '
                   'utcdatetime timestamputc utctimestamp isotime epochtime unixtimestamp unixtimemillis gnsstime '
                   'gpstime locationtime t epoch secondselapsed elapsedtime elapsed zeit'),
    'sec': (NO_UNIT, 'headerstampsec headerstampsecs stampsec stampsecs sec secs second seconds'),
    'nanosec': (NO_UNIT, 'headerstampnanosec headerstampnsecs stampnanosec stampnsecs nanosec nsecs nsec nano'),
    'year': (NO_UNIT, 'year'),
    'month': (NO_UNIT, 'month'),
    'day': (NO_UNIT, 'day'),
    'hour': (NO_UNIT, 'hour hours'),
    'minute': (NO_UNIT, 'minute minutes min'),
    'date': (NO_UNIT, 'date utcdate dateutc gpsdate datum'),
    'week': (NO_UNIT, 'gpsweek week wn'),
    'time_of_week': (TIME, 'tow gpstow timeofweek gpsseconds gpssow sow'),
    'itow': (TIME, 'itow'),
    'lat': (ANGLE, 'lat latitude'),
    'lon': (ANGLE, 'lon longitude long lng'),
    'north_south': (NO_UNIT, 'latdir lathemisphere ns'),
    'east_west': (NO_UNIT, 'londir lonhemisphere ew'),
    'alt': (LENGTH, 'althae hae ellipsoidalheight ellipsoidheight heightellipsoid alt altitude height elev elevation '
                    'ele'),
    'msl': (LENGTH, 'altmsl hmsl altitudemsl heightmsl mslaltitude msl'),
    'geoid': (LENGTH, 'geoidseparation geoidsep geoidheight undulation sep'),
    'vel_e': (SPEED, 'vele ve veleast velocityeast eastvelocity velocitye veast'),
    'vel_n': (SPEED, 'veln vn velnorth velocitynorth northvelocity velocityn vnorth'),
    'speed': (SPEED, 'groundspeed gspeed sog speedoverground speed spd velocity vel'),
    'course': (ANGLE, 'course cog courseoverground headmot bearing heading track'),
    'h_acc': (LENGTH, 'hacc horizontalaccuracy horizontalacc horacc pacch accuracy eph hrms'),
    's_acc': (SPEED, 'sacc speedaccuracy speedacc'),
    'cov_ee': (AREA, 'covee poscovee positioncovariance0'),
    'cov_en': (AREA, 'coven covne poscoven poscovne positioncovariance1'),
    'cov_nn': (AREA, 'covnn poscovnn positioncovariance4'),
    'vel_cov_ee': (NO_UNIT, 'velcovee'),
    'vel_cov_en': (NO_UNIT, 'velcoven velcovne'),
    'vel_cov_nn': (NO_UNIT, 'velcovnn'),
    'sigma_e': (LENGTH, 'sde sigmae stde stdeast sigmaeast lonstd stdlon lonsigma sigmalon lonstddev eastingrms'),
    'sigma_n': (LENGTH, 'sdn sigman stdn stdnorth sigmanorth latstd stdlat latsigma sigmalat latstddev northingrms'),
    'semi_major': (LENGTH, 'semimajor semimajoraxis smjr stdmajor errellipsemajor'),
    'semi_minor': (LENGTH, 'semiminor semiminoraxis smnr stdminor errellipseminor'),
    'orientation': (ANGLE, 'orient ellipseorientation errellipseorient semimajororientation orientation'),
    'quality': (NO_UNIT, 'quality fixquality gpsquality gpsqual solutionstatus solution'),
    'rtklib_quality': (NO_UNIT, 'q'),
    'carrier': (NO_UNIT, 'carrsoln carriersolution carrierrangestatus'),
    'fix_type': (NO_UNIT, 'fixtype gpsfix fixmode fix'),
    'ros_status': (NO_UNIT, 'statusstatus'),
    'status': (NO_UNIT, 'fixstatus rtkstatus status'),
}
UNITS = {unit for units, _ in _QUANTITIES.values() for unit in units}
# What a whole number counts in a dump of NAV-PVT.
UBLOX_SCALES = {'lat': 1e-7, 'lon': 1e-7, 'course': 1e-5, 'itow': 1e-3,
                **dict.fromkeys(('alt', 'msl', 'vel_e', 'vel_n', 'speed', 'h_acc', 's_acc'), 1e-3)}
_TITLES = {title: (quantity, rank) for quantity, (_, titles) in _QUANTITIES.items()
           for rank, title in enumerate(titles.split())}
_PREFIXES = ('', 'gps', 'gnss', 'pos', 'position', 'location', 'fix', 'raw', 'field')
_LONGEST_TITLE = 120


class Meaning(NamedTuple):
    rank: tuple[int, int]  # of two columns for one quantity, the lower is read
    quantity: str
    scale: float | None  # to SI units and degrees; None where the title names no unit
    has_strange_unit: bool


def plain(title: str) -> str:
    return re.sub(r'[\W_]', '', unicodedata.normalize('NFKC', title).lower())


@functools.lru_cache(maxsize=1024)
def meaning_of(title: str) -> Meaning | None:
    """Understands 'Lat', 'speed (km/h)', 'gps_speed_kmh' and '/fix/header/stamp'."""
    if len(title) > _LONGEST_TITLE:
        return None
    title = unicodedata.normalize('NFKC', title)
    bracketed = re.fullmatch(r'(.*)[(\[]([^\d()\[\]][^()\[\]]*)[)\]]\s*', title)
    name = bracketed[1] if bracketed else title
    parts = re.split(r'[./]', name)
    for start in range(len(parts)):
        if meaning := _meaning(plain(''.join(parts[start:])), plain(bracketed[2]) if bracketed else ''):
            return meaning
    return None


def _meaning(name: str, remark: str) -> Meaning | None:
    for prefix in filter(name.startswith, _PREFIXES):
        for title, unit in _readings(name.removeprefix(prefix), remark):
            quantity, rank = _TITLES[title]
            units = _QUANTITIES[quantity][0]
            # A remark that is no unit, as in 'Lat (WGS84)', does no harm, except on a speed, which has so many.
            has_strange_unit = units is SPEED and unit not in ('', *units)
            return Meaning((bool(prefix), rank), quantity, units.get(unit), has_strange_unit)
    return None


def _readings(name: str, remark: str) -> Iterator[tuple[str, str]]:
    """The ways to take this as a known title and a unit, the likeliest first."""
    if name + remark in _TITLES:
        yield name + remark, ''
    if name in _TITLES:
        yield name, remark
    for end in range(len(name) - 1, 0, -1):
        title, unit = name[:end], name[end:]
        if title in _TITLES and unit in _QUANTITIES[_TITLES[title][0]][0]:
            yield title, unit
