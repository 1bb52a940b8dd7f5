"""A map as GeoJSON (RFC 7946) for a GIS: a feature for each lane, whose two lines are its left and its right edge."""
import json
import logging
from collections.abc import Iterator

import numpy as np

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.lane_yaml.attributes import marking_fields, rule_fields
from lane_hmm_ros.maps.frames import convert_lines
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.rules import NO_RULES

logger = logging.getLogger(__name__)

_DEGREE_DECIMALS, _METRE_DECIMALS = 9, 4  # both 0.1 mm


def geojson_lines(lane_map: LaneMap) -> Iterator[str]:
    lanes = lane_map.lanes
    edges = convert_lines([edge for lane in lanes for edge in (lane.left, lane.right)],
                          lane_map.projection.points_to_wgs84)
    yield f'{{"type": "FeatureCollection", "name": {json.dumps(lane_map.name)}, "features": ['
    for lane, left, right in zip(lanes, edges[::2], edges[1::2], strict=True):
        if not (np.isfinite(left).all() and np.isfinite(right).all()):
            raise OutputError(f"lane {lane.id!r} has a point that the map's frame cannot place on Earth")
        lines = [_positions(edge, lane_map.has_height) for edge in (left, right)]
        yield json.dumps({'type': 'Feature', 'properties': _properties(lane_map, lane),
                          'geometry': {'type': 'MultiLineString', 'coordinates': lines}}) + ',' * (lane != lanes[-1])
    yield ']}'
    if any(lane.rules != NO_RULES for lane in lanes):
        logger.warning('the rules of the road are in the GeoJSON to look at, but are not read back from it')
    if lane_map.has_height and not lane_map.projection.ellipsoidal:
        logger.warning("the map's heights are above sea level, but GeoJSON's are read as above the ellipsoid")


def _positions(geodetic: Floats, has_height: bool) -> object:
    heights = geodetic[:, 2].round(_METRE_DECIMALS)
    if not heights.any():
        heights += 10.0**-_METRE_DECIMALS  # a GIS fills unknown heights with zeros, so those are not read
    return np.column_stack([geodetic[:, 1::-1].round(_DEGREE_DECIMALS), heights])[:, :2 + has_height].tolist()


def _properties(lane_map: LaneMap, lane: Lane) -> dict[str, object]:
    """Flat columns where those can hold it, as a GIS styles and filters by them."""
    (left, right), (least, most) = lane_map.neighbours(lane.id), lane_map.width_range(lane.id)
    properties: dict[str, object] = {
        'lane_id': lane.id, 'two_way': bool(lane.two_way), 'left_lanes': left, 'right_lanes': right,
        'successors': [link.lane_id for link in lane_map.successors(lane.id)],
        'length': round(lane_map.length(lane.id), 2), 'min_width': round(least, 2), 'max_width': round(most, 2)}
    nested = marking_fields(lane.markings)
    for side, stretches in lane.markings._asdict().items():
        if len(stretches) == 1 and not stretches[0].start and stretches[0].may_cross is not None:
            del nested[side]
            properties |= {f'{side}_marking': stretches[0].type and stretches[0].type.value,
                           f'{side}_may_cross': stretches[0].may_cross}
        elif isinstance(nested.get(side), str):
            properties[f'{side}_marking'] = nested.pop(side)
    return properties | ({'markings': nested} if nested else {}) | rule_fields(lane.rules)
