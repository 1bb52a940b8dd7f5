"""One junction of an SAE J2735 MAP message. Lengths there are in centimetres."""
import math
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, TangentPlane
from lane_hmm_ros.maps.formats.common.outline import DEFAULT_WIDTH, Outline
from lane_hmm_ros.maps.formats.j2735.encodings import sequence
from lane_hmm_ros.maps.formats.j2735.rules import Allowed, JunctionRuleReader, stop_lines
from lane_hmm_ros.maps.frames import check_geodetic
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.rules import Movement, Rules
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_flag, as_number
from lane_hmm_ros.maps.syntax.limits import ID_LENGTH, NODES

_UNKNOWN_ELEVATION = -409.6  # m
_DEGREES_PER_ANGLE_UNIT = 0.0125
_SCALE_PER_UNIT = 0.0005
# directionalUse as XER's bits and as JSON's hex byte: whether the lane leads in, and whether out
_DIRECTIONS = {'10': (True, False), '80': (True, False), '01': (False, True), '40': (False, True),
               '11': (True, True), 'C0': (True, True), '00': (False, False), '': (False, False)}


class Connection(NamedTuple):
    junction_id: str | None  # None within the junction
    lane_id: str
    allowed: Allowed = Allowed()


@dataclass
class Junction:
    id: str
    revision: str
    plane: TangentPlane
    outlines: dict[str, Outline]  # in latitude and longitude, and in the direction of travel
    connections: dict[str, list[Connection]]
    region: str = ''


class _Path(NamedTuple):
    """From the stop line outwards."""

    points: Floats
    widths: list[float]
    nodes: list[Fields]


def read_junctions(messages: Any, source: MapFile) -> list[Junction]:
    """The intersections and road segments in a tree from `encodings`, whatever wraps them."""
    junctions = []
    for number, fields in enumerate(_find_junctions(messages), 1):
        with source.skipping('junction number', number):
            junction_id = fields.section('id').text('id')
            ID_LENGTH.check(len(junction_id))
            with source.skipping('junction', junction_id):
                junctions.append(_junction(junction_id, fields, source))
    if not junctions:
        raise source.no_lanes('it holds no J2735 MAP message with lanes')
    return junctions


def _find_junctions(tree: Any) -> Iterator[Fields]:
    if isinstance(tree, dict) and ('laneset' in tree or 'roadlaneset' in tree):
        yield Fields(tree)
    elif isinstance(tree, (dict, list)):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _find_junctions(branch)


def _junction(junction_id: str, fields: Fields, source: MapFile) -> Junction:
    plane = _reference_plane(fields.section('refpoint'))
    if 'lanewidth' not in fields:
        source.remark('junction', junction_id, f'has no laneWidth, so {DEFAULT_WIDTH} m is assumed')
    width = fields.number('lanewidth', DEFAULT_WIDTH * 100) / 100
    noun = f'junction {junction_id}: lane'
    lanes: dict[str, Fields] = {}
    for lane in sequence(fields.values.get('laneset') or fields.values.get('roadlaneset'), 'genericlane'):
        with source.skipping(noun, str(lane.values.get('laneid', ''))):
            if lanes.setdefault(lane.text('laneid'), lane) is not lane:
                raise MapError(REPEATED_ID)

    junction = Junction(junction_id, fields.text('revision', ''), plane, {}, {},
                        fields.section('id').text('region', ''))
    reader = JunctionRuleReader(fields, noun, _lat_lon(fields.section('refpoint'))[2], source)
    for lane_id, lane in lanes.items():
        with source.skipping(noun, lane_id):
            inward, outward = _directions(lane)
            if inward or outward:
                path = _path(lane, lanes, plane, width)
                source.spend(NODES, len(path.nodes))
                order = -1 if inward else 1
                points = plane.points_to_wgs84(path.points)[::order, :2]
                check_geodetic(points)
                # A lane that leads out cannot connect within the junction that it has left.
                connections = [to for to in _connections(lane, reader) if inward or to.junction_id]
                stations = distances_along(path.points[::order])[::order].tolist()
                rules = Rules(reader.speed_limits(lane_id, path.nodes, stations),
                              stop_lines=tuple(stop_lines(path.nodes, stations, None)))
                if inward and 'laneset' in fields:  # a road segment leads into no junction
                    own = reader.allowed(lane_id, lane.values.get('maneuvers'))
                    rules = rules._replace(
                        stop_lines=tuple(stop_lines(path.nodes, stations, [own, *(to.allowed for to in connections)])),
                        junction_id=':'.join(filter(None, [junction.region, junction_id])), ingress_lane=lane_id,
                        movements=tuple(Movement(None, manoeuvre) for manoeuvre in own.manoeuvres))
                junction.connections[lane_id] = connections
                junction.outlines[lane_id] = Outline(lane_id, [points], path.widths[::order], inward and outward, None,
                                                     rules=rules)
    return junction


def _reference_plane(point: Fields) -> TangentPlane:
    lat, lon, in_degrees = _lat_lon(point)
    elevation = point.number('elevation', 0.0) / (1 if in_degrees else 10)
    return TangentPlane(lat, lon, 0.0 if elevation == _UNKNOWN_ELEVATION else elevation)


def _lat_lon(point: Fields) -> tuple[float, float, bool]:
    """The standard counts in 1e-7°, and ODE's JSON in degrees; the third value says whether it was the latter."""
    lat, lon = (point.number(next((key for key in keys if key in point), keys[0]))
                for keys in (('lat', 'latitude'), ('long', 'lon', 'longitude')))
    in_degrees = abs(lat) <= 90 and abs(lon) <= 180
    if not in_degrees:
        lat, lon = lat / 1e7, lon / 1e7
    if abs(lat) > 90 or abs(lon) > 180:
        raise MapError(f'latitude {lat}, longitude {lon} is unavailable or not on Earth')
    return lat, lon, in_degrees


def _directions(lane: Fields) -> tuple[bool, bool]:
    """Whether cars drive this lane towards the junction, and whether away from it."""
    attributes = lane.section('laneattributes')
    if 'vehicle' not in attributes.section('lanetype').values:
        return False, False
    use = attributes.values.get('directionaluse', '')
    if isinstance(use, dict) and 'value' not in use:  # named bits: ODE's booleans, or XER's empty elements
        inward, outward = (bit in use and as_flag(use[bit]) is not False for bit in ('ingresspath', 'egresspath'))
    else:
        bits = str(use['value'] if isinstance(use, dict) else use).upper()
        if bits not in _DIRECTIONS:
            raise MapError(f'directionalUse must be two bits, not {reprlib.repr(use)}')
        inward, outward = _DIRECTIONS[bits]
    if not (inward or outward or 'ingressapproach' in lane or 'egressapproach' in lane):
        raise MapError('its directionalUse is neither ingress nor egress')
    return (inward, outward) if inward or outward else ('ingressapproach' in lane, 'egressapproach' in lane)


def _connections(lane: Fields, reader: JunctionRuleReader) -> list[Connection]:
    return [Connection(to.section('remoteintersection').text('id') if 'remoteintersection' in to else None,
                       to.section('connectinglane').text('lane'),
                       reader.allowed(lane.text('laneid'), to.section('connectinglane').values.get('maneuver'),
                                      to.values.get('signalgroup')))
            for to in sequence(lane.values.get('connectsto'), 'connection', 'connectsto')]


def _path(lane: Fields, lanes: dict[str, Fields], plane: TangentPlane, width: float) -> _Path:
    computations: list[Fields] = []
    while 'computed' in lane.section('nodelist'):
        computations.append(lane.section('nodelist').section('computed'))
        reference = computations[-1].text('referencelaneid')
        if reference not in lanes:
            raise MapError(f'it is computed from lane {reference!r}, which is not in the message')
        if len(computations) > min(len(lanes), 255):
            raise MapError('the lanes that it is computed from form a circle')
        lane = lanes[reference]
    points, widths, nodes = _follow_nodes(sequence(lane.section('nodelist')['nodes'], 'nodexy', 'nodes'), plane, width)
    for computation in reversed(computations):
        points = _computed(points, computation)
    return _Path(points, widths, nodes)


def _follow_nodes(nodes: list[Fields], plane: TangentPlane, width: float) -> _Path:
    """Each node is an offset from the one before, or an absolute position. Changes of width add up."""
    if len(nodes) < 2:
        raise MapError('it needs at least two nodes')
    x = y = 0.0
    points, widths = [], []
    for node in nodes:
        delta = node.section('delta')
        kind = next((key for key in delta.values if key.startswith(('nodexy', 'nodelatlon'))), None)
        if kind is None:
            raise MapError('a node is neither node-XY nor node-LatLon')
        step = delta.section(kind)
        if kind == 'nodelatlon':
            x, y, _ = plane.to_map(*_lat_lon(step)[:2])
        else:
            x, y = x + step.number('x') / 100, y + step.number('y') / 100
        if 'attributes' in node:
            width += node.section('attributes').number('dwidth', 0.0) / 100
        points.append((x, y))
        widths.append(width)
    return _Path(np.array(points), widths, nodes)


def _computed(points: Floats, computation: Fields) -> Floats:
    """Scaled and turned clockwise about the first node, then shifted."""
    scale = [1 + computation.number(f'scale{axis}axis', 0.0) * _SCALE_PER_UNIT for axis in 'xy']
    turn = math.radians(computation.number('rotatexy', 0.0) * _DEGREES_PER_ANGLE_UNIT)
    rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
    shift = [_offset(computation[f'offset{axis}axis']) for axis in 'xy']
    moved: Floats = points[0] + shift + (points - points[0]) * scale @ rotation
    return moved


def _offset(choice: Any) -> float:
    value = choice.get('small', choice.get('large')) if isinstance(choice, dict) else choice
    return as_number(value, 'the offset of a computed lane') / 100
