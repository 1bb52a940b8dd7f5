import io
import json

import pytest
from support.command_line import table
from support.scoring import ORIGIN, RIGHT, ROAD, SHOULDER, fixes_along, straight

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.geojson import write_geojson
from lane_hmm_ros.results.table import print_table
from lane_hmm_ros.tracker import match


def estimates_along(ys, lane_map=ROAD):
    return match(lane_map, fixes_along(ys, sigma=0.1), TrackerConfig(method='hmm'))


def rows_along(ys, lane_map=ROAD):
    text = io.StringIO()
    print_table(estimates_along(ys, lane_map), lane_map, text)
    return table(text.getvalue())


def test_rows_hold_what_a_planner_gets():
    in_lane, off_road, outside = rows_along([0.5, SHOULDER, -100])
    assert [row['status'] for row in (in_lane, off_road, outside)] == ['in_lane', 'off_road', 'outside_map']
    assert (in_lane['lane_id'], in_lane['left_lane_id'], in_lane['right_lane_id']) == ('right1', 'left1', '')
    assert [float(in_lane[name]) for name in ('lateral_offset', 'distance_along', 'lane_width')] == [0.5, 5, 4]
    assert json.loads(in_lane['candidates']) == {'right1': 1.0}
    assert (off_road['lane_id'], off_road['lateral_offset'], float(off_road['distance_to_map'])) == ('', '', 2)
    assert float(off_road['probability']) == pytest.approx(1, abs=1e-3)
    assert json.loads(off_road['lane_sequence']) == ['right1', None]


@pytest.mark.parametrize(('lane_id', 'written'), [
    *((plain, plain) for plain in ['-12', '-1.5', '9191509550669907524', '007', 'a-b=c', 'Straße 1, "Süd"']),
    ('a\r=1', 'a\n=1'),
    *((formula, f"'{formula}") for formula in ['=1+1', '+1', '-1+A1', '@SUM(A1)', ' =1', '\tx', '-1\n'])])
def test_lane_ids_stay_text_in_a_spreadsheet(lane_id, written):
    (row,) = rows_along([RIGHT], LaneMap([straight(lane_id, 0, 100)], ORIGIN))
    assert row['lane_id'] == written
    assert list(json.loads(row['candidates'])) == [lane_id]


def test_geojson_has_a_point_for_each_fix(tmp_path):
    ys = [RIGHT] * 300
    write_geojson(estimates_along(ys), ROAD, tmp_path / 'out.geojson')
    features = json.loads((tmp_path / 'out.geojson').read_text())['features']
    for feature, fix in zip(features, fixes_along(ys), strict=True):
        assert feature['geometry']['coordinates'] == pytest.approx([fix.lon, fix.lat], abs=1e-8)
    assert [features[k]['properties']['lane_id'] for k in (0, 10, -1)] == ['right1', 'right2', None]
