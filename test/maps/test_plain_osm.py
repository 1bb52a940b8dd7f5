"""Plain OpenStreetMap is refused with a recipe, and the recipe works."""
import re
import shutil
import subprocess

import numpy as np
import pytest
from support.map_files import PLANE, osm_tags, refusal, written

from lane_hmm_ros import Fix, TrackerConfig, load_map, match
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import MAX_FILE_BYTES

NODES = PLANE.points_to_wgs84([(0, 0), (200, 0), (400, 0), (200, 200)])
CROSSING = ('<osm version="0.6">'
            + ''.join(f'<node id="{k}" lat="{lat}" lon="{lon}"/>' for k, (lat, lon, _) in enumerate(NODES, 1))
            + f'<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/>{osm_tags({"highway": "primary", "lanes": 2})}</way>'
            + f'<way id="2"><nd ref="2"/><nd ref="4"/>{osm_tags({"highway": "residential"})}</way></osm>')


@pytest.mark.parametrize(('content', 'words'), [
    (CROSSING, 'plain OpenStreetMap'), (b'\0\0\0\x0d\n\tOSMHeader\x18', 'osmium cat'),
    ('{"version": 0.6, "osm3s": {}, "elements": []}', '[out:xml]'),
], ids=['XML', 'PBF', 'JSON'])
def test_the_refusal_shows_a_way_on(tmp_path, content, words):
    said = refusal(tmp_path, content)
    assert all(each in said for each in (words, 'netconvert --osm-files', 'sketch', 'map_sigma'))


def test_so_does_that_of_an_extract_beyond_the_limit(tmp_path):
    with written(tmp_path, CROSSING).open('r+b') as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(MapError, match=r'limit of 1024 MiB.*osmium extract.*netconvert --osm-files'):
        load_map(tmp_path / 'map')


@pytest.mark.skipif(not shutil.which('netconvert'), reason="SUMO's netconvert is not installed (eclipse-sumo on PyPI)")
@pytest.mark.parametrize(('options', 'y'), [([], -1.6), (['--lefthand'], 1.6)])
def test_a_drive_is_matched_on_what_the_recipe_makes(tmp_path, options, y):
    said = refusal(tmp_path, CROSSING)
    written(tmp_path, CROSSING, 'in.osm')
    subprocess.run(re.search('`(netconvert .*?)`', said)[1].split() + options, cwd=tmp_path, check=True)
    lane_map = load_map(tmp_path / 'out.xodr')
    places = PLANE.points_to_wgs84([(x, y) for x in range(20, 390, 10)])
    fixes = [Fix(float(time), lat, lon) for time, (lat, lon, _) in enumerate(places)]
    config = TrackerConfig(map_sigma=float(re.search(r'--map-sigma (\d+)', said)[1]))
    lanes = [estimate.lane_id for estimate in match(lane_map, fixes, config, mode='batch')]
    before, inside, after = dict.fromkeys(lanes)
    assert inside in lane_map.lane(before).successors
    assert after in lane_map.lane(inside).successors
    for lane_id in before, after:
        middle = PLANE.points_to_map(*lane_map.projection.points_to_wgs84(lane_map.center_line(lane_id))[:, :2].T)
        np.testing.assert_allclose(middle[:, 1], y, atol=0.1)
        assert middle[0, 0] < middle[-1, 0]
