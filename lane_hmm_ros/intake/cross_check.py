"""Checking a sensor against the fixes: its sign and unit, whether it lives, and how far its clock is off."""
from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.channel import Channel

FITS, MISFIT, FROZEN = 'fits', 'does not fit the fixes', 'is frozen on one value'
VERDICT = 3  # comparisons in a row that show one cause
RECOVERY = 4
WINDOWS = 60  # that a search for the lag looks back
NEAR_LAGS, FAR_LAGS = np.linspace(-0.6, 0.6, 49), np.linspace(-30.0, 30.0, 301)  # s
LEAST_GAIN = 10.0  # of a lag's cost over the present one's
LEAST_LAG = 0.04  # s


class Window(NamedTuple):
    """How much a quantity grew between two times, by the fixes."""

    start: float
    end: float
    gain: float
    sigma: float  # under an open sky
    is_doppler: bool  # which cities spoil less than positions


class CrossCheck:
    """`causes` names each factor by which a sensor may be wrong. A window counts if the gain exceeds `least`."""

    def __init__(self, channel: Channel[Any], causes: Mapping[float, str], least: float, tolerance: float,
                 signed: bool = True) -> None:
        self.channel = channel
        self._causes = {1.0: FITS, **causes}
        self._least, self._tolerance, self._signed = least, tolerance, signed
        self._windows: deque[Window] = deque(maxlen=WINDOWS)
        self._labels: deque[str] = deque(maxlen=16)
        self.fault: str | None = None
        self.fitted = 0.0  # the last time that it clearly did

    def add(self, window: Window) -> None:
        self._windows.append(window)
        if not self.channel.covers(window.start, window.end) or not (label := self._label(window)):
            return
        self._labels.append(label)
        labels = list(self._labels)
        judged = labels[-8:] if window.is_doppler else labels
        if label == FITS:
            self.fitted = window.end
            if labels[-RECOVERY:] == [FITS] * RECOVERY:
                self.fault = None
        elif label != MISFIT and labels[-VERDICT:] == [label] * VERDICT:
            self.fault = label
        elif len(self._causes) > 1 and len(judged) >= (8 if window.is_doppler else 16) and judged.count(FITS) <= 1:
            self.fault = self.fault or MISFIT

    @property
    def is_doubtful(self) -> bool:
        return bool(self.fault) or list(self._labels)[-6:].count(FITS) < min(len(self._labels), 6) / 2

    def acquit(self) -> None:
        self._labels.clear()
        self.fault = None

    def costs(self, lags: Floats) -> Floats:
        """Cauchy's negative log-likelihood of the windows at each further lag, less that at none.

        A window counts only for the lags at which there are samples of it."""
        stamps = np.array(self.channel.stamps)
        if not self._windows or len(stamps) < 2:
            return np.zeros(len(lags))
        start, end, gain, sigma, _ = np.array(self._windows).T
        shifts = self.channel.offset + np.append(lags, 0.0)[:, None]
        sensed = self._gains(start - shifts, end - shifts)
        cost = np.log1p(((sensed - gain) / (sigma + 0.02 * np.abs(gain))) ** 2)
        is_known = (start - shifts >= stamps[0]) & (end - shifts <= stamps[-1])
        change: Floats = np.where(is_known[:-1] & is_known[-1], cost[:-1] - cost[-1], 0.0).sum(axis=1)
        return change / max(float(cost[-1].mean()), 1.0)

    def _gains(self, start: Any, end: Any) -> Any:
        stamps, totals = np.frombuffer(self.channel.stamps), np.frombuffer(self.channel.totals)
        gains = np.interp(end, stamps, totals) - np.interp(start, stamps, totals)
        return gains if self._signed else np.abs(gains)

    def _label(self, window: Window) -> str | None:
        channel = self.channel
        start, end = window.start - channel.offset, window.end - channel.offset
        if end - start < 2 * (unsampled := max(end - channel.stamps[-1], 0.0)):
            return None
        sensed = float(self._gains(start, end)) * (end - start) / (end - start - unsampled)
        least = self._least + 3 * window.sigma
        is_constant = channel.constant_since <= window.start
        if abs(sensed) < least and not (is_constant and abs(window.gain) > least):
            return None
        for factor, label in self._causes.items():
            expected = sensed / factor
            if abs(window.gain - expected) < self._tolerance * max(abs(expected), abs(window.gain)) + window.sigma:
                return label
        return FROZEN if is_constant and (window.is_doppler or abs(window.gain - sensed) > 3 * least) else MISFIT


def find_lag(checks: Sequence[CrossCheck], search_far: bool) -> float:
    """The change of their common clock that makes these sensors fit the fixes much better, or 0."""
    lags = NEAR_LAGS
    if search_far:
        costs = sum(check.costs(FAR_LAGS) for check in checks)
        lags = NEAR_LAGS + FAR_LAGS[np.argmin(costs)] * (np.min(costs) < -2 * LEAST_GAIN)
    costs = sum(check.costs(lags) for check in checks)
    best = float(lags[np.argmin(costs)])
    return best if np.min(costs) < -LEAST_GAIN and abs(best) >= LEAST_LAG else 0.0
