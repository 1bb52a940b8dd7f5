"""The figures that Stas, Hu and Farrell published, and their findings as tests that any set of figures can take."""
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import NamedTuple

from lane_hmm_ros.evaluation.comparison import PROPOSED, Result

MARGIN = 1.0  # percentage points; about the paper's 95% margin, below which a lead is none
APPROACHES = (1, 2, 3)
M2, M3, M4 = BASELINES = ('Method 2', 'Method 3', 'Method 4')
D1, D3, D5 = NEAREST = ('Method 5, d = 1', 'Method 5, d = 3', 'Method 5, d = 5')


class Figure(NamedTuple):
    percent: float
    breaks: int = 0


Figures = dict[tuple[int, str, int | None], Figure]  # by experiment, method and approach

# By experiment and approach: the proposed method and Methods 2 to 4, each as accuracy and breaks on DS 1 and DS 2.
_VITERBI = {
    (1, 1): [(95.6, 0, 95.1, 0), (88.4, 144, 93.9, 20), (61.2, 172, 74.6, 42), (84.6, 170, 89.6, 43)],
    (1, 2): [(96.0, 0, 95.0, 0), (88.3, 139, 93.9, 16), (71.2, 172, 77.9, 20), (86.9, 175, 92.2, 41)],
    (1, 3): [(96.3, 0, 95.1, 0), (88.3, 140, 93.9, 16), (69.2, 297, 70.7, 136), (86.2, 301, 91.5, 146)],
    (2, 1): [(96.9, 0, 95.8, 0), (97.6, 8, 96.4, 3), (65.3, 36, 76.6, 26), (95.4, 33, 94.7, 27)],
    (2, 2): [(97.0, 0, 95.7, 0), (88.3, 6, 93.5, 0), (66.1, 36, 76.5, 11), (86.9, 47, 91.9, 34)],
    (2, 3): [(96.9, 0, 95.7, 0), (97.8, 9, 96.7, 0), (70.6, 146, 72.2, 120), (95.5, 160, 94.3, 130)],
}
# For each experiment: d = 1, 3 and 5, each on DS 1 and DS 2.
_METHOD_5 = {1: [(89.0, 94.5), (85.4, 91.1), (81.1, 87.5)], 2: [(98.6, 97.7), (92.7, 94.6), (88.8, 89.7)]}

PUBLISHED: list[Figures] = [
    {(experiment, method, approach): Figure(*row[2 * dataset:2 * dataset + 2])
     for (experiment, approach), rows in _VITERBI.items()
     for method, row in zip((PROPOSED, *BASELINES), rows, strict=True)}
    | {(experiment, method, None): Figure(row[dataset])
       for experiment, rows in _METHOD_5.items() for method, row in zip(NEAREST, rows, strict=True)}
    for dataset in (0, 1)]


def figures_of(results: Iterable[Result]) -> Figures:
    return {(result.experiment, result.method, result.approach): Figure(100 * result.accuracy.share, result.breaks)
            for result in results}


def mean_percent(figures: Figures, method: str) -> float:
    return fmean(figure.percent for (_, name, _), figure in figures.items() if name == method)


def _lead(figures: Figures, experiment: int, approach: int, method: str, others: Iterable[str]) -> float:
    return figures[experiment, method, approach].percent - max(
        figures[experiment, other, approach].percent for other in others)


def _breaks(figures: Figures, experiments: Iterable[int], methods: Iterable[str]) -> list[int]:
    return [sum(figures[experiment, method, approach].breaks for approach in APPROACHES)
            for experiment in experiments for method in methods]


def _spread(percents: list[float]) -> float:
    return max(percents) - min(percents)


class Finding(NamedTuple):
    claim: str
    measure: str
    value: Callable[[Figures], float]
    at_least: float | None = None
    at_most: float | None = None

    def holds(self, figures: Figures) -> bool:
        value = self.value(figures)
        return (self.at_least is None or value >= self.at_least) and (self.at_most is None or value <= self.at_most)


FINDINGS = (
    Finding('The proposed method reaches about 95.9%', 'its mean accuracy',
            lambda f: mean_percent(f, PROPOSED), at_least=95.9 - MARGIN),
    Finding('It never breaks', 'its breaks', lambda f: sum(_breaks(f, (1, 2), [PROPOSED])), at_most=0),
    Finding('Methods 2 to 4 break on the whole drive', 'the fewest breaks of one, over the approaches',
            lambda f: min(_breaks(f, [1], BASELINES)), at_least=1),
    Finding('They also break on the road alone', 'the same in Experiment 2',
            lambda f: min(_breaks(f, [2], BASELINES)), at_least=1),
    Finding('The proposed method beats them on the whole drive', 'its least lead',
            lambda f: min(_lead(f, 1, approach, PROPOSED, BASELINES) for approach in APPROACHES), at_least=MARGIN),
    Finding("The proposed emission and transition beat Hansson's", 'mean lead over Method 4',
            lambda f: mean_percent(f, PROPOSED) - mean_percent(f, M4), at_least=MARGIN),
    Finding('The proposed transition alone does so too', 'mean lead of Method 2 over Method 4',
            lambda f: mean_percent(f, M2) - mean_percent(f, M4), at_least=MARGIN),
    Finding('Method 3 is the worst of the four', 'its mean distance to the next',
            lambda f: min(mean_percent(f, other) for other in (PROPOSED, M2, M4)) - mean_percent(f, M3),
            at_least=MARGIN),
    Finding('On the road the other three are alike in Approaches 1 and 3', 'their spread',
            lambda f: _spread([f[2, method, approach].percent for method in (PROPOSED, M2, M4) for approach in (1, 3)]),
            at_most=2.5),
    Finding('On the road the proposed method is far ahead in Approach 2', 'its lead',
            lambda f: _lead(f, 2, 2, PROPOSED, BASELINES), at_least=MARGIN),
    Finding('A window of five fixes does as well as the whole trip', 'the most that the proposed method loses',
            lambda f: max(f[e, PROPOSED, 1].percent - f[e, PROPOSED, a].percent for e in (1, 2) for a in (2, 3)),
            at_most=MARGIN),
    Finding('Method 5 gets worse as d grows', 'its least loss from one d to the next',
            lambda f: min(f[e, a, None].percent - f[e, b, None].percent
                          for e in (1, 2) for a, b in ((D1, D3), (D3, D5))),
            at_least=MARGIN),
    Finding('On the road the nearest lane (d = 1) beats the proposed method', 'its least lead',
            lambda f: f[2, D1, None].percent - max(f[2, PROPOSED, approach].percent for approach in APPROACHES),
            at_least=MARGIN),
)
