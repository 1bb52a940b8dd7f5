"""The real maps in the reference data."""
import numpy as np
import pytest
from support.map_files import assert_same_lanes
from support.reference import reference

from lane_hmm_ros.maps import load_map, save_map

LANE_COUNTS = {
    'drives/karlsruhe/map.osm': 328,
    'samples/autoware/kashiwanoha.osm': 40,
    'samples/j2735_anthem/daisy-gavilan.map.json': 27,
    'samples/j2735_anthem/daisy-gavilan.uper.hex': 27,
    'samples/j2735_anthem': 97,
    'samples/j2735_ode/map.ode.json': 28,
    'samples/j2735_ode/map.xer.xml': 28,
    'samples/opendrive/MONAEast.xodr': 39,
}


@pytest.mark.parametrize('name', LANE_COUNTS)
def test_each_loads_and_converts(tmp_path, name):
    if name.endswith(('.hex', 'anthem')):
        pytest.importorskip('pycrate_asn1dir')
    lane_map = load_map(reference(name))
    assert len(lane_map.lanes) == LANE_COUNTS[name]
    save_map(lane_map, tmp_path / 'converted.yaml')
    assert_same_lanes(load_map(tmp_path / 'converted.yaml'), lane_map)
