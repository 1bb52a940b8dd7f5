"""WGS 84 to the map's plane, and back."""
from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lane_hmm_ros.errors import MapError

Floats = NDArray[np.float64]

DEGREE_LENGTH = 111_200.0  # m of latitude, roughly

_DEGREE = math.pi / 180
SEMI_MAJOR_AXIS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Projection(abc.ABC):
    """A map frame: metres, x roughly east, y roughly north, z up. Angles of WGS 84 are in degrees."""

    ellipsoidal = True  # false where the map says that its heights are above the geoid

    @abc.abstractmethod
    def to_map(self, lat: float, lon: float, alt: float | None = None) -> tuple[float, float, float]:
        """One point's x, y and z. Without `alt` it lies at the frame's own height."""

    @abc.abstractmethod
    def points_to_map(self, lat: ArrayLike, lon: ArrayLike, alt: ArrayLike | None = None) -> Floats:
        """Many points, as rows of x, y and z."""

    @abc.abstractmethod
    def points_to_wgs84(self, points: ArrayLike) -> Floats:
        """Rows of x, y and optionally z, as rows of latitude, longitude and altitude."""

    @abc.abstractmethod
    def rotation(self, lat: float, lon: float) -> float:
        """The angle from the map's x axis to true east at this place, in radians."""

    def rotation_and_scale(self, lat: float, lon: float) -> tuple[float, float]:
        """`rotation`, and the map's length of a true metre."""
        return self.rotation(lat, lon), 1.0


class TangentPlane(Projection):
    """East, north and up from an origin."""

    def __init__(self, lat: float, lon: float, alt: float = 0.0) -> None:
        if not (-90 <= lat <= 90 and -180 <= lon <= 360 and abs(alt) < 1e5):
            raise MapError(f'the origin at latitude {lat}, longitude {lon}, altitude {alt} is not on Earth')
        self.lat, self.lon, self.alt = float(lat), float(lon), float(alt)
        self._sin, self._cos = math.sin(math.radians(lat)), math.cos(math.radians(lat))
        self._origin = _meridian_coordinates(self._sin, self._cos, self.alt)

    def to_map(self, lat: float, lon: float, alt: float | None = None) -> tuple[float, float, float]:
        # Written out because a call into PROJ would cost more than the rest of a tracker step's Python.
        east, north, up = self._enu(lat, lon, self.alt if alt is None else alt, math.sin, math.cos)
        if up < -SEMI_MAJOR_AXIS:  # the far side of the Earth would fold back onto the map
            bearing = math.atan2(east, north)
            return -up * math.sin(bearing), -up * math.cos(bearing), up
        return east, north, up

    def points_to_map(self, lat: ArrayLike, lon: ArrayLike, alt: ArrayLike | None = None) -> Floats:
        height = self.alt if alt is None else np.asarray(alt, float)
        return np.column_stack(self._enu(np.asarray(lat, float), np.asarray(lon, float), height, np.sin, np.cos))

    def points_to_wgs84(self, points: ArrayLike) -> Floats:
        """Points without z lie at the origin's altitude, as in `to_map`."""
        rows = np.atleast_2d(np.asarray(points, float))
        east, north = rows[:, 0], rows[:, 1]
        up = rows[:, 2] if rows.shape[1] > 2 else self._ground(east, north)
        radial = self._origin[0] + self._cos * up - self._sin * north
        polar = self._origin[1] + self._sin * up + self._cos * north
        lon, lat, alt = _transformer('EPSG:4978', 'EPSG:4979').transform(*_lists(radial, east, polar))
        return np.column_stack([lat, (np.add(lon, self.lon) + 180) % 360 - 180, alt])

    def rotation(self, lat: float, lon: float) -> float:
        return self.rotation_and_scale(lat, lon)[0]

    def rotation_and_scale(self, lat: float, lon: float) -> tuple[float, float]:
        turn = (lon - self.lon) * _DEGREE
        return math.atan2(self._sin * math.sin(turn), math.cos(turn)), 1.0

    def _ground(self, east: Floats, north: Floats) -> Floats:
        """How far up the ellipsoid through the origin lies: a root of (r/a)² + (z/b)² = 1."""
        stretch = ((SEMI_MAJOR_AXIS + self.alt) / (SEMI_MAJOR_AXIS * (1 - _ECCENTRICITY_SQUARED)**0.5 + self.alt))**2
        radial, polar = self._origin[0] - self._sin * north, self._origin[1] + self._cos * north
        a = self._cos**2 + stretch * self._sin**2
        b = radial * self._cos + stretch * polar * self._sin
        c = east**2 + radial**2 - self._origin[0]**2 + stretch * (polar**2 - self._origin[1]**2)
        up: Floats = (np.sqrt(np.maximum(b * b - a * c, 0.0)) - b) / a
        return up

    def _enu(self, lat: Any, lon: Any, alt: Any, sin: Callable[..., Any], cos: Callable[..., Any]) -> Any:
        latitude, turn = lat * _DEGREE, (lon - self.lon) * _DEGREE
        radial, polar = _meridian_coordinates(sin(latitude), cos(latitude), alt)
        outward, upward = radial * cos(turn) - self._origin[0], polar - self._origin[1]
        return (radial * sin(turn), self._cos * upward - self._sin * outward,
                self._cos * outward + self._sin * upward)


class GridProjection(Projection):
    """A projected coordinate system that PROJ knows, less `offset`. z is the altitude."""

    def __init__(self, crs: str, offset: tuple[float, float] = (0.0, 0.0)) -> None:
        import pyproj

        self.crs, self.offset = crs, (float(offset[0]), float(offset[1]))
        if not all(map(math.isfinite, self.offset)):
            raise MapError(f'the offset {self.offset} of the coordinate system is not finite')
        try:
            system = pyproj.CRS(crs)
            if not system.is_projected or system.axis_info[0].unit_conversion_factor != 1:
                raise MapError(f'the coordinate system {crs!r} is not a projection in metres')
            self._transformer: Any = pyproj.Transformer.from_crs('EPSG:4326', system, always_xy=True)
        except (pyproj.exceptions.ProjError, ValueError) as error:
            raise MapError(f'the coordinate system {crs!r} is unknown: {error}') from error

    def __reduce__(self) -> tuple[Any, ...]:
        """pyproj 3.3 cannot pickle a transformer."""
        return GridProjection, (self.crs, self.offset), {'ellipsoidal': self.ellipsoidal}

    def to_map(self, lat: float, lon: float, alt: float | None = None) -> tuple[float, float, float]:
        x, y = self._transformer.transform(lon, lat)
        if not math.isfinite(x + y):  # outside the projection's domain
            x = y = math.pi * SEMI_MAJOR_AXIS
        return x - self.offset[0], y - self.offset[1], alt or 0.0

    def points_to_map(self, lat: ArrayLike, lon: ArrayLike, alt: ArrayLike | None = None) -> Floats:
        grid = np.column_stack(self._transformer.transform(*_lists(lon, lat))) - self.offset
        return np.column_stack([grid, np.broadcast_to(0.0 if alt is None else alt, len(grid))])

    def points_to_wgs84(self, points: ArrayLike) -> Floats:
        rows = np.atleast_2d(np.asarray(points, float))
        lon, lat = self._transformer.transform(*_lists(*(rows[:, :2] + self.offset).T), direction='INVERSE')
        return np.column_stack([lat, lon, rows[:, 2] if rows.shape[1] > 2 else np.zeros(len(rows))])

    def rotation(self, lat: float, lon: float) -> float:
        return self.rotation_and_scale(lat, lon)[0]

    def rotation_and_scale(self, lat: float, lon: float) -> tuple[float, float]:
        (x, eastward_x), (y, eastward_y) = self._transformer.transform((lon, lon + 1e-5), (lat, lat))
        radius = _meridian_coordinates(math.sin(math.radians(lat)), math.cos(math.radians(lat)), 0.0)[0]
        scale = math.hypot(eastward_x - x, eastward_y - y) / (radius * math.radians(1e-5))
        return (math.atan2(eastward_y - y, eastward_x - x), scale) if 0.01 < scale < 100 else (0.0, 1.0)


def _meridian_coordinates(sin_lat: Any, cos_lat: Any, alt: Any) -> tuple[Any, Any]:
    """Distances from the Earth's axis and from the equator's plane."""
    normal = SEMI_MAJOR_AXIS / (1 - _ECCENTRICITY_SQUARED * sin_lat * sin_lat) ** 0.5
    return (normal + alt) * cos_lat, (normal * (1 - _ECCENTRICITY_SQUARED) + alt) * sin_lat


def _lists(*columns: ArrayLike) -> list[list[float]]:
    """pyproj mistakes an array of one element for a scalar."""
    return [np.atleast_1d(np.asarray(column, float)).tolist() for column in columns]


@functools.cache
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def distance(start: tuple[float, float], end: tuple[float, float]) -> float:
    """Roughly, in metres, between two near places given as latitude and longitude."""
    east = ((end[1] - start[1] + 180) % 360 - 180) * math.cos(math.radians(start[0]))
    return DEGREE_LENGTH * math.hypot(east, end[0] - start[0])
