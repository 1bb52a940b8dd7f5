"""RTKLIB's solution text (.pos), in each of its layouts."""
from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.drivers.gps_time import GPS_EPOCH, WEEK, gps_to_unix
from lane_hmm_ros.drivers.report import valid
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import Floats, TangentPlane
from lane_hmm_ros.logs.days import midnight, seconds_of_day
from lane_hmm_ros.logs.quantities import RTKLIB_QUALITIES, coded_quality, finite, number_or_nan
from lane_hmm_ros.logs.source import Source

_TITLES = re.compile(r'^% *(?P<clock>GPST|UTC|JST)[\s,;]+(?P<first>latitude\(d(eg)?|x-ecef|e-baseline)', re.MULTILINE)
_UNTITLED = re.compile(r'\s*(\d{4}/\d\d/\d\d +\d\d:\d\d:\d\d|\d{4} +\d{1,6})(\.\d+)?( +-?\d+\.\d+){3}( +-?[\d.]+){10}')
_REFERENCE = re.compile(r'^% *ref pos *:(.*)', re.MULTILINE)
_TO_UNIX: dict[str, Callable[[float], float]] = {
    'GPST': gps_to_unix, 'UTC': float, 'JST': lambda time: time - 9 * 3600}
_EQUATOR_RADIUS = 6378137.0

# Columns after the position.
_QUALITY, _SIGMAS, _VELOCITY, _VELOCITY_SIGMAS, _END = 0, slice(2, 8), slice(10, 13), slice(13, 19), 19
_NORTH_EAST_UP = np.array([[0.0, 1, 0], [1, 0, 0]])
_EAST_NORTH_UP = np.array([[1.0, 0, 0], [0, 1, 0]])


class _Place(NamedTuple):
    lat: float
    lon: float
    alt: float
    to_east_north: Floats  # from the axes of the row's sigmas and velocity


def recognises(source: Source) -> bool:
    return bool(_TITLES.search(source.head_text) or _UNTITLED.match(source.head_text))


def read(source: Source) -> Iterator[Fix]:
    titles = _TITLES.search(source.head_text)
    to_unix = _TO_UNIX[titles['clock'] if titles else 'GPST']
    width, locate = _layout(source, titles['first'] if titles else '')
    above_geoid = '/geodetic' in source.head_text
    for number, line in source.lines():
        words = _words(line)
        if not words or line.startswith('%'):
            continue
        try:
            if len(words) <= 2 + width:
                raise ValueError('it is cut short')
            time = to_unix(_calendar_time(*words[:2]))
            numbers = [*map(_number, words[2:]), *[math.nan] * _END]
            if not math.isfinite(sum(numbers[:width - 1], time)):
                raise ValueError('its time or position is no number')
            yield _fix(time, locate(numbers[:width]), numbers[width:], above_geoid)
        except (ValueError, OverflowError) as error:
            source.skip(f'line {number}', error)


def _layout(source: Source, first_title: str) -> tuple[int, Callable[[Sequence[float]], _Place]]:
    """How many columns the position takes, and what reads them."""
    if first_title == 'e-baseline':
        base = _base_station(source)
        return 3, lambda offset: _Place(*_floats(base.points_to_wgs84([offset])), _EAST_NORTH_UP)
    return (7, _sexagesimal) if first_title == 'latitude(d' else (3, _geodetic_or_earth_centred)


def _base_station(source: Source) -> TangentPlane:
    reference = _REFERENCE.search(source.head_text)
    numbers = [_number(word) for word in _words(reference[1])] if reference else []
    try:
        return TangentPlane(*(_sexagesimal if len(numbers) == 7 else _geodetic_or_earth_centred)(numbers)[:3])
    except (ValueError, MapError):
        raise source.error('it holds offsets from a base station, but no "% ref pos" line that places it') from None


def _sexagesimal(numbers: Sequence[float]) -> _Place:
    lat, lon = (math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
                for degrees, minutes, seconds in (numbers[:3], numbers[3:6]))
    return _Place(lat, lon, numbers[6], _NORTH_EAST_UP)


def _geodetic_or_earth_centred(numbers: Sequence[float]) -> _Place:
    first, second, third = numbers
    if not math.hypot(first, second, third) > 1e6:
        return _Place(first, second, third, _NORTH_EAST_UP)
    # At 0°, 0° the Earth-centred y, z and x axes point east, north and up.
    lat, lon, alt = _floats(TangentPlane(0, 0).points_to_wgs84([[second, third, first - _EQUATOR_RADIUS]]))
    sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    sin_lon, cos_lon = math.sin(math.radians(lon)), math.cos(math.radians(lon))
    return _Place(lat, lon, alt, np.array([[-sin_lon, cos_lon, 0], [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]]))


def _fix(time: float, place: _Place, rest: Sequence[float], above_geoid: bool) -> Fix:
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
    return number if abs(number) < 10 * _EQUATOR_RADIUS else math.nan


def _words(line: str) -> list[str]:
    return line.replace(',', ' ').replace(';', ' ').split()


def _floats(rows: Floats) -> tuple[float, float, float]:
    lat, lon, alt = rows[0].tolist()
    return lat, lon, alt
