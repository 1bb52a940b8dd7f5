"""Which of the lane changes of a drive the tracker saw."""
from __future__ import annotations

import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lane_hmm_ros.evaluation.change_detector import ChangeDetector, Sample
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.intake.compass import HEADING_BASELINE
from lane_hmm_ros.maps.lane_map import LaneMap

MAX_DELAY = 5.0  # s, early or late


@dataclass(frozen=True)
class LaneChanges:
    driven: int
    found: int  # those that the answer also made, into the same lane, within MAX_DELAY
    false: int  # the answer's other lane changes
    mean_delay: float | None  # s; negative is early
    median_delay: float | None
    longest_delay: float | None


def score_lane_changes(lane_map: LaneMap, truth: Sequence[Truth], lane_ids: Sequence[str | None]) -> LaneChanges:
    detector, headings = ChangeDetector(lane_map), _headings(truth)

    def changes(lanes: Sequence[str | None]) -> list[Sample]:
        samples = [Sample.of(*each) for each in zip(truth, headings, lanes, strict=True)]
        return sorted((change.after[0] for change in detector.changes(samples)), key=lambda sample: sample.time)

    driven, answered = changes([true.lane_id for true in truth]), changes(lane_ids)
    delays = _delays(detector, driven, answered)
    summary = (statistics.fmean(delays), statistics.median(delays), max(delays)) if delays else (None, None, None)
    return LaneChanges(len(driven), len(delays), len(answered) - len(delays), *summary)


def _headings(truth: Sequence[Truth]) -> Sequence[float | None]:
    """The direction of travel: the median of three legs, which a jump or a gap does not turn. A stop keeps it."""
    corners, legs = [complex(true.x, true.y) for true in truth[:1]], []
    for true in truth:
        if abs(complex(true.x, true.y) - corners[-1]) > HEADING_BASELINE:
            corners.append(complex(true.x, true.y))
        legs.append(max(len(corners) - 2, 0))
    if len(corners) < 2:
        return [None] * len(truth)
    courses = np.pad(np.unwrap(np.angle(np.diff(corners))), 1, 'reflect')
    return list(np.median([courses[:-2], courses[1:-1], courses[2:]], axis=0)[legs])


def _delays(detector: ChangeDetector, driven: list[Sample], answered: list[Sample]) -> list[float]:
    """Each answered change finds at most one driven change, the closest pairs first."""
    times = [change.time for change in answered]
    pairs = [(times[j] - change.time, i, j) for i, change in enumerate(driven)
             for j in range(bisect_left(times, change.time - MAX_DELAY), bisect_right(times, change.time + MAX_DELAY))
             if detector.carried(change, answered[j])]
    delays: dict[int, float] = {}
    used = set()
    for delay, i, j in sorted(pairs, key=lambda pair: abs(pair[0])):
        if i not in delays and j not in used:
            delays[i] = delay
            used.add(j)
    return list(delays.values())
