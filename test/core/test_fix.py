import math

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from lane_hmm_ros.fix import Covariance, Fix, Quality, velocity_from_course


@pytest.mark.parametrize('angle', [0.0, 0.3, -2.0, math.pi / 2, 7.0])
def test_rotation_is_r_c_r_transposed(angle):
    turn = euler2mat(0, 0, angle)[:2, :2]
    (xx, xy), (_, yy) = turn @ [[4.0, 1.5], [1.5, 1.0]] @ turn.T
    assert Covariance(4.0, 1.5, 1.0).rotated(angle) == pytest.approx((xx, xy, yy))


def test_the_ellipse_has_the_eigenvectors_as_axes():
    variances, axes = np.linalg.eigh([[1.0, -1.5], [-1.5, 4.0]])
    major, minor, angle = Covariance(1.0, -1.5, 4.0).ellipse()
    assert (minor**2, major**2) == pytest.approx(variances)
    assert math.tan(angle) == pytest.approx(axes[1, 1] / axes[0, 1])


@pytest.mark.parametrize(('bearing', 'expected'), [(0, (1, 0, 9)), (90, (9, 0, 1)), (45, (5, 4, 5)), (315, (5, -4, 5))])
def test_an_ellipses_bearing_runs_clockwise_from_north(bearing, expected):
    assert Covariance.from_ellipse(3.0, 1.0, bearing) == pytest.approx(expected)


def test_an_accuracy_is_split_between_the_axes_and_a_sigma_is_not():
    assert Covariance.from_accuracy(2.0) == (2.0, 0.0, 2.0)
    assert Covariance.from_sigma(2.0) == (4.0, 0.0, 4.0)


@pytest.mark.parametrize('covariance', [
    Covariance(0, 0, 0), Covariance(-1, 0, -1), Covariance(1, 1, 1), Covariance(1, -2, 1), Covariance(1, math.nan, 1),
    Covariance(math.inf, 0, 1), Covariance.from_sigma(-1), Covariance.from_accuracy(-1),
    Covariance.from_ellipse(2, -1, 30), Covariance.from_ellipse(2, 1, math.inf), Covariance.from_ellipse(1, 0, 33),
], ids=str)
def test_a_covariance_that_is_not_finite_and_positive_definite_is_invalid(covariance):
    assert not covariance.is_valid


@pytest.mark.parametrize('covariance', [Covariance.from_sigma(1e-4), Covariance.from_sigma(1e4),
                                        Covariance.from_ellipse(50, 0.003, 33)], ids=str)
def test_tiny_huge_and_thin_covariances_are_valid(covariance):
    assert covariance.is_valid


def test_a_course_runs_clockwise_from_north():
    assert velocity_from_course(2.0, 120.0) == pytest.approx((math.sqrt(3), -1.0))
    assert velocity_from_course(2.0, math.nan) is None
    assert velocity_from_course(math.inf, 0.0) is None


@pytest.mark.parametrize(('fix', 'cause'), [
    (Fix(1.0, 48.0, 11.0, quality=Quality.NO_FIX), 'no fix'), (Fix(math.nan, 48.0, 11.0), 'time'),
    (Fix(1.0, math.nan, math.nan), 'latitude nan'), (Fix(1.0, 91.0, 11.0), 'latitude 91'),
    (Fix(1.0, 48.0, -181.0), 'longitude -181'), (Fix(1.0, 0.0, 0.0), '0°, 0°'),
])
def test_an_unusable_fix_says_why(fix, cause):
    assert cause in fix.defect


def test_the_equator_the_prime_meridian_and_time_zero_are_usable():
    assert Fix(0.0, 0.0, 32.5).defect is None
    assert Fix(-1.0, 51.5, 0.0).defect is None
