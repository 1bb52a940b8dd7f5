"""Checking a sensor against the fixes: its sign and unit, whether it lives, and how far its clock is off."""
from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.channel import Channel

MISFIT, FROZEN = 'does not fit the fixes', 'is frozen on one value'
SUSPECT = 'may be wrong'  # enough to do without it for now, but not to say so
# Costs and evidence are negative log-likelihoods, with Cauchy's distribution for the fixes' errors.
MOST_COST = 5.0  # of one window
MISFIT_COST, FROZEN_COST = 2.3, 1.0  # of any window, if the sensor says nothing of it
ACQUITTAL, SUSPICION, CONVICTION, MOST_EVIDENCE = 1.0, 3.5, 6.5, 12.0
STANDING_DRIFT = 1.0  # m/s at which the fixes of a standing vehicle may move
WINDOWS = 120  # that a search for the lag looks back
NEAR_LAGS, FAR_LAGS = np.linspace(-2.0, 2.0, 81), np.linspace(-30.0, 30.0, 151)  # s
LEAST_GAIN, LEAST_SHARE = 6.0, 0.1  # by which a lag's cost must be below its rival's, and of its own cost on top


class Window(NamedTuple):
    """How much a quantity grew between two times, by the fixes."""

    start: float
    end: float
    gain: float
    sigma: float
    weight: float  # positions err alike for seconds on end


class CrossCheck:
    """A cumulative-sum test for each way in which a sensor may be wrong. `factors` names those that scale it.

    A sound sensor errs by the share `scale_error`, and by `bias` each second."""

    def __init__(self, channel: Channel[Any], factors: Mapping[str, float], scale_error: float, bias: float = 0.0,
                 signed: bool = True) -> None:
        self.channel = channel
        self._factors, self._scale_error, self._bias, self._signed = factors, scale_error, bias, signed
        self.windows: deque[Window] = deque(maxlen=WINDOWS)
        self.evidence = dict.fromkeys([FROZEN, *factors, MISFIT], 0.0)
        self._onsets = dict.fromkeys(self.evidence, 0.0)
        self.fault: str | None = None

    def add(self, window: Window, is_telling: bool = True) -> bool | None:
        """Whether the sensor fits this window, if it has samples of it. One that `is_telling` may show a lag."""
        if is_telling:
            self.windows.append(window)
        channel, duration = self.channel, window.end - window.start
        if not channel.covers(window.start, window.end) or (unsampled := channel.silence(window.end)) > duration / 2:
            return None
        sensed = float(self._gains(window.start - channel.offset, window.end - channel.offset))
        sensed *= duration / (duration - max(unsampled, 0.0))
        sigma = window.sigma + self._scale_error * abs(window.gain) + self._bias * duration
        if not (sensed or self._signed):
            sigma += STANDING_DRIFT * duration

        def cost(factor: float) -> float:
            return min(math.log1p(((sensed / factor - window.gain) / sigma) ** 2), MOST_COST)

        sound = cost(1.0)
        if is_telling and any(cost(factor) < sound - MISFIT_COST for factor in self._factors.values()):
            self.windows.pop()  # a wrong unit or sign would pass for a lag
        if channel.constant_since > window.start:
            self.evidence[FROZEN] = 0.0
        elif self.fault != FROZEN or not self.evidence[FROZEN]:
            self._weigh(FROZEN, max(sound - FROZEN_COST, -FROZEN_COST / 3), window)
        if sensed or sound > MISFIT_COST:  # a standstill fits any factor
            for cause, factor in self._factors.items():  # small readings count against a large factor
                self._weigh(cause, min(sound, MOST_COST - 1) - cost(factor) - math.log(abs(factor)) / 6, window)
            self._weigh(MISFIT, sound - MISFIT_COST, window)
        self._judge()
        return sound < MISFIT_COST

    def convict(self, cause: str, onset: float) -> None:
        self.evidence[cause], self._onsets[cause], self.fault = CONVICTION, onset, cause

    def acquit(self) -> None:
        self.evidence, self.fault = dict.fromkeys(self.evidence, 0.0), None

    @property
    def onset(self) -> float:
        """When the evidence for the fault began."""
        return min((self._onsets[cause] for cause, total in self.evidence.items() if total >= SUSPICION),
                   default=math.inf)

    def costs(self, lags: Floats, of_all: bool) -> Floats:
        """Of the windows at each further lag. `of_all` leaves out those that have no samples at some lag."""
        stamps = self.channel.stamps
        if not self.windows or len(stamps) < 2:
            return np.zeros(len(lags))
        start, end, gain, sigma, weight = np.array(self.windows).T
        shifts = self.channel.offset + lags[:, None]
        is_known = (start - shifts >= stamps[0]) & (end - shifts <= stamps[-1])
        if of_all:
            is_known &= is_known.all(axis=0)
        if not is_known.any():
            return np.zeros(len(lags))
        misses = (self._gains(start - shifts, end - shifts) - gain) / sigma
        # The filter learns the gyro's bias and the wheels' scale, so neither may pass for a lag.
        shape = (end - start if self._signed else gain) / sigma
        limit = 2 * (self._bias if self._signed else self._scale_error)
        trust = is_known * shape / (1 + misses**2 / 9)
        error = (trust * misses).sum(axis=1) / ((trust * shape).sum(axis=1) + 1e-9)
        misses -= error.clip(-limit, limit)[:, None] * shape
        cost = np.minimum(np.log1p((2 * misses) ** 2), MOST_COST) * is_known
        usual = cost.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        return np.asarray(np.where(is_known, cost, usual) @ weight)

    def _weigh(self, cause: str, evidence: float, window: Window) -> None:
        if not self.evidence[cause]:
            self._onsets[cause] = window.start
        self.evidence[cause] = min(max(self.evidence[cause] + window.weight * evidence, 0.0), MOST_EVIDENCE)

    def _judge(self) -> None:
        """A fault keeps its name until the evidence is gone, or a more exact one is proved."""
        proved = next((cause for cause, total in self.evidence.items() if total >= CONVICTION), None)
        most = max(self.evidence.values())
        if proved == FROZEN or self.fault in (None, SUSPECT, MISFIT):
            self.fault = proved or self.fault or (SUSPECT if most >= SUSPICION else None)
        if most < ACQUITTAL:
            self.fault = None

    def _gains(self, start: Any, end: Any) -> Any:
        stamps, totals = np.frombuffer(self.channel.stamps), np.frombuffer(self.channel.totals)
        gains = np.interp(end, stamps, totals) - np.interp(start, stamps, totals)
        return gains if self._signed else np.abs(gains)


def far_lag(checks: Sequence[CrossCheck]) -> float | None:
    """The change of their common clock at which these sensors fit the fixes much better than at any other."""
    costs = np.sum([check.costs(FAR_LAGS, False) for check in checks], axis=0)
    best = float(FAR_LAGS[np.argmin(costs)])
    rivals = costs[np.abs(FAR_LAGS - best) > 2 * NEAR_LAGS[-1]]
    if not _is_better(costs.min(), np.median(rivals) if abs(best) < 1 else rivals.min()):  # no change is likeliest
        return None
    lags = best + NEAR_LAGS / 2
    return float(lags[np.argmin(np.sum([check.costs(lags, True) for check in checks], axis=0))])


def near_lag(checks: Sequence[CrossCheck]) -> float:
    """The small change of it at which they fit much better than now, or 0."""
    costs = np.sum([check.costs(NEAR_LAGS, True) for check in checks], axis=0)
    best = int(np.argmin(costs))
    is_clear = 0 < best < len(costs) - 1 and _is_better(costs[best], costs[len(costs) // 2])
    return float(NEAR_LAGS[best]) if is_clear else 0.0


def _is_better(cost: float, rival: float) -> bool:
    return cost * (1 + LEAST_SHARE) + LEAST_GAIN < rival
