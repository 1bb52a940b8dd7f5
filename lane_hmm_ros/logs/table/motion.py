"""What the distances driven prove about the unit of a table's times and speeds."""
import itertools
import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from lane_hmm_ros.geodesy import distance
from lane_hmm_ros.logs.quantities import KNOT
from lane_hmm_ros.logs.table.table import NumberReader, Table

_LEG = 30.0  # m; more than a receiver wanders at a standstill
_ENOUGH_LEGS, _MOST_ROWS = 9, 50_000
_SLOWEST, _FASTEST = 0.5, 100.0  # m/s; times whose units differ 1000-fold cannot both give a speed between these
_SPEED_UNITS = {'km/h': 1 / 3.6, 'mph': 0.44704, 'knots': KNOT, 'cm/s': 0.01}
_SPEED_TOLERANCE = 0.06  # knots and mph differ by 15%
_MANY_ROWS, _DENSE_CHANGE = 400, 2.0  # rows, and m/s within 50 rows


class _Leg(NamedTuple):
    length: float  # m
    duration: float
    speed: float  # the mean of the speed column, or NaN


def ticks_per_second(table: Table, ticks: NumberReader) -> float | None:
    """The power of 1000 that makes the speed between positions the reported one, or else one that vehicles drive."""
    ordinary = math.sqrt(_SLOWEST * _FASTEST)
    rates = [leg.duration / leg.length * (leg.speed if leg.speed > _SLOWEST else ordinary)
             for leg in _legs(table, ticks)]
    rate, tolerance = statistics.median(rates or [0.0]), _FASTEST / ordinary
    return next((unit for unit in (1.0, 1e3, 1e6, 1e9) if unit / tolerance < rate < unit * tolerance), None)


def speed_unit(table: Table, time: NumberReader) -> tuple[str, float] | None:
    """The name and size of the speed column's unit, if it clearly is not m/s."""
    sizes = [leg.length / leg.duration / leg.speed for leg in _legs(table, time) if leg.speed > 0]
    for name, size in _SPEED_UNITS.items():
        if sum(abs(found / size - 1) < _SPEED_TOLERANCE for found in sizes) > max(len(sizes) / 2, 2):
            return name, size
    return None


def is_dense(table: Table) -> bool:
    """Whether its rows are milliseconds apart and not seconds: over hundreds of them, the speed hardly changes."""
    rows = list(itertools.islice(table.filled_rows(), 5 * _MANY_ROWS))
    speeds = list(filter(math.isfinite, map(table.reader('speed'), rows)))
    changes = sorted(abs(later - earlier) for earlier, later in zip(speeds, speeds[50:], strict=False))
    return len(rows) >= _MANY_ROWS and (not changes or changes[-len(changes) // 50] < _DENSE_CHANGE)


def _legs(table: Table, time: NumberReader) -> list[_Leg]:
    return list(itertools.islice(_all_legs(table, time), _ENOUGH_LEGS)) if table.has('lat') else []


def _all_legs(table: Table, time: NumberReader) -> Iterator[_Leg]:
    lat, lon, speed, east, north = map(table.reader, ('lat', 'lon', 'speed', 'vel_e', 'vel_n'))
    start, start_time, speeds, leg = None, 0.0, [], None
    for row in itertools.islice(table.filled_rows(), _MOST_ROWS):
        try:
            now, place = time(row), (lat(row), lon(row))
        except ValueError:
            continue
        if not (math.isfinite(now) and abs(place[0]) <= 90 and 0 < abs(place[1]) <= 360):
            continue
        speeds.append(speed(row) if table.has('speed') else math.hypot(east(row), north(row)))
        if start and now != start_time:
            leg = _Leg(distance(start, place), abs(now - start_time), math.nan)
            if leg.length < _LEG:
                continue
            yield leg._replace(speed=sum(speeds) / len(speeds))
        if leg or not start:
            start, start_time, speeds, leg = place, now, speeds[-1:], None
    # A shorter leg counts only if the speed column confirms that the vehicle moved.
    if leg and leg.length > 1 and sum(speeds) > 2 * len(speeds):
        yield leg._replace(speed=sum(speeds) / len(speeds))
