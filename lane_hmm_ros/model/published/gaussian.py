"""Masses of the standard normal distribution in intervals and rectangles, exact to about 1e-16."""
from __future__ import annotations

import math

import numpy as np
from scipy.special import owens_t

from lane_hmm_ros.geodesy import Floats

_FARTHEST = 8.5  # sigmas; the tail beyond is below rounding
_NEAREST = 1e-100  # Owen's formula divides by each limit
_MAX_CORRELATION = 1 - 1e-15

# The eight terms U(h, k) of a rectangle's four corners: the rows of its limits that are h and k, and the sign.
_H, _K = np.array([1, 1, 0, 0, 3, 2, 3, 2]), np.array([3, 2, 3, 2, 1, 1, 0, 0])
_SIGNS = np.array([-1.0, 1.0, 1.0, -1.0] * 2)


def interval_mass(low: float, high: float) -> float:
    """Φ(high) - Φ(low), taken in the nearer tail so that small masses keep their digits."""
    scale = math.copysign(math.sqrt(0.5), low)
    return abs(math.erfc(scale * low) - math.erfc(scale * high)) / 2


def rectangle_mass(limits: Floats, correlation: Floats) -> Floats:
    """Φ₂(x̄, ȳ) - Φ₂(x̄, y̲) - Φ₂(x̲, ȳ) + Φ₂(x̲, y̲), for each column x̲, x̄, y̲, ȳ of `limits`.

    Φ₂(x, y; ρ) = ½Φ(x) + ½Φ(y) - U(x, y) - U(y, x),  U(h, k) = T(h, (k/h - ρ) / √(1 - ρ²)) + ¼[hk < 0]

    The terms in Φ cancel among the corners. Owen's T stays exact as ρ nears 1, where consecutive fixes lie.
    """
    size = np.abs(limits)
    near = np.copysign(np.minimum(np.maximum(size, _NEAREST), _FARTHEST), limits)
    rho = np.minimum(np.maximum(correlation, -_MAX_CORRELATION), _MAX_CORRELATION)
    ratio = near.take(_K, axis=0) / near.take(_H, axis=0)
    h = np.where(size < _FARTHEST, near, np.inf).take(_H, axis=0)  # T(∞, a) = 0 costs nothing
    terms = owens_t(h, (ratio - rho) / np.sqrt((1 - rho) * (1 + rho))) + 0.25 * (ratio < 0)
    mass: Floats = np.maximum(_SIGNS @ terms, 0.0)
    return mass
