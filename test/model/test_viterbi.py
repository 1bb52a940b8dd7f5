"""Decoding against a search of every state sequence."""
import itertools
import math

import numpy as np
import pytest

from lane_hmm_ros.model.published.viterbi import SlidingViterbi, Step, best_path, forward, smoothed

SEEDS = range(12)


def random_steps(seed, count=7):
    """The states change in number and in order from step to step."""
    random, steps, rows = np.random.default_rng(seed), [], 1
    for _ in range(count):
        size = random.integers(1, 5) if steps else 3
        transition = random.dirichlet(np.full(size, 0.4), rows) if steps else np.full((1, size), 1 / size)
        steps.append(Step((None, *random.permutation(list('abcd'))[:size - 1]), random.dirichlet(np.full(size, 4)),
                          transition))
        rows = size
    return steps


def sequences(steps, start=None):
    """P(Q, O) of every sequence Q of states."""
    joint = {}
    for path in itertools.product(*(range(len(step.states)) for step in steps)):
        names = tuple(step.states[i] for step, i in zip(steps, path, strict=True))
        joint[names] = (math.prod(step.emission[i] for step, i in zip(steps, path, strict=True))
                        * math.prod(steps[k].transition[path[k - 1], path[k]] for k in range(1, len(steps)))
                        * (1 if start is None else start[path[0]]))
    return joint


def likeliest(joint):
    return list(max(joint, key=joint.get))


def marginal(steps, k):
    joint = sequences(steps)
    return np.array([sum(p for path, p in joint.items() if path[k] == state) for state in steps[k].states]
                    ) / sum(joint.values())


@pytest.mark.parametrize('seed', SEEDS)
def test_the_whole_trip(seed):
    steps = random_steps(seed)
    assert best_path(steps) == likeliest(sequences(steps))
    filtered = np.ones(1)
    for k, probabilities in enumerate(smoothed(steps)):
        filtered = forward(filtered, steps[k])
        assert filtered == pytest.approx(marginal(steps[:k + 1], k))
        assert probabilities == pytest.approx(marginal(steps, k))


@pytest.mark.parametrize('window', [1, 2, 5])
def test_both_window_initialisations(window):
    differences = 0
    for seed in SEEDS:
        steps = random_steps(seed, 9)
        uniform, propagated = SlidingViterbi(window, propagate=False), SlidingViterbi(window, propagate=True)
        for k, step in enumerate(steps):
            first = max(k + 1 - window, 0)
            prior = marginal(steps[:first], first - 1) @ steps[first].transition if first else None
            paths = uniform.push(step), propagated.push(step)
            assert paths == (likeliest(sequences(steps[first:k + 1])), likeliest(sequences(steps[first:k + 1], prior)))
            differences += paths[0] != paths[1]
    assert differences


def test_a_long_unlikely_trip_does_not_underflow():
    step = Step((None, 'a'), np.array([1e-9, 2e-9]), np.array([[0.9, 0.1], [0.1, 0.9]]))
    viterbi = SlidingViterbi(5, propagate=True)
    assert best_path([step] * 500) == ['a'] * 500
    assert [viterbi.push(step)[-1] for _ in range(500)] == ['a'] * 500
    assert all(probabilities[1] > 0.5 for probabilities in smoothed([step] * 500))
