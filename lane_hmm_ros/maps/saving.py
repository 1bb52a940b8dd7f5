"""Writing a map in this package's YAML format, or as Lanelet2."""
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
import yaml

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats, GridProjection, TangentPlane
from lane_hmm_ros.maps.formats.geojson.writer import geojson_lines
from lane_hmm_ros.maps.formats.lane_yaml import FORMAT
from lane_hmm_ros.maps.formats.lane_yaml.attributes import marking_fields, rule_fields
from lane_hmm_ros.maps.frames import VERTICAL_DATUMS, moved, plane_among
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.rules import NO_RULES
from lane_hmm_ros.support.output_file import is_stream, naming_failures, writing, wrong_ending

logger = logging.getLogger(__name__)

_DECIMALS = 4
_GEOJSON = ('.geojson', '.json')
_Dumper = getattr(yaml, 'CSafeDumper', yaml.SafeDumper)


def check_map_name(path: str | Path) -> None:
    """Refuse a wrong ending as `save_map` would, but before any long work."""
    if complaint := wrong_ending(path, ('.yaml', '.yml', '.osm', *_GEOJSON)):
        raise OutputError(complaint)


def save_map(lane_map: LaneMap, path: str | Path) -> None:
    """Write the map so that `load_map` gives it back, in the same frame and to 0.1 mm.

    A name that ends in .osm gets Lanelet2 instead, as from `save_lanelet2`, and one in .geojson or .json GeoJSON.
    The ending of any other format is refused. The name - is standard output.
    """
    check_map_name(path)
    ending = Path(path).suffix.lower()
    if ending == '.osm':
        save_lanelet2(lane_map, path)
    else:
        with writing(path) as file:
            _write(file, (geojson_lines if ending in _GEOJSON else _yaml_lines)(lane_map))
        _warn_of_unread(lane_map, path)


def save_lanelet2(lane_map: LaneMap, path: str | Path) -> None:
    """Write the map as Lanelet2, and Autoware's projector file beside it.

    That file applies to its whole folder, so it is changed only if it served nothing but an earlier export to `path`.
    """
    from lane_hmm_ros.maps.formats.lanelet2.projector_writer import projector_for, projector_to_write
    from lane_hmm_ros.maps.formats.lanelet2.writer import lanelet2_lines  # the node has no use for these

    projector = projector_for(lane_map)
    with naming_failures(path):
        beside = None if is_stream(path) else projector_to_write(Path(path), projector.frame, lane_map)
    with writing(path) as file:
        _write(file, lanelet2_lines(lane_map, projector.frame))
        file.flush()  # a full disk must show before the old map loses its projector file
        if beside:
            with writing(beside) as projector_file:
                yaml.safe_dump(projector.fields, projector_file, sort_keys=False)
    _warn_of_unread(lane_map, path)
    if not projector.is_the_maps:
        logger.warning("Autoware has no projector for this map's frame, so %s has another; its places on Earth are "
                       'the same', path)


def _warn_of_unread(lane_map: LaneMap, path: str | Path) -> None:
    if lane_map.unread:
        logger.warning("%s lacks these of the source's elements: %s", path,
                       ', '.join(f'{kind} ({count})' for kind, count in lane_map.unread.items()))


def _write(file: TextIO, lines: Iterable[str]) -> None:
    for line in lines:
        file.write(f'{line}\n')


def _yaml_lines(lane_map: LaneMap) -> Iterator[str]:
    """The points always lie on the origin's tangent plane; `projection` records a map frame that differs from it."""
    frame = lane_map.projection
    lanes: Sequence[Lane] = lane_map.lanes
    yield f'format: {FORMAT}'
    if lane_map.name:
        yield f'name: {_inline(lane_map.name)}'
    if isinstance(frame, TangentPlane):
        yield _origin(frame)
    elif isinstance(frame, GridProjection):
        columns = 3 if lane_map.has_height else 2
        plane = plane_among(frame.points_to_wgs84(np.array([lane.left[0, :columns] for lane in lanes])))
        lanes = moved(lanes, frame, plane)
        yield _origin(plane)
        yield f'projection: {_inline({"crs": frame.crs, "offset": list(frame.offset)})}'
    else:
        raise OutputError(f'a map in a {type(frame).__name__} cannot be saved')
    if not frame.ellipsoidal:
        yield f'vertical_datum: {VERTICAL_DATUMS[False]}'
    yield 'lanes:'
    for lane in lanes:
        yield f'  - id: {_inline(lane.id)}'
        if lane.two_way:
            yield '    two_way: true'
        if lane.successors is not None:
            yield f'    successors: {_inline(list(lane.successors))}'
        if any(lane.markings):
            yield f'    markings: {_inline(marking_fields(lane.markings))}'
        if lane.rules != NO_RULES:
            yield from (f'    {key}: {_inline(value)}' for key, value in rule_fields(lane.rules).items())
        yield f'    left: {_points(lane.left)}'
        yield f'    right: {_points(lane.right)}'


def _origin(plane: TangentPlane) -> str:
    return f'origin: {_inline({"lat": plane.lat, "lon": plane.lon, "alt": plane.alt})}'


def _inline(value: object) -> str:
    """On one line, with quotes where other YAML readers would take a string for something else."""
    in_list: str = yaml.dump([value], Dumper=_Dumper, default_flow_style=True, allow_unicode=True, sort_keys=False,
                             width=2**30)
    if len(in_list.splitlines()) > 1:
        in_list = yaml.dump([value], Dumper=_Dumper, default_flow_style=True, default_style='"', width=2**30)
    return in_list.strip()[1:-1]


def _points(edge: Floats) -> str:
    return str((edge.round(_DECIMALS) + 0.0).tolist())  # adding zero turns -0.0 into 0.0
