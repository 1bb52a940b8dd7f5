"""Masses of the standard normal distribution in intervals and rectangles, exact to about 1e-16."""
from __future__ import annotations

import numpy as np
from scipy.special import ndtr, owens_t

from lane_hmm_ros.geodesy import Floats

_FARTHEST = 10.0  # sigmas; the tail beyond is below rounding
_NEAREST = 1e-100  # Owen's formula divides by each limit
_MAX_CORRELATION = 1 - 1e-15


def interval_mass(low: Floats, high: Floats) -> Floats:
    """Φ(high) - Φ(low), taken in the nearer tail so that small masses keep their digits."""
    side = np.where(low > 0, -1.0, 1.0)
    mass: Floats = np.maximum(side * (ndtr(side * high) - ndtr(side * low)), 0)
    return mass


def rectangle_mass(low_x: Floats, high_x: Floats, low_y: Floats, high_y: Floats, correlation: Floats) -> Floats:
    """Φ₂(x̄, ȳ) - Φ₂(x̄, y̲) - Φ₂(x̲, ȳ) + Φ₂(x̲, y̲). The arguments broadcast."""
    low_x, high_x, low_y, high_y, correlation = np.broadcast_arrays(low_x, high_x, low_y, high_y, correlation)
    corners = _joint_cdf(np.stack([high_x, high_x, low_x, low_x]), np.stack([high_y, low_y, high_y, low_y]),
                         correlation)
    mass: Floats = np.maximum(corners[0] - corners[1] - corners[2] + corners[3], 0)
    return mass


def _joint_cdf(x: Floats, y: Floats, correlation: Floats) -> Floats:
    """Φ₂(x, y; ρ) = ½Φ(x) + ½Φ(y) - T(x, (y/x - ρ)/r) - T(y, (x/y - ρ)/r) - ½[xy < 0], r = √(1 - ρ²).

    Owen's T stays exact as ρ nears 1, where consecutive fixes lie.
    """
    x, y = (np.copysign(np.clip(np.abs(limit), _NEAREST, _FARTHEST), limit) for limit in (x, y))
    rho = np.clip(correlation, -_MAX_CORRELATION, _MAX_CORRELATION)
    root = np.sqrt((1 - rho) * (1 + rho))
    cdf: Floats = ((ndtr(x) + ndtr(y) - (x * y < 0)) / 2
                   - owens_t(x, (y / x - rho) / root) - owens_t(y, (x / y - rho) / root))
    return cdf
