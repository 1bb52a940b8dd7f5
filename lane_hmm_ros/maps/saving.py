"""Writing a map in this package's YAML format, or as Lanelet2."""
from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import yaml

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats, GridProjection, TangentPlane
from lane_hmm_ros.maps.formats.autoware import PROJECTOR_FILE
from lane_hmm_ros.maps.formats.lane_yaml import FORMAT
from lane_hmm_ros.maps.formats.rule_fields import rule_fields
from lane_hmm_ros.maps.frames import VERTICAL_DATUMS, moved, plane_among
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.marking import Marking
from lane_hmm_ros.output_file import replacing
from lane_hmm_ros.rules import NO_RULES

logger = logging.getLogger(__name__)

_DECIMALS = 4
_Dumper = getattr(yaml, 'CSafeDumper', yaml.SafeDumper)


def save_map(lane_map: LaneMap, path: str | Path) -> None:
    """Write the map so that `load_map` gives it back, in the same frame and to 0.1 mm.

    A name that ends in .osm gets Lanelet2 instead, as from `save_lanelet2`.
    """
    if Path(path).suffix.lower() == '.osm':
        save_lanelet2(lane_map, path)
    else:
        with replacing(path) as scratch:
            _write(scratch, _yaml_lines(lane_map))
        _warn_of_unread(lane_map, path)


def save_lanelet2(lane_map: LaneMap, path: str | Path) -> None:
    """Write the map as Lanelet2, and Autoware's projector file beside it.

    That file speaks for every .osm in its folder, so this refuses to change it under another map.
    """
    from lane_hmm_ros.maps.formats.lanelet2_writer import lanelet2_lines  # the node has no use for these
    from lane_hmm_ros.maps.formats.projector_writer import projector_for, states

    projector, projector_path = projector_for(lane_map), Path(path).with_name(PROJECTOR_FILE)
    others = sorted(other.name for other in Path(path).parent.glob('*.osm') if other.name != Path(path).name)
    is_stated = states(projector_path, projector.frame, lane_map)
    if others and projector_path.exists() and not is_stated:
        raise OutputError(f'{path}: {PROJECTOR_FILE} in this folder holds the frame of {others[0]}, which is not this '
                          "map's; give each map its own folder")
    with replacing(path) as scratch:
        _write(scratch, lanelet2_lines(lane_map, projector.frame))
        if not is_stated:
            with replacing(projector_path) as beside:
                _write(beside, yaml.safe_dump(projector.fields, sort_keys=False).splitlines())
    _warn_of_unread(lane_map, path)
    if others and not is_stated:
        logger.warning('%s now also sets the frame of %s; give each map its own folder', projector_path, others[0])
    if not projector.is_the_maps:
        logger.warning("Autoware has no projector for this map's frame, so %s has another; its places on Earth are "
                       'the same', path)


def _warn_of_unread(lane_map: LaneMap, path: str | Path) -> None:
    if lane_map.unread:
        logger.warning("%s lacks these of the source's elements: %s", path,
                       ', '.join(f'{kind} ({count})' for kind, count in lane_map.unread.items()))


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open('w', encoding='utf-8') as file:
        file.writelines(f'{line}\n' for line in lines)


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
            sides = {side: _side(stretches) for side, stretches in lane.markings._asdict().items() if stretches}
            yield f'    markings: {_inline(sides)}'
        if lane.rules != NO_RULES:
            yield from (f'    {key}: {_inline(value)}' for key, value in rule_fields(lane.rules).items())
        yield f'    left: {_points(lane.left)}'
        yield f'    right: {_points(lane.right)}'


def _side(stretches: Sequence[Marking]) -> object:
    """The shortest form that says it all."""
    entries: list[dict[str, object]] = []
    for stretch in stretches:
        entries.append({'from': round(float(stretch.start), _DECIMALS)} if len(stretches) > 1 or stretch.start else {})
        if stretch.type:
            entries[-1]['type'] = stretch.type.value
        if stretch.may_cross != Marking.of(stretch.type).may_cross:
            entries[-1]['may_cross'] = stretch.may_cross
    first = entries[0]
    return entries if 'from' in first else first['type'] if list(first) == ['type'] else first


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
