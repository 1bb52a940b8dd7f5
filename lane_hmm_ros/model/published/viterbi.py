"""Decoding a hidden Markov model whose states and matrices change at every step."""
from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats

_TIE = 1e-9  # the first of such equals wins, or rounding would flicker among lanes that coincide


class Step(NamedTuple):
    """The model at one fix."""

    states: tuple[str | None, ...]  # lane ids; None is off the road
    emission: Floats  # b_j(O_k)
    transition: Floats  # a_ij from the previous step's states; at a trip's first step, the one row π⁻


def best_path(steps: Sequence[Step]) -> list[str | None]:
    """The likeliest state sequence: δ_k+1(j) = max_i [δ_k(i) a_ij] b_j(O_k+1), from equal probabilities."""
    score = steps[0].emission
    origins = []
    for step in steps[1:]:
        arrivals = (score / score.max())[:, None] * step.transition
        origins.append(arrivals.argmax(axis=0))
        score = arrivals.max(axis=0) * step.emission
    indices = [_best(score)]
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
    """`best_path` over the last `window` steps. All the windows that hold a step take it at once, as rows of one array.

    A window starts from equal probabilities or, with `propagate`, from those of all the steps before it.
    """

    def __init__(self, window: int, propagate: bool) -> None:
        self._window, self._propagate = window, propagate
        self._scores: Floats | None = None  # δ; row r is the window that began r steps ago
        self._states: deque[tuple[str | None, ...]] = deque(maxlen=window)
        self._origins: deque[NDArray[np.uint8]] = deque(maxlen=window - 1)  # ψ; bytes, as there are window² rows

    def push(self, step: Step) -> list[str | None]:
        """The window's best path, which ends in the answer for this step. A step has at most 256 states."""
        if self._scores is None:
            self._scores = step.emission[None]
        else:
            scores = normalised(self._scores)
            start = scores[:1] @ step.transition if self._propagate else np.ones((1, len(step.states)))
            arrivals = scores[:self._window - 1, :, None] * step.transition
            self._origins.append(arrivals.argmax(axis=1).astype(np.uint8))
            self._scores = np.concatenate([start, arrivals.max(axis=1)]) * step.emission
        self._states.append(step.states)
        index = _best(self._scores[-1])
        path = [step.states[index]]
        for age in reversed(range(len(self._origins))):
            index = self._origins[age].item(age, index)
            path.append(self._states[age][index])
        return path[::-1]


def _best(score: Floats) -> int:
    values = score.tolist()
    least = max(values) * (1 - _TIE)
    return [value >= least for value in values].index(True)
