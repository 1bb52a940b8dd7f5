"""The frame of a Lanelet2 map: Autoware's where the map is Autoware's, so that both line up."""
from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection, TangentPlane
from lane_hmm_ros.maps.formats import utm
from lane_hmm_ros.maps.formats.osm import ELE, LAT, LOCAL_X, LOCAL_Y, LON, NodeRows, OsmFile
from lane_hmm_ros.maps.frames import from_geodetic, given_frame, plane_among
from lane_hmm_ros.maps.syntax.fields import Fields, within
from lane_hmm_ros.maps.syntax.text import decode, read_bytes
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml

PROJECTOR_FILE = 'map_projector_info.yaml'

_UTM_SCALE = 0.9996


def place_nodes(osm: OsmFile, rows: NodeRows, path: Path, origin: TangentPlane | None) -> tuple[Projection, Floats]:
    """The map's frame, and in it the nodes of these rows. They have heights if all have `ele`."""
    nodes = osm.nodes[rows]
    heights = [ELE] if np.isfinite(nodes[:, ELE]).all() else []
    geodetic, local = nodes[:, [LAT, LON, *heights]], nodes[:, [LOCAL_X, LOCAL_Y, *heights]]
    has_local = np.isfinite(local).all(axis=1)
    has_lat_lon = np.isfinite(geodetic).all(axis=1) & (geodetic[:, :2].any(axis=1) | ~has_local)  # zeros are filler
    _insist(has_lat_lon | has_local, osm, rows, 'has neither lat and lon nor local_x and local_y')
    squares = [osm.mgrs_squares[row] for row in rows.tolist()]

    projector = _projector_file(path)
    if projector:
        with within(projector):
            frame = _stated_frame(Fields(parse_yaml(decode(read_bytes(projector), projector))))
    else:
        frame = _implied_frame(geodetic[has_lat_lon], squares, by_autoware=any(squares) or bool(has_local.any()))
    if frame is None:
        _insist(has_local, osm, rows, 'has no local_x and local_y, which a Local map needs')
        return given_frame(origin, 'it is a Local map, with no georeference'), local

    if not has_lat_lon.all() and isinstance(frame, utm.MgrsSquare):
        _unwrap(local, squares, frame)
    if has_lat_lon.any():
        local[has_lat_lon] = from_geodetic(geodetic[has_lat_lon], frame)
    return frame, local


def _insist(holds: ArrayLike, osm: OsmFile, rows: NodeRows, fault: str) -> None:
    if not np.all(holds):
        faulty = rows[np.argmin(holds)]
        raise MapError(f'node {next(node for node, row in osm.node_rows.items() if row == faulty)} {fault}')


def _projector_file(path: Path) -> Path | None:
    """Beside the map, or beside the folder `*.osm` that holds the tiles of a divided one."""
    folder = path.absolute().parent
    places = [folder, folder.parent] if folder.suffix == '.osm' else [folder]
    return next((place / PROJECTOR_FILE for place in places if (place / PROJECTOR_FILE).is_file()), None)


def _stated_frame(projector: Fields) -> Projection | None:
    """None for a Local map. Like Autoware, this puts every origin at altitude 0, whatever the file says."""
    kind = projector.text('projector_type')
    if kind in ('Local', 'local'):
        return None
    if kind == 'MGRS':
        return utm.mgrs_square(projector.text('mgrs_grid').upper())
    if kind not in ('LocalCartesian', 'LocalCartesianUTM', 'TransverseMercator'):
        raise MapError('projector_type must be MGRS, LocalCartesianUTM, LocalCartesian, TransverseMercator or Local, '
                       f'not {kind!r}')
    map_origin = projector.section('map_origin')
    plane = TangentPlane(map_origin.number('latitude'), map_origin.number('longitude'))
    if kind == 'LocalCartesian':
        return plane
    if kind == 'LocalCartesianUTM':
        return utm.utm_around(plane.lat, plane.lon)
    scale = projector.number('scale_factor', _UTM_SCALE)
    return GridProjection(f'+proj=tmerc +lat_0={plane.lat} +lon_0={plane.lon} +k={scale} +datum=WGS84 +units=m')


def _implied_frame(geodetic: Floats, squares: list[str], by_autoware: bool) -> Projection | None:
    """Without a projector file, Autoware takes its maps to be MGRS. Any other map gets a tangent plane."""
    if len(geodetic):
        plane = plane_among(geodetic)
        return utm.mgrs_square_at(plane.lat, plane.lon) if by_autoware else plane
    named = [square for square, _ in Counter(squares).most_common() if utm.is_mgrs_square(square)]
    return utm.mgrs_square(named[0]) if named else None


def _unwrap(local: Floats, squares: list[str], frame: utm.MgrsSquare) -> None:
    """`local_x` and `local_y` start again in each MGRS square; bring those of other squares into the frame's."""
    names = np.array(squares)
    for name in filter(utm.is_mgrs_square, set(squares)):
        square = utm.mgrs_square(name)
        if (square.crs, square.offset) != (frame.crs, frame.offset):
            inside = (names == name) & np.isfinite(local).all(axis=1)
            if inside.any():
                geodetic = square.points_to_wgs84(local[inside, :2] % utm.SQUARE_SIDE)
                local[inside, :2] = from_geodetic(geodetic[:, :2], frame)
