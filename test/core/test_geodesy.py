"""Projections against PROJ and geodesics, and covariances against matrix algebra."""
import math
import pickle

import numpy as np
import pyproj
import pytest
from support.roads import lane

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import MapError
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps import LaneMap

GEOD = pyproj.Geod(ellps='WGS84')
ORIGINS = {'California': (34.0, -117.3, 255.0), 'Sydney': (-33.9, 151.2, 40.0), 'Greenwich': (51.48, 0.0, 45.0),
           'date line': (-16.8, 179.99, 0.0), 'equator': (0.0, 32.5, 1200.0), 'pole': (89.99, 10.0, 0.0)}
# Each with a place where its x axis is far from east, or its metre far from true.
FRAMES = {'tangent plane': (TangentPlane(69.0, 18.0), 69.1, 19.0),
          'edge of a UTM zone': (GridProjection('EPSG:32633', (4e5, 7e6)), 69.1, 17.9),
          'Web Mercator': (GridProjection('EPSG:3857'), 69.1, 17.9),
          'southern UTM': (GridProjection('EPSG:32756'), -33.9, 150.1),
          'northing first': (GridProjection('EPSG:31467'), 49.0, 7.6),
          'westing and southing': (GridProjection('EPSG:2053'), -26.2, 28.1)}


def scattered(lat, lon, alt):
    """Latitudes, longitudes and altitudes up to 30 km away."""
    random = np.random.default_rng(0)
    lons, lats, _ = GEOD.fwd([lon] * 50, [lat] * 50, random.uniform(0, 360, 50), random.uniform(0, 30e3, 50))
    return np.array(lats), np.array(lons), alt + random.uniform(-100, 500, 50)


def as_matrix(covariance):
    return np.array([[covariance.xx, covariance.xy], [covariance.xy, covariance.yy]])


@pytest.mark.parametrize('origin', ORIGINS.values(), ids=ORIGINS)
def test_the_tangent_plane_is_projs_topocentric_frame(origin):
    lats, lons, alts = scattered(*origin)
    pipeline = ('+proj=pipeline +step +proj=cart +ellps=WGS84 '
                '+step +proj=topocentric +ellps=WGS84 +lat_0={} +lon_0={} +h_0={}').format(*origin)
    expected = np.column_stack(pyproj.Transformer.from_pipeline(pipeline).transform(lons, lats, alts))
    plane = TangentPlane(*origin)
    assert plane.points_to_map(lats, lons, alts) == pytest.approx(expected, abs=1e-6)
    assert np.array(list(map(plane.to_map, lats, lons, alts))) == pytest.approx(expected, abs=1e-6)
    back = plane.points_to_wgs84(expected)
    assert max(GEOD.inv(lons, lats, back[:, 1], back[:, 0])[2]) < 1e-4
    assert back[:, 2] == pytest.approx(alts, abs=1e-4)


@pytest.mark.parametrize('origin', ORIGINS.values(), ids=ORIGINS)
def test_points_without_height_come_back_to_the_millimetre(origin):
    plane = TangentPlane(*origin)
    points = np.random.default_rng(1).uniform(-20e3, 20e3, (50, 2))
    lats, lons, _ = plane.points_to_wgs84(points).T
    assert plane.points_to_map(lats, lons)[:, :2] == pytest.approx(points, abs=2e-3)


def test_longitudes_may_run_to_360():
    plane = TangentPlane(34.0, -117.3)
    assert plane.to_map(34.01, 242.71) == pytest.approx(plane.to_map(34.01, -117.29), abs=1e-6)


def test_the_far_side_of_the_earth_is_not_on_the_map():
    plane = TangentPlane(0.0, 30.0)
    assert math.hypot(*plane.to_map(0.0, -150.0)[:2]) > 1e7


def test_a_grid_is_its_coordinate_system_less_the_offset():
    grid = GridProjection('EPSG:32631', (400_000, 1000))
    assert grid.to_map(0.0, 3.0, 12.0) == pytest.approx((100_000, -1000, 12.0), abs=1e-6)
    northing = 0.9996 * GEOD.inv(3.0, 0.0, 3.0, 48.0)[2]
    assert grid.points_to_map([48.0], [3.0]) == pytest.approx(np.array([[100_000, northing - 1000, 0]]), abs=1e-4)
    assert grid.points_to_wgs84([100_000, northing - 1000, 5]) == pytest.approx(np.array([[48, 3, 5]]), abs=1e-9)


def test_a_grid_can_be_sent_to_another_process():
    grid = GridProjection('EPSG:32631', (400_000, 1000))
    assert pickle.loads(pickle.dumps(grid)).to_map(48.0, 3.5) == grid.to_map(48.0, 3.5)


def test_a_place_that_a_grid_cannot_hold_is_far_away_and_finite():
    grid = GridProjection('EPSG:32631')
    x, y, _ = grid.to_map(0.0, 93.0)
    assert 1e7 < math.hypot(x, y) < 1e8
    assert math.isfinite(grid.rotation(0.0, 93.0))


@pytest.mark.parametrize(('projection', 'lat', 'lon'), FRAMES.values(), ids=FRAMES)
def test_velocity_and_covariances_reach_the_map_as_small_steps_on_the_ground_do(projection, lat, lon):
    here = np.array(projection.to_map(lat, lon)[:2])
    steps = [GEOD.fwd(lon, lat, azimuth, 1.0)[1::-1] for azimuth in (90, 0)]
    jacobian = np.column_stack([projection.to_map(*step)[:2] - here for step in steps])
    assert np.abs(jacobian - np.eye(2)).max() > 0.01
    fix = Fix(0.0, lat, lon, None, (3.0, -4.0), Covariance(4.0, 1.5, 1.0), Covariance(0.5, -0.2, 2.0))
    lane_map = LaneMap([lane('a', here, here + 10)], projection)

    seen = Observer(lane_map, TrackerConfig(), pytest.fail).observe(fix)

    assert seen.position == pytest.approx(here)
    assert seen.velocity == pytest.approx(jacobian @ fix.velocity, rel=2e-3, abs=3e-3)
    for name in 'position_covariance', 'velocity_covariance':
        expected = jacobian @ as_matrix(getattr(fix, name)) @ jacobian.T
        assert as_matrix(getattr(seen, name)) == pytest.approx(expected, rel=4e-3, abs=4e-3)


@pytest.mark.parametrize(('make', 'cause'), [
    (lambda: TangentPlane(117.3, 34.0), 'latitude 117.3'),
    (lambda: TangentPlane(34.0, math.nan), 'longitude nan'),
    (lambda: TangentPlane(34.0, 10.0, math.inf), 'altitude inf'),
    (lambda: GridProjection('EPSG:4326'), 'not a projection in metres'),
    (lambda: GridProjection('EPSG:2230'), 'not a projection in metres'),
    (lambda: GridProjection('my grid'), "'my grid' is unknown"),
    (lambda: GridProjection('EPSG:32631', (math.nan, 0)), 'not finite'),
])
def test_a_bad_frame_names_the_cause(make, cause):
    with pytest.raises(MapError, match=cause):
        make()
