"""Georeferences that are dummies, wrong, or a simulator's own."""
import argparse
import json
import math

import numpy as np
import pyproj
import pytest
from support.map_files import SMALL_MAPS, TWO_LANES, assert_same_lanes, eastward, loaded, osm, written, xodr, xodr_road

from lane_hmm_ros.cli.map_options import add_map_options, map_from
from lane_hmm_ros.maps import load_map

PLACE = (-33.9, 151.2, 40.0)
EDGE = [(5, 3), (900, 3)]


def assert_pinned(lane_map):
    assert lane_map.projection.to_map(*PLACE) == pytest.approx((0, 0, 0), abs=1e-6)
    assert lane_map.projection.rotation(*PLACE[:2]) == 0


@pytest.mark.parametrize('kind', SMALL_MAPS)
def test_every_format_keeps_its_coordinates_at_the_forced_place(tmp_path, caplog, kind):
    forced = loaded(tmp_path, SMALL_MAPS[kind], origin=(1, 2, 3), force_origin=PLACE)
    assert not caplog.text
    assert_pinned(forced)
    assert_same_lanes(forced, loaded(tmp_path, SMALL_MAPS[kind]), within=0)


def test_the_flag(tmp_path):
    parser = argparse.ArgumentParser()
    add_map_options(parser)
    assert_pinned(map_from(parser.parse_args([str(written(tmp_path, TWO_LANES)), '--force-origin=-33.9,151.2,40'])))


def test_files_keep_their_places_relative_to_each_other(tmp_path):
    written(tmp_path, osm({1: eastward(0, 20)}), 'a')
    written(tmp_path, osm({2: eastward(20, 40)}), 'b')
    assert_same_lanes(load_map(tmp_path, force_origin=PLACE), load_map(tmp_path))


@pytest.mark.parametrize('projector', [None, 'projector_type: MGRS\nmgrs_grid: nowhere', 'projector_type: Local'])
def test_local_coordinates_outrank_a_dummy(tmp_path, projector):
    if projector:
        written(tmp_path, projector, 'map_projector_info.yaml')
    text = osm({1: eastward(5, 900)}, lambda x, y: (y * 1e-5, x * 1e-5 - 1.5, {'local_x': x, 'local_y': y}))
    lane_map = loaded(tmp_path, text, force_origin=PLACE)
    assert_pinned(lane_map)
    np.testing.assert_allclose(lane_map.lane('1').left, EDGE)


def test_metres_that_lanelet2_wrote_around_latitude_and_longitude_0(tmp_path, caplog):
    utm = pyproj.Proj('EPSG:32631')
    text = osm({1: eastward(5, 900)}, lambda x, y: (*utm(utm(0, 0)[0] + x, y, inverse=True)[::-1], {}))
    np.testing.assert_allclose(loaded(tmp_path, text, force_origin=PLACE).lane('1').left, EDGE, atol=1e-3)
    assert not caplog.text
    loaded(tmp_path, text)
    assert '--force-origin' in caplog.text


@pytest.mark.parametrize('option', ['origin', 'force_origin'])
def test_geojson_in_metres(tmp_path, option):
    feature = {'type': 'Feature', 'geometry': {'type': 'LineString', 'coordinates': [[5, 1.5], [900, 1.5]]},
               'properties': {'width': 3}}
    lane_map = loaded(tmp_path, json.dumps(feature), **{option: PLACE})
    assert_pinned(lane_map)
    np.testing.assert_allclose(lane_map.lane('1').left, EDGE)


def referenced(crs):
    return xodr(xodr_road(), header=f'<geoReference>{crs}</geoReference>')


def test_utm_says_what_it_ignores(tmp_path, caplog):
    loaded(tmp_path, referenced('+proj=utm +zone=32 +lon_0=9 +k=0.9996 +x_0=500000 +datum=WGS84'))
    assert not caplog.text
    loaded(tmp_path, referenced('+proj=utm +zone=32 +lat_0=48.1 +lon_0=11.6 +x_0=0 +datum=WGS84'))
    assert 'ignores its lat_0, x_0, lon_0' in caplog.text


@pytest.mark.parametrize(('lat', 'lon'), [(0, 0), (49, 8), (-33, -70)])
def test_carla_uses_mercator_on_a_sphere(tmp_path, lat, lon):
    radius = 6378137 * math.cos(math.radians(lat))
    north, origin = (math.log(math.tan(math.radians(45 + each / 2))) for each in (lat + 0.01, lat))
    frame = loaded(tmp_path, referenced(f'+lat_0={lat} +lon_0={lon}')).projection
    assert frame.to_map(lat + 0.01, lon + 0.02)[:2] == pytest.approx(
        (radius * math.radians(0.02), radius * (north - origin)), abs=1e-3)
