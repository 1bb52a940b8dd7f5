"""A map's frame as Autoware's projector file states it."""
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import yaml

from lane_hmm_ros.errors import MapError, OutputError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection, TangentPlane
from lane_hmm_ros.maps.formats.lanelet2 import utm
from lane_hmm_ros.maps.formats.lanelet2.autoware import PROJECTOR_FILE, is_tile_folder, stated_frame
from lane_hmm_ros.maps.formats.lanelet2.writer import GENERATOR
from lane_hmm_ros.maps.frames import VERTICAL_DATUMS
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.syntax.fields import Fields
from lane_hmm_ros.maps.syntax.text import read_head

logger = logging.getLogger(__name__)

_SAME_PLACE = 0.01  # m


class Projector(NamedTuple):
    fields: dict[str, Any]
    frame: Projection
    is_the_maps: bool  # whether x and y stay as they are


def projector_for(lane_map: LaneMap) -> Projector:
    """The map's own frame if Autoware has it, and otherwise a tangent plane in the middle of the map."""
    lat, lon, _ = lane_map.projection.points_to_wgs84(_corners(lane_map).mean(axis=0))[0].round(6).tolist()
    datum = {'vertical_datum': VERTICAL_DATUMS[lane_map.projection.ellipsoidal]}
    for fields in (each | datum for each in _candidates(lane_map.projection, lat, lon)):
        if frame := _frame_if_same(fields, lane_map.projection, lane_map):
            return Projector(fields, frame, True)
    return Projector(_around('LocalCartesian', lat, lon) | datum, TangentPlane(lat, lon), False)


def projector_to_write(path: Path, frame: Projection, lane_map: LaneMap) -> Path | None:
    """The projector file for a map at `path`, or None if one gives its frame already. Other maps keep their frames."""
    def refusal(reason: str) -> OutputError:
        return OutputError(f'{path}: {reason}; give each map its own folder')

    folder = path.absolute().parent
    own = path.with_name(PROJECTOR_FILE)
    others = sorted(file for file in folder.iterdir() if file.suffix.lower() == '.osm' and file.name != path.name)
    # A map's tiles, and its point cloud, may lie one folder below its projector file.
    below = sorted(file for file in folder.glob('[!.]*/*.osm') if not os.path.lexists(file.with_name(PROJECTOR_FILE)))
    if tiles := [file for file in below if file.parent not in others and is_tile_folder(file.parent)]:
        raise refusal(f'this folder holds a divided map, and {tiles[0].relative_to(folder)} would lose its frame')
    in_force = folder.parent / PROJECTOR_FILE if others and not own.exists() and is_tile_folder(folder) else own
    if not os.path.lexists(in_force):
        if others:
            logger.warning('%s now also sets the frame of %s; give each map its own folder', own, others[0].name)
        return own
    if _states(in_force, frame, lane_map):
        return None
    users = [*others, *below, *folder.glob('*.pcd'), *folder.glob('*/*.pcd')]
    if users or own.is_symlink() or not (path.is_file() and GENERATOR.encode() in read_head(path)):
        user = users[0].relative_to(folder) if users else 'another map'
        raise refusal(f"{in_force} holds the frame of {user}, which is not this map's")
    return own


def _states(path: Path, frame: Projection, lane_map: LaneMap) -> bool:
    """Whether there is a projector file that gives this frame."""
    with suppress(MapError, OSError, yaml.YAMLError):
        return _frame_if_same(yaml.safe_load(path.read_bytes()), frame, lane_map) is not None
    return False


def _frame_if_same(fields: Any, frame: Projection, lane_map: LaneMap) -> Projection | None:
    places = lane_map.projection.points_to_wgs84(_corners(lane_map)).T
    with suppress(MapError):
        stated = stated_frame(Fields(fields))
        if not stated or stated.ellipsoidal != lane_map.projection.ellipsoidal:
            return None
        if np.abs(stated.points_to_map(*places) - frame.points_to_map(*places))[:, :2].max() < _SAME_PLACE:
            return stated
    return None


def _corners(lane_map: LaneMap) -> Floats:
    return np.reshape(lane_map.bounds, (2, 2))


def _candidates(frame: Projection, lat: float, lon: float) -> Iterator[dict[str, Any]]:
    if isinstance(frame, TangentPlane):
        yield _around('LocalCartesian', frame.lat, (frame.lon + 180) % 360 - 180 if frame.lon > 180 else frame.lon)
    elif isinstance(frame, GridProjection):
        with suppress(MapError):
            square = utm.mgrs_square_at(lat, lon)
            band = 'CDEFGHJKLMNPQRSTUVWXX'[int((lat + 80) // 8)]
            names = (f'{square.crs[-2:]}{band}{column}{row}' for column, row in product(ascii_uppercase, repeat=2))
            if frame.offset[0] % utm.SQUARE_SIDE == frame.offset[1] % utm.SQUARE_SIDE == 0 < frame.offset[0]:
                yield from ({'projector_type': 'MGRS', 'mgrs_grid': name}
                            for name in filter(utm.is_mgrs_square, names))
        lat, lon, _ = frame.points_to_wgs84([(0, 0)])[0].round(11).tolist()
        yield _around('LocalCartesianUTM', lat, lon)
        for scale in 0.9996, 1.0:
            yield _around('TransverseMercator', lat, lon) | {'scale_factor': scale}


def _around(kind: str, lat: float, lon: float) -> dict[str, Any]:
    return {'projector_type': kind, 'map_origin': {'latitude': lat, 'longitude': lon, 'altitude': 0.0}}
