"""A table's rows as fixes."""
from __future__ import annotations

import functools
import math
from collections.abc import Iterator

from lane_hmm_ros.drivers.report import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.quantities import GGA_QUALITIES, RTKLIB_QUALITIES, finite, ground_velocity
from lane_hmm_ros.logs.source import Source
from lane_hmm_ros.logs.table import header
from lane_hmm_ros.logs.table.columns import plain
from lane_hmm_ros.logs.table.table import Row, Table
from lane_hmm_ros.logs.table.times import time_reader

# What the numbers in each kind of column mean. The first column that says something decides.
_QUALITY_CODES = {
    'quality': GGA_QUALITIES,
    'rtklib_quality': RTKLIB_QUALITIES,
    'fix_type': {0: Quality.NO_FIX},
    'carrier': {0: Quality.STANDALONE, 1: Quality.RTK_FLOAT, 2: Quality.RTK_FIXED},
    'ros_status': {-2: Quality.NO_FIX, -1: Quality.NO_FIX, 0: Quality.STANDALONE, 1: Quality.DIFFERENTIAL,
                   2: Quality.RTK_FIXED},
    'status': {-1: Quality.NO_FIX},
}
_QUALITY_WORDS = (('nofix', Quality.NO_FIX), ('invalid', Quality.NO_FIX), ('float', Quality.RTK_FLOAT),
                  ('fixed', Quality.RTK_FIXED), ('rtkfix', Quality.RTK_FIXED), ('differential', Quality.DIFFERENTIAL),
                  ('dgps', Quality.DIFFERENTIAL), ('dgnss', Quality.DIFFERENTIAL), ('sbas', Quality.DIFFERENTIAL),
                  ('standalone', Quality.STANDALONE), ('single', Quality.STANDALONE),
                  ('autonomous', Quality.STANDALONE))
_NOTHING = ('', 'nan', 'na', 'null', 'none')
_WHOLE_ANGLE = 10  # characters; a coordinate cut to this length is still good to a metre


def recognises(source: Source) -> bool:
    return header.find(source) is not None


def read(source: Source) -> Iterator[Fix]:
    found = header.find(source)
    assert found
    for quantity, meaning in found.meanings.items():
        if meaning.has_strange_unit:
            raise source.error(f'line {found.last_line}: the column {found.titles[found.columns[quantity]]!r} has an '
                               'unknown unit; write (m/s), (km/h), (mph) or (knots) in its title')
    table = Table(source, found)
    rows = _RowReader(table)
    for line, row, has_line_end in table.rows():
        try:
            yield rows.fix(row, has_line_end)
        except ValueError as error:
            source.skip(f'line {line}', error)


class _RowReader:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._time = time_reader(table)
        self._width = len(table.header.titles)
        self._quality_columns = [quantity for quantity in _QUALITY_CODES if table.has(quantity)]
        self._essential = [table.header.columns[name] for name in ('time', 'lat', 'lon') if table.has(name)]
        self._previous: Row = []
        self._is_position_only = table.header.columns.keys() <= {'time', 'lat', 'lon'}
        self._has_sides = table.has('north_south') and table.has('east_west')

    def fix(self, row: Row, has_line_end: bool) -> Fix:
        if len(row) != self._width or not has_line_end:
            self._check_shape(row)
        table = self._table
        time = self._read_time(row)
        lat, lon = table.degrees(row, 'lat'), table.degrees(row, 'lon')
        if not math.isfinite(lat + lon):
            for name, value in (('lat', lat), ('lon', lon)):
                if not math.isfinite(value) and plain(table.text(row, name)) not in _NOTHING:
                    raise ValueError(f'{table.title(name)} is {table.text(row, name)!r:.40}, which is no angle')
            return Fix(time, math.nan, math.nan, quality=Quality.NO_FIX)
        if self._has_sides:
            lat = -abs(lat) if table.text(row, 'north_south') == 'S' else lat
            lon = -abs(lon) if table.text(row, 'east_west') == 'W' else lon
        self._previous = row
        if self._is_position_only:
            return Fix(time, lat, lon)
        velocity = self._velocity(row)
        return Fix(time, lat, lon, self._altitude(row), velocity, self._position_covariance(row),
                   self._velocity_covariance(row) if velocity else None, self._quality(row))

    def _check_shape(self, row: Row) -> None:
        if any(cell.strip() for cell in row[self._width:]):
            raise ValueError(f'it has {len(row)} cells under {self._width} titles')
        last = len(row) - 1
        # What is left of -117.339 reads as -117.3, which is another place.
        is_cut = (last in self._essential and last < len(self._previous)
                  and len(row[last]) < min(len(self._previous[last]) - 2, _WHOLE_ANGLE))
        if is_cut or last < max(self._essential):
            raise ValueError('it is cut short')

    def _read_time(self, row: Row) -> float:
        try:
            time, advice = self._time(row), ''
        except ValueError as error:
            time, advice = math.nan, f': {error}'
        if not math.isfinite(time):
            cells = ' '.join(filter(None, (self._table.text(row, name) for name in header.TIME_QUANTITIES)))
            raise ValueError(f'the time {cells!r:.60} is unreadable{advice}' if cells else 'it has no time')
        return time

    def _altitude(self, row: Row) -> float | None:
        number = self._table.number
        return finite(number(row, 'alt') if self._table.has('alt') else number(row, 'msl') + number(row, 'geoid'))

    def _velocity(self, row: Row) -> tuple[float, float] | None:
        number = self._table.number
        east, north = number(row, 'vel_e'), number(row, 'vel_n')
        if math.isfinite(east + north):
            return east, north
        return ground_velocity(number(row, 'speed'), number(row, 'course')) if self._table.has('course') else None

    def _position_covariance(self, row: Row) -> Covariance | None:
        table, number = self._table, self._table.number
        if matrix := self._matrix(row, 'cov_ee', 'cov_en', 'cov_nn'):
            return matrix
        if table.has('semi_major'):
            major, minor, bearing = (number(row, name) for name in ('semi_major', 'semi_minor', 'orientation'))
            # Without its direction, the circle round the ellipse.
            if ellipse := valid(Covariance.from_ellipse(major, minor, bearing)) or valid(Covariance.from_sigma(major)):
                return ellipse
        if table.has('sigma_e'):
            east, north = number(row, 'sigma_e'), number(row, 'sigma_n')
            if sigmas := valid(Covariance(east * abs(east), 0.0, north * abs(north))):
                return sigmas
        return valid(Covariance.from_accuracy(number(row, 'h_acc')))

    def _velocity_covariance(self, row: Row) -> Covariance | None:
        return (self._matrix(row, 'vel_cov_ee', 'vel_cov_en', 'vel_cov_nn')
                or valid(Covariance.from_accuracy(self._table.number(row, 's_acc'))))

    def _matrix(self, row: Row, east_east: str, east_north: str, north_north: str) -> Covariance | None:
        number = self._table.number
        if not self._table.has(east_east):
            return None
        return valid(Covariance(number(row, east_east), finite(number(row, east_north)) or 0.0,
                                number(row, north_north)))

    def _quality(self, row: Row) -> Quality:
        for quantity in self._quality_columns:
            if quality := _quality_in(quantity, self._table.text(row, quantity)):
                return quality
        return Quality.UNKNOWN


@functools.lru_cache(maxsize=64)
def _quality_in(quantity: str, cell: str) -> Quality | None:
    try:
        return _QUALITY_CODES[quantity].get(int(cell.removesuffix('.0')))
    except ValueError:
        return next((quality for word, quality in _QUALITY_WORDS if word in plain(cell)), None)
