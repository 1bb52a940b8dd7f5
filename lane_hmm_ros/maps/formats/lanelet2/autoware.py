"""The frame of a Lanelet2 map: Autoware's where the map is Autoware's, so that both line up."""
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection, TangentPlane
from lane_hmm_ros.maps.formats.lanelet2 import utm
from lane_hmm_ros.maps.formats.lanelet2.osm import ELE, LAT, LOCAL_X, LOCAL_Y, LON, NodeRows, OsmFile
from lane_hmm_ros.maps.frames import above_geoid, from_geodetic, is_on_earth, plane_among
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, within
from lane_hmm_ros.maps.syntax.text import decode, read_bytes
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml

PROJECTOR_FILE = 'map_projector_info.yaml'

_UTM_SCALE = 0.9996


def place_nodes(osm: OsmFile, rows: NodeRows, source: MapFile) -> tuple[Projection, Floats]:
    """The map's frame, and in it the nodes of these rows: NaN if they have no place, with heights if all have `ele`."""
    nodes = osm.nodes[rows]
    has_local, has_lat_lon = _kinds_of_place(nodes)
    if not (has_lat_lon | has_local).any():
        raise MapError('no node of its lanes has a lat and lon on Earth, or local_x and local_y')
    has_ele = np.isfinite(nodes[has_lat_lon | has_local, ELE])
    if 0.5 < has_ele.mean() < 1:
        source.remark('the map', None, f'is read without heights, as {(~has_ele).sum()} of its nodes have no ele')
    heights = [ELE] if has_ele.all() else []
    geodetic, local = nodes[:, [LAT, LON, *heights]], nodes[:, [LOCAL_X, LOCAL_Y, *heights]]
    squares = [osm.mgrs_squares[row] for row in rows.tolist()]
    if source.is_forced and has_local[has_lat_lon].all():
        has_lat_lon[:] = False

    frame = _frame(geodetic[has_lat_lon], squares, bool(has_local.any()), source)
    if frame is None:
        return source.given_frame('it is a Local map, with no georeference'), local
    return frame, _placed(geodetic, local, has_lat_lon, squares, frame)


def place_more_nodes(osm: OsmFile, frame: Projection, has_height: bool, source: MapFile, rows: list[int]) -> Floats:
    """Further nodes, in the frame that `place_nodes` has found. They have heights if they and the map all do."""
    nodes = osm.nodes[rows]
    heights = [ELE] if has_height and np.isfinite(nodes[:, ELE]).all() else []
    has_local, has_lat_lon = _kinds_of_place(nodes)
    if frame is source.origin:
        has_lat_lon &= ~has_local
    return _placed(nodes[:, [LAT, LON, *heights]], nodes[:, [LOCAL_X, LOCAL_Y, *heights]], has_lat_lon,
                   [osm.mgrs_squares[row] for row in rows], frame)


def _kinds_of_place(nodes: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which nodes have local coordinates, and which a latitude and a longitude that are no filler."""
    has_local = np.isfinite(nodes[:, LOCAL_X] + nodes[:, LOCAL_Y])
    return has_local, is_on_earth(nodes[:, [LAT, LON]]) & ~(has_local & ~nodes[:, [LAT, LON]].any(axis=1))


def _placed(geodetic: Floats, local: Floats, has_lat_lon: NDArray[np.bool_], squares: list[str],
            frame: Projection) -> Floats:
    if not has_lat_lon.all() and isinstance(frame, utm.MgrsSquare):
        _unwrap(local, squares, frame)
    if has_lat_lon.any():
        local[has_lat_lon] = from_geodetic(geodetic[has_lat_lon], frame)
    return local


def is_tile_folder(folder: Path) -> bool:
    """One that is named like a map, or that stands in for one beside the projector file."""
    parent = folder.absolute().parent
    return folder.suffix == '.osm' or (
        (parent / PROJECTOR_FILE).is_file() and not (folder / PROJECTOR_FILE).is_file()
        and not any(file.is_file() for file in parent.glob('*.osm')))


def _projector_file(path: Path) -> Path | None:
    folder = path.absolute().parent
    places = [folder, folder.parent] if is_tile_folder(folder) else [folder]
    return next((place / PROJECTOR_FILE for place in places if (place / PROJECTOR_FILE).is_file()), None)


def _frame(geodetic: Floats, squares: list[str], has_local: bool, source: MapFile) -> Projection | None:
    """None for a Local map. Without a projector file, Autoware takes its maps to be MGRS."""
    if projector := _projector_file(source.path):
        with within(projector), suppress(*[MapError] if source.is_forced else []):
            fields = Fields(parse_yaml(decode(read_bytes(projector), projector)))
            frame = stated_frame(fields)
            if frame and fields.text('vertical_datum', 'WGS84') != 'WGS84':
                frame = above_geoid(frame)
            if frame is None and not has_local:
                raise MapError('the nodes have no local_x and local_y, which a Local map needs')
            return frame
    if not len(geodetic):
        named = [square for square, _ in Counter(squares).most_common() if utm.is_mgrs_square(square)]
        return utm.mgrs_square(named[0]) if named else None
    plane = plane_among(geodetic)
    if has_local or any(squares):
        return utm.mgrs_square_at(plane.lat, plane.lon)
    if source.is_forced and max(abs(plane.lat), abs(plane.lon)) < 1:
        return utm.utm_around(0, 0)  # how Lanelet2 writes metres that have no georeference
    return plane


def stated_frame(projector: Fields) -> Projection | None:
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
