"""The markers, built on rosbags' message classes and so without ROS."""
import importlib
import math
import sys

import numpy as np
import pytest
from support.ros_road import PLANE, RIGHT, START, city, drive, marked_road, marker_points, road, road_in_utm
from support.ruled_maps import JUNCTION

from lane_hmm_ros.estimate import Candidate, Context, Status
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.maps import Lane, LaneMap
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.messages import factory as factory_module
from lane_hmm_ros.messages.lane_shapes import surface_triangles
from lane_hmm_ros.messages.markers import MAX_LANES, MAX_SEGMENTS, PATH_POINTS, LaneMarkers, MapMarkers
from lane_hmm_ros.results.bag import message_factory
from lane_hmm_ros.sensors import LineType
from lane_hmm_ros.tracker import match

pytest.importorskip('rosbags')


def last_estimate(lane_map, **changes):
    *_, estimate = match(lane_map, drive(3))
    return estimate._replace(**changes)


def picture(lane_map, *estimates):
    markers = LaneMarkers(message_factory(), lane_map)
    for estimate in estimates:
        markers.add(estimate)
    return markers.draw()


def named(markers, name):
    return [marker for marker in markers.markers if marker.ns == name]


def test_candidates_are_shaded_by_probability():
    candidates = (Candidate('right', 0.7), Candidate('left', 0.3))
    right, left = named(picture(road(), last_estimate(road(), candidates=candidates)), 'candidates')

    assert right.color.a > left.color.a > 0
    assert set(marker_points(right)[:, 1].round(2)) == {-3.6, 0.0}
    assert set(marker_points(left)[:, 1].round(2)) == {0.0, 3.6}


def test_triangles_cover_a_curved_lane_whose_edges_differ_in_length():
    def arc(radius, points):
        return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in np.linspace(0, math.pi, points)]

    lane = Lane('bend', arc(20, 40), arc(24, 95))
    first, second, third = surface_triangles(LaneMap([lane], PLANE), lane).transpose(1, 0, 2)
    areas = np.cross(second - first, third - first)[:, 2] / 2

    assert areas.min() > 0
    assert areas.sum() == pytest.approx(math.pi / 2 * (24**2 - 20**2), rel=0.01)


def test_the_ellipse_holds_95_percent():
    estimate = last_estimate(road())
    pose = estimate.pose._replace(covariance=Covariance(4.0, 1.0, 1.0))
    (ellipse,) = named(picture(road(), estimate._replace(pose=pose)), 'covariance')
    rim = marker_points(ellipse)[:, :2] - pose[:2]

    assert np.einsum('ni,ij,nj->n', rim, np.linalg.inv([[4, 1], [1, 1]]), rim) == pytest.approx(5.991, abs=1e-3)


def test_the_bias_runs_from_the_corrected_pose_to_the_fix():
    estimate = last_estimate(road(), bias=(0.3, -0.4), lane_change_left=0.8, probability=0.987)
    markers = picture(road(), estimate)
    x, y = estimate.pose[:2]

    assert marker_points(named(markers, 'vehicle')[0])[0, :2] == pytest.approx((x, y))
    assert marker_points(named(markers, 'bias')[0])[:, :2].ravel() == pytest.approx((x, y, x + 0.3, y - 0.4))
    assert named(markers, 'label')[0].text == 'right 99%\nbias 0.50 m\nchanging left'


def test_the_path_is_bounded_and_begins_anew_with_each_trip():
    estimates = list(match(road(), drive(150) + drive(2, start=START + 100, x=900)))

    assert len(named(picture(road(), *estimates[:150]), 'path')[0].points) == PATH_POINTS + 1
    assert marker_points(named(picture(road(), *estimates), 'path')[0])[:, 0].min() > 899


def test_a_dead_reckoned_stretch_stands_out_and_its_end_withdraws_the_lane():
    estimates = list(match(road(), drive(12)))
    for index in (4, 5, 6, 11):
        estimates[index] = estimates[index].with_context(Context(dead_reckoned=True, time_since_fix=7.0))
    markers = picture(road(), *estimates)

    assert marker_points(named(markers, 'dead_reckoned')[0])[:8, 0] == pytest.approx(
        [estimates[index].pose.x for index in (3, 4, 4, 5, 5, 6, 10, 11)])
    assert 'dead reckoning for 7 s' in named(markers, 'label')[0].text
    assert not named(picture(road(), *estimates[:4]), 'dead_reckoned')
    ended = picture(road(), *estimates, estimates[-1]._replace(status=Status.STALE))
    assert [marker.text for marker in ended.markers[1:]] == ['stale']


def lines(lanes, style):
    """The x of both ends and the y of each segment that is drawn."""
    drawn = named(MapMarkers(message_factory(), LaneMap(lanes, PLANE)).draw(0, 0), style)
    return {(*sorted(ends[:, 0]), ends[0, 1]) for marker in drawn
            for ends in marker_points(marker).round(2).reshape(-1, 2, 3)}


def test_lines_are_drawn_solid_or_dashed_as_they_change_along_a_lane():
    lanes = marked_road().lanes
    dashes = np.array(sorted(lines(lanes, 'dashed')))

    assert lines(lanes, 'solid') == {(-50, 5000, 3.6), (-50, 5000, -3.6), (500, 5000, 0)}
    assert (len(dashes), dashes[0, 0], dashes[-1, 1]) == pytest.approx((61, -47, 497), abs=0.02)
    assert dashes[:, 1:] - dashes[:, :1] * (1, 0) == pytest.approx(np.tile((3, 0), (61, 1)), abs=0.02)
    assert not lines(lanes, 'edges')


def test_opposite_lanes_draw_the_double_line_between_them_alike():
    east = Lane.from_center('east', [(0, -2), (4, -2), (20, -2)], 4.0,
                            markings=Markings(left=(Marking.of(LineType.DASHED_SOLID),)))
    west = Lane.from_center('west', [(20, 2), (4, 2), (0, 2)], 4.0, markings=Markings(
        left=(Marking.of(LineType.SOLID_DASHED),), right=(Marking.of(LineType.SOLID, 18.0),)))

    assert lines([east, west], 'dashed') == {(3.33, 6.67, -0.15), (13.33, 16.67, -0.15)}
    assert lines([east, west], 'solid') == {(0, 4, 0.15), (4, 20, 0.15), (0, 2, 4)}
    assert lines([east, west], 'edges') == {(0, 4, -4), (4, 20, -4), (4, 20, 4), (2, 4, 4)}


def test_each_picture_clears_the_last_and_repeats_no_namespace_and_id():
    estimate = last_estimate(road(), bias=(0.3, 0.4), candidates=(Candidate('right', 0.5), Candidate('left', 0.5)))

    for markers in (picture(road(), estimate), picture(road()), MapMarkers(message_factory(), road()).draw(0, 0)):
        clear = markers.markers[0]
        assert (clear.action, clear.ns, clear.header.frame_id) == (clear.DELETEALL, '', 'map')
        assert len({(marker.ns, marker.id) for marker in markers.markers}) == len(markers.markers) > 1


def test_at_utm_coordinates_32_bit_floats_lose_no_millimetre():
    lane_map, (east, north) = road_in_utm()
    estimate = last_estimate(lane_map)
    markers = picture(lane_map, estimate).markers + MapMarkers(message_factory(), lane_map).draw(east, north).markers

    assert north > 5e6
    assert marker_points(next(marker for marker in markers if marker.ns == 'vehicle'))[0, :2] == pytest.approx(
        estimate.pose[:2], abs=1e-6)
    for marker in filter(lambda marker: marker.points, markers):
        numbers = np.array([(point.x, point.y) for point in (marker.pose.position, *marker.points)])
        assert np.abs(numbers.astype(np.float32) - numbers).max() < 1e-3


def test_a_chevron_points_along_each_one_way_lane():
    north = Lane.from_center('north', [(0, 0, 7), (0, 50, 9)], 5.0)
    both = Lane.from_center('both', [(20, 0, 7), (20, 50, 9)], 5.0, two_way=True)

    (chevron,) = named(MapMarkers(message_factory(), LaneMap([north, both], PLANE)).draw(0, 0), 'directions')
    assert marker_points(chevron).round(9).tolist() == [[-1, 0, 7], [0, 1, 7], [1, 0, 7], [0, 1, 7]]
    assert not named(MapMarkers(message_factory(), LaneMap([both], PLANE)).draw(0, 0), 'directions')


def test_a_small_map_is_drawn_whole_and_once():
    markers = MapMarkers(message_factory(), city(MAX_LANES))

    assert len(named(markers.draw(0, 0), 'edges')[0].points) == 4 * MAX_LANES
    assert markers.covers(1e6, 0)


@pytest.mark.parametrize('make_map', [
    lambda: city(3000),
    lambda: LaneMap([Lane.from_center('dense', [(x / 10, RIGHT) for x in range(30_000)], 3.6)], PLANE)],
    ids=['many lanes', 'many points'])
def test_a_large_map_is_drawn_around_the_vehicle(make_map):
    markers = MapMarkers(message_factory(), make_map())
    points = marker_points(named(markers.draw(1500, 0), 'edges')[0])

    assert len(points) <= 2 * MAX_SEGMENTS
    assert 500 < points[:, 0].min() < 1350 < 1650 < points[:, 0].max() < 2500
    assert markers.covers(1550, 0)
    assert not markers.covers(1900, 0)
    assert named(markers.draw(-1e7, 1e7), 'edges')


def test_dashes_count_against_the_size_of_a_drawing():
    markers = MapMarkers(message_factory(), LaneMap([Lane.from_center(
        'endless', [(0, 0), (5e7, 0)], 3.6, markings=Markings(left=(Marking.of(LineType.DASHED),)))], PLANE))

    assert sum(len(marker.points) for marker in markers.draw(0, 0).markers) <= 2 * MAX_SEGMENTS + 4


@pytest.mark.parametrize(('stamp', 'sec'), [(2**40 * 10**9, 2**31 - 1), (-2**40 * 10**9, -2**31)])
def test_a_stamp_is_kept_within_its_32_bits(stamp, sec):
    assert message_factory().header(stamp).stamp.sec == sec


def test_quaternions_survive_a_transforms3d_that_fails_on_import(tmp_path, monkeypatch):
    (tmp_path / 'transforms3d.py').write_text('import numpy\nnumpy.a_name_that_was_removed')
    monkeypatch.syspath_prepend(tmp_path)
    for name in ('transforms3d', 'transforms3d.euler'):
        monkeypatch.delitem(sys.modules, name, raising=False)
    fresh = importlib.util.module_from_spec(factory_module.__spec__)
    fresh.__spec__.loader.exec_module(fresh)

    assert fresh.euler2quat is None
    for quaternion in (fresh.MessageFactory(message_factory().find, 'map').quaternion(2.0),
                       message_factory().quaternion(2.0)):
        assert (quaternion.x, quaternion.y, quaternion.z, quaternion.w) == pytest.approx(
            (0, 0, math.sin(1), math.cos(1)))


def test_stop_lines_lie_across_their_lanes():
    (marker,) = named(MapMarkers(message_factory(), JUNCTION).draw(250, 0), 'stop_lines')
    assert len(marker.points) == 10
    assert marker_points(marker)[:2] == pytest.approx(np.array([(300, 7, 0), (300, 3.5, 0)]))
    assert not named(MapMarkers(message_factory(), road()).draw(0, 0), 'stop_lines')
