"""A map with a point that lies far off."""
import pytest
from support.map_files import loaded

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.maps.doubts import find_doubts

START = 'origin: {lat: 48.1, lon: 11.6}\nlanes:\n'
STRAY = START + """\
- {id: a, center: [[0, 0], [300, 0], [5300000, 0]], width: 3.5}
- {id: b, center: [[0, 3.5], [300, 3.5], [5300000, 3.5]], width: 3.5, two_way: true}
"""
HIGH = START + '- {id: a, left: [[0, 3, 0], [50, 3, 0]], right: [[0, 0, 0], [9, 0, 0], [50, 0, 99999]]}'
FAR_LINK = START + """\
- {id: a, center: [[0, 0], [30, 0]], width: 3.5, successors: [b]}
- {id: b, center: [[5300000, 0], [5300030, 0]], width: 3.5}
"""


@pytest.mark.parametrize(('text', 'words'), [(STRAY, 'points 2 and 3 of its right edge lie 5300 km apart'),
                                             (HIGH, 'points 2 and 3 of its right edge lie 100 km apart')])
def test_it_is_named_on_loading_from_any_format(text, words, tmp_path, caplog):
    lane_map = loaded(tmp_path, text)
    assert f"lane 'a': {words}" in caplog.text
    assert ('a', words) in find_doubts(lane_map)
    save_map(lane_map, tmp_path / 'out.geojson')
    caplog.clear()
    load_map(tmp_path / 'out.geojson')
    assert 'km apart' in caplog.text


def test_a_long_straight_and_a_lane_far_from_the_others_are_no_stray_points(tmp_path, caplog):
    loaded(tmp_path, FAR_LINK.replace('[30, 0]', '[15000, 0]'))
    assert not caplog.text


@pytest.mark.parametrize('text', [STRAY, FAR_LINK])
def test_lanelet2_is_refused_and_a_drive_is_simulated(text, tmp_path):
    lane_map = loaded(tmp_path, text)
    before = set(tmp_path.iterdir())
    with pytest.raises(OutputError, match=r"lane 'a(>b)?': .* 5300 km"):
        save_map(lane_map, tmp_path / 'out.osm')
    assert set(tmp_path.iterdir()) == before
    assert len(simulate(lane_map, DriveSettings(duration=10.0, rate=1.0)).fixes) == 10


def test_a_straight_of_two_points_is_still_exported(tmp_path):
    save_map(loaded(tmp_path, START + '- {id: a, center: [[0, 0], [25000, 0]], width: 3}'), tmp_path / 'out.osm')
    assert load_map(tmp_path / 'out.osm').length('a') == pytest.approx(25000, abs=1)


def test_a_map_too_large_for_lanelet2_is_refused(tmp_path):
    lanes = (f'- {{id: n{y}, center: [[0, {y}], [19000, {y}]], width: 3}}\n' for y in range(0, 3000, 10))
    with pytest.raises(OutputError, match=r'5700 km of lanes.* limited to 5000 km'):
        save_map(loaded(tmp_path, START + ''.join(lanes)), tmp_path / 'out.osm')
