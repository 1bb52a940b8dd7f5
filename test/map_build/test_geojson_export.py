"""A map as GeoJSON, and back."""
import json

import numpy as np
import pytest
from support.command_line import AVENUE_FILE
from support.map_files import SMALL_MAPS, loaded
from support.reference import reference
from support.roads import crossing, decks, merge, ring
from support.ruled_maps import JUNCTION_FILE

from lane_hmm_ros.maps import load_map, save_map

ODD = """\
origin: {lat: -16.8, lon: 179.9999, alt: 0}
lanes:
- {id: 'a, "ü"', center: [[0, 0, 0], [9, 0, 0]], width: 3, successors: ['007'], markings: {left: unmarked, right: curb}}
- {id: unlinked, center: [[9, 0, 0], [19, 0, 0]], width: 3, markings: {left: {may_cross: false}, right: {}}}
- id: '007'
  center: [[30, 9, 6], [80, 9, 6]]
  width: 3.5
  two_way: true
  markings: {left: [{from: 5, type: solid_dashed}, {from: 20.5}], right: {type: dashed, may_cross: null}}
"""
MAPS = {
    **{make.__name__: lambda _, make=make: make() for make in (crossing, decks, merge, ring)},
    **{kind: lambda folder, text=text: loaded(folder, text) for kind, text in {**SMALL_MAPS, 'odd': ODD}.items()},
    'avenue': lambda _: load_map(AVENUE_FILE), 'junction': lambda _: load_map(JUNCTION_FILE),
    'autoware': lambda _: load_map(reference('samples/autoware/kashiwanoha.osm'))}


@pytest.mark.parametrize('name', MAPS)
def test_it_opens_again_with_the_same_lanes_links_and_markings(name, tmp_path):
    lane_map = MAPS[name](tmp_path)
    save_map(lane_map, tmp_path / 'out.geojson')
    back = load_map(tmp_path / 'out.geojson')
    assert back.has_height == lane_map.has_height
    for one, other in zip(lane_map.lanes, back.lanes, strict=True):
        assert (one.id, one.two_way, lane_map.successors(one.id)) == (other.id, other.two_way, back.successors(one.id))
        for side, other_side in zip(one.markings, other.markings, strict=True):
            assert [each._replace(start=round(each.start, 4)) for each in side] == list(other_side)
        for edge, other_edge in (one.left, other.left), (one.right, other.right):
            places = back.projection.points_to_wgs84(other_edge).T[:2 + back.has_height]
            axes = 2 + back.has_height
            np.testing.assert_allclose(lane_map.projection.points_to_map(*places)[:, :axes], edge[:, :axes], atol=0.002)


def test_a_gis_gets_longitude_first_and_the_rules(tmp_path, caplog):
    lane_map = load_map(JUNCTION_FILE)
    save_map(lane_map, tmp_path / 'out.json')
    document = json.loads((tmp_path / 'out.json').read_text())
    assert set(document) == {'type', 'name', 'features'}
    (pocket,) = (each for each in document['features'] if each['properties']['lane_id'] == 'pocket')
    lat, lon, _ = lane_map.projection.points_to_wgs84(lane_map.lane('pocket').left[0])[0]
    assert pocket['geometry']['coordinates'][0][0] == pytest.approx([lon, lat], abs=1e-8)
    assert pocket['properties']['speed_limit'] == '50 km/h'
    assert pocket['properties']['stop_lines'][0]['kind'] == 'signal'
    assert 'not read back' in caplog.text
