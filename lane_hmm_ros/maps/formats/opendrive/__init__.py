"""OpenDRIVE maps: one lane for each driving lane of each lane section, with the id `road:section:lane`."""
import math
import re
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats, GridProjection, Projection
from lane_hmm_ros.maps.formats.common.outline import Outline, usable_part
from lane_hmm_ros.maps.formats.opendrive import links
from lane_hmm_ros.maps.formats.opendrive.lanes import CAR_TYPES, Strip, road_strips
from lane_hmm_ros.maps.formats.opendrive.road import RoadSurface, attributes, word
from lane_hmm_ros.maps.formats.opendrive.rules import RoadRuleReader
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.source import REPEATED_ID, MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_text
from lane_hmm_ros.maps.syntax.limits import ID_LENGTH, LANES, LINKS, MAX_ROAD_LENGTH, MAX_TOTAL_LANE_LENGTH
from lane_hmm_ros.maps.syntax.xml_tree import leniently, parse_xml

_CARLA_RADIUS = 6378137.0  # m


def read_opendrive(text: str, source: MapFile) -> MapPart:
    root = _root(text, source)
    header = attributes(root.find('header'))
    offset = attributes(root.find('header/offset'))
    frame = opendrive_frame(root.findtext('header/geoReference', ''), offset, source)
    _check_total_length(root)
    LANES.check(sum(word(lane, 'type') in CAR_TYPES for lane in root.iter('lane')))

    strips: dict[links.LaneKey, Strip] = {}
    crumbs: set[links.LaneKey] = set()  # lanes of no length, which still link others
    roads: dict[str, links.RoadEnds] = {}
    reader, directions = RoadRuleReader(root, source), links.DirectionReader(root, source)
    source.unread += reader.unread
    for road in root.iterfind('road'):
        road_id = road.get('id', '')
        ID_LENGTH.check(len(road_id))
        with source.skipping('road', road_id):
            if road_id in roads:
                raise MapError(REPEATED_ID)
            surface, sections = RoadSurface(road), _permanent_sections(road, source)
            for key, strip in list(road_strips(road, sections, surface, reader, directions, source)):
                if strip is None:
                    crumbs.add(key)
                    source.leave_out('lane', str(key), 'it has no length')
                elif strips.setdefault(key, strip) is not strip:
                    source.leave_out('lane', str(key), REPEATED_ID)
            roads[road_id] = links.RoadEnds(road, sections, {end: surface.end(end) for end in ('start', 'end')})
    if not strips:
        raise source.no_lanes('it has no driving lanes')

    joints = links.find_joints(root, roads)
    has_height = any(strip.edges[:, 2::3].any() for strip in strips.values())
    outlines = []
    for key, strip in strips.items():
        edges = [_placed(edge, offset)[:, :3 if has_height else 2] for edge in np.hsplit(strip.edges, 2)]
        met = links.ends_met(links.LaneEnd(key, strip.exit), joints, crumbs)
        source.spend(LINKS, len(met))
        onward = [str(end.key) for end in sorted(met)
                  if end.key in strips and (strips[end.key].two_way or end.contact != strips[end.key].exit)]
        outlines.append(Outline(str(key), edges, None, strip.two_way, onward or None, strip.markings, strip.rules))
    return usable_part(outlines, frame, source, header.text('name', ''))


def _root(text: str, source: MapFile) -> Element:
    root = leniently(parse_xml, text).find('.//OpenDRIVE')
    if root is None:
        raise MapError('it has no <OpenDRIVE> element')
    if root.find('road/lanes//pointSet') is not None and root.find('road/planView/geometry') is None:
        raise MapError("it is Apollo's dialect of OpenDRIVE, with lists of points in place of a planView, which is not "
                       "read; export the lanes' centre lines or edges as GeoJSON")
    for include in root.iter('include'):
        source.leave_out('included file', include.get('file', ''), 'give it as a map of its own, or paste it in')
    return root


def _check_total_length(root: Element) -> None:
    total = 0.0
    for road in root.iterfind('road'):
        with suppress(MapError):  # such a road is left out, and so is one that is too long
            length = sum(abs(attributes(piece).number('length')) for piece in road.iterfind('planView/geometry'))
            lane_counts = [len(section.findall('*/lane')) for section in road.iterfind('lanes/laneSection')]
            total += length * max([1, *lane_counts]) if length <= 2 * MAX_ROAD_LENGTH else 0
    if total > MAX_TOTAL_LANE_LENGTH:
        raise MapError(f'its lanes together are longer than the limit of {MAX_TOTAL_LANE_LENGTH / 1000:,.0f} km')


def _permanent_sections(road: Element, source: MapFile) -> list[Element]:
    for layer in road.findall(f'lanes[@layer="{links.TEMPORARY}"]'):
        road.remove(layer)
        source.remark('road', road.get('id', ''), 'has a temporary layer of lanes, which is not read')
    if road.find('lanes/laneSection') is None:
        raise MapError('it has no laneSection')
    return sorted(road.iterfind('lanes/laneSection'), key=lambda section: attributes(section).number('s'))


def opendrive_frame(geo_reference: str, offset: Fields, source: MapFile) -> Projection:
    """Heights are used as written. The vertical datum is dropped, as it often names a grid file that PROJ lacks."""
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


def _placed(points: Floats, offset: Fields) -> Floats:
    """Turned and raised as the header's offset says. Its shift is the frame's, so coordinates stay small."""
    turn = offset.number('hdg', 0.0)
    x, y, z = points.T
    return np.column_stack([x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn),
                            z + offset.number('z', 0.0)])
