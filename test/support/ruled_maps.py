"""Small maps with rules of the road in each format, and vehicles placed on them."""
import json
from dataclasses import replace

from lane_hmm_ros import Candidate, Pose, Status, Tracker, TrackerConfig, load_map
from lane_hmm_ros.fix import Covariance
from support.map_files import PLANE, eastward, j2735_lane, j2735_message, osm, osm_tags, xodr, xodr_road
from support.reference import REPOSITORY
from support.ros_road import fix_at

JUNCTION_FILE = REPOSITORY / 'maps/junction.yaml'
JUNCTION = load_map(JUNCTION_FILE)


def horizon_at(lane_map, lane_id, x, y, heading=0.0, rivals=(), sigmas=(0.5, 0.5), **settings):
    """Of an answer that has this lane and pose. `rivals` are other lanes with their probabilities."""
    lat, lon, _ = lane_map.projection.points_to_wgs84([(x, y)])[0].tolist()
    estimate = Tracker(lane_map, TrackerConfig(**settings)).update(replace(fix_at(0.0, 0, 0), lat=lat, lon=lon))
    assert estimate.status is Status.IN_LANE
    candidates = [(lane_id, 1 - sum(probability for _, probability in rivals)), *rivals]
    return estimate._replace(lane_id=lane_id, probability=candidates[0][1],
                             candidates=tuple(Candidate(*each) for each in candidates),
                             pose=Pose(x, y, estimate.pose.z, heading, Covariance(sigmas[0]**2, 0, sigmas[1]**2))
                             ).horizon


def with_elements(text, ways=(), elements=(), users=()):
    """`ways` gives each id its points and tags, `elements` its tags and members, and `users` a lanelet its elements."""
    lines = []
    for way_id, (points, tags) in dict(ways).items():
        for number, (lat, lon, _) in enumerate(PLANE.points_to_wgs84(points)):
            lines.append(f'<node id="{way_id}00{number}" lat="{lat}" lon="{lon}"/>')
        refs = ''.join(f'<nd ref="{way_id}00{number}"/>' for number in range(len(points)))
        lines.append(f'<way id="{way_id}">{refs}{osm_tags(tags)}</way>')
    for element_id, (tags, *members) in dict(elements).items():
        listed = ''.join(f'<member type="{"relation" if role in ("yield", "right_of_way") else "way"}" role="{role}" '
                         f'ref="{ref}"/>' for role, ref in members)
        lines.append(f'<relation id="{element_id}">{listed}{osm_tags({"type": "regulatory_element", **tags})}'
                     '</relation>')
    for lanelet_id, element_ids in dict(users).items():
        named = ''.join(f'<member type="relation" role="regulatory_element" ref="{ref}"/>' for ref in element_ids)
        text = text.replace(f'<relation id="{lanelet_id}">', f'<relation id="{lanelet_id}">{named}')
    return text.replace('</osm>', '\n'.join([*lines, '</osm>']))


def across(x, kind='stop_line', **tags):
    """A way for `with_elements`, across the lanelets of `eastward`."""
    return [(x, 3), (x, 0)], {'type': kind, **tags}


def connection(lane, maneuver=None, group=None, **more):
    return {'connectingLane': {'lane': lane, **({'maneuver': maneuver} if maneuver else {})},
            **({} if group is None else {'signalGroup': group}), **more}


def j2735_node(x, y=0, **attributes):
    return {'delta': {'node-XY6': {'x': x, 'y': y}}, 'attributes': attributes}


def limits(*pairs):
    return [{'type': kind, 'speed': speed} for kind, speed in pairs]


def j2735_junction(number=7, east=0.0, group=2, ingress=50, egress=50, region=None, speed=700):
    """Lane 1 comes from the west to 10 m before the middle, and lane 2 leaves to the east. Lengths are metres."""
    lon = round(PLANE.points_to_wgs84([(east, 0)])[0, 1] * 1e7)
    message = j2735_message([
        j2735_lane(1, '80', [(-1000, 0), (-100 * ingress, 0)], connectsTo=[connection(2, '8000', group)]),
        j2735_lane(2, '40', [(1000, 0), (100 * egress, 0)])], number, lon)
    message['intersections'][0] |= {'speedLimits': limits(('vehicleMaxSpeed', speed)),
                                    'id': {'id': number, **({} if region is None else {'region': region})}}
    return message


def xodr_signal(signal_id, s, kind='1000001', orientation='+', lanes=None, tag='signal'):
    validity = f'<validity fromLane="{lanes[0]}" toLane="{lanes[1]}"/>' if lanes else ''
    what = f'type="{kind}" dynamic="{"yes" if len(kind) > 4 else "no"}"' * (tag == 'signal')
    return f'<{tag} id="{signal_id}" s="{s}" t="0" orientation="{orientation}" {what}>{validity}</{tag}>'


RULED_MAPS = {
    'yaml rules': JUNCTION_FILE.read_text().partition('\n')[2],
    'lanelet2 rules': with_elements(
        osm({1: eastward(0, 20, speed_limit='30'), 2: eastward(20, 40, turn_direction='straight')}),
        {7: across(18), 8: across(30, 'traffic_light', height='0.5'), 9: across(1, 'traffic_sign', subtype='de274-60')},
        {20: ({'subtype': 'traffic_light'}, ('ref_line', 7), ('refers', 8)),
         21: ({'subtype': 'speed_limit'}, ('refers', 9)),
         22: ({'subtype': 'all_way_stop'}, ('ref_line', 7), ('yield', 1))}, {1: [22], 2: [20, 21]}),
    'j2735 rules': json.dumps([j2735_junction(egress=120), j2735_junction(8, 150, ingress=100, region=3)], indent=1),
    'opendrive rules': xodr(xodr_road(more='<type s="0" type="town"><speed max="50" unit="km/h"/></type><signals>'
                                      + xodr_signal(1, 95, lanes=(-1, -1)) + xodr_signal(2, 90, '294')
                                      + xodr_signal(1, 5, orientation='-', tag='signalReference') + '</signals>')),
}
