"""A table's rows as fixes."""
from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

from lane_hmm_ros.drivers.report import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.quantities import finite, ground_velocity
from lane_hmm_ros.logs.source import Source
from lane_hmm_ros.logs.table import header, motion
from lane_hmm_ros.logs.table.advice import mention_unused
from lane_hmm_ros.logs.table.columns import FIXES
from lane_hmm_ros.logs.table.position import position_readers
from lane_hmm_ros.logs.table.quality import quality_reader
from lane_hmm_ros.logs.table.table import NumberReader, Row, Table, is_blank
from lane_hmm_ros.logs.table.times import TimeReader, is_grouped, time_reader, timed_rows

_Velocity = tuple[float, float]
_CovarianceReader = Callable[[Row], Covariance | None]

_PROVIDERS = {'gps': 2, 'gnss': 2, 'fused': 1, 'flp': 1}  # a phone's network positions rank last
_LOWEST = -999.0  # m; loggers write this or less for an unknown altitude


def recognises(source: Source) -> bool:
    return header.find(source, FIXES) is not None


def read(source: Source) -> Iterator[Fix]:
    found = header.find(source, FIXES)
    assert found
    table = Table(source, found)
    latitude, longitude = position_readers(table)
    clock = time_reader(table)
    altitude, velocity_of, quality = _altitude(table), _velocity(table, clock), quality_reader(table)
    position_error, velocity_error = _position_error(table), _error(table, 'vel_cov', 's_acc')
    rows = timed_rows(table, clock)
    has_other_rows = is_grouped(table, lambda row: finite(latitude(row)))  # of other sensors, and no lost fixes
    for line, time, row in _of_one_provider(table, rows) if table.has('provider') else rows:
        lat, lon = latitude(row), longitude(row)
        if not math.isfinite(lat + lon):
            if fault := _position_fault(table, row, lat, lon):
                source.skip(f'line {line}', fault)
            elif not has_other_rows:
                yield Fix(time, math.nan, math.nan, quality=Quality.NO_FIX)
            continue
        velocity = velocity_of and velocity_of(row)
        alt = altitude(row)
        yield Fix(time, lat, lon, alt if _LOWEST < alt < math.inf else None, velocity,
                  position_error and position_error(row), velocity_error(row) if velocity and velocity_error else None,
                  quality(row) if quality else Quality.UNKNOWN)


def _position_fault(table: Table, row: Row, lat: float, lon: float) -> str | None:
    for role, value in (('lat', lat), ('lon', lon)):
        if not math.isfinite(value) and not is_blank(table.text(row, role)):
            return f'{table.title(role)} is {table.text(row, role)!r:.40}, which is no angle'
    return None


def _of_one_provider(table: Table, rows: Iterator[tuple[int, float, Row]]) -> Iterator[tuple[int, float, Row]]:
    """Phones log the network's positions among the receiver's, and autopilots a second receiver's."""
    def rank(provider: str) -> int:
        return _PROVIDERS.get(provider.lower(), 0)

    best = max(table.cells('provider'), key=rank, default='')
    for entry in rows:
        provider = table.text(entry[2], 'provider') or best
        best = max(best, provider, key=rank)
        if provider == best:
            yield entry
        else:
            table.source.warn(f'only the rows whose {table.title("provider")} is {best} are read; '
                              '--column provider=none reads all')


def _altitude(table: Table) -> NumberReader:
    if table.has('alt') or not table.has('msl'):
        return table.reader('alt')
    above_sea, geoid = table.reader('msl'), table.reader('geoid')
    return lambda row: above_sea(row) + geoid(row)


def _velocity(table: Table, clock: TimeReader) -> Callable[[Row], _Velocity | None] | None:
    has_axes, has_course = table.has('vel_e') and table.has('vel_n'), table.has('speed') and table.has('course')
    if not (has_axes or has_course):
        if not mention_unused(table, 'course', 'speed', 'vel_e'):
            for role, partner in (('speed', 'course'), ('course', 'speed'), ('vel_e', 'vel_n'), ('vel_n', 'vel_e')):
                if table.has(role):
                    table.source.warn(f'the column {table.title(role)!r} is not used without a {partner}; '
                                      f'--column {partner}=TITLE names one')
        return None
    if not has_axes and not table.meanings['speed'].scale and (unit := motion.speed_unit(table, clock)):
        table.source.warn(f'the column {table.title("speed")!r} is taken as {unit[0]}, as the distances show')
        table.set_scale('speed', unit[1])
    vel_e, vel_n, speed, course = map(table.reader, ('vel_e', 'vel_n', 'speed', 'course'))
    # Phones write -1 for an unknown course, and other devices a number beyond the circle.
    is_signed = any(bearing < 0 and bearing != -1 for bearing in map(course, table.sample))

    def velocity(row: Row) -> _Velocity | None:
        if has_axes:
            east, north = vel_e(row), vel_n(row)
            if math.isfinite(east + north):
                return east, north
        if not has_course:
            return None
        bearing = course(row)
        is_known = abs(bearing) <= 360 and (bearing != -1 or is_signed)
        return ground_velocity(speed(row), bearing if is_known else math.nan)

    return velocity


def _position_error(table: Table) -> _CovarianceReader | None:
    major, minor, bearing, sigma_e, sigma_n, kind = map(
        table.reader, ('semi_major', 'semi_minor', 'orientation', 'sigma_e', 'sigma_n', 'cov_type'))

    def ellipse(row: Row) -> Covariance | None:
        # Without its direction, the circle round the ellipse.
        return (valid(Covariance.from_ellipse(major(row), minor(row), bearing(row)))
                or valid(Covariance.from_sigma(major(row))))

    def sigmas(row: Row) -> Covariance | None:
        east, north = sigma_e(row), sigma_n(row)
        return valid(Covariance(east * abs(east), 0.0, north * abs(north)))

    others = [read for role, read in (('semi_major', ellipse), ('sigma_e', sigmas)) if table.has(role)]
    if not (error := _error(table, 'cov', 'h_acc', *others)):
        mention_unused(table, 'h_acc')
    elif table.has('cov_type'):
        return lambda row: None if kind(row) == 0 else error(row)  # NavSatFix's COVARIANCE_TYPE_UNKNOWN
    return error


def _error(table: Table, matrix_role: str, accuracy_role: str, *between: _CovarianceReader) -> _CovarianceReader | None:
    """The first that is valid: a whole matrix, what stands between, or one accuracy for both axes."""
    east_east, east_north, north_north = (table.reader(f'{matrix_role}_{axes}') for axes in ('ee', 'en', 'nn'))
    accuracy = table.reader(accuracy_role)
    readers = list(between)
    if table.has(f'{matrix_role}_ee'):
        readers.insert(0, lambda row: valid(Covariance(east_east(row), finite(east_north(row)) or 0.0,
                                                       north_north(row))))
    if table.has(accuracy_role):
        readers.append(lambda row: _from_accuracy(accuracy(row)))
    if len(readers) > 1:
        return lambda row: next(filter(None, (read(row) for read in readers)), None)
    return readers[0] if readers else None


@functools.lru_cache(maxsize=1024)
def _from_accuracy(accuracy: float) -> Covariance | None:
    return valid(Covariance.from_accuracy(accuracy))
