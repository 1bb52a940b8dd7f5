"""What a camera gains, and that a bad one is named and does no harm."""
import math

import numpy as np
import pytest
from support.map_files import library_map
from support.reference import reference
from support.sensor_drives import AVENUE, UNSEEN, arriving, assert_unharmed, drive, follow, on_time, spoiled

from lane_hmm_ros import Covariance, Fix, LaneMarkings, Sensor, TrackerConfig, match


def distances(change_left, change_right):
    return lambda view, first: view._replace(left=view.left and change_left(view.left),
                                             right=view.right and change_right(view.right))


FAULTS = {
    'swapped': lambda view, first: LaneMarkings(view.time, view.right, view.left, view.right_type, view.left_type),
    'negative': distances(abs, lambda right: -right),
    'centimetres': distances(*[lambda side: 100 * side] * 2),
    'frozen': lambda view, first: first._replace(time=view.time),
    'disagreed with the map': distances(*[lambda side: side + 1] * 2),
}


def run(simulated, views, with_odometry, **settings):
    return follow(arriving(on_time(simulated.odometry * with_odometry), views, on_time(simulated.fixes)),
                  config=TrackerConfig(**settings))


@pytest.mark.parametrize('with_odometry', [False, True])
@pytest.mark.parametrize('cause', FAULTS)
def test_a_bad_camera_is_set_aside(cause, with_odometry):
    result = run(drive(), spoiled(drive().markings, FAULTS[cause]), with_odometry)
    assert cause in result.faults[Sensor.CAMERA]
    assert cause in result.warnings
    assert result.use(Sensor.CAMERA, 70) < 0.2
    assert_unharmed(result.estimates, drive(), UNSEEN)


@pytest.mark.parametrize('cause', [*FAULTS, 'has stopped'])
def test_it_is_taken_back_when_it_recovers(cause):
    result = run(drive(), spoiled(drive().markings, FAULTS.get(cause, lambda view, first: None), 15, 65), False)
    assert cause in result.warnings
    assert result.use(Sensor.CAMERA, 105) > 0.5
    assert not result.faults
    assert_unharmed(result.estimates, drive(), UNSEEN)


@pytest.mark.parametrize('with_odometry', [False, True])
@pytest.mark.parametrize('left', [0.0, 0.4])
def test_it_gives_the_offset_in_the_lane_wherever_it_is_mounted(left, with_odometry):
    simulated = drive()
    views = spoiled(simulated.markings, distances(lambda side: side - left, lambda side: side + left))
    result = run(simulated, views, with_odometry, camera_left=left)
    misses = [each.placement.lateral_offset - AVENUE.place(each.lane_id, truth.x, truth.y, None)[0].lateral_offset
              for each, truth in zip(result.estimates, simulated.truth, strict=False) if each.lane_id in truth.holding]
    assert result.warnings == ''
    assert len(misses) > 100
    assert np.sqrt(np.mean(np.square(misses))) < 0.15


def test_the_changes_allowed_on_karlsruhe_are_those_of_lanelet2s_routing_graph():
    lane_map, courses, graph, projector = library_map(reference('drives/karlsruhe/map.osm'))
    from lanelet2.core import BasicPoint3d

    found = []
    for course in courses:
        points = [np.array([point.x, point.y]) for point in course.centerline]
        ends = [projector.reverse(BasicPoint3d(*point, 0.0)) for point in points[len(points) // 2 - 1:][:2]]
        start, end = (np.array(lane_map.projection.to_map(each.lat, each.lon)[:2]) for each in ends)
        ((lat, lon, _),) = lane_map.projection.points_to_wgs84([(start + end) / 2]).tolist()
        velocity = tuple((5 * (end - start) / math.dist(start, end)).tolist())
        (estimate,) = match(lane_map, [Fix(0.0, lat, lon, None, velocity, Covariance.from_sigma(0.02))],
                            TrackerConfig(map_sigma=0.0))
        if estimate.lane_id == str(course.id):
            found += [(estimate.context.left_change_allowed, graph.left(course) is not None),
                      (estimate.context.right_change_allowed, graph.right(course) is not None)]
    # One pair of lanelets lies side by side without a common way, which makes them neighbours only to us.
    assert found.count((True, False)) <= 1
    assert set(found) - {(True, False)} == {(True, True), (False, False)}
    assert len(found) > 400
