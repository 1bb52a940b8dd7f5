"""Decoding a hidden Markov model whose states and matrices change at every step."""
from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats

_TIE = 1e-9  # the first of such equals wins, or rounding would flicker among lanes that coincide


class Step(NamedTuple):
    """The model at one fix."""

    states: tuple[str | None, ...]  # lane ids; None is off the road
    emission: Floats  # b_j(O_k)
    transition: Floats  # a_ij from the previous step's states; at a trip's first step, the one row π⁻


def best_path(steps: Sequence[Step], start: Floats | None = None) -> list[str | None]:
    """The likeliest state sequence: δ_k+1(j) = max_i [δ_k(i) a_ij] b_j(O_k+1).

    `start` is δ⁻ at the first step, and equal for all states if not given.
    """
    score = steps[0].emission if start is None else start * steps[0].emission
    origins = []
    for step in steps[1:]:
        arrivals = (score / score.max())[:, None] * step.transition
        origins.append(arrivals.argmax(axis=0))
        score = arrivals.max(axis=0) * step.emission
    indices = [int((score >= score.max() * (1 - _TIE)).argmax())]
    for origin in reversed(origins):
        indices.append(int(origin[indices[-1]]))
    return [step.states[index] for step, index in zip(steps, reversed(indices), strict=True)]


def forward(probabilities: Floats, step: Step) -> Floats:
    """π⁺_k(j) ∝ [Σ_i a_ij π⁺_k-1(i)] b_j(O_k)."""
    return normalised(probabilities @ step.transition * step.emission)


def smoothed(steps: Sequence[Step]) -> list[Floats]:
    """Each step's state probabilities given the whole trip (forward-backward)."""
    probabilities = [normalised(steps[0].emission)]
    for step in steps[1:]:
        probabilities.append(forward(probabilities[-1], step))
    future = np.ones(len(steps[-1].states))
    for index in range(len(steps) - 1, 0, -1):
        future = normalised(steps[index].transition @ (steps[index].emission * future))
        probabilities[index - 1] = normalised(probabilities[index - 1] * future)
    return probabilities


def normalised(weights: Floats) -> Floats:
    """Rows that sum to 1."""
    rows: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return rows


class SlidingViterbi:
    """Viterbi over the last `window` steps, at a fixed cost for each.

    The window starts from equal probabilities or, with `propagate`, from those of all the steps before it.
    """

    def __init__(self, window: int, propagate: bool) -> None:
        self._steps: deque[Step] = deque(maxlen=window)
        self._propagate = propagate
        self._start: Floats | None = None

    def push(self, step: Step) -> list[str | None]:
        """The window's best path, which ends in the answer for this step."""
        leaving = self._steps[0] if len(self._steps) == self._steps.maxlen else None
        self._steps.append(step)
        if leaving is not None and self._propagate:
            posterior = leaving.emission if self._start is None else self._start * leaving.emission
            self._start = normalised(posterior) @ self._steps[0].transition
        return best_path(list(self._steps), self._start)
