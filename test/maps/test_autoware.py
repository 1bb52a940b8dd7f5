import re

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.map_files import assert_same_lanes, eastward, following, loaded, osm, written
from support.reference import reference

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.maps.formats.lanelet2 import utm

MGRS_54SVE = 'projector_type: MGRS\nvertical_datum: WGS84\nmgrs_grid: 54SVE\n'


def beside(folder, projector):
    written(folder, projector, 'map_projector_info.yaml')


def around(kind, lat, lon):
    return f'projector_type: {kind}\nmap_origin: {{latitude: {lat}, longitude: {lon}, altitude: 99.0}}\n'


def in_54sve(x, y):
    return pyproj.Transformer.from_crs(32654, 4326).transform(400_000 + x, 3_900_000 + y)


def near(lat, lon):
    """Nodes some kilometres from this place, where frames differ by far more than a millimetre."""
    return lambda x, y: (lat + 0.03 + y * 1e-5, lon - 0.04 + x * 1e-5, {'ele': 40.0})


@pytest.mark.parametrize(('kind', 'oracle'), [('LocalCartesianUTM', 'UtmProjector'),
                                              ('LocalCartesian', 'LocalCartesianProjector')])
@pytest.mark.parametrize('place', [(35.9, 139.9), (51.48, 0.0), (-33.9, 151.2), (60.4, 5.3), (-0.01, 32.6)])
def test_frames_agree_with_the_projectors_that_autoware_calls(tmp_path, kind, oracle, place):
    lanelet2 = pytest.importorskip('lanelet2')
    beside(tmp_path, around(kind, *place))
    lane_map = loaded(tmp_path, osm({1: eastward(0, 50)}, near(*place)))
    projector = getattr(lanelet2.projection, oracle)(lanelet2.io.Origin(*place, 0.0))
    expected = projector.forward(lanelet2.core.GPSPoint(*near(*place)(0, 3)[:2], 40.0))
    assert lane_map.lane('1').left[0] == pytest.approx((expected.x, expected.y, expected.z), abs=1e-3)


@pytest.mark.parametrize(('setting', 'scale'), [('', 1.0), ('scale_factor: 1.0', 1 / 0.9996)])
def test_transverse_mercator_on_a_central_meridian_is_utm_times_its_scale(tmp_path, setting, scale):
    text = osm({1: eastward(0, 50)}, near(35.9, 141.0))
    beside(tmp_path, around('LocalCartesianUTM', 35.9, 141.0))
    in_utm = loaded(tmp_path, text).lane('1').left
    beside(tmp_path, around('TransverseMercator', 35.9, 141.0) + setting)
    np.testing.assert_allclose(loaded(tmp_path, text).lane('1').left, in_utm * (scale, scale, 1), rtol=0, atol=1e-3)


def test_local_coordinates_of_other_projectors_owe_nothing_to_mgrs_codes(tmp_path):
    beside(tmp_path, around('TransverseMercator', 35.9, 139.9))
    text = osm({1: eastward(5, 50)}, lambda x, y: ('', '', {'local_x': x, 'local_y': y, 'mgrs_code': '54SVE037737'}))
    assert loaded(tmp_path, text).lane('1').left.tolist() == [[5, 3], [50, 3]]


@given(st.floats(-79.9, 83.9), st.floats(-179.9, 179.9))
def test_mgrs_squares_agree_with_geotrans(lat, lon):
    code = pytest.importorskip('mgrs').MGRS().toMGRS(lat + 1e-4, lon + 1e-4)
    expected = (int(code[5:10]) + 0.5, int(code[10:]) + 0.5)
    for square in utm.mgrs_square(code[:5]), utm.mgrs_square_at(lat + 1e-4, lon + 1e-4):
        assert square.to_map(lat + 1e-4, lon + 1e-4)[:2] == pytest.approx(expected, abs=0.51)


@pytest.mark.parametrize('describe', [
    lambda x, y: (*in_54sve(x, y), {}),
    lambda x, y: ('', '', {'local_x': x, 'local_y': y}),
    lambda x, y: ('', '', {'local_x': x % 1e5, 'local_y': y, 'mgrs_code': '54SVE999000' if x < 1e5 else '54SWE000000'}),
], ids=['lat and lon', 'local', 'local, wrapped'])
def test_a_map_over_two_mgrs_squares_is_whole(tmp_path, describe):
    beside(tmp_path, MGRS_54SVE)
    lane_map = loaded(tmp_path, osm({1: eastward(99_980, 100_020)}, describe))
    np.testing.assert_allclose(lane_map.lane('1').left, [(99_980, 3), (100_020, 3)], rtol=0, atol=1e-3)
    assert lane_map.lookup(*lane_map.projection.to_map(*in_54sve(100_010, 1))[:2]) == '1'


@pytest.mark.parametrize('projector', [None, 'projector_type: MGRS\nmgrs_grid: 30UYC'])
def test_a_map_across_longitude_0_and_so_two_zones_is_whole(tmp_path, projector):
    if projector:
        beside(tmp_path, projector)
    lane_map = loaded(tmp_path, osm({1: eastward(-50, 0), 2: eastward(0, 50)},
                                    lambda x, y: (51.48 + y * 1e-5, x * 1e-5, {'mgrs_code': '30UYC083073'})))
    assert [lane_map.length(lane_id) for lane_id in '12'] == pytest.approx([34.74, 34.74], abs=0.02)
    assert lane_map.lookup(*lane_map.projection.to_map(51.48001, 0.0002)[:2]) == '2'


@pytest.mark.parametrize(('projector', 'lat_lon'), [('projector_type: Local', '12.5'), (None, ''), (None, '0.0')])
def test_a_local_map_needs_an_origin(tmp_path, projector, lat_lon):
    if projector:
        beside(tmp_path, projector)
    text = osm({1: eastward(5, 50)},
               lambda x, y: (lat_lon, lat_lon, {'local_x': x, 'local_y': y, 'mgrs_code': '99XXX000000'}))
    with pytest.raises(MapError, match=r'Local map.*--origin'):
        loaded(tmp_path, text)
    lane_map = loaded(tmp_path, text, origin=(48.1, 11.6, 500))
    assert lane_map.lane('1').left.tolist() == [[5, 3], [50, 3]]
    assert lane_map.projection.to_map(48.1, 11.6) == pytest.approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize(('projector', 'words'), [
    ('projector_type: Polar', 'projector_type must be'),
    ('projector_type: MGRS\nmgrs_grid: 54SAE', "'54SAE' is not an MGRS square"),
    ('projector_type: LocalCartesian', 'map_origin is missing'),
])
def test_faults_of_the_projector_file_are_named(tmp_path, projector, words):
    beside(tmp_path, projector)
    with pytest.raises(MapError, match=f'map_projector_info.yaml: {words}'):
        loaded(tmp_path, osm({1: eastward(0, 9)}))


@pytest.mark.parametrize(('tiles', 'given'), [('lanelet2_map.osm', ''), ('tiles', ''), ('tiles', 'tiles')])
def test_a_divided_map_is_joined(tmp_path, tiles, given):
    beside(tmp_path, MGRS_54SVE)
    written(tmp_path, b'# .PCD v0.7\n\xff\x00', 'pointcloud_map.pcd')
    (tmp_path / tiles).mkdir()
    for name, ids in ('a.osm', (1, 2)), ('b.osm', (2, 3)):
        lanelets = {number: eastward(number * 10, number * 10 + 10) for number in ids}
        written(tmp_path / tiles, osm(lanelets, lambda x, y: (*in_54sve(x, y), {})), name)
    lane_map = load_map(tmp_path / given)
    assert {lane.id: following(lane_map, lane.id) for lane in lane_map.lanes} == {'1': {'2'}, '2': {'3'}, '3': set()}
    assert lane_map.bounds == pytest.approx((10, 0, 40, 3), abs=1e-3)


def test_a_folder_beside_a_whole_map_is_no_part_of_it(tmp_path, caplog):
    beside(tmp_path, around('LocalCartesian', 48.1, 11.6))
    written(tmp_path, osm({1: eastward(0, 9)}), 'lanelet2_map.osm')
    (tmp_path / 'old').mkdir()
    written(tmp_path / 'old', osm({2: eastward(0, 9)}), 'lanelet2_map.osm')
    assert [lane.id for lane in load_map(tmp_path).lanes] == ['1']
    assert 'left out: old' in caplog.text


def test_the_real_map_lies_at_its_own_local_coordinates_also_after_conversion(tmp_path):
    path = reference('samples/autoware/kashiwanoha.osm')
    from_local = loaded(tmp_path, re.sub(r'\b(lat|lon)="[^"]*"', r'\1=""', path.read_text()))
    assert from_local.has_height
    assert_same_lanes(load_map(path), from_local, within=2e-3)
    save_map(load_map(path), tmp_path / 'converted')
    assert_same_lanes(load_map(tmp_path / 'converted'), from_local, within=2e-3)
