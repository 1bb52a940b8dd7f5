"""A row's latitude and longitude, however the table counts them and marks their sides."""
from __future__ import annotations

import itertools
import math
import statistics

from lane_hmm_ros.logs.table.table import NumberReader, Row, Table

_ENOUGH_PLACES, _MOST_ROWS = 9, 50_000
_AXES = {'lat': ('north_south', 'N', 'S'), 'lon': ('east_west', 'E', 'W')}


def position_readers(table: Table) -> tuple[NumberReader, NumberReader]:
    """Raises LogError for numbers that are too large for degrees, and leave open what they are."""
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
    """Different ones, since a log may open with many rows of 999 that stand for no fix."""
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
    """From the title, or from a column of compass letters: the next one, whatever its title, or one named so."""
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
