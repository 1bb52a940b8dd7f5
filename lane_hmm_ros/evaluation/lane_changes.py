"""Finding the lane changes of a drive, and which of them the tracker saw."""
from __future__ import annotations

import math
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from lane_hmm_ros.evaluation.truth import JOINT_TOLERANCE, Truth, follows
from lane_hmm_ros.maps.lane_map import LaneMap

MAX_DELAY = 5.0  # s, early or late
_LEAST_STAY = 0.9  # s; a briefer one is a touch of the lane line
_LONGEST_STEP = 10.0  # s; what happened in a longer gap is unknown
_ABREAST = 8.0  # m to the side


@dataclass(frozen=True)
class LaneChanges:
    driven: int
    found: int  # those that the answer also made, into the same lane, within MAX_DELAY
    false: int  # the answer's other lane changes
    mean_delay: float | None  # s; negative is early
    median_delay: float | None
    longest_delay: float | None


class _Sample(NamedTuple):
    time: float
    position: tuple[float, float]
    lanes: frozenset[str]  # empty off the road


def score_lane_changes(lane_map: LaneMap, truth: Sequence[Truth], lane_ids: Sequence[str | None]) -> LaneChanges:
    driven = _changes(lane_map, [_sample(true, true.lane_id) for true in truth])
    answered = _changes(lane_map, [_sample(true, lane_id) for true, lane_id in zip(truth, lane_ids, strict=True)])
    delays = _delays(lane_map, driven, answered)
    summary = (statistics.fmean(delays), statistics.median(delays), max(delays)) if delays else (None, None, None)
    return LaneChanges(len(driven), len(delays), len(answered) - len(delays), *summary)


def _sample(true: Truth, lane_id: str | None) -> _Sample:
    """A right answer stands for all the lanes that overlap there, so that moving among them is no change."""
    if lane_id in true.accepted:
        return _Sample(true.time, (true.x, true.y), true.holding)
    return _Sample(true.time, (true.x, true.y), frozenset([lane_id] if lane_id else []))


def _changes(lane_map: LaneMap, samples: Sequence[_Sample]) -> list[_Sample]:
    """The first sample after each lane change, by time."""
    starts = [0] + [k for k in range(1, len(samples)) if not _continues(lane_map, samples[k - 1], samples[k])]
    stays = [(samples[first], samples[end - 1]) for first, end in pairwise([*starts, len(samples)])
             if end == len(samples) or abs(samples[end].time - samples[first].time) >= _LEAST_STAY]
    return sorted(after for (_, before), (after, _) in pairwise(stays) if _moves_sideways(lane_map, before, after))


def _continues(lane_map: LaneMap, one: _Sample, other: _Sample) -> bool:
    """Both are off the road, or in one lane, or in lanes that follow one another."""
    if abs(other.time - one.time) > _LONGEST_STEP:
        return False
    within = math.dist(one.position, other.position) + JOINT_TOLERANCE
    return one.lanes == other.lanes or any(follows(lane_map, a, b, within) or follows(lane_map, b, a, within)
                                           for a in one.lanes for b in other.lanes)


def _moves_sideways(lane_map: LaneMap, before: _Sample, after: _Sample) -> bool:
    """Crossing an unmapped junction also leads to an unrelated lane, but not to one that ran alongside."""
    if not 0 < after.time - before.time <= _LONGEST_STEP or _continues(lane_map, before, after):
        return False
    return bool(before.lanes and after.lanes) and (_continues(lane_map, _abreast(lane_map, before), after)
                                                   or _continues(lane_map, before, _abreast(lane_map, after)))


def _abreast(lane_map: LaneMap, sample: _Sample) -> _Sample:
    return sample._replace(lanes=frozenset(point.lane_id for point in lane_map.lanes_near(*sample.position, _ABREAST)
                                           if point.along >= 0 and point.remaining >= 0))


def _delays(lane_map: LaneMap, driven: list[_Sample], answered: list[_Sample]) -> list[float]:
    """Each answered change finds at most one driven change, the closest pairs first."""
    times = [change.time for change in answered]
    pairs = [(times[j] - change.time, i, j) for i, change in enumerate(driven)
             for j in range(bisect_left(times, change.time - MAX_DELAY), bisect_right(times, change.time + MAX_DELAY))
             if _continues(lane_map, change, answered[j])]
    delays: dict[int, float] = {}
    used = set()
    for delay, i, j in sorted(pairs, key=lambda pair: abs(pair[0])):
        if i not in delays and j not in used:
            delays[i] = delay
            used.add(j)
    return list(delays.values())
