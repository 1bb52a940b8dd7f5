"""RTKLIB's solution text (.pos), in each of its layouts."""
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date

import numpy as np

from lane_hmm_ros.drivers.gps_time import GPS_EPOCH, WEEK, gps_to_unix
from lane_hmm_ros.drivers.incoming import valid
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import SEMI_MAJOR_AXIS, Floats, TangentPlane
from lane_hmm_ros.logs.days import midnight, seconds_of_day
from lane_hmm_ros.logs.quantities import (
    RTKLIB_QUALITIES,
    Place,
    coded_quality,
    earth_centred,
    finite,
    number_or_nan,
)
from lane_hmm_ros.logs.source import LogSource

_TITLES = re.compile(r'^% *(?P<clock>GPST|UTC|JST)[\s,;|]+(?P<first>latitude\(d(eg)?|x-ecef|e-baseline)', re.MULTILINE)
_ROW = re.compile(r'(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d|\d{4} \d{1,6})(\.\d+)?'
                  r'((?P<sexagesimal>( -?\d{1,3} \d\d? \d\d?\.\d+){2})|(?P<plain>( -?\d+\.\d+){2}))'
                  r' -?\d+\.\d+( -?[\d.]+){10}')
_REFERENCE = re.compile(r'^% *ref pos *:(.*)', re.MULTILINE)
_TO_UNIX: dict[str, Callable[[float], float]] = {
    'GPST': gps_to_unix, 'UTC': float, 'JST': lambda time: time - 9 * 3600}
_OFF_CENTRE = 1e6  # m; only Earth-centred coordinates are larger

# Columns after the position.
_QUALITY, _SIGMAS, _VELOCITY, _VELOCITY_SIGMAS, _END = 0, slice(2, 8), slice(10, 13), slice(13, 19), 19
_NORTH_EAST_UP = np.array([[0.0, 1, 0], [1, 0, 0]])
_EAST_NORTH_UP = np.array([[1.0, 0, 0], [0, 1, 0]])


def recognises(source: LogSource) -> bool:
    return bool(_TITLES.search(source.head_text) or ('lat' not in dict(source.options.columns) and _untitled(source)))


def read(source: LogSource) -> Iterator[Fix]:
    titles = _TITLES.search(source.head_text)
    to_unix = _TO_UNIX[titles['clock'] if titles else 'GPST']
    width, locate = _layout(source, titles['first'] if titles else _untitled(source))
    above_geoid = '/geodetic' in source.head_text
    for number, line in source.lines():
        words = _words(line)
        if not words or line.startswith('%'):
            continue
        try:
            if len(words) <= 2 + width or (number == 1 and not titles and not _ROW.match(' '.join(words))):
                raise ValueError('it is cut short')
            time = to_unix(_calendar_time(*words[:2]))
            numbers = [*map(_number, words[2:]), *[math.nan] * _END]
            if not math.isfinite(sum(numbers[:width - 1], time)):
                raise ValueError('its time or position is no number')
            yield _fix(time, locate(numbers[:width]), numbers[width:], above_geoid)
        except (ValueError, OverflowError) as error:
            source.skip(f'line {number}', error)


def _untitled(source: LogSource) -> str | None:
    """For a file with no header: the title that its position would have. A captured stream may start within a row."""
    rows = (line[:1000] for line in source.head_text.split('\n', 100)[:100] if line.strip() and line[0] != '%')
    for line in itertools.islice(rows, 3):
        if row := _ROW.match(' '.join(_words(line))):
            if row['sexagesimal']:
                return 'latitude(d'
            first, second = row['plain'].split()
            # Metres have four decimals, and degrees nine.
            is_metric = all(len(word.partition('.')[2]) == 4 for word in (first, second))
            is_far = math.hypot(*map(float, row[0].split()[2:5])) > _OFF_CENTRE
            return 'e-baseline' if not is_far and (is_metric or abs(float(first)) > 90) else 'latitude(deg'
        if re.search('[A-Za-z]', line):
            break  # a table's titles
    return None


def _layout(source: LogSource, first_title: str | None) -> tuple[int, Callable[[Sequence[float]], Place]]:
    """How many columns the position takes, and what reads them."""
    if first_title == 'e-baseline':
        return 3, functools.partial(_from_baseline, _base_station(source))
    return (7, _sexagesimal) if first_title == 'latitude(d' else (3, _geodetic_or_earth_centred)


def _base_station(source: LogSource) -> TangentPlane:
    reference = _REFERENCE.search(source.head_text)
    numbers = [_number(word) for word in _words(reference[1])] if reference else []
    try:
        return TangentPlane(*(_sexagesimal if len(numbers) == 7 else _geodetic_or_earth_centred)(numbers)[:3])
    except (ValueError, MapError):
        raise source.error('it holds an RTKLIB baseline, but no "% ref pos" line that places the base station; '
                           'write the solution as latitude and longitude, or with its header') from None


def _from_baseline(base: TangentPlane, offset: Sequence[float]) -> Place:
    lat, lon, alt = base.points_to_wgs84([offset])[0].tolist()
    return Place(lat, lon, alt, _EAST_NORTH_UP)


def _sexagesimal(numbers: Sequence[float]) -> Place:
    lat, lon = (math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
                for degrees, minutes, seconds in (numbers[:3], numbers[3:6]))
    return Place(lat, lon, numbers[6], _NORTH_EAST_UP)


def _geodetic_or_earth_centred(numbers: Sequence[float]) -> Place:
    first, second, third = numbers
    if math.hypot(first, second, third) > _OFF_CENTRE:
        return earth_centred(first, second, third)
    return Place(first, second, third, _NORTH_EAST_UP)


def _fix(time: float, place: Place, rest: Sequence[float], above_geoid: bool) -> Fix:
    axes = place.to_east_north
    velocity = None
    # With Doppler off, RTKLIB writes zeros for the velocity and its sigmas alike.
    if math.isfinite(sum(rest[_VELOCITY])) and any(rest[_VELOCITY.start:_END]):
        east, north = (axes @ rest[_VELOCITY]).tolist()
        velocity = east, north
    return Fix(time, place.lat, place.lon, None if above_geoid else finite(place.alt), velocity,
               _covariance(rest[_SIGMAS], axes), _covariance(rest[_VELOCITY_SIGMAS], axes) if velocity else None,
               coded_quality(RTKLIB_QUALITIES, rest[_QUALITY]))


def _covariance(sigmas: Sequence[float], axes: Floats) -> Covariance | None:
    """Each of RTKLIB's six numbers is the square root of a matrix element's size, with the element's sign."""
    xx, yy, zz, xy, yz, zx = (sigma * abs(sigma) for sigma in sigmas)
    (ee, en), (_, nn) = (axes @ [[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]] @ axes.T).tolist()
    return valid(Covariance(ee, en, nn))


def _calendar_time(first: str, second: str) -> float:
    """Seconds from 1970 on the file's own clock, from a date and time or from a GPS week and its seconds."""
    if '/' not in first:
        return GPS_EPOCH + int(first) * WEEK + float(second)
    year, month, day = map(int, first.split('/'))
    hour, minute, seconds = second.split(':')
    return midnight(date(year, month, day)) + seconds_of_day(int(hour), int(minute), float(seconds))


def _number(word: str) -> float:
    number = number_or_nan(word)
    return number if abs(number) < 10 * SEMI_MAJOR_AXIS else math.nan


def _words(line: str) -> list[str]:
    """In a row without points, the commas are a locale's decimal marks."""
    return line.replace(',', ' ' if '.' in line else '.').replace(';', ' ').replace('|', ' ').split()
