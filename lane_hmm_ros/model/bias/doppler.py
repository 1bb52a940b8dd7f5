"""Comparing the velocity with the positions: how far it trails them, and how far they creep sideways from it."""
from __future__ import annotations

import math

from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import MOVING_SPEED

LONGEST_STEP = 2.0  # s; over a longer one, two velocities do not tell the path
LEAST_CHANGE = 0.3  # m/s²; a smaller acceleration may be noise

Pair = tuple[float, float]


class Doppler:
    """The residual r = Δp - T (v + v')/2 is lag (v' - v), plus the change of the receiver's error.

    Vectors are complex numbers here, east + i north."""

    def __init__(self, priors: Priors) -> None:
        self._priors = priors
        self._position = self._acceleration = 0j
        self._velocity: complex | None = None
        self._lag, self._information = 0.0, priors.lag_sigma**-2
        self.creep = 0.0  # m to the left

    def correct(self, position: Pair, velocity: Pair | None, interval: float) -> tuple[Pair | None, Pair]:
        """The velocity at the time of the position, and one sigma of what that correction may be off."""
        priors, start, before = self._priors, self._position, self._velocity
        self._position = end = position[0] + 1j * position[1]
        self._velocity = now = velocity[0] + 1j * velocity[1] if velocity else None
        self.creep *= math.exp(-interval / priors.creep_time)
        if now is None or before is None or not 0 < interval <= LONGEST_STEP:
            self._acceleration = 0j
            return velocity, (0.0, 0.0)
        change, mean = now - before, (now + before) / 2
        share = interval / priors.repeat_time
        self._acceleration += (change / interval - self._acceleration) * (share if share < 1 else 1)

        # Only across the path: along it, uneven stamps spoil the residual.
        across = mean.conjugate() / (abs(mean) + MOVING_SPEED / 2)
        residual = ((end - start - mean * interval - self._lag * change) * across).imag
        most = priors.creep_speed * interval
        if not -most < residual < most:
            residual = math.copysign(most, residual)
        self.creep += residual
        turning = (self._acceleration * across).imag
        if abs(turning) > LEAST_CHANGE:  # recursive least squares
            self._information += turning**2 * interval / priors.lag_noise**2
            self._lag += turning * residual / priors.lag_noise**2 / self._information

        now += self._acceleration * self._lag
        error = self._acceleration * (priors.lag_jitter + abs(self._lag) / 2)
        return (now.real, now.imag), (error.real, error.imag)
