import numpy as np
import pyproj
import pytest
from support.map_files import SMALL_MAPS, following, geojson, geojson_line, loaded, on_plane, refusal

LINE = [(0, 0), (50, 0)]


def multi_line(*parts, **properties):
    coordinates = [geojson_line(part)['geometry']['coordinates'] for part in parts]
    return {**geojson_line(LINE, **properties), 'geometry': {'type': 'MultiLineString', 'coordinates': coordinates}}


def test_centre_lines_and_pairs_of_edges(tmp_path):
    lane_map = loaded(tmp_path, SMALL_MAPS['geojson'])
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('a').left), [(0, 1.5), (50, 1.5)], atol=1e-3)
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('b').right), [(50, -1.5), (90, -1.5)], atol=1e-3)
    assert following(lane_map, 'a') == {'b'}


def test_ids_come_from_properties_the_feature_or_its_place(tmp_path):
    lane_map = loaded(tmp_path, geojson(geojson_line(LINE, ID=9191509550669907524, name='Main Street', Two_Way=1),
                                        {**geojson_line(LINE, id=None), 'id': '007'}, geojson_line(LINE),
                                        geojson_line(LINE, id=12.0)))
    assert [(lane.id, lane.two_way) for lane in lane_map.lanes] == [
        ('9191509550669907524', True), ('007', False), ('3', False), ('12', False)]


def test_what_is_assumed_or_left_out_is_said(tmp_path, caplog):
    sign = {'type': 'Feature', 'geometry': {'type': 'Point', 'coordinates': [11.6, 48.1]}}
    assert loaded(tmp_path, geojson(geojson_line(LINE), sign)).width_range('1') == pytest.approx((3.5, 3.5))
    assert 'not lines' in caplog.text
    assert '3.5 m wide' in caplog.text


def test_a_multi_line_string_is_one_line_or_two_edges(tmp_path):
    lane_map = loaded(tmp_path, geojson(multi_line(LINE, [(50, 0), (80, 0)], width=3),
                                        multi_line([(0, 9), (40, 9)], [(0, 5), (40, 5)])))
    assert lane_map.length('1') == pytest.approx(80, abs=1e-3)
    assert lane_map.width_range('2') == pytest.approx((4, 4), abs=1e-3)


@pytest.mark.parametrize('code', [4326, 4258, 25832, 3857, 2263])
def test_a_layer_in_its_own_coordinate_system(tmp_path, code):
    line = geojson_line(LINE, width=3)
    to_layer = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    line['geometry']['coordinates'] = [to_layer.transform(*point) for point in line['geometry']['coordinates']]
    lane_map = loaded(tmp_path, geojson(line, crs={'properties': {'name': f'urn:ogc:def:crs:EPSG::{code}'}}))
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('1').left), [(0, 1.5), (50, 1.5)], atol=1e-3)


@pytest.mark.parametrize(('features', 'words'), [
    ([], 'it has no LineString features'),
    ([geojson_line(LINE, id='a', side='left')], "lane 'a': it needs one centre line, or a left and a right edge"),
    ([geojson_line(LINE, side='port')], 'feature 1: side must be left, right or center'),
    ([multi_line(LINE, [(60, 0), (80, 0)], width=3)], 'feature 1: a MultiLineString must be one unbroken line'),
    ([{'geometry': {'type': 'LineString', 'coordinates': [[34, -117], [34, -118]]}}], 'are they swapped'),
])
def test_faults_are_named(tmp_path, features, words):
    assert words in refusal(tmp_path, geojson(*features))


def line_at(y, feature_id=None, **properties):
    return {**geojson_line([(0, y), (50, y)], width=3, **properties), 'id': feature_id}


@pytest.mark.parametrize(('features', 'lanes'), [
    ([line_at(0, 7, name='Main'), line_at(3, 8, name='Main'), line_at(6, 9, name='Side')], {'7': 0, '8': 3, 'Side': 6}),
    ([line_at(0, name='Main', fid=7), line_at(3, name='Main', fid=8)], {'7': 0, '8': 3}),
    ([line_at(0, lane_id=1, id='a'), line_at(3, lane_id=1, id='b')], {'a': 0, 'b': 3}),
    ([line_at(0, name='Main'), line_at(3, name='Main')], {'Main#1': 0, 'Main#2': 3}),
    ([line_at(0, 'a', name='Main'), line_at(3, 'b', name='Main'), line_at(6, id='a')], {'Main#1': 0, 'b': 3, 'a': 6}),
    ([line_at(0, id='a'), line_at(0, id='a')], {'a': 0}),
    ([line_at(3, 1, name='a', side='left'), line_at(-3, 2, name='a', side='right')], {'a': 0}),
    ([line_at(3, id=1, name='a', side='left'), line_at(-3, id=2, name='a', side='right')], {'a': 0}),
    ([line_at(y + edge, y, name='Main', side=side) for y in (3, 6) for side, edge in (('left', 1), ('right', -1))],
     {'3': 3, '6': 6}),
], ids=range(9))
def test_a_shared_name_costs_no_lane(tmp_path, features, lanes):
    lane_map = loaded(tmp_path, geojson(*features))
    assert {lane.id: round(on_plane(lane_map, (lane.left + lane.right) / 2)[0, 1]) for lane in lane_map.lanes} == lanes
