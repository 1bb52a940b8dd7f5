"""Choosing a map's frame, and moving lanes between frames."""
import copy
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, Projection, TangentPlane
from lane_hmm_ros.maps.lane import Lane

VERTICAL_DATUMS = {True: 'WGS84', False: 'EGM2008'}  # Autoware's names, by whether the heights are ellipsoidal


def plane_among(geodetic: Floats) -> TangentPlane:
    """The tangent plane at the most central of these rows of latitude, longitude and optionally altitude."""
    check_geodetic(geodetic)
    # A point of the map itself, as a mean would lie on the far side of the Earth for a map across longitude 180.
    spread = np.abs(geodetic[:, :2] - np.median(geodetic[:, :2], axis=0)).sum(axis=1)
    return TangentPlane(*geodetic[spread.argmin()].tolist())


def above_geoid(frame: Projection) -> Projection:
    """The same frame, for a map whose heights are above sea level."""
    frame = copy.copy(frame)
    frame.ellipsoidal = False
    return frame


def is_on_earth(geodetic: Floats) -> NDArray[np.bool_]:
    on_earth: NDArray[np.bool_] = (np.abs(geodetic[:, 0]) <= 90) & (np.abs(geodetic[:, 1] - 90) <= 270)
    return on_earth


def check_geodetic(geodetic: Floats) -> None:
    on_earth = is_on_earth(geodetic)
    if not on_earth.all():
        lat, lon = geodetic[on_earth.argmin(), :2]
        raise MapError(f'latitude {lat}, longitude {lon} is not on Earth; are they swapped, or in metres?')


def from_geodetic(geodetic: Floats, frame: Projection) -> Floats:
    """Points in the frame, which have a height only if they came with one."""
    check_geodetic(geodetic)
    return frame.points_to_map(*geodetic.T)[:, :geodetic.shape[1]]


def moved(lanes: Sequence[Lane], source: Projection, target: Projection) -> list[Lane]:
    """The same lanes on Earth, in another frame."""
    edges = convert_lines([edge for lane in lanes for edge in (lane.left, lane.right)],
                          lambda points: from_geodetic(source.points_to_wgs84(points)[:, :points.shape[1]], target))
    return [Lane(lane.id, left, right, two_way=lane.two_way, successors=lane.successors, markings=lane.markings,
                 rules=lane.rules)
            for lane, left, right in zip(lanes, edges[::2], edges[1::2], strict=True)]


def convert_lines(lines: Sequence[Floats], convert: Callable[[Floats], Floats]) -> list[Floats]:
    """Convert many lines in one call. They keep their heights only if all have them."""
    if not lines:
        return []
    points = convert(stacked(lines))
    return np.split(points, np.cumsum([len(line) for line in lines[:-1]], dtype=int))


def stacked(lines: Sequence[Floats]) -> Floats:
    columns = min(line.shape[1] for line in lines)
    return np.concatenate([line if line.shape[1] == columns else line[:, :columns] for line in lines])
