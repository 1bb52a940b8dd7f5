"""A table's rows as fixes."""
import functools
import itertools
import math
import statistics
from collections.abc import Callable, Iterator
from typing import Any

from lane_hmm_ros.drivers.incoming import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.quantities import GGA_QUALITIES, RTKLIB_QUALITIES, finite, ground_velocity
from lane_hmm_ros.logs.source import LogSource
from lane_hmm_ros.logs.table import header, motion
from lane_hmm_ros.logs.table.columns import FIXES
from lane_hmm_ros.logs.table.table import NumberReader, Row, Table, is_blank, mention_unused
from lane_hmm_ros.logs.table.times import TimeReader, is_grouped, time_reader, timed_rows
from lane_hmm_ros.logs.table.units import plain

_Velocity = tuple[float, float]
_CovarianceReader = Callable[[Row], Covariance | None]
_Codes = dict[Any, Quality]  # by number or by word

_PROVIDERS = {'gps': 2, 'gnss': 2, 'fused': 1, 'flp': 1}  # a phone's network positions rank last
_LOWEST = -999.0  # m; loggers write this or less for an unknown altitude
_ENOUGH_PLACES, _MOST_ROWS = 9, 50_000
_AXES = {'lat': ('north_south', 'N', 'S'), 'lon': ('east_west', 'E', 'W')}

# What the cells of each kind of column mean. The first column that tells decides, unless a flag denies the fix.
_DENIALS: _Codes = dict.fromkeys((0, 'false', 'no', 'none', 'v', 'void'), Quality.NO_FIX)
_QUALITY_CODES: dict[str, _Codes] = {
    'quality': GGA_QUALITIES,
    'rtklib_quality': RTKLIB_QUALITIES,
    'fix_type': _DENIALS,
    'carrier': {0: Quality.STANDALONE, 1: Quality.RTK_FLOAT, 2: Quality.RTK_FIXED},
    'ros_status': {-1: Quality.NO_FIX, 0: Quality.STANDALONE, 1: Quality.DIFFERENTIAL, 2: Quality.RTK_FIXED},
    'status': {-1: Quality.NO_FIX, 'v': Quality.NO_FIX, 'void': Quality.NO_FIX},
    'valid': _DENIALS,
    'invalid': {1: Quality.NO_FIX, 'true': Quality.NO_FIX},
}
_VALIDITY = ('valid', 'invalid')
_QUALITY_WORDS = {
    Quality.NO_FIX: 'nofix notfix invalid notvalid timeonly estimated manual', Quality.RTK_FLOAT: 'float',
    Quality.RTK_FIXED: 'fixed rtkfix', Quality.DIFFERENTIAL: 'differential dgps dgnss sbas',
    Quality.STANDALONE: 'standalone single autonomous sps'}


def recognises(source: LogSource) -> bool:
    return header.find(source, FIXES) is not None


def read(source: LogSource) -> Iterator[Fix]:
    found = header.find(source, FIXES)
    assert found
    table = Table(source, found)
    latitude, longitude = position_readers(table)
    clock = time_reader(table)
    altitude, velocity_of, quality = _altitude(table), _velocity(table, clock), quality_reader(table)
    position_error, velocity_error = _position_error(table), _error(table, 'vel_cov', 's_acc')
    rows = timed_rows(table, clock)
    has_other_rows = is_grouped(table, lambda row: finite(latitude(row)))  # then an empty row is no lost fix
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
        # If its direction is unknown, take the circle around it.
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
    """Reads a row's first valid covariance: from a whole matrix, from `between`, or from one accuracy."""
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


def position_readers(table: Table) -> tuple[NumberReader, NumberReader]:
    """Latitude and longitude in degrees, however they are written. Raises LogError if their unit is unclear."""
    lat, lon = map(table.reader, _AXES)
    places = _first_places(table, lat, lon)
    north, east = map(statistics.median_low, zip(*places, strict=True)) if places else (0, 0)
    if north > 360 or east > 360:
        if all(side % 1 == 0 for place in places for side in place) and (9e7 < north <= 9e8 or 1.8e8 < east <= 1.8e9):
            for role in _AXES:
                table.set_scale(role, 1e-7)
            lat, lon = map(table.reader, _AXES)
        elif north < 9000 and east < 18_000 and all(side % 100 < 60 for place in places for side in place):
            lat, lon = _from_minutes(lat), _from_minutes(lon)
        else:
            raise table.source.error(
                f'{table.title("lat")} and {table.title("lon")} hold {north:.10g} and {east:.10g}, which are not '
                f"degrees; name other columns or add a unit, as in --column 'lat={table.title('lat')} (1e-7)'")
    return _with_side(table, 'lat', lat), _with_side(table, 'lon', lon)


def _first_places(table: Table, lat: NumberReader, lon: NumberReader) -> set[tuple[float, float]]:
    """The first few distinct positions. A log may open with many rows of 999 that stand for no fix."""
    places: set[tuple[float, float]] = set()
    for row in itertools.islice(table.filled_rows(), _MOST_ROWS):
        if 0 < abs(lat(row) * lon(row)) < math.inf:
            places.add((abs(lat(row)), abs(lon(row))))
        if len(places) == _ENOUGH_PLACES:
            break
    return places


def _from_minutes(read: NumberReader) -> NumberReader:
    """NMEA's 4806.0 is 48° 6′."""
    def degrees(row: Row) -> float:
        whole, minutes = divmod(abs(angle := read(row)), 100)
        return math.copysign(whole + minutes / 60, angle)

    return degrees


def _with_side(table: Table, role: str, read: NumberReader) -> NumberReader:
    """Adds the hemisphere: from the title, from compass letters in the next column, or from a column named so."""
    side_role, positive, negative = _AXES[role]
    if table.meanings[role].is_south_or_west:
        return lambda row: -abs(read(row))
    index = table.columns[role] + 1
    letters = {''.join(row[index:index + 1]).strip().upper() for row in table.sample} - {''}
    if not (letters and letters <= {positive, negative}):
        if not table.has(side_role):
            return read
        index = table.columns[side_role]
    return lambda row: -abs(read(row)) if row[index].strip()[:1].upper() == negative else read(row)


def quality_reader(table: Table) -> Callable[[Row], Quality] | None:
    roles = list(filter(table.has, _QUALITY_CODES))
    indexes = [table.columns[role] for role in roles]
    codes = _QUALITY_CODES | {'fix_type': {**_DENIALS, **table.header.dialect.fix_types}}

    @functools.lru_cache(maxsize=64)
    def quality(*cells: str) -> Quality:
        said = [_quality_in(cell.strip(), codes[role]) for role, cell in zip(roles, cells, strict=True)]
        is_denied = any(role in _VALIDITY and kind is Quality.NO_FIX for role, kind in zip(roles, said, strict=True))
        return Quality.NO_FIX if is_denied else next(filter(None, said), Quality.UNKNOWN)

    return (lambda row: quality(*[row[index] for index in indexes])) if roles else None


def _quality_in(cell: str, codes: _Codes) -> Quality | None:
    try:
        return codes.get(int(cell.removesuffix('.0')))
    except ValueError:
        said = plain(cell)
        named = (quality for quality, words in _QUALITY_WORDS.items() if any(word in said for word in words.split()))
        return codes.get(said) or next(named, None)
