import math

import pytest

from lane_hmm_ros.config import METHODS, TrackerConfig
from lane_hmm_ros.estimate import Status
from lane_hmm_ros.tracker import MODES, match


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture(params=MODES)
def mode(request):
    return request.param


@pytest.fixture(params=[{}, {'velocity': None}], ids=['with velocity', 'positions only'])
def inputs(request):
    """Changes to every fix of a drive."""
    return request.param


@pytest.fixture
def track(method, mode):
    """Matches a drive with each method in each mode, and checks what must hold for every estimate."""
    def run(lane_map, fixes, on_refused=None, **settings):
        estimates = list(match(lane_map, fixes, TrackerConfig(method=method, **settings), mode, on_refused))
        assert on_refused or [estimate.fix for estimate in estimates] == fixes
        for estimate in estimates:
            check(estimate)
        return estimates

    return run


def check(estimate):
    by_lane = {None: estimate.off_road_probability, **dict(estimate.candidates)}
    changes = estimate.lane_change_left, estimate.lane_change_right
    pose, placement = estimate.pose, estimate.placement
    numbers = [*by_lane.values(), *changes, *estimate.bias, estimate.distance_to_map, pose.x, pose.y, pose.z,
               pose.heading or 0.0, *pose.covariance, *(placement[:4] if placement else ())]
    assert all(type(number) is float and math.isfinite(number) for number in numbers), estimate  # ROS aborts on others
    assert all(0 <= probability <= 1 + 1e-12 for probability in (*by_lane.values(), *changes, sum(changes))), estimate
    assert sum(by_lane.values()) == pytest.approx(1), estimate
    assert estimate.probability == pytest.approx(by_lane[estimate.lane_id]), estimate
    assert list(estimate.candidates) == sorted(estimate.candidates, key=lambda candidate: -candidate.probability)
    assert estimate.lane_sequence[-1] == estimate.lane_id
    assert (estimate.status is Status.IN_LANE) == (estimate.lane_id is not None) == (placement is not None)
    assert pose.covariance.is_valid, estimate
