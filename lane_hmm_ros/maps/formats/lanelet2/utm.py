"""UTM zones and MGRS squares as map frames."""
import math
import re

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import GridProjection

SQUARE_SIDE = 100_000.0  # m

_BANDS = 'CDEFGHJKLMNPQRSTUVWX'  # of 8° each, from 80° south
_COLUMNS = ('STUVWXYZ', 'ABCDEFGH', 'JKLMNPQR')  # by zone modulo 3
_ROWS = 'ABCDEFGHJKLMNPQRSTUV'
_SQUARE = re.compile(rf'(0?[1-9]|[1-5][0-9]|60)([{_BANDS}])([A-Z])([{_ROWS}])')
_METRES_PER_DEGREE = 111_000.0
_SOUTHERN_FALSE_NORTHING = 10_000_000.0


class MgrsSquare(GridProjection):
    """Metres from the south-west corner of a 100 km square. Beyond its sides they go on, and do not wrap."""


def utm_around(lat: float, lon: float) -> GridProjection:
    """The place's UTM zone, shifted so that the place is (0, 0)."""
    crs = _crs(_zone(lat, lon), lat >= 0)
    easting, northing, _ = GridProjection(crs).to_map(lat, lon)
    return GridProjection(crs, (easting, northing))


def mgrs_square_at(lat: float, lon: float) -> MgrsSquare:
    zone = utm_around(lat, lon)
    easting, northing = (value - value % SQUARE_SIDE for value in zone.offset)
    return MgrsSquare(zone.crs, (easting, northing))


def is_mgrs_square(name: str) -> bool:
    parts = _SQUARE.fullmatch(name)
    return parts is not None and parts[3] in _COLUMNS[int(parts[1]) % 3]


def mgrs_square(name: str) -> MgrsSquare:
    if not is_mgrs_square(name):
        raise MapError(f'{name!r} is not an MGRS square such as 54SVE')
    zone, band, column, row = int(name[:-3]), name[-3], name[-2], name[-1]
    easting = (_COLUMNS[zone % 3].index(column) + 1) * SQUARE_SIDE
    northing = (_ROWS.index(row) - (0 if zone % 2 else 5)) * SQUARE_SIDE
    # The row letters repeat every 2,000 km, and the band says which round is meant.
    band_middle = -76 + 8 * _BANDS.index(band)
    band_northing = band_middle * _METRES_PER_DEGREE % _SOUTHERN_FALSE_NORTHING
    period = len(_ROWS) * SQUARE_SIDE
    northing += round((band_northing - northing) / period) * period
    return MgrsSquare(_crs(zone, band_middle > 0), (easting, northing))


def _zone(lat: float, lon: float) -> int:
    if not -80 <= lat < 84:
        raise MapError(f'latitude {lat} is outside the UTM zones')
    if 56 <= lat < 64 and 3 <= lon < 12:  # south-west Norway
        return 32
    if lat >= 72 and 0 <= lon < 42:  # Svalbard
        return 31 + 2 * math.floor((lon + 3) / 12)
    return math.floor((lon + 180) / 6) % 60 + 1


def _crs(zone: int, northern: bool) -> str:
    return f'EPSG:{(32600 if northern else 32700) + zone}'
