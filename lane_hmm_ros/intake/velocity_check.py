"""Noticing a velocity that does not fit the positions: swapped axes, the vehicle's own frame, or a stuck zero."""
from __future__ import annotations

import math

from lane_hmm_ros.model.interface import Observation

BASELINE = 0.9  # s between two comparisons
LONGEST_STEP = 2.5  # s; over a longer one, two velocities do not tell the path
LEAST_MISMATCH = 2.0  # m, on top of the positions' own noise
VERDICT = 3  # comparisons in a row; one wild fix spoils two

MISFIT = 'the velocity does not fit the positions, and is ignored until it does; check its axes and units'


class VelocityCheck:
    def __init__(self) -> None:
        self.trusted = True
        self._dissent = 0
        self._anchor: Observation | None = None
        self._last: Observation | None = None
        self._east = self._north = 0.0

    def update(self, observation: Observation) -> bool:
        """Whether this observation changed the verdict."""
        anchor, last, self._last = self._anchor, self._last, observation
        if anchor and last and last.velocity and observation.velocity:
            step = observation.time - last.time
            if 0 < step <= LONGEST_STEP:
                self._east += (last.velocity[0] + observation.velocity[0]) * step / 2
                self._north += (last.velocity[1] + observation.velocity[1]) * step / 2
                if observation.time - anchor.time < BASELINE:
                    return False
                self._compare(anchor, observation)
        self._anchor, self._east, self._north = observation, 0.0, 0.0
        if self._dissent < VERDICT:
            return False
        self.trusted, self._dissent = not self.trusted, 0
        return True

    def _compare(self, anchor: Observation, observation: Observation) -> None:
        east, north = observation.position[0] - anchor.position[0], observation.position[1] - anchor.position[1]
        distance = max(math.hypot(east, north), math.hypot(self._east, self._north))
        noise = LEAST_MISMATCH + 3 * math.sqrt(observation.position_covariance.xx + observation.position_covariance.yy)
        mismatch = math.hypot(east - self._east, north - self._north)
        if mismatch > max(noise, distance / 4):
            self._dissent = self._dissent + 1 if self.trusted else 0
        elif self.trusted:
            self._dissent = 0
        elif distance > 4 * max(mismatch, 1.0):  # a standstill agrees with any axes
            self._dissent += 1
