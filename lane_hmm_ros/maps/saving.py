"""Writing a map in this package's YAML format."""
from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import yaml

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats, GridProjection, TangentPlane
from lane_hmm_ros.maps.formats.lane_yaml import FORMAT
from lane_hmm_ros.maps.frames import moved, plane_among
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.output_file import replacing

_DECIMALS = 4
_Dumper = getattr(yaml, 'CSafeDumper', yaml.SafeDumper)


def save_map(lane_map: LaneMap, path: str | Path) -> None:
    """Write the map so that `load_map` gives it back, in the same frame and to 0.1 mm."""
    with replacing(path) as scratch, scratch.open('w', encoding='utf-8') as file:
        file.writelines(f'{line}\n' for line in _yaml_lines(lane_map))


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
    yield 'lanes:'
    for lane in lanes:
        yield f'  - id: {_inline(lane.id)}'
        if lane.two_way:
            yield '    two_way: true'
        if lane.successors is not None:
            yield f'    successors: {_inline(list(lane.successors))}'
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
