"""GeoJSON lane lines, as drawn in a GIS: centre lines with a width, or pairs of edges."""
from __future__ import annotations

import logging
import reprlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.outline import DEFAULT_WIDTH, Outline, as_line, lanes_from_geodetic
from lane_hmm_ros.maps.frames import check_geodetic, plane_among, stacked
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.syntax.fields import Fields, as_text, within
from lane_hmm_ros.maps.syntax.json_tree import parse_json

logger = logging.getLogger(__name__)

_Transform = Callable[[list[float], list[float]], tuple[Any, ...]]  # x and y to longitude and latitude

_ID_KEYS = ('lane_id', 'id', 'name')
_SIDE_KEYS = ('side', 'edge', 'role')
_SIDES = {'left': 'left', 'right': 'right', 'center': 'center', 'centre': 'center', 'centerline': 'center'}


class _Line(NamedTuple):
    side: str
    points: Floats  # latitude, longitude and optionally altitude
    properties: Fields


def read_geojson(text: str, path: Path) -> MapPart:
    documents = [Fields(document, 'GeoJSON') for parsed in parse_json(text)
                 for document in (parsed if isinstance(parsed, list) else [parsed])]
    lines: dict[str, list[_Line]] = {}
    left_out = 0
    for number, (feature, to_wgs84) in enumerate(_features(documents), 1):
        with within(f'feature {number}'):
            found = list(_lane_lines(Fields(feature), str(number), to_wgs84))
        left_out += not found
        for lane_id, line in found:
            lines.setdefault(lane_id, []).append(line)
    if not lines:
        raise MapError('it has no LineString features; draw each lane as a centre line, or as a left and a right edge')
    if left_out:
        logger.warning('%s: %d features are not lines, so they are left out', path, left_out)
    widthless = sum(line.side == 'center' and 'width' not in line.properties for line, *_ in lines.values())
    if widthless:
        logger.warning('%s: %d lines have neither a side nor a width, so each is taken as the centre line of a lane '
                       '%s m wide', path, widthless, DEFAULT_WIDTH)

    outlines = [_outline(lane_id, lane_lines) for lane_id, lane_lines in lines.items()]
    plane = plane_among(stacked([line for outline in outlines for line in outline.lines]))
    return MapPart(lanes_from_geodetic(outlines, plane), plane, documents[0].text('name', ''))


def _features(documents: list[Fields]) -> Iterator[tuple[Any, _Transform | None]]:
    for document in documents:
        to_wgs84 = _transform(document) if 'crs' in document else None
        for feature in document.items('features') if 'features' in document else [document.values]:
            yield feature, to_wgs84


def _transform(document: Fields) -> _Transform:
    """The standard has only WGS 84, but QGIS and GDAL write a layer's own coordinate system into `crs`."""
    import pyproj

    with within('crs'):
        name = document.section('crs').section('properties').text('name')
        try:
            return pyproj.Transformer.from_crs(name, 'EPSG:4326', always_xy=True).transform
        except (pyproj.exceptions.ProjError, ValueError) as error:
            raise MapError(f'the coordinate system {name!r} is unknown: {error}') from error


def _lane_lines(feature: Fields, default_id: str, to_wgs84: _Transform | None) -> Iterator[tuple[str, _Line]]:
    if 'geometry' not in feature or feature.section('geometry').text('type') not in ('LineString', 'MultiLineString'):
        return
    given = feature.section('properties').values if 'properties' in feature else {}
    properties = Fields({key.strip().lower(): value for key, value in given.items()})
    lane_id = _first(properties, _ID_KEYS) or feature.text('id', default_id)
    side = _first(properties, _SIDE_KEYS).strip().lower() or 'center'
    if side not in _SIDES:
        raise MapError(f'side must be left, right or center, not {reprlib.repr(side)}')

    geometry = feature.section('geometry')
    parts = geometry.items('coordinates') if geometry['type'] == 'MultiLineString' else [geometry['coordinates']]
    lines = _joined([_geodetic(part, to_wgs84) for part in parts])
    if len(lines) == 1:
        sides = [_SIDES[side]]
    elif len(lines) == 2 and _SIDES[side] == 'center' and 'width' not in properties:
        sides = ['left', 'right']
    else:
        raise MapError('a MultiLineString must be one unbroken line, or a left and a right edge with no width')
    yield from ((lane_id, _Line(*line, properties)) for line in zip(sides, lines, strict=True))


def _first(properties: Fields, keys: tuple[str, ...]) -> str:
    return next((properties.text(key) for key in keys if key in properties), '')


def _geodetic(coordinates: Any, to_wgs84: _Transform | None) -> Floats:
    points = as_line(coordinates, 'coordinates')
    if not points[:, 2:].any():  # a GIS fills unknown heights with zeros
        points = points[:, :2]
    x, y = points[:, :2].T.tolist()
    points[:, 1], points[:, 0] = to_wgs84(x, y) if to_wgs84 else (x, y)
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


def _outline(lane_id: str, lines: list[_Line]) -> Outline:
    with within(f'lane {lane_id!r}'):
        sides = sorted(line.side for line in lines)
        if sides not in (['center'], ['left', 'right'], ['center', 'left', 'right']):
            raise MapError(f'it needs one centre line, or a left and a right edge, but has {", ".join(sides[:5])}')
        by_side = {line.side: line for line in lines}
        two_way = any(line.properties.flag('two_way') for line in lines)
        successors = next((_successors(line.properties) for line in lines if 'successors' in line.properties), None)
        if 'left' in by_side:
            return Outline(lane_id, [by_side['left'].points, by_side['right'].points], None, two_way, successors)
        center = by_side['center']
        return Outline(lane_id, [center.points], center.properties.number('width', DEFAULT_WIDTH), two_way, successors)


def _successors(properties: Fields) -> list[str]:
    """A list, or ids with commas between them, which is what an attribute table can hold."""
    value = properties['successors']
    if isinstance(value, list):
        return [as_text(lane_id, 'a successor') for lane_id in value]
    return [lane_id.strip() for lane_id in properties.text('successors').split(',') if lane_id.strip()]
