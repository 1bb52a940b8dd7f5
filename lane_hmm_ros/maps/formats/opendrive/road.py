"""The geometry of an OpenDRIVE road. `s` runs along its reference line, and `t` to the left of it."""
import math
from collections.abc import Callable, Iterable
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import polynomial

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import MAX_COORDINATE, Points
from lane_hmm_ros.maps.syntax.fields import Fields
from lane_hmm_ros.maps.syntax.limits import MAX_ROAD_LENGTH, MAX_TURNS

_STEP = 0.25  # m; a chord this long is within 2 mm of a curve of 5 m radius
_LATE_START = 0.1  # m
NO_LENGTH = 1e-3  # m; editors leave pieces this short, some of them without a shape


def attributes(element: Element | None) -> Fields:
    return Fields({} if element is None else element.attrib)


def word(element: Element, key: str) -> str:
    """An attribute that holds a keyword, which files spell in either case."""
    return element.get(key, '').strip().lower()


def stations(start: float, end: float) -> Floats:
    return np.linspace(start, end, math.ceil((end - start) / _STEP) + 1)


class Cubics:
    """a + b·ds + c·ds² + d·ds³, piece by piece.

    Before the first piece the value is zero, which is the standard's default. With `from_start` it is that piece's `a`,
    as it is where the piece misses the start only by a little. On pieces of no length, tools write coefficients such
    as 1e25 and NaN, so only the values that are used must be sound.
    """

    def __init__(self, records: Iterable[Element], start_key: str = 's', from_start: bool = False) -> None:
        rows = [[fields.number(start_key, 0.0), *(_coefficient(fields, key) for key in 'abcd')]
                for fields in map(attributes, records)]
        rows.sort(key=lambda row: row[0])
        before = rows[0][1] if rows and (from_start or rows[0][0] < _LATE_START) else 0.0
        self._table = np.array([[0.0, before, 0.0, 0.0, 0.0], *rows])

    def __call__(self, s: Floats) -> Floats:
        start, a, b, c, d = self._table[np.searchsorted(self._table[1:, 0], s, 'right')].T
        ds = s - start
        values: Floats = a + ds * (b + ds * (c + ds * d))
        if not np.abs(values).max() < MAX_COORDINATE:
            raise MapError('the a, b, c and d of a width, offset or height must give a finite number on Earth')
        return values


def _coefficient(record: Fields, key: str) -> float:
    try:
        return float(record.values.get(key, 0.0))
    except ValueError:
        return math.nan if 'nan' in record.values[key].lower() else record.number(key, 0.0)  # Windows has -nan(ind)


class RoadSurface:
    def __init__(self, road: Element) -> None:
        geometries = sorted(road.iterfind('planView/geometry'), key=lambda piece: attributes(piece).number('s'))
        lengths = [attributes(geometry).number('length') for geometry in geometries]
        if min(lengths, default=-1) < -NO_LENGTH:
            raise MapError('its planView needs geometry of positive length')
        if sum(lengths) > MAX_ROAD_LENGTH:
            raise MapError(f'it is longer than the limit of {MAX_ROAD_LENGTH / 1000:.0f} km')
        pieces = [_piece(geometry, length) for geometry, length in zip(geometries, lengths, strict=True)
                  if length >= NO_LENGTH] or [_point(geometries[0])]
        self._s, self._points, headings = (np.concatenate(column) for column in zip(*pieces, strict=True))
        self._headings = np.unwrap(headings)
        self._elevation = Cubics(road.iterfind('elevationProfile/elevation'))
        self._roll = Cubics(road.iterfind('lateralProfile/superelevation'))
        self.length = min(float(self._s[-1]), sum(lengths))

    def points(self, s: Floats, t: Floats) -> Floats:
        """Rows of x, y and z."""
        roll = self._roll(s)
        leftward = 1j * np.exp(1j * np.interp(s, self._s, self._headings))
        flat = np.interp(s, self._s, self._points) + leftward * t * np.cos(roll)
        return np.column_stack([flat.real, flat.imag, self._elevation(s) + t * np.sin(roll)])

    def end(self, contact: str) -> complex:
        """Where the reference line has its `start` or its `end`."""
        return complex(self._points[0 if contact == 'start' else -1])


def _piece(geometry: Element, length: float) -> tuple[Floats, Points, Floats]:
    """Stations, points and headings along one piece of the reference line."""
    start = attributes(geometry)
    s = stations(0, length)
    shape = next((child for child in geometry if child.tag in _SHAPES), None)
    if shape is None:
        raise MapError(f'the geometry at s={start.number("s"):g} is none of {", ".join(_SHAPES)}')
    points, headings = _SHAPES[shape.tag](attributes(shape), s)
    heading = start.number('hdg')
    return (start.number('s') + s, complex(start.number('x'), start.number('y')) + points * np.exp(1j * heading),
            heading + headings)


def _point(geometry: Element) -> tuple[Floats, Points, Floats]:
    """All that there is of a road of no length, which may still link others."""
    start = attributes(geometry)
    return np.zeros(1), np.array([complex(start.number('x'), start.number('y'))]), np.zeros(1)


def _clothoid(s: Floats, first_curvature: float, last_curvature: float) -> tuple[Points, Floats]:
    """The curvature changes evenly. Each step is the chord of an arc, which is exact for lines and arcs."""
    headings = s * (first_curvature + (last_curvature - first_curvature) * s / (2 * s[-1]))
    if np.abs(headings).max() > MAX_TURNS * math.tau:
        raise MapError(f'an arc or a spiral of it turns more than the limit of {MAX_TURNS} full circles')
    turns = np.diff(headings)
    chords = np.diff(s) * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (headings[:-1] + turns / 2))
    return np.append(0, chords.cumsum()), headings


def _cubic_curve(s: Floats, coefficients: list[complex], last_parameter: float,
                 ends_there: bool) -> tuple[Points, Floats]:
    """A curve u(p) + i·v(p), at the parameters where its arc length is `s`."""
    parameters = np.linspace(0, last_parameter, 4 * len(s))
    arc = np.append(0, np.abs(np.diff(polynomial.polyval(parameters, coefficients))).cumsum())
    at_stations = np.interp(s * arc[-1] / s[-1] if ends_there else s, arc, parameters)
    # Just inside the ends, as some curves start or stop with no speed and so with no direction.
    inside = at_stations.clip(1e-6 * last_parameter, (1 - 1e-6) * last_parameter)
    return (np.asarray(polynomial.polyval(at_stations, coefficients)),
            np.angle(polynomial.polyval(inside, polynomial.polyder(coefficients))))


def _poly3(shape: Fields, s: Floats) -> tuple[Points, Floats]:
    return _cubic_curve(s, [complex(key == 'b', shape.number(key, 0.0)) for key in 'abcd'], s[-1], ends_there=False)


def _param_poly3(shape: Fields, s: Floats) -> tuple[Points, Floats]:
    coefficients = [complex(shape.number(f'{key}U', 0.0), shape.number(f'{key}V', 0.0)) for key in 'abcd']
    ranges = {'normalized': 1.0, 'arclength': float(s[-1])}
    # Where pRange is left out, the curve's length tells which is meant.
    last = ranges.get(shape.text('pRange', '').lower()) or min(ranges.values(), key=lambda last: abs(
        np.abs(np.diff(polynomial.polyval(np.linspace(0, last, 20), coefficients))).sum() - s[-1]))
    return _cubic_curve(s, coefficients, last, ends_there=True)


_SHAPES: dict[str, Callable[[Fields, Floats], tuple[Points, Floats]]] = {
    'line': lambda _, s: _clothoid(s, 0, 0),
    'arc': lambda shape, s: _clothoid(s, shape.number('curvature'), shape.number('curvature')),
    'spiral': lambda shape, s: _clothoid(s, shape.number('curvStart'), shape.number('curvEnd')),
    'poly3': _poly3,
    'paramPoly3': _param_poly3,
}
