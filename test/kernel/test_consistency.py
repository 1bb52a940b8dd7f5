"""On simulated drives, the filter's errors are as large as it says. Short trips keep it from ever being certain."""
import numpy as np
import pytest
from support.command_line import AVENUE_FILE

from lane_hmm_ros import match
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.model.bias.doubt import Signs
from lane_hmm_ros.model.bias.priors import Priors, Start

# The defaults allow for lane-wide errors and late stamps, as real logs have them. The simulated receiver has neither:
# its error is mostly drift, and nothing is delayed.
NO_DOUBT = Signs(-20.0, *[0.0] * (len(Signs._fields) - 1))
MATCHED = Priors(starts=(Start('open sky', 1.0, 1.0),), steady_share=0.3, lag_jitter=0.0, lag_sigma=0.01,
                 lane_doubt=NO_DOUBT, astray_doubt=NO_DOUBT)
RUNS = {'realtime': ('realtime', 6, {}), 'batch': ('batch', 6, {}),
        'every sensor': ('realtime', 3, {'odometry_rate': 5.0, 'camera_rate': 2.0})}


def outcomes(mode, drives, sensors):
    """For each fix: the pose's normalised squared error (NEES), the answer's probability, and whether it is right."""
    lane_map = load_map(AVENUE_FILE)
    for seed in range(drives):
        drive = simulate(lane_map, DriveSettings(seed, 1000.0, trip_duration=60.0, mean_error=1.2, **sensors))
        estimates = match(lane_map, drive.measurements(), mode=mode, priors=MATCHED)
        at_fixes = (estimate for estimate in estimates if not estimate.context.dead_reckoned)
        for estimate, exact, truth in zip(at_fixes, drive.true_fixes, drive.truth, strict=True):
            error = np.subtract(estimate.pose[:2], lane_map.projection.to_map(exact.lat, exact.lon)[:2])
            xx, xy, yy = estimate.pose.covariance
            yield (error @ np.linalg.solve([[xx, xy], [xy, yy]], error), estimate.probability,
                   estimate.lane_id == truth.lane_id)


@pytest.fixture(scope='module')
def runs():
    return {name: np.array(list(outcomes(*run))) for name, run in RUNS.items()}


@pytest.mark.parametrize('name', RUNS)
def test_the_nees_of_the_pose_is_about_two(name, runs):
    """The errors last for minutes, so there are only about a hundred independent ones."""
    nees = runs[name][:, 0]
    assert 1.3 < nees.mean() < 2.8
    assert np.mean(nees < 5.99) > 0.88  # 95% of chi-squared with two degrees of freedom


@pytest.mark.parametrize(('least', 'most', 'tolerance'), [(0.8, 0.95, 0.06), (0.95, 1.0, 0.01)])
def test_answers_are_right_as_often_as_they_claim(least, most, tolerance, runs):
    _, claimed, right = np.concatenate(list(runs.values())).T
    chosen = (least < claimed) & (claimed <= most)
    assert chosen.sum() > 300
    assert right[chosen].mean() == pytest.approx(claimed[chosen].mean(), abs=tolerance)
