import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.map_files import PLANE, TWO_LANES, assert_same_lanes, following, loaded, middles, refusal

from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import Lane, LaneMap, load_map, save_map

HEAD = 'origin: {lat: 48.1, lon: 11.6}\nlanes:\n'


def test_edges_and_centre_lines(tmp_path):
    lane_map = loaded(tmp_path, TWO_LANES)
    assert lane_map.name == 'two lanes'
    assert lane_map.projection.to_map(48.1, 11.6, 520.0) == pytest.approx((0, 0, 0), abs=1e-6)
    assert lane_map.lane('east_1').right.tolist() == [[0, 0], [50, 0], [100, 0]]
    assert lane_map.lane('east_2').right.tolist() == [[0, -3.6], [100, -3.6]]
    assert (lane_map.lane('east_1').successors, lane_map.lane('east_2').successors) == (None, ())


@pytest.mark.parametrize('lane_id', ['007', '1.10', 'no', 'null', '1e3', '12:30', '0x1F', '2024-01-02', 'Straße'])
def test_ids_stay_as_written(tmp_path, lane_id):
    lane_map = loaded(tmp_path, TWO_LANES.replace('east_1', lane_id).replace('[]', f'[{lane_id}]'))
    assert following(lane_map, 'east_2') == {lane_id}
    save_map(lane_map, tmp_path / 'saved')
    assert yaml.safe_load((tmp_path / 'saved').read_bytes())['lanes'][0]['id'] == lane_id


@pytest.mark.parametrize('origin', ['', 'origin: {lat: 48.0, lon: 11.5}\n'])
def test_latitude_and_longitude(tmp_path, origin):
    line = PLANE.points_to_wgs84([(0, 0), (100, 0)])[:, :2]
    lane_map = loaded(tmp_path, f'{origin}points: lat_lon\nlanes:\n- {{id: a, width: 3, center: {line.tolist()}}}')
    assert lane_map.length('a') == pytest.approx(100, abs=1e-3)
    assert lane_map.width_range('a') == pytest.approx((3, 3), abs=1e-3)
    np.testing.assert_allclose(lane_map.projection.points_to_wgs84(middles(lane_map.lane('a')))[:, :2], line,
                               rtol=0, atol=1e-8)


def test_a_lane_across_longitude_180(tmp_path):
    lane_map = loaded(tmp_path, 'points: lat_lon\nlanes:\n- {id: a, width: 3, center: [[0, 179.999], [0, -179.999]]}')
    assert lane_map.length('a') == pytest.approx(222.64, abs=0.01)


def test_a_stop_while_surveying_does_not_twist_the_edges(tmp_path):
    center = [[0, 0], [10, 0], [9.95, 0.03], [10.02, -0.04], [20, 0], [19.93, 0]]
    lane = loaded(tmp_path, f'{HEAD}- {{id: a, width: [2, 3, 3, 3, 4, 4], center: {center}}}').lane('a')
    np.testing.assert_allclose(lane.left, [[0, 1], [10, 1.5], [19.93, 2]])


def test_anchors_aliases_and_merges(tmp_path):
    lane_map = loaded(tmp_path, 'x-usual: &usual {width: 3, two_way: yes}\n' + HEAD + """\
- {id: a, left: [[0, 3], [9, 3]], right: &middle [[0, 0], [9, 0]]}
- {id: b, left: *middle, right: [[0, -3], [9, -3]]}
- {<<: *usual, id: c, center: [[0, 9], [9, 9]], width: 4}
""")
    assert lane_map.lane('b').left.tolist() == [[0, 0], [9, 0]]
    assert lane_map.lane('c').two_way
    assert lane_map.width_range('c') == pytest.approx((4, 4))


@pytest.mark.parametrize(('old', 'new', 'words'), [
    ('format: 1', 'format: 2\nsignals: []', 'has format 2, and this version of lane_hmm_ros reads format 1'),
    ('name:', 'nmae:', "'nmae' is unknown; did you mean name?"),
    ('two_way', 'twoway', "lane 'east_2': the key 'twoway' is unknown; did you mean two_way?"),
    ('lanes:', 'lane:', "'lane' is unknown; did you mean lanes?"),
    ('false', 'maybe', "lane 'east_2': two_way must be true or false"),
    ('    width: 3.6\n', '', "lane 'east_2': it needs left and right, or center and width, but has center"),
    ('width: 3.6', 'width: 3,6', "lane 'east_2': width must be a finite number, not '3,6'"),
    ('width: 3.6', 'width: -1', "lane 'east_2': the width must be positive"),
    ('width: 3.6', 'width: 3.6\n    width: 3', "line 8: the entry that starts here has the key 'width' twice"),
    ('[50, 0]', '[50, .nan]', "lane 'east_1': each value in point 2 of right must be a finite number"),
    ('[50, 0]', '[50, 0, 1]', "lane 'east_1': point 2 of right has 3 numbers"),
    ('[50, 0]', '[5e9, 0]', "lane 'east_1': point 2 of right is not on Earth"),
    ('[50, 0]', '50', 'point 2 of right must be two or three numbers'),
    ('3.6], [100, 3.6', '-3.6], [100, -3.6', "lane 'east_1': its left edge lies to the right"),
    ('[]', '[west]', "lane 'east_2': its successor 'west' is not in the map"),
    ('east_2', 'east_1', "lane 'east_1': two lanes have this id"),
    ('id: east_2', 'x-note: forgot', 'lane number 2: id is missing'),
    ('lat: 48.1', 'lat: 148.1', 'is not on Earth'),
    ('origin', 'x-origin', 'origin is missing'),
    ('origin', 'points: lat_lon\norigin', 'latitude 100.0, longitude 3.6 is not on Earth'),
    ('  - id: east_2', '\t- id: east_2', 'line 8, column 1: not valid YAML'),
    ('[]', '*nowhere', 'line 12: the alias *nowhere'),
])
def test_faults_are_named(tmp_path, old, new, words):
    assert words in refusal(tmp_path, TWO_LANES.replace(old, new))


def test_degrees_are_not_taken_for_metres(tmp_path):
    lane = '- {id: a, width: 3, center: [[48.1, 11.6], [48.1, 11.7]]}'
    assert 'add points: lat_lon' in refusal(tmp_path, HEAD + lane)


@pytest.mark.parametrize('height', [(), (31.5,)])
def test_a_grid_frame_survives_while_the_points_lie_on_the_tangent_plane(tmp_path, height):
    grid = GridProjection('EPSG:32632', (600_000, 5_300_000))
    lane = Lane.from_center('a', [(90_000, 30_000, *height), (99_000, 31_000, *height)], 3.5, two_way=True)
    original = LaneMap([lane], grid)
    save_map(original, tmp_path / 'saved')
    restored = load_map(tmp_path / 'saved')
    assert_same_lanes(original, restored)
    assert (restored.projection.crs, restored.projection.offset) == (grid.crs, grid.offset)

    document = yaml.safe_load((tmp_path / 'saved').read_bytes())
    np.testing.assert_allclose(TangentPlane(**document['origin']).points_to_wgs84(document['lanes'][0]['left'])[:, :2],
                               grid.points_to_wgs84(lane.left)[:, :2], rtol=0, atol=1e-8)


@given(st.text(min_size=1).filter(lambda text: '\0' not in text))
def test_any_id_and_name_survive_saving(tmp_path, text):
    original = LaneMap([Lane.from_center(text, [(0, 0), (9, 0)], 3, successors=[text])], PLANE, f'on {text}')
    save_map(original, tmp_path / 'saved')
    restored = load_map(tmp_path / 'saved')
    assert_same_lanes(original, restored)
    assert restored.name == original.name
