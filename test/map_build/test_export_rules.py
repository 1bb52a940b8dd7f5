"""The export to Lanelet2 keeps the rules, and meets those of Autoware's validator."""
import json
from collections import Counter

import numpy as np
import pytest
import yaml
from support.map_files import loaded
from support.reference import reference
from support.roads import PLANE, lane, map_of
from support.ruled_maps import JUNCTION, RULED_MAPS, horizon_at, j2735_junction

from lane_hmm_ros import (
    LaneMap,
    LineType,
    Manoeuvre,
    Marking,
    Markings,
    Movement,
    Rules,
    SpeedLimit,
    StopKind,
    StopLine,
    load_map,
    save_map,
)
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.maps import Lane
from lane_hmm_ros.maps.frames import above_geoid

lanelet2 = pytest.importorskip('lanelet2')
RULES = lanelet2.traffic_rules.create('de', 'vehicle')
SAMPLES = ['samples/autoware/kashiwanoha.osm', 'drives/karlsruhe/map.osm', 'samples/opendrive/MONAEast.xodr',
           'samples/j2735_anthem/daisy-gavilan.map.json', 'samples/j2735_ode/map.xer.xml']


def opened(path, lane_map):
    lat, lon, _ = lane_map.projection.points_to_wgs84(lane_map.lanes[0].left[0])[0]
    return lanelet2.io.loadRobust(str(path), lanelet2.projection.UtmProjector(lanelet2.io.Origin(lat, lon)))


def exported(lane_map, folder):
    """As the library reads it: the map, and its lanelets by their lane ids."""
    (folder / 'out').mkdir(exist_ok=True)
    save_map(lane_map, folder / 'out/map.osm')
    theirs, errors = opened(folder / 'out/map.osm', lane_map)
    assert not errors
    return theirs, {lanelet.attributes['lane_id']: lanelet for lanelet in theirs.laneletLayer}


def points(line):
    return np.array([(point.x, point.y, point.z) for point in line])


def test_kashiwanoha_keeps_its_limits_turns_lights_and_lines(tmp_path, caplog):
    path = reference(SAMPLES[0])
    lane_map = load_map(path)
    source, lanelets = opened(path, lane_map)[0], exported(lane_map, tmp_path)[1]
    for name, lanelet in lanelets.items():
        original = source.laneletLayer[int(name)]
        assert RULES.speedLimit(lanelet).speedLimit == pytest.approx(RULES.speedLimit(original).speedLimit)
        assert dict(lanelet.attributes.items()).get('turn_direction') == dict(original.attributes.items()).get(
            'turn_direction')
        for element, twin in zip(lanelet.trafficLights(), original.trafficLights(), strict=True):
            assert element.id == twin.id
            assert lanelet2.geometry.distance(*map(lanelet2.geometry.to2D, (element.stopLine, twin.stopLine))) < 0.1
            for light, other in zip(element.trafficLights, twin.trafficLights, strict=True):
                assert (light.id, light.attributes['subtype']) == (other.id, other.attributes['subtype'])
                np.testing.assert_allclose(points(light), points(other)[[0, -1]], atol=0.01)
    assert Counter(round(RULES.speedLimit(each).speedLimit) for each in lanelets.values()).keys() == {10, 30}
    assert sum(bool(each.trafficLights()) for each in lanelets.values()) == 18
    assert "lacks these of the source's elements: crosswalk lanelets (4), road_shoulder lanelets (4)" in caplog.text


@pytest.mark.parametrize('name', [*RULED_MAPS, *SAMPLES])
def test_the_validators_rules_hold(name, tmp_path):
    shapely = pytest.importorskip('shapely')
    lane_map = loaded(tmp_path, RULED_MAPS[name]) if name in RULED_MAPS else load_map(reference(name))
    theirs, lanelets = exported(lane_map, tmp_path)
    assert not lanelet2.routing.RoutingGraph(theirs, RULES).checkValidity(False)
    areas = {str(area.id): shapely.Polygon(points(area)[:, :2]) for area in theirs.polygonLayer}
    rights = {(each.rightBound.id, each.rightBound.inverted()) for each in lanelets.values()}
    for lanelet in lanelets.values():
        tags, left = dict(lanelet.attributes.items()), dict(lanelet.leftBound.attributes.items())
        assert tags['one_way'] == 'yes'
        if (lanelet.leftBound.id, lanelet.leftBound.inverted()) in rights and 'reverse_of' not in tags:
            assert left.get('lane_change') in ('yes', 'no') or left['lane_change:left'] != left['lane_change:right']
        assert ('turn_direction' in tags) == ('intersection_area' in tags)
        assert tags.get('turn_direction', 'left') in ('left', 'straight', 'right')
        shape = shapely.make_valid(shapely.Polygon([(point.x, point.y) for point in lanelet.polygon2d()]))
        covering = {area_id for area_id, area in areas.items() if area.intersection(shape).area > 0.99 * shape.area}
        assert covering == ({tags['intersection_area']} if 'intersection_area' in tags else set())


@pytest.mark.parametrize('name', [*RULED_MAPS, *SAMPLES])
def test_the_horizon_is_the_same_on_the_export(name, tmp_path):
    lane_map = loaded(tmp_path, RULED_MAPS[name]) if name in RULED_MAPS else load_map(reference(name))
    exported(lane_map, tmp_path)
    back = load_map(tmp_path / 'out/map.osm')
    for each in lane_map.lanes:
        line = back.center_line(each.id)
        step = line[1] - line[0]
        x, y, _ = line[0] + step * min(0.5, 1 / np.linalg.norm(step))
        old, new = (horizon_at(one, each.id, x, y, np.arctan2(step[1], step[0])) for one in (lane_map, back))
        assert new.speed_limit == pytest.approx(old.speed_limit)
        assert bool(old.next_stop) == bool(new.next_stop)
        if stop := old.next_stop:
            assert (new.next_stop.kind, new.next_stop.signal_groups) == (stop.kind, stop.signal_groups)
            assert new.next_stop.distance == pytest.approx(stop.distance, abs=0.5)
            assert stop.junction_id in (None, new.next_stop.junction_id)


def test_a_lane_is_cut_where_its_limit_changes_and_one_without_is_named(tmp_path, caplog):
    limits = (SpeedLimit(10.0), SpeedLimit(5.0, 30.0), SpeedLimit(None, 70.0))
    _, lanelets = exported(map_of(lane('a', (0, 0), (100, 0), rules=Rules(limits))), tmp_path)
    assert {name: (round(lanelet2.geometry.length2d(each)), dict(each.attributes.items()).get('speed_limit'))
            for name, each in lanelets.items()} == {'a': (30, '36'), 'a.2': (40, '18'), 'a.3': (30, None)}
    assert 'Lanelet2 assumes 50 km/h' in caplog.text


def test_lanes_side_by_side_share_their_light_and_its_place_is_said_to_be_unknown(tmp_path, caplog):
    theirs, lanelets = exported(JUNCTION, tmp_path)
    (left,), (right,), (pocket,) = (lanelets[name].trafficLights() for name in ('left.2', 'right.2', 'pocket'))
    assert left.id == right.id != pocket.id
    assert [light.id for element in (left, pocket) for light in element.trafficLights] == [2, 5]
    assert lanelet2.geometry.length(lanelet2.geometry.to2D(left.stopLine)) == pytest.approx(7, abs=0.01)
    assert sorted(sign.type() for each in lanelets.values() for sign in each.trafficSigns()) == [
        'stop_sign', 'yield_sign']
    assert len(theirs.polygonLayer) == 1
    assert 'a light is put over its stop line' in caplog.text


def test_ways_out_with_different_signals_carry_their_own(tmp_path):
    ways = (Movement('on', Manoeuvre.STRAIGHT, ('go',)), Movement('left', Manoeuvre.LEFT, ('arrow',)))
    rules = Rules(stop_lines=(StopLine(38, StopKind.SIGNAL),), movements=ways)
    lane_map = map_of(lane('in', (-50, 0), (-10, 0), successors=['left', 'on'], rules=rules),
                      lane('left', (0, 10), (0, 50)), lane('on', (10, 0), (50, 0)))
    exported(lane_map, tmp_path)
    stop = horizon_at(load_map(tmp_path / 'out/map.osm'), 'in', -40, 0).next_stop
    assert stop.distance == pytest.approx(28, abs=0.01)
    assert {way[1:] for way in stop.movements} == {way[1:] for way in ways}


def test_two_junctions_with_the_same_group_numbers_get_their_own_lights(tmp_path):
    lane_map = loaded(tmp_path, json.dumps([j2735_junction(egress=150), j2735_junction(8, 300, ingress=200)]))
    _, lanelets = exported(lane_map, tmp_path)
    lights = [lanelets[name].trafficLights()[0].trafficLights[0] for name in ('7:1', '8:1')]
    assert lights[0].id != lights[1].id
    assert [light.attributes['signal_group'] for light in lights] == ['2', '2']


def test_a_two_way_lane_is_two_lanelets_and_reads_back_as_one(tmp_path):
    lines = (StopLine(10, StopKind.STOP), StopLine(40, StopKind.YIELD, reverse=True))
    lane_map = map_of(lane('a', (-30, 0), (0, 0)), lane('b', (0, 0), (50, 0), two_way=True,
                                                        rules=Rules(stop_lines=lines)), lane('c', (50, 0), (80, 0)))
    _, lanelets = exported(lane_map, tmp_path)
    assert np.allclose(points(lanelets['b'].leftBound), points(lanelets["b'"].rightBound)[::-1])
    back = load_map(tmp_path / 'out/map.osm')
    assert [(each.id, each.two_way) for each in back.lanes] == [('a', False), ('b', True), ('c', False)]
    assert tuple(line._replace(id=None) for line in back.lane('b').rules.stop_lines) == lines


def test_a_bound_has_one_lane_on_each_side(tmp_path):
    dashed = (Marking.of(LineType.DASHED),)
    lanes = [Lane('through', [(0, 3.5), (60, 3.5)], [(0, 0), (60, 0)], markings=Markings(left=dashed)),
             *(Lane(name, [(0, y), (60, 7)], [(0, 3.5), (60, 3.5)], markings=Markings(right=dashed))
               for name, y in (('opening', 4), ('full', 7)))]
    theirs, lanelets = exported(map_of(*lanes), tmp_path)
    graph = lanelet2.routing.RoutingGraph(theirs, RULES)
    assert not graph.checkValidity(False)
    assert graph.left(lanelets['through']).id == lanelets['full'].id


def test_one_sided_permissions_survive_and_are_named(tmp_path, caplog):
    halves = [Marking.of(LineType.SOLID_DASHED), Marking.of(LineType.DASHED_SOLID)]
    right, left = ((first, second._replace(start=50.0)) for first, second in (halves, halves[::-1]))
    theirs, lanelets = exported(map_of(lane('a', (0, 3.6), (100, 3.6), markings=Markings(right=right)),
                                       lane('b', (0, 0), (100, 0), markings=Markings(left))), tmp_path)
    graph = lanelet2.routing.RoutingGraph(theirs, RULES)
    assert [(bool(graph.right(lanelets[f'a{part}'])), bool(graph.left(lanelets[f'b{part}']))) for part in ('', '.2')
            ] == [(False, True), (True, False)]
    assert 'lane_change:left' in lanelets['b'].leftBound.attributes
    assert "Autoware's validator wants (2 in the Lanelet2 map)" in caplog.text


def test_heights_above_the_geoid_stay_so_through_yaml_and_the_export(tmp_path):
    lanes = [lane('a', (0, 0, 20), (50, 0, 20))]
    save_map(LaneMap(lanes, above_geoid(PLANE)), tmp_path / 'map.yaml')
    exported(load_map(tmp_path / 'map.yaml'), tmp_path)
    assert yaml.safe_load((tmp_path / 'out/map_projector_info.yaml').read_text())['vertical_datum'] == 'EGM2008'
    assert not load_map(tmp_path / 'out/map.osm').projection.ellipsoidal
    with pytest.raises(OutputError, match='its own folder'):
        save_map(map_of(*lanes), tmp_path / 'out/other.osm')
