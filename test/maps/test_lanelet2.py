import numpy as np
import pytest
from support.map_files import eastward, following, library_map, loaded, on_plane, osm, refusal
from support.reference import reference

from lane_hmm_ros.geodesy import TangentPlane

REAL_MAPS = ['drives/karlsruhe/map.osm', 'samples/autoware/kashiwanoha.osm']


@pytest.mark.parametrize('left_order', [1, -1])
@pytest.mark.parametrize('right_order', [1, -1])
def test_the_order_of_a_way_means_nothing(tmp_path, left_order, right_order):
    left, right = [(0, 3), (10, 3), (10, 20)], [(0, 0), (13, 0), (13, 9), (13, 20)]
    lane_map = loaded(tmp_path, osm({1: (left[::left_order], right[::right_order], {})}))
    assert isinstance(lane_map.projection, TangentPlane)
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('1').left), left, atol=1e-3)
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('1').right), right, atol=1e-3)


@pytest.mark.parametrize(('tags', 'is_lane'), [
    ({}, True), ({'subtype': 'highway'}, True), ({'subtype': 'crosswalk'}, False),
    ({'subtype': 'road_shoulder'}, False), ({'subtype': 'road', 'participant:bicycle': 'yes'}, False),
    ({'subtype': 'walkway', 'participant:vehicle': 'yes'}, True),
    ({'participant:vehicle': 'yes', 'participant:vehicle:car': 'no'}, False),
])
def test_only_lanelets_for_cars_are_lanes(tmp_path, tags, is_lane):
    lane_map = loaded(tmp_path, osm({1: eastward(0, 9), 2: eastward(9, 20, **tags)}))
    assert following(lane_map, '1') == ({'2'} if is_lane else set())
    assert len(lane_map.lanes) == 1 + is_lane


def test_ids_keep_all_64_bits_and_deleted_lanelets_are_gone(tmp_path):
    text = osm({9191509550669907524: eastward(0, 9), -7: eastward(9, 20), 3: eastward(20, 30)})
    lane_map = loaded(tmp_path, text.replace('<relation id="3"', '<relation action="delete" id="3"'))
    assert [lane.id for lane in lane_map.lanes] == ['9191509550669907524', '-7']


def test_successors_share_nodes_whichever_way_a_two_way_lanelet_is_drawn(tmp_path):
    left, right, _ = eastward(10, 20)
    lane_map = loaded(tmp_path, osm({1: eastward(0, 10), 2: (right, left, {'one_way': 'false'}), 3: eastward(20, 30),
                                     4: eastward(30.1, 40)}))
    assert lane_map.successors('1') == (('2', True),)
    assert following(lane_map, '2', reverse=True) == {'3'}
    assert following(lane_map, '2') == following(lane_map, '3') == set()


@pytest.mark.parametrize(('old', 'new', 'words'), [
    ('<way id="501"', '<way id="9"', "lane '1': its right way 501 is not in the file"),
    ('<node id="1001"', '<node action="delete" id="1001"', "lane '1': node 1001 of its left way 500 is not in"),
    ('role="left"', 'role="centerline"', "lane '1': it needs one left way, and has 0"),
    ('<node id="1001" lat', '<node id="1001" at', 'has neither lat and lon nor local_x and local_y'),
    ('<node id="1001" lat="', '<node id="1001" lat="N', 'node 1001 holds a bad number'),
    ('v="lanelet"', 'v="route"', 'plain OpenStreetMap'),
    ('</osm>', '', 'cut off'),
])
def test_faults_are_named(tmp_path, old, new, words):
    assert words in refusal(tmp_path, osm({1: eastward(0, 9)}).replace(old, new))


@pytest.fixture(params=REAL_MAPS, scope='module')
def both(request):
    return library_map(reference(request.param))


def test_edges_agree_with_the_library(both):
    ours, courses, _, projector = both
    assert sorted((str(course.id), course.inverted()) for course in courses) == sorted(
        (lane.id, reverse) for lane in ours.lanes for reverse in {False, lane.two_way})
    for lanelet in (course for course in courses if not course.inverted()):
        lane = ours.lane(str(lanelet.id))
        for edge, bound in (lane.left, lanelet.leftBound), (lane.right, lanelet.rightBound):
            places = [projector.reverse(point.basicPoint()) for point in bound]
            expected = [ours.projection.to_map(place.lat, place.lon)[:2] for place in places]
            np.testing.assert_allclose(edge[:, :2], expected, rtol=0, atol=1e-3)


def test_successors_agree_with_the_routing_graph(both):
    ours, courses, graph, _ = both
    expected = {(str(course.id), course.inverted()): {(str(to.id), to.inverted()) for to in graph.following(course)}
                for course in courses}
    assert {link: set(ours.successors(*link)) for link in expected} == expected
