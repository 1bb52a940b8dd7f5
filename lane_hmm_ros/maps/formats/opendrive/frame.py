"""Where an OpenDRIVE map lies on Earth."""
from __future__ import annotations

import math
import re

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import GridProjection, Projection
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_text

_CARLA_RADIUS = 6378137.0  # m


def opendrive_frame(geo_reference: str, offset: Fields, source: MapFile) -> Projection:
    """Heights are taken as they stand, so the vertical part is dropped; it often names a file that PROJ lacks."""
    geo_reference = as_text(geo_reference.strip(), 'geoReference')
    crs = ' '.join(re.sub(r'\+(geoidgrids|vunits|geoid_crs)=\S*', '', geo_reference).split())
    if not crs or source.is_forced:
        return source.given_frame('it has no geoReference')
    parameters = Fields(dict(re.findall(r'\+(\w+)=(\S*)', crs)))
    try:
        if 'lat_0' in parameters and 'proj' not in parameters:
            crs = _carla(parameters.number('lat_0'), parameters.number('lon_0', 0.0))
        frame = GridProjection(crs, (offset.number('x', 0.0), offset.number('y', 0.0)))
    except MapError as error:
        return source.given_frame(f'geoReference: {error}')
    if parameters.values.get('proj') == 'utm' and (ignored := _ignored_by_utm(parameters)):
        source.remark('geoReference', None, f'has +proj=utm, which ignores its {", ".join(ignored)}; '
                                            "if they are meant, give the map's point (0, 0) with --force-origin")
    return frame


def _ignored_by_utm(parameters: Fields) -> list[str]:
    """Those that differ from what the zone fixes."""
    fixed = {'lat_0': 0, 'x_0': 5e5, 'k': 0.9996, 'k_0': 0.9996}
    if 'zone' in parameters:
        fixed['lon_0'] = 6 * parameters.number('zone') - 183
    return [name for name, value in fixed.items() if parameters.number(name, value) != value]


def _carla(lat: float, lon: float) -> str:
    """CARLA's maps give the origin alone. Its GNSS uses Mercator on a sphere, true to scale at that latitude."""
    if not abs(lat) < 90:
        raise MapError(f'latitude {lat} is not on Earth')
    northing = _CARLA_RADIUS * math.cos(math.radians(lat)) * math.asinh(math.tan(math.radians(lat)))
    return (f'+proj=merc +a={_CARLA_RADIUS} +b={_CARLA_RADIUS} +lat_ts={lat} +lon_0={lon} +y_0={-northing} '
            '+nadgrids=@null +units=m')
