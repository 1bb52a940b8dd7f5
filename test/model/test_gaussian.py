"""Gaussian masses against closed forms and numerical integration."""
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from lane_hmm_ros.model.published.gaussian import interval_mass, rectangle_mass

CORRELATIONS = [-0.999999, -0.6, 0.0, 0.3, 0.95, 0.9995, 0.9999999]


def integrated(low_x, high_x, low_y, high_y, correlation):
    """∫ φ(x) P(y̲ < y < ȳ | x) dx, cut where the integrand is steep."""
    spread = math.sqrt(2 * (1 - correlation**2))

    def density(x):
        inside = math.erf((high_y - correlation * x) / spread) - math.erf((low_y - correlation * x) / spread)
        return math.exp(-x * x / 2) / math.sqrt(math.tau) * inside / 2

    cuts = [edge * correlation + k * spread for edge in (low_y, high_y) for k in (-6, 0, 6)]
    return quad(density, low_x, high_x, points=[x for x in cuts if low_x < x < high_x] or None, epsabs=1e-13)[0]


@pytest.mark.parametrize('correlation', CORRELATIONS)
def test_rectangles_match_numerical_integration(correlation):
    random = np.random.default_rng(0)
    rectangles = np.sort(random.normal(0, 2, (30, 2, 2))).reshape(-1, 4).tolist()
    rectangles += [[-1, 0, 0, 2], [0, 1, 0, 1], [-3, 0.5, 0.5, 4], [-3, 0.5, -3, 0.5], [1, 1, -1, 2]]  # shared edges
    rectangles += [[-12, 8, 7, 9], [-9, 1, -8.4, 30], [-20, -9, -12, 3]]  # limits out in the tails
    expected = [integrated(*rectangle, correlation) for rectangle in rectangles]
    assert rectangle_mass(np.transpose(rectangles), correlation) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize('correlation', [-1.0, *CORRELATIONS, 1.0])
def test_a_quadrant_holds_sheppards_mass(correlation):
    expected = 0.25 + math.asin(correlation) / math.tau
    assert rectangle_mass(np.array([0.0, np.inf, 0.0, np.inf]), correlation) == pytest.approx(expected, abs=1e-8)


def test_far_intervals_keep_their_digits_on_both_sides():
    expected = norm.sf(20) - norm.sf(21)
    assert [interval_mass(20.0, 21.0), interval_mass(-21.0, -20.0)] == pytest.approx([expected] * 2, rel=1e-9, abs=0)
