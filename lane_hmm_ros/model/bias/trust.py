"""How far the receiver is trusted. The hypotheses that saw its trouble may since have died, so this outlives them."""
from __future__ import annotations

import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import MOVING_SPEED, Observation

LONGEST_EVIDENCE = 1.0  # s that one step counts for


class Trust:
    """Each figure runs from 0 to 1."""

    def __init__(self, priors: Priors, compiled: _kernel.Priors) -> None:
        self._priors, self._compiled = priors, compiled
        self._best_sigma = math.inf
        self._reported = self._creep = 0.0
        self._is_ambiguous = False
        self.trouble = 0.0  # the remembered share of the troubled regimes
        self.warning = 0.0  # the remembered signs of trouble, which prove none
        self.distrust = 0.0  # by the trouble; it changes how the filter runs
        self.suspicion = 0.0  # by either, or by trouble right now; it only lowers the confidence

    def hear(self, last: Observation | None, fix: Observation, sigma: float) -> None:
        """Look for warnings in the fixes themselves."""
        priors = self._priors
        interval = fix.time - last.time if last else 0.0
        self._is_ambiguous = not fix.velocity and sigma > priors.precise_sigma

        # Receivers differ in how they scale their accuracy, so it is compared with their own best.
        sigma = max(sigma, priors.least_reported_sigma)
        self._best_sigma = min(sigma, self._best_sigma * (1 + interval / priors.accuracy_memory))
        worst = sigma / (self._best_sigma * priors.worse_accuracy)

        # A smooth drift passes for noise from fix to fix. It shows in how far they creep sideways from the velocity.
        self._creep *= math.exp(-interval / priors.creep_time)
        if last and last.velocity and fix.velocity and interval < 2 * LONGEST_EVIDENCE:
            east, north = last.velocity[0] + fix.velocity[0], last.velocity[1] + fix.velocity[1]
            x, y = (fix.position[axis] + fix.lever_arm[axis] - last.position[axis] - last.lever_arm[axis]
                    for axis in (0, 1))
            most = priors.creep_speed * interval
            self._creep += min(max((east * y - north * x) / (math.hypot(east, north) + MOVING_SPEED), -most), most)
            worst = max(worst, abs(self._creep) / priors.creep_distance)
        self._reported = priors.reported_trouble * min(worst - 1, 1.0) if worst > 1 else 0.0

    def judge(self, mixture: _kernel.Mixture, road: _kernel.Road, duration: float) -> None:
        trouble, warning = mixture.troubled_share(self._compiled), self._reported
        if self._is_ambiguous:
            warning = max(warning, self._priors.beside_trouble * mixture.beside_share(road, self._compiled))
        self.trouble = self._remembered(self.trouble, trouble, duration)
        self.warning = self._remembered(self.warning, warning, duration)
        self.suspicion = self._grade(max(trouble, warning, self.trouble, self.warning))
        self.distrust = self.suspicion and self._grade(self.trouble)

    def _remembered(self, before: float, now: float, duration: float) -> float:
        priors = self._priors
        lapse = (min(duration, LONGEST_EVIDENCE) / priors.trouble_onset if now > before
                 else min(duration / priors.trouble_memory, 1.0))
        return before + (before - now) * math.expm1(-lapse)

    def _grade(self, trouble: float) -> float:
        least, full = self._priors.least_trouble, self._priors.full_trouble
        return 0.0 if trouble < least else min((trouble - least) / (full - least), 1.0)
