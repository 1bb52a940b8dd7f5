"""The loss, and the search that lowers it. They fit both the priors to the trials and a vehicle to its drive."""
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.geodesy import Floats

LEAST_BELIEF = 1e-3  # the lane's loss is -ln of the probability given to the truth, and this bounds it
POSE_WEIGHT = 0.05  # of a nat of the pose against one of the lane
POSE_TAIL = 8.0  # degrees of freedom, or a few runaway poses would decide the fit
PROBE = 0.5  # how far each value is moved either way, where the ends of its range are -1 and 1
STIFFNESS = 0.01  # the loss per epoch that a value must gain between the middle and an end, to be moved there

_Settings = TypeVar('_Settings', bound=Any)


def pose_loss(x: float, y: float, covariance: Covariance) -> float:
    """The negative log-likelihood of this error, by Student's t with the pose's covariance as its scale."""
    xx, xy, yy = covariance
    return math.log(xx * yy - xy**2) / 2 + (POSE_TAIL / 2 + 1) * math.log1p(covariance.nees(x, y) / POSE_TAIL)


class Search:
    """SPSA for some fields of a dataclass. Each starts in the middle of its range, on a logarithmic scale.

    One gradient is mostly noise, so the values follow the mean of all so far (dual averaging)."""

    def __init__(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        self._ranges, self._places = ranges, np.zeros(len(ranges))
        self._gradients: list[Floats] = []

    def best(self, settings: _Settings) -> _Settings:
        return self._placed(settings, self._places)

    def probes(self, settings: _Settings, drives: int, seed: int) -> tuple[list[_Settings], list[_Settings]]:
        """For each drive a random direction: the settings ahead in it, and those behind."""
        moves = self._moves(drives, seed)
        ahead, behind = ([self._placed(settings, self._places + side * move) for move in moves] for side in (1, -1))
        return ahead, behind

    def learn(self, rises: Floats, seed: int, epochs: int) -> None:
        """From each drive's loss ahead less that behind. `epochs` counts those of both runs."""
        self._gradients.append(rises @ (1 / self._moves(len(rises), seed)) / epochs)
        rounds = max(len(self._gradients), 2)  # the first counts half
        self._places = np.clip(-np.sum(self._gradients, axis=0) / rounds / STIFFNESS, -1, 1)

    def _moves(self, drives: int, seed: int) -> Floats:
        return np.asarray(np.random.default_rng(seed).choice([-PROBE, PROBE], (drives, len(self._ranges))))

    def _placed(self, settings: _Settings, places: Floats) -> _Settings:
        """To two digits."""
        low, high = np.array(list(self._ranges.values())).T
        values = low * (high / low) ** ((places + 1) / 2)
        placed: _Settings = replace(settings, **{name: float(f'{value:.2g}')
                                                 for name, value in zip(self._ranges, values, strict=True)})
        return placed
