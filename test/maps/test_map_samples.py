"""The real maps in the reference data."""
import math

import numpy as np
import pytest
from support.map_files import assert_same_lanes
from support.reference import reference

from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.tracker import match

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


def test_the_anthem_drive_is_in_a_lane_about_62_percent_of_the_time_and_in_the_direction_driven():
    pytest.importorskip('pycrate_asn1dir')
    folder = reference('samples/j2735_anthem')
    files = sorted(folder.glob('*.uper.hex'))
    assert len(files) == 5
    lane_map = load_map(files)
    fixes = list(read_log(folder / 'anthem_bsm.csv'))
    held = [lane_map.lookup(*lane_map.projection.to_map(fix.lat, fix.lon)[:2]) is not None for fix in fixes]
    assert np.mean(held) == pytest.approx(0.62, abs=0.02)

    estimates = list(match(lane_map, fixes))
    heading_errors = np.array([estimate.placement.heading_error for estimate in estimates if estimate.lane_id])
    assert len(heading_errors) / len(estimates) == pytest.approx(0.62, abs=0.05)
    assert np.mean(np.abs(heading_errors) < math.radians(45)) > 0.99
