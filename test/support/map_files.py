"""Small maps in each format, as text."""
import json
import re

import numpy as np
import pytest

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps import load_map

PLANE = TangentPlane(48.1, 11.6)

TWO_LANES = """\
format: 1
name: two lanes
origin: {lat: 48.1, lon: 11.6, alt: 520.0}
lanes:
  - id: east_1
    left: [[0, 3.6], [100, 3.6]]
    right: [[0, 0], [50, 0], [100, 0]]
  - id: east_2
    center: [[0, -1.8], [100, -1.8]]
    width: 3.6
    two_way: false
    successors: []
"""


def written(folder, content, name='map'):
    """The name has no suffix, so that only the content can tell the format."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def loaded(folder, content, **options):
    return load_map(written(folder, content), **options)


def refusal(folder, content):
    """The error's message, which must name the file."""
    with pytest.raises(MapError) as error:
        loaded(folder, content)
    assert str(error.value).startswith(str(folder / 'map'))
    return str(error.value)


def following(lane_map, lane_id, reverse=False):
    return {link.lane_id for link in lane_map.successors(lane_id, reverse)}


def middles(lane):
    return (lane.left + lane.right)[:, :2] / 2


def assert_same_lanes(one, other, within=1e-3):
    assert [lane.id for lane in one.lanes] == [lane.id for lane in other.lanes]
    for lane, twin in zip(one.lanes, other.lanes, strict=True):
        np.testing.assert_allclose(lane.left, twin.left, rtol=0, atol=within)
        np.testing.assert_allclose(lane.right, twin.right, rtol=0, atol=within)
        assert (lane.two_way, one.successors(lane.id)) == (twin.two_way, other.successors(lane.id))


def osm_tags(tags):
    return ''.join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def osm(lanelets, describe=None):
    """`lanelets` gives each id its left points, right points and tags. Equal points are one node.

    `describe(x, y)` gives a node's latitude, longitude and tags; by default the points lie on PLANE.
    """
    nodes, ways, relations = {}, [], []
    for lanelet_id, (left, right, tags) in lanelets.items():
        members = ''
        for role, points in ('left', left), ('right', right):
            refs = ''.join(f'<nd ref="{nodes.setdefault(point, 1000 + len(nodes))}"/>' for point in points)
            ways.append(f'<way id="{500 + len(ways)}">{refs}</way>')
            members += f'<member type="way" role="{role}" ref="{499 + len(ways)}"/>'
        relations.append(f'<relation id="{lanelet_id}">{members}{osm_tags({"type": "lanelet", **tags})}</relation>')
    lines = []
    for point, node_id in nodes.items():
        lat, lon, tags = describe(*point) if describe else (*PLANE.points_to_wgs84(point)[0, :2], {})
        lines.append(f'<node id="{node_id}" lat="{lat}" lon="{lon}">{osm_tags(tags)}</node>')
    return '\n'.join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *lines, *ways, *relations,
                      '</osm>\n'])


def with_way_tags(text, way_id, tags):
    """`osm` numbers its ways from 500, each lanelet's left and then its right."""
    return text.replace(f'<way id="{way_id}">', f'<way id="{way_id}">{osm_tags(tags)}')


def library_map(path):
    """Our map; and of the Lanelet2 library, the lanelets that a car may pass, the routing graph and the projector."""
    lanelet2 = pytest.importorskip('lanelet2')
    ours = load_map(path)
    lat, lon, _ = ours.projection.points_to_wgs84(ours.lanes[0].left)[0]
    projector = lanelet2.projection.UtmProjector(lanelet2.io.Origin(lat, lon))
    theirs, _ = lanelet2.io.loadRobust(str(path), projector)
    rules = lanelet2.traffic_rules.create(lanelet2.traffic_rules.Locations.Germany,
                                          lanelet2.traffic_rules.Participants.Vehicle)
    courses = [course for lanelet in theirs.laneletLayer for course in (lanelet, lanelet.invert())
               if rules.canPass(course)]
    return ours, courses, lanelet2.routing.RoutingGraph(theirs, rules), projector


def eastward(start, end, **tags):
    """A lanelet for `osm`, 3 m wide."""
    return [(start, 3), (end, 3)], [(start, 0), (end, 0)], tags


def j2735_lane(lane_id, use, nodes, **more):
    """`use` is '80' for ingress and '40' for egress; a node is an offset in cm, or the whole of a NodeXY."""
    node_list = nodes if isinstance(nodes, dict) else {'nodes': [
        node if isinstance(node, dict) else {'delta': {'node-XY6': {'x': node[0], 'y': node[1]}}} for node in nodes]}
    return {'laneID': lane_id, 'nodeList': node_list,
            'laneAttributes': {'directionalUse': use, 'sharedWith': '0000', 'laneType': {'vehicle': '00'}}, **more}


def j2735_message(lanes=None, junction_id=7, lon=116_000_000, revision=1):
    """By default, lane 1 comes from the west and connects to lane 2, which leaves to the east."""
    lanes = lanes or [j2735_lane(1, '80', [(-1000, 0), (-5000, 0)], connectsTo=[{'connectingLane': {'lane': 2}}]),
                      j2735_lane(2, '40', [(1000, 0), (5000, 0)])]
    return {'msgIssueRevision': 1, 'intersections': [{
        'id': {'id': junction_id}, 'revision': revision, 'refPoint': {'lat': 481_000_000, 'long': lon},
        'laneWidth': 300, 'laneSet': lanes}]}


def j2735_uper(message):
    """The MessageFrame, by pycrate's encoder, whose longitudes are one unit lower than J2735's."""
    map_data = pytest.importorskip('pycrate_asn1dir.ITS_IS').DSRC.MapData
    map_data.from_jer(re.sub(r'("long?": )(\d+)', lambda lon: f'{lon[1]}{int(lon[2]) - 1}', json.dumps(message)))
    payload = map_data.to_uper()
    return bytes([0, 18, len(payload)]) + payload


def xodr(*roads, header='<geoReference>+proj=tmerc +lat_0=48.1 +lon_0=11.6 +datum=WGS84</geoReference>'):
    return f'<?xml version="1.0"?>\n<OpenDRIVE>\n<header>{header}</header>\n{"".join(roads)}</OpenDRIVE>\n'


def xodr_lane(lane_id, width=3.0, kind='driving', links=''):
    shape = width if isinstance(width, str) else f'<width sOffset="0" a="{width}" b="0" c="0" d="0"/>'
    return f'<lane id="{lane_id}" type="{kind}"><link>{links}</link>{shape}</lane>\n'


def xodr_section(s=0, left=None, right=None):
    left, right = xodr_lane(1) if left is None else left, xodr_lane(-1) if right is None else right
    return f'<laneSection s="{s}"><left>{left}</left><right>{right}</right></laneSection>\n'


def xodr_road(road_id=1, shape='<line/>', length=100, x=0, hdg=0, lanes=None, rule='RHT', more=''):
    return (f'<road id="{road_id}" length="{length}" junction="-1" rule="{rule}">{more}<planView>\n'
            f'<geometry s="0" x="{x}" y="0" hdg="{hdg}" length="{length}">{shape}</geometry></planView>\n'
            f'<lanes>{lanes or xodr_section()}</lanes></road>\n')


def geojson_line(points, **properties):
    """Points on PLANE."""
    coordinates = PLANE.points_to_wgs84(points)[:, [1, 0]].tolist()
    return {'type': 'Feature', 'properties': properties, 'geometry': {'type': 'LineString', 'coordinates': coordinates}}


def geojson(*features, **more):
    return json.dumps({'type': 'FeatureCollection', **more, 'features': features}, indent=1)


def on_plane(lane_map, points):
    """Points of the map, on PLANE."""
    return PLANE.points_to_map(*lane_map.projection.points_to_wgs84(points)[:, :2].T)[:, :2]


SMALL_MAPS = {
    'yaml': TWO_LANES,
    'lanelet2': osm({1: eastward(0, 20), 2: eastward(20, 40, one_way='no')}),
    'j2735': json.dumps(j2735_message(), indent=1),
    'opendrive': xodr(xodr_road(shape='<spiral curvStart="0" curvEnd="0.01"/>', length=30)),
    'geojson': geojson(geojson_line([(0, 0), (50, 0)], id='a', width=3, successors='b'),
                       geojson_line([(50, 1.5), (90, 1.5)], id='b', side='left'),
                       geojson_line([(50, -1.5), (90, -1.5)], id='b', side='right')),
}
