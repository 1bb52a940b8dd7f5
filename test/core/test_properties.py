"""What holds for any input."""
import cmath
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.roads import chain, crossing, decks, fork, map_of, ring
from support.ros_road import PLANE, START, fix_at

from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import Lane, LaneMap

MAPS = [crossing(), decks(), fork(), ring(), map_of(*chain([0.01, 1, 0.2, 5]))]
AVENUE = avenue()

sigmas = st.sampled_from([1e-6, 0.003, 0.3, 2.0, 50.0, 1e4])
covariances = (st.builds(Covariance.from_ellipse, sigmas, sigmas, st.floats(0, 360)) | st.none()
               | st.builds(Covariance, st.floats(), st.floats(), st.floats()))
coordinates = st.floats(-4, 4) | st.floats(-120, 120) | st.floats(-1e6, 1e6)
speeds = st.floats(-30, 30) | st.floats()
epochs = st.tuples(st.sampled_from([1.0, 0.1, 0.02, 2e-4, 9.9, 0.0, -1.0, 1e3, -1e3]), coordinates, coordinates,
                   st.fixed_dictionaries({'alt': st.none() | st.floats(-5, 15) | st.floats(),
                                          'velocity': st.none() | st.tuples(speeds, speeds),
                                          'position_covariance': covariances, 'velocity_covariance': covariances}))


@pytest.mark.filterwarnings('error::RuntimeWarning')
@settings(max_examples=50)
@given(st.sampled_from(MAPS), st.lists(epochs, min_size=3, max_size=10))
def test_every_fix_is_refused_or_gets_finite_probabilities_that_sum_to_one(track, lane_map, drive):
    times = START + np.cumsum([step for step, *_ in drive])
    fixes = [fix_at(time, x, y, **fields) for time, (_, x, y, fields) in zip(times.tolist(), drive, strict=True)]
    refused = []
    estimates = track(lane_map, fixes, lambda fix, _: refused.append(fix))
    assert estimates
    assert len(estimates) + len(refused) == len(fixes)


def moved(lane_map, fixes, plane, angle, shift):
    """The map and the drive, turned and shifted on a plane somewhere else."""
    turn = cmath.rect(1, angle)

    def move(points):
        points = np.asarray(points)[:, :2] @ (1, 1j) * turn + shift
        return np.column_stack([points.real, points.imag])

    def move_fix(fix):
        lat, lon, _ = plane.points_to_wgs84(move([lane_map.projection.to_map(fix.lat, fix.lon)]))[0].tolist()
        bearing = angle + lane_map.projection.rotation(fix.lat, fix.lon) - plane.rotation(lat, lon)
        velocity = complex(*fix.velocity) * cmath.rect(1, bearing)
        return replace(fix, lat=lat, lon=lon, velocity=(velocity.real, velocity.imag),
                       position_covariance=fix.position_covariance.rotated(bearing))

    lanes = [Lane(each.id, move(each.left), move(each.right), markings=each.markings) for each in lane_map.lanes]
    return LaneMap(lanes, plane), [move_fix(fix) for fix in fixes]


@pytest.mark.parametrize(('seed', 'plane', 'angle', 'shift'), [
    (1, PLANE, 1.0, 0), (2, TangentPlane(-33.9, 151.2), np.pi, 900 - 400j),
    (3, GridProjection('EPSG:32632'), -2.2, 680_000 + 5_300_000j)], ids=['turned', 'to Sydney', 'into UTM'])
def test_moving_and_turning_map_and_drive_together_changes_no_answer(track, seed, plane, angle, shift):
    drive = simulate(AVENUE, DriveSettings(seed=seed, duration=80.0, mean_error=1.2, lane_change_interval=8.0))
    fixes = [replace(fix, position_covariance=Covariance(1.2, 0.4, 0.7)) for fix in drive.fixes]
    here = track(AVENUE, fixes, antenna_left=0.3)
    there = track(*moved(AVENUE, fixes, plane, angle, shift), antenna_left=0.3)
    assert [each.lane_id for each in there] == [each.lane_id for each in here]
    assert [each.probability for each in there] == pytest.approx([each.probability for each in here], abs=1e-3)
    assert len({each.lane_id for each in here}) > 2
