"""Robust least squares for time-correlated errors, such as a receiver's.

A drifting error looks like any offset. What tells them apart is change: a turn, or a change of speed. So each
residual is whitened by the one before it (Cochrane and Orcutt), and weighted by Student's t."""
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.evaluation.calibration.findings import PARAMETERS, SIGNIFICANT, Finding
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.clocks import LAGS

LEAST_SAMPLES = 10
MEDIAN_OF_NORMAL = 0.6745  # of the absolute value, in sigmas
_ITERATIONS = 15
_TAIL = 4.0  # degrees of freedom
_MOST_CORRELATION = 0.998
_BLOCK = 10.0  # s within which the residuals may still depend on each other
_CLEAR_GAIN = 0.7  # a far lag is taken if it shrinks the misfit to this share

Residuals = Callable[..., NDArray[Any]]  # of the unknowns, in order. A row for each series; NaN is unknown


class Unknown(NamedTuple):
    """Its prior. The mean of a parameter is the value in use."""

    mean: float
    sigma: float
    drive_sigma: float = 0.0  # the systematic part, which a longer drive does not reduce


def regress(residuals: Residuals, times: Floats, unknowns: Mapping[str, Unknown],
            least_noise: float = 0.001) -> list[Finding]:
    """The findings for the unknowns that are parameters. The first is a delay. `times` rise, about a second apart.

    One that cannot be told from its value in use will keep that, so the others are given on that condition.
    Slopes are taken over a sigma either way: over less, the reference's noise in them would bias a delay.
    `least_noise` keeps quiet stretches from making the informative ones look like outliers."""
    names, (means, sigmas, floors) = list(unknowns), np.array(list(unknowns.values())).T
    if len(times) < LEAST_SAMPLES:
        return []
    centre = np.r_[_clock(residuals, means, least_noise), means[1:]]
    values, covariance = centre, np.diag(sigmas**2)
    for _ in range(_ITERATIONS):
        slopes = [(residuals(*values + step) - residuals(*values - step)) / (2 * step.sum())
                  for step in np.diag(sigmas)]
        table = np.stack([residuals(*values), *slopes], axis=-1)
        is_known = np.isfinite(table).all(axis=-1)
        if is_known.sum() < LEAST_SAMPLES:
            return []
        change, covariance = _step(table[is_known], np.broadcast_to(times, is_known.shape)[is_known],
                                   centre - values, sigmas, least_noise)
        values = values + change
    wanted = np.array([name in PARAMETERS for name in names])
    least = [PARAMETERS[name].tolerance / 4 if name in PARAMETERS else 0.0 for name in names]  # the reference errs too
    covariance += np.diag(floors**2)
    errors = np.maximum(np.sqrt(np.diag(covariance)), least)
    kept = wanted & (np.abs(values - means) <= SIGNIFICANT * errors)
    given = values + covariance[:, kept] @ np.linalg.solve(covariance[np.ix_(kept, kept)], (means - values)[kept])
    return [Finding(names[k], float(values[k] if kept[k] else given[k]), float(errors[k]))
            for k in np.flatnonzero(wanted)]


def _clock(residuals: Residuals, means: Floats, least_noise: float) -> float:
    """The delay to start from: the one in use, unless one that is seconds away fits clearly better."""
    def misfit(lag: float) -> float:
        sizes = np.abs(residuals(means[0] + lag, *means[1:]))
        both = np.isfinite(sizes + usual)
        return float(np.sqrt(sizes[both]).sum() / np.sqrt(usual[both]).sum()) if both.sum() >= enough else 1.0

    usual = np.abs(residuals(*means)) + least_noise
    enough = max(np.isfinite(usual).sum() / 2, LEAST_SAMPLES)
    misfits = np.array([misfit(lag) for lag in LAGS])
    is_far = misfits.min() < _CLEAR_GAIN * misfits[np.abs(LAGS) < 1].min()
    return float(means[0] + is_far * LAGS[misfits.argmin()])


def _step(table: Floats, times: Floats, to_prior: Floats, sigmas: Floats, least_noise: float) -> tuple[Floats, Floats]:
    """A Gauss-Newton step and its covariance. `table` has each residual with its slopes, series after series."""
    gaps = np.diff(times, prepend=np.inf)
    usual = np.median(np.abs(gaps))
    spread, change = (np.hypot(np.median(np.abs(each)), least_noise) for each in (table[:, 0], np.diff(table[:, 0])))
    correlation = np.clip(1 - (change / spread) ** 2 / 2, 0, _MOST_CORRELATION)
    predicted = np.where(gaps > 0, correlation ** (np.abs(gaps) / usual), 0.0)[:, None]
    white = (table - predicted * np.roll(table, 1, axis=0)) / np.sqrt(1 - predicted**2)
    white /= np.hypot(np.median(np.abs(white[:, 0])) / MEDIAN_OF_NORMAL, least_noise)
    misses, slopes = white[:, 0], white[:, 1:]
    weighted = slopes * ((_TAIL + 1) / (_TAIL + misses**2))[:, None]
    covariance = np.linalg.inv(weighted.T @ slopes + np.diag(sigmas**-2))
    step = covariance @ (to_prior / sigmas**2 - weighted.T @ misses)

    # Where blocks of the drive disagree more than this noise allows, their scatter is the uncertainty.
    _, blocks = np.unique(times // _BLOCK, return_inverse=True)
    gradients = np.array([np.bincount(blocks, column * misses) for column in weighted.T])
    scatter = np.sum((covariance @ gradients) ** 2, axis=1)
    return step, covariance + np.diag(np.maximum(scatter - np.diag(covariance), 0))
