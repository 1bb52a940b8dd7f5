"""How far the receiver is trusted. The hypotheses that saw its trouble may since have died, so this outlives them."""
from __future__ import annotations

import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import MOVING_SPEED, Checkpointed
from lane_hmm_ros.model.legs import Leg

LONGEST_EVIDENCE = 1.0  # s that one step counts for
NEGLIGIBLE = 1e-3
UNTRUSTED = 0.5  # of distrust


class Trust(Checkpointed):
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

    def hear(self, sigma: float, interval: float, has_velocity: bool, leg: Leg | None) -> None:
        """Look for warnings in a fix itself: its reported sigma, and how far it has crept from its velocity, if any.

        Receivers differ in how they scale their accuracy, so it is compared with their own best. A smooth drift passes
        for noise from one fix to the next, but shows as creep."""
        priors = self._priors
        self._is_ambiguous = not has_velocity and sigma > priors.precise_sigma
        self._creep *= math.exp(-interval / priors.creep_time) * has_velocity
        if has_velocity and leg and leg.by_velocity:  # only across the path: along it, uneven stamps spoil the residual
            path, chord, most = *leg.by_velocity[:2], priors.creep_speed * (leg.end - leg.start)
            residual = (chord * path.conjugate()).imag / (abs(path) + MOVING_SPEED / 2)
            self._creep += residual * (abs(residual) < most)
        crept = abs(self._creep) / (priors.creep_distance * (sigma if sigma > 1 else 1))
        if sigma < priors.least_reported_sigma:
            sigma = priors.least_reported_sigma
        best = self._best_sigma * (1 + interval / priors.accuracy_memory)
        self._best_sigma = best = best if best < sigma else sigma
        worse = sigma / (best * priors.worse_accuracy)
        self._reported = priors.reported_trouble * min(max(worse, crept) - 1, 1.0) if worse > 1 or crept > 1 else 0.0

    def judge(self, mixture: _kernel.Mixture, road: _kernel.Road, duration: float) -> None:
        trouble, warning = mixture.troubled_share(self._compiled), self._reported
        if self._is_ambiguous:
            warning = max(warning, self._priors.beside_trouble * mixture.beside_share(road, self._compiled))
        if trouble or self.trouble:
            self.trouble = self._remembered(self.trouble, trouble, duration)
        if warning or self.warning:
            self.warning = self._remembered(self.warning, warning, duration)
        elif self.trouble < NEGLIGIBLE and not trouble:
            self.trouble = self.suspicion = self.distrust = 0.0
            return
        self.suspicion = self._grade(max(trouble, warning, self.trouble, self.warning))
        self.distrust = self.suspicion and self._grade(self.trouble)

    def _remembered(self, before: float, now: float, duration: float) -> float:
        if now > before:
            return now + (before - now) * math.exp(-min(duration, LONGEST_EVIDENCE) / self._priors.trouble_onset)
        return now + (before - now) * math.exp(-duration / self._priors.trouble_memory)

    def _grade(self, trouble: float) -> float:
        least, full = self._priors.least_trouble, self._priors.full_trouble
        return 0.0 if trouble < least else min((trouble - least) / (full - least), 1.0)
