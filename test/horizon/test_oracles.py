"""On every lane of the real maps, the horizon says what pycrate and the Lanelet2 library do."""
import math

import numpy as np
import pytest
from support.map_files import library_map
from support.reference import reference
from support.ruled_maps import horizon_at

from lane_hmm_ros import StopKind, load_map, match, read_log


def anthem():
    """Our map, and each junction as pycrate decodes it."""
    map_data = pytest.importorskip('pycrate_asn1dir.ITS_IS').DSRC.MapData
    files, junctions = sorted(reference('samples/j2735_anthem').glob('*.uper.hex')), []
    for file in files:
        map_data.from_uper(bytes.fromhex(file.read_text())[4:])
        junctions += map_data.get_val()['intersections']
    return load_map(files), junctions


def test_j2735_against_pycrate():
    lane_map, junctions = anthem()
    ingress = 0
    for junction in junctions:
        number, (limit,) = junction['id']['id'], junction['speedLimits']
        middle = complex(*lane_map.projection.to_map(junction['refPoint']['lat'] / 1e7,
                                                     junction['refPoint']['long'] / 1e7)[:2])
        for lane in junction['laneSet']:
            lane_id = f'{number}:{lane["laneID"]}'
            assert lane_map.lane(lane_id).rules.speed_limits == ((pytest.approx(limit['speed'] * 0.02), 0),)
            if lane['laneAttributes']['directionalUse'] != (2, 2):
                assert not lane_map.lane(lane_id).rules.stop_lines
                continue
            ingress += 1
            steps = np.array([complex(*node['delta'][1].values()) for node in lane['nodeList'][1]]) / 100
            for k in range(1, len(steps)):
                point = middle + steps[:k].sum() + 0.7 * steps[k]
                stop = horizon_at(lane_map, lane_id, point.real, point.imag, np.angle(-steps[k])).next_stop
                assert stop.distance == pytest.approx(np.abs(steps[1:k]).sum() + 0.7 * abs(steps[k]), abs=0.5)
                assert (stop.kind, stop.junction_id, stop.ingress_lane) == (StopKind.SIGNAL, str(number),
                                                                            str(lane['laneID']))
                assert {(way.to, *way.signal_groups) for way in stop.movements if way.to} == {
                    (f'{number}:{to["connectingLane"]["lane"]}', str(to['signalGroup'])) for to in lane['connectsTo']}
    assert ingress == 57


def test_the_real_drive_has_its_signal_from_the_junction_before_and_through_its_pockets():
    lane_map, _ = anthem()
    estimates = list(match(lane_map, read_log(reference('samples/j2735_anthem/anthem_bsm.csv'))))

    def during(start, end):
        return [each for each in estimates if start <= each.time - estimates[0].time <= end]

    for start, end, junction_id in (305, 346, '44383'), (347, 373, '45115'), (485, 536, '44383'), (605, 650, '44383'):
        assert {each.horizon.next_stop.junction_id for each in during(start, end)} == {junction_id}
    eastbound = [each for each in during(355, 373) if each.horizon.next_stop.distance < 271]
    assert {(each.lane_id, each.horizon.signals[0].signal_group) for each in eastbound} == {('45115:9', '2')}
    assert min(each.horizon.signals[0].probability for each in eastbound) > 0.95


def first_lines(lanelet2, graph, lanelet, start, seen=()):
    """On each branch, the first line that lies ahead: its distance and its lights. `start` is the lanelet's."""
    line, to_2d = lanelet2.geometry.to2D(lanelet.centerline), lanelet2.geometry.to2D
    for element in lanelet.trafficLights():
        (crossing, *_) = lanelet2.geometry.intersection(line, to_2d(element.stopLine)) or [min(
            (point.basicPoint() for point in (line[0], line[len(line) - 1])),
            key=lambda point: lanelet2.geometry.distance(point, to_2d(element.stopLine)))]
        if (distance := start + lanelet2.geometry.toArcCoordinates(line, crossing).length) > 0:
            return [(distance, {str(light.id) for light in element.trafficLights})]
    return [found for following in graph.following(lanelet) if following.id not in seen
            for found in first_lines(lanelet2, graph, following, start + lanelet2.geometry.length2d(lanelet),
                                     (*seen, following.id))]


@pytest.mark.parametrize('name', ['samples/autoware/kashiwanoha.osm', 'drives/karlsruhe/map.osm'])
def test_lanelet2_against_its_library(name):
    lanelet2 = pytest.importorskip('lanelet2')
    ours, courses, graph, projector = library_map(reference(name))
    rules, compared = lanelet2.traffic_rules.create('de', 'vehicle'), 0
    for lanelet in courses:
        line, half = lanelet2.geometry.to2D(lanelet.centerline), lanelet2.geometry.length2d(lanelet) / 2
        places = [projector.reverse(lanelet2.core.BasicPoint3d(point.x, point.y, 0))
                  for point in (lanelet2.geometry.interpolatedPointAtDistance(line, half + more) for more in (0, 0.05))]
        (x, y, _), (next_x, next_y, _) = (ours.projection.to_map(place.lat, place.lon) for place in places)
        horizon = horizon_at(ours, str(lanelet.id), x, y, math.atan2(next_y - y, next_x - x))

        if 'speed_limit' in lanelet.attributes or lanelet.speedLimits():
            assert horizon.speed_limit == pytest.approx(rules.speedLimit(lanelet).speedLimitMPS)
        else:
            assert horizon.speed_limit is None
        theirs = first_lines(lanelet2, graph, lanelet, -half)
        assert {signal.signal_group for signal in horizon.signals} == set().union(*(lights for _, lights in theirs))
        for stop in horizon.stops:
            compared += 1
            assert stop.distance == pytest.approx(
                min(distance for distance, lights in theirs if lights == set(stop.signal_groups)), abs=0.5)
    assert compared >= 20
