"""The share of right answers, and how well a drive pins it down."""
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lane_hmm_ros.evaluation.truth import Truth

BLOCK_TIME = 60.0  # s; about as long as a receiver's bias, and so a run of errors, lasts
_LEAST_BLOCKS = 10
_RESAMPLES = 2000
_Z_95 = 1.959964


@dataclass(frozen=True)
class Accuracy:
    """The intervals are at 95%."""

    fixes: int
    errors: int
    share: float
    binomial_margin: float  # the paper's, which takes the fixes as independent
    bootstrap_interval: tuple[float, float]


def accuracy(truth: Sequence[Truth], lane_ids: Iterable[str | None]) -> Accuracy:
    """Of one answer for each truth; None answers off the road."""
    return accuracy_of([lane_id in true.accepted for true, lane_id in zip(truth, lane_ids, strict=True)],
                       [true.time for true in truth])


def accuracy_of(right: Sequence[bool], times: Sequence[float]) -> Accuracy:
    fixes, share = len(right), sum(right) / len(right)
    step = float(np.median(np.abs(np.diff(times)))) if fixes > 1 else 0.0
    block = min(round(BLOCK_TIME / step) if step else 1, fixes // _LEAST_BLOCKS)
    return Accuracy(fixes, fixes - sum(right), share, _Z_95 * math.sqrt(share * (1 - share) / fixes),
                    block_bootstrap(right, max(block, 1)))


def block_bootstrap(right: Sequence[bool], block: int) -> tuple[float, float]:
    """Percentiles of the share in drives pieced together from random runs of `block` fixes, which wrap around."""
    totals = np.cumsum([0, *right, *right[:block - 1]])
    shares, starts = np.unique((totals[block:] - totals[:-block]) / block, return_counts=True)
    blocks = round(len(right) / block)
    draws = np.random.default_rng(0).multinomial(blocks, starts / len(right), _RESAMPLES)
    low, high = np.percentile(draws @ shares / blocks, [2.5, 97.5])
    return float(low), float(high)
