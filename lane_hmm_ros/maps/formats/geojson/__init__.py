"""GeoJSON lane lines, as drawn in a GIS: centre lines with a width, or pairs of edges."""
import reprlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.outline import DEFAULT_WIDTH, Outline, as_line, projected, usable_part
from lane_hmm_ros.maps.formats.lane_yaml.attributes import read_markings
from lane_hmm_ros.maps.frames import check_geodetic, plane_among, stacked
from lane_hmm_ros.maps.marking import Markings
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_list, as_text, within
from lane_hmm_ros.maps.syntax.json_tree import parse_json
from lane_hmm_ros.maps.syntax.limits import LANES, SYSTEMS

_Transform = Callable[[list[float], list[float]], tuple[Any, ...]]  # x and y to longitude and latitude

_HOW_TO_DRAW = 'draw each lane as a centre line, or as a left and a right edge'
_ID_KEYS = ('lane_id', 'id', 'name')
_ROW_KEYS = ('fid', 'objectid')  # by which a GIS numbers its rows
_WHOLE_LANES = (['center'], ['left', 'right'], ['center', 'left', 'right'])
_MAX_DEGREES = 1.0  # that a lane spans; more, and its coordinates are metres
_SIDE_KEYS = ('side', 'edge', 'role')
_MARKING_KEYS = (('type', 'marking'), ('may_cross', 'may_cross'))
_SIDES = {'left': 'left', 'right': 'right', 'center': 'center', 'centre': 'center', 'centerline': 'center'}


class _Line(NamedTuple):
    side: str
    points: Floats  # x, y and optionally z, as written
    properties: Fields
    to_wgs84: _Transform | None
    names: tuple[str, ...]  # candidates for its lane's id, best first, '' where missing; the last is unique


def read_geojson(text: str, source: MapFile) -> MapPart:
    documents = [Fields(document, 'GeoJSON') for parsed in parse_json(text) for document in as_list(parsed)]
    drawn: list[_Line] = []
    for number, (feature, to_wgs84) in enumerate(_features(documents, source), 1):
        LANES.check(len(drawn) / 3)  # a centre line and two edges
        with source.skipping('feature', number):
            drawn += _lane_lines(Fields(feature), str(number), to_wgs84)
    if not drawn:
        raise source.no_lanes(f'it has no LineString features; {_HOW_TO_DRAW}')
    lines = _by_lane(drawn, source)
    LANES.check(len(lines))
    in_metres = source.origin is not None and np.median(
        [not line.to_wgs84 and np.ptp(line.points[:, :2], axis=0).max() > _MAX_DEGREES
         for line, *_ in lines.values()]) > 0.5

    outlines = []
    for lane_id, lane_lines in lines.items():
        with source.skipping('lane', lane_id):
            placed = lane_lines if in_metres else [line._replace(points=_geodetic(line)) for line in lane_lines]
            outlines.append(_outline(lane_id, placed, source))
    if not outlines:
        raise source.no_lanes('it has no lanes')
    for outline in outlines:
        for unknown in (other for other in outline.successors or () if other not in lines):
            source.remark('lane', outline.id, f'loses its successor {unknown!r}, which is not in the file')
    name = documents[0].text('name', '')
    if in_metres:
        return usable_part(outlines, source.given_frame('its coordinates are metres'), source, name)
    plane = plane_among(stacked([line for outline in outlines for line in outline.lines]))
    return usable_part(projected(outlines, plane), plane, source, name)


def _features(documents: list[Fields], source: MapFile) -> Iterator[tuple[Any, _Transform | None]]:
    transforms: dict[str, _Transform] = {}
    for document in documents:
        to_wgs84 = None
        if 'crs' in document and not source.is_forced:
            with within('crs'):
                name = document.section('crs').section('properties').text('name')
                to_wgs84 = transforms[name] = transforms.get(name) or _transform(name)
                SYSTEMS.check(len(transforms))
        for feature in document.items('features') if 'features' in document else [document.values]:
            yield feature, to_wgs84


def _transform(name: str) -> _Transform:
    """The standard has only WGS 84, but QGIS and GDAL write a layer's own coordinate system into `crs`."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(name, 'EPSG:4326', always_xy=True).transform
    except (pyproj.exceptions.ProjError, ValueError) as error:
        raise MapError(f'the coordinate system {name!r} is unknown: {error}') from error


def _lane_lines(feature: Fields, number: str, to_wgs84: _Transform | None) -> list[_Line]:
    if 'geometry' not in feature or feature.section('geometry').text('type') not in ('LineString', 'MultiLineString'):
        raise MapError(f'features that are not lines make no lanes; {_HOW_TO_DRAW}')
    given = feature.section('properties').values if 'properties' in feature else {}
    properties = Fields({key.strip().lower(): value for key, value in given.items()})
    lane_id = _first(properties, _ID_KEYS) or feature.text('id', number)
    others = [*map(properties.values.get, _ID_KEYS), feature.values.get('id'), *map(properties.values.get, _ROW_KEYS)]
    names = (lane_id, *(as_text(name, 'an id') if isinstance(name, str) else '' for name in others),
             f'{lane_id}#{number}')
    side = _first(properties, _SIDE_KEYS).strip().lower() or 'center'
    if side not in _SIDES:
        raise MapError(f'side must be left, right or center, not {reprlib.repr(side)}')

    geometry = feature.section('geometry')
    parts = geometry.items('coordinates') if geometry['type'] == 'MultiLineString' else [geometry['coordinates']]
    lines = _joined([_points(part) for part in parts])
    if len(lines) == 1:
        sides = [_SIDES[side]]
    elif len(lines) == 2 and _SIDES[side] == 'center' and 'width' not in properties:
        sides = ['left', 'right']
    else:
        raise MapError('a MultiLineString must be one unbroken line, or a left and a right edge with no width')
    return [_Line(*line, properties, to_wgs84, names) for line in zip(sides, lines, strict=True)]


def _by_lane(lines: list[_Line], source: MapFile) -> dict[str, list[_Line]]:
    """Group lines by the first of their names that gives one whole lane. A street's name, say, fits many lanes."""
    firsts: dict[tuple[str, str, bytes], _Line] = {}
    for line in lines:
        if firsts.setdefault((line.names[0], line.side, line.points.tobytes()), line) is not line:
            source.leave_out('lane', line.names[0], REPEATED_ID)
    lanes: dict[str, list[_Line]] = {}
    waiting = list(firsts.values())
    for rank in range(len(lines[0].names)):
        groups, waiting = _grouped(waiting, rank), []
        for name, group in groups.items():
            if name and name not in lanes and sorted(line.side for line in group) in _WHOLE_LANES:
                lanes[name] = group
                if name != group[0].names[0]:
                    source.remark('lane', name, 'goes by this id, as its first id or name does not mark out one lane')
            else:
                waiting += group
    for name, group in _grouped(waiting, 0).items():
        sides = ', '.join(sorted(line.side for line in group)[:5])
        source.leave_out('lane', name, f'it needs one centre line, or a left and a right edge, but has {sides}')
    if not lanes:
        raise source.no_lanes('it has no lanes')
    return lanes


def _grouped(lines: list[_Line], rank: int) -> dict[str, list[_Line]]:
    groups: dict[str, list[_Line]] = {}
    for line in lines:
        groups.setdefault(line.names[rank], []).append(line)
    return groups


def _first(properties: Fields, keys: tuple[str, ...]) -> str:
    return next((properties.text(key) for key in keys if key in properties), '')


def _points(coordinates: Any) -> Floats:
    points = as_line(coordinates, 'coordinates')
    return points if points[:, 2:].any() else points[:, :2]  # a GIS fills unknown heights with zeros


def _geodetic(line: _Line) -> Floats:
    """Rows of latitude, longitude and optionally altitude."""
    points = line.points.copy()
    x, y = points[:, :2].T.tolist()
    points[:, 1], points[:, 0] = line.to_wgs84(x, y) if line.to_wgs84 else (x, y)
    check_geodetic(points)
    return points


def _joined(parts: list[Floats]) -> list[Floats]:
    """Parts that follow one another, as one line."""
    runs: list[list[Floats]] = []
    for part in parts:
        if runs and np.array_equal(runs[-1][-1][-1, :2], part[0, :2]):
            runs[-1].append(part)
        else:
            runs.append([part])
    return [stacked(run) for run in runs]


def _outline(lane_id: str, lines: list[_Line], source: MapFile) -> Outline:
    by_side = {line.side: line for line in lines}
    two_way = any(line.properties.flag('two_way') for line in lines)
    successors = next((_successors(line.properties) for line in lines if 'successors' in line.properties), None)
    try:
        markings = _markings(lines)
    except MapError as error:
        source.remark('lane', lane_id, f'has markings that are not read: {error}')
        markings = Markings()
    if 'left' in by_side:
        return Outline(lane_id, [by_side['left'].points, by_side['right'].points], None, two_way, successors, markings)
    center = by_side['center']
    if 'width' not in center.properties:
        source.remark('lane', lane_id, 'has neither a side nor a width, so it is taken as the centre line of a lane '
                                       f'{DEFAULT_WIDTH} m wide')
    return Outline(lane_id, [center.points], center.properties.number('width', DEFAULT_WIDTH), two_way, successors,
                   markings)


def _markings(lines: list[_Line]) -> Markings:
    """As in lane YAML, or in the flat columns that an attribute table can hold."""
    sides: dict[str, Any] = {}
    for line in lines:
        properties = line.properties
        if 'markings' in properties:
            sides |= properties.section('markings').values
        for side in Markings._fields:
            for prefix in [f'{side}_', ''] if side == line.side else [f'{side}_']:
                flat = {key: properties[prefix + name] for key, name in _MARKING_KEYS if prefix + name in properties}
                if flat:
                    sides[side] = flat
    return read_markings(Fields(sides))


def _successors(properties: Fields) -> list[str]:
    """A list, or ids with commas between them, which is what an attribute table can hold."""
    value = properties['successors']
    if isinstance(value, list):
        return [as_text(lane_id, 'a successor') for lane_id in value]
    return [lane_id.strip() for lane_id in properties.text('successors').split(',') if lane_id.strip()]
