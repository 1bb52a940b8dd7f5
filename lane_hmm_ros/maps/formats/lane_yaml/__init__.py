"""This package's own map format."""
import reprlib
from pathlib import Path
from typing import Any

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection, TangentPlane
from lane_hmm_ros.maps.formats.common.outline import Outline, as_line, check_size, projected
from lane_hmm_ros.maps.formats.lane_yaml.attributes import RULE_KEYS, read_markings, read_rules
from lane_hmm_ros.maps.formats.lane_yaml.points import parse_with_points
from lane_hmm_ros.maps.frames import VERTICAL_DATUMS, above_geoid, moved, plane_among, stacked
from lane_hmm_ros.maps.marking import Markings
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_number, as_text, within
from lane_hmm_ros.maps.syntax.limits import LANES, LimitError
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml

FORMAT = 1

_MAP_KEYS = ('format', 'name', 'origin', 'points', 'projection', 'vertical_datum', 'lanes')
_LANE_KEYS = ('id', 'left', 'right', 'center', 'width', 'two_way', 'successors', 'markings', *RULE_KEYS)
_NO_MARKINGS = Markings()
_NEAR_ORIGIN = 0.5  # degrees


def read_lane_yaml(text: str, origin: TangentPlane | None, source: MapFile | None = None) -> MapPart:
    """`source` collects remarks on the rules that are left out."""
    source = source or MapFile(Path())
    try:
        return _part(parse_with_points(text), origin, source)
    except LimitError:
        raise
    except MapError:  # the short cut may fail on a sound file, and only the full parser can name a fault
        pass
    return _part(parse_yaml(text), origin, source)


def _part(document: Any, origin: TangentPlane | None, source: MapFile) -> MapPart:
    fields = Fields(document, 'a lane map')
    if fields.number('format', FORMAT) != FORMAT:
        raise MapError(f'it has format {fields["format"]}, and this version of lane_hmm_ros reads format {FORMAT}')
    fields.allow_only(_MAP_KEYS)
    LANES.check(len(fields.items('lanes')))
    outlines = [_outline(entry, number) for number, entry in enumerate(fields.items('lanes'), 1)]
    check_size(outlines)
    if not outlines:
        raise MapError('the map has no lanes')
    points = stacked([line for outline in outlines for line in outline.lines])
    plane = _plane(fields.section('origin')) if 'origin' in fields else None

    kind = fields.text('points', 'east_north')
    if kind == 'lat_lon':
        plane = plane or plane_among(points)
        outlines = projected(outlines, plane)
    elif kind == 'east_north':
        plane = plane or origin
        if plane is None:
            raise MapError('origin is missing; add origin: {lat: ..., lon: ...}, '
                           'or points: lat_lon if the points are [lat, lon]')
        _refuse_degrees(points, plane)
    else:
        raise MapError(f'points must be east_north or lat_lon, not {reprlib.repr(kind)}')

    lanes = [outline.lane() for outline in outlines]
    frame: Projection = plane
    if 'projection' in fields:
        frame = _grid(fields.section('projection'))
        lanes = moved(lanes, plane, frame)
    lane_ids = {lane.id for lane in lanes}
    for lane, entry in zip(lanes, fields.items('lanes'), strict=True):
        if not entry.keys().isdisjoint(RULE_KEYS):
            lane.rules = read_rules(Fields(entry), lane, lane_ids, source)
    return MapPart(lanes, _with_datum(frame, fields), fields.text('name', ''))


def _with_datum(frame: Projection, fields: Fields) -> Projection:
    datum = fields.text('vertical_datum', VERTICAL_DATUMS[True])
    if datum not in VERTICAL_DATUMS.values():
        raise MapError(f'vertical_datum must be {" or ".join(VERTICAL_DATUMS.values())}, not {reprlib.repr(datum)}')
    return frame if datum == VERTICAL_DATUMS[True] else above_geoid(frame)


def _plane(origin: Fields) -> TangentPlane:
    with within('origin'):
        origin.allow_only(('lat', 'lon', 'alt'))
        return TangentPlane(origin.number('lat'), origin.number('lon'), origin.number('alt', 0.0))


def _grid(projection: Fields) -> GridProjection:
    with within('projection'):
        projection.allow_only(('crs', 'offset'))
        offset = projection.items('offset') if 'offset' in projection else [0, 0]
        if len(offset) != 2:
            raise MapError('offset must be [easting, northing]')
        return GridProjection(projection.text('crs'), (as_number(offset[0], 'offset'), as_number(offset[1], 'offset')))


def _refuse_degrees(points: Floats, plane: TangentPlane) -> None:
    if np.abs(points[:, :2] - (plane.lat, plane.lon)).max() < _NEAR_ORIGIN:
        raise MapError('the points look like [lat, lon], not metres; if so, add points: lat_lon')


def _outline(entry: Any, number: int) -> Outline:
    with within(f'lane number {number}'):
        fields = Fields(entry)
        lane_id = fields.text('id')
    with within(f'lane {lane_id!r}'):
        fields.allow_only(_LANE_KEYS)
        shape = [key for key in ('left', 'right', 'center', 'width') if key in fields]
        if shape not in (['left', 'right'], ['center', 'width']):
            raise MapError(f'it needs left and right, or center and width, but has {", ".join(shape) or "none"}')
        successors = None
        if 'successors' in fields:
            successors = [as_text(other, 'a successor') for other in fields.items('successors')]
        lines = [as_line(fields[key], key) for key in shape if key != 'width']
        return Outline(lane_id, lines, _width(fields), fields.flag('two_way'), successors, _markings(fields))


def _markings(lane: Fields) -> Markings:
    if 'markings' not in lane:
        return _NO_MARKINGS
    with within('markings'):
        return read_markings(Fields(lane['markings']))


def _width(lane: Fields) -> float | list[float] | None:
    if 'width' not in lane:
        return None
    if isinstance(lane['width'], list):
        return [as_number(width, 'width') for width in lane['width']]
    return lane.number('width')
