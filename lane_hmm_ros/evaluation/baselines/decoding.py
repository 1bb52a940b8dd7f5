"""The paper's three ways to run the Viterbi algorithm, for models that can break."""
import enum
from collections.abc import Iterator, Sequence

import numpy as np

from lane_hmm_ros.model.published.viterbi import SlidingViterbi, Step, best_path, normalised

BREAK = ''  # the answer at a fix that leaves no state possible; no lane has this id, so it is always wrong
_NEGLIGIBLE = 1e-150  # a state this unlikely is given up before the Viterbi's own scores underflow


class Approach(enum.IntEnum):
    WHOLE_TRIP = 1
    UNIFORM_WINDOW = 2
    PROPAGATED_WINDOW = 3


def decode(steps: Sequence[Step], approach: Approach, window: int) -> list[str | None]:
    """An answer for each step of a trip. After a break the model starts afresh at the next fix."""
    answers: list[str | None] = [BREAK] * len(steps)
    for run in _unbroken_runs(steps):
        if approach is Approach.WHOLE_TRIP:
            answers[run] = best_path(steps[run])
        else:
            viterbi = SlidingViterbi(window, propagate=approach is Approach.PROPAGATED_WINDOW)
            answers[run] = [viterbi.push(step)[-1] for step in steps[run]]
    return answers


def _unbroken_runs(steps: Sequence[Step]) -> Iterator[slice]:
    start, probabilities = 0, np.ones(1)
    for k, step in enumerate(steps):
        weights = step.emission if k == start else probabilities @ step.transition * step.emission
        if weights.any():
            probabilities = normalised(weights)
            probabilities[probabilities < _NEGLIGIBLE] = 0
        else:
            if k > start:
                yield slice(start, k)
            start = k + 1
    if start < len(steps):
        yield slice(start, len(steps))
