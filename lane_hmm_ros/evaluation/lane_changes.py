"""Finding the lane changes in a sequence of lanes, and scoring the tracker's against the true ones."""
from __future__ import annotations

import math
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.evaluation.truth import JOINT_TOLERANCE, Truth
from lane_hmm_ros.intake.compass import HEADING_BASELINE
from lane_hmm_ros.maps.lane_map import LaneMap, LanePoint
from lane_hmm_ros.maps.pockets import Pockets
from lane_hmm_ros.maps.topology import JOINT_STEP, Link

_LEAST_STAY = 0.9  # s; a briefer one is a touch of the lane line
_CLEAR = 2.0  # a stay counts if its lane is once this many times as likely as any other, and so no flicker
_LONGEST_STEP = 10.0  # s; what happened in a longer gap is unknown
_LONGEST_TAPER = 80.0  # m in no lane, on the way into a pocket whose taper is not mapped
_ABREAST = 8.0  # m to the side
_APART = 0.7  # widths between the middles of two lanes; nearer ones overlap
_PARALLEL = math.cos(math.radians(30))
_ALONG = math.cos(math.radians(45))  # a vehicle that is more across its lane is turning

MAX_DELAY = 5.0  # s, early or late


class Sample(NamedTuple):
    time: float
    position: tuple[float, float]
    heading: float | None
    lane_id: str | None
    lanes: frozenset[str]  # empty off the road
    probability: float = 1.0  # of those lanes
    rival: float = 0.0  # that of the likeliest other lane

    @classmethod
    def of(cls, place: Truth, heading: float | None, lane_id: str | None) -> Sample:
        """An answer that fits the place stands for all the lanes that overlap there."""
        lanes = place.holding if lane_id in place.accepted else frozenset([lane_id] if lane_id else [])
        return cls(place.time, (place.x, place.y), heading, lane_id, lanes)


class Change(NamedTuple):
    before: list[Sample]  # the stay in the old lane
    after: list[Sample]
    from_lane: str
    to_lane: str
    side: str  # left or right, as the driver sees it
    kind: str  # pocket if the new lane has just opened, and otherwise change


class ChangeDetector:
    def __init__(self, lane_map: LaneMap) -> None:
        self._map, self._pockets = lane_map, Pockets(lane_map)

    def changes(self, samples: Sequence[Sample]) -> Iterator[Change]:
        stays = self._stays(samples)
        held = [k for k, stay in enumerate(stays)
                if stay[0].lanes and any(each.probability > _CLEAR * each.rival for each in stay)
                and (k + 1 == len(stays) or abs(stays[k + 1][0].time - stay[0].time) >= _LEAST_STAY)]
        for first, last in pairwise(held):
            way = [stays[first][-1], *(sample for stay in stays[first + 1:last] for sample in stay), stays[last][0]]
            if self._stays_by_the_road(way) and not self.carried(way[0], way[-1]):
                yield from self._sideways(stays[first], stays[last])

    def carried(self, one: Sample, other: Sample) -> frozenset[str]:
        """Those lanes of `other` that are connected to a lane of `one` with no lane change."""
        within = math.dist(one.position, other.position) + JOINT_TOLERANCE
        return frozenset(b for b in other.lanes if b in one.lanes or any(
            self._leads_straight(a, b, within) or self._leads_straight(b, a, within) for a in one.lanes))

    def _leads_straight(self, start: str, goal: str, within: float) -> bool:
        """As `truth.follows`, except that turning into a pocket is a lane change, though the map links the two."""
        reached = {Link(start): 0.0, Link(start, True): 0.0}
        waiting = list(reached)
        for link in waiting:
            for each in self._pockets.straight_on(link):
                if each.lane_id == goal:
                    return True
                if (driven := reached[link] + self._map.length(each.lane_id)) < reached.get(each, within):
                    reached[each] = driven
                    waiting.append(each)
        return False

    def _stays(self, samples: Iterable[Sample]) -> list[list[Sample]]:
        """The runs in one lane, or in none. Of lanes that overlap, each keeps those that lead through the whole run."""
        stays: list[list[Sample]] = []
        for sample in samples:
            last = stays[-1][-1] if stays and abs(sample.time - stays[-1][-1].time) <= _LONGEST_STEP else None
            lanes = self.carried(last, sample) if last else frozenset()
            if last and lanes and sample.lane_id not in lanes and last.lane_id in last.lanes:
                own = last._replace(lanes=frozenset([str(last.lane_id)]))
                if sample.lane_id in sample.lanes and not self.carried(own, sample):
                    stays[-1][-1], lanes = own, frozenset()  # a third lane that covers both must not hide the move
            if last and (lanes or not (last.lanes or sample.lanes)):
                stays[-1].append(sample._replace(lanes=lanes))
            else:
                stays.append([sample])
        for stay in stays:
            for k in reversed(range(len(stay) - 1)):
                stay[k] = stay[k]._replace(lanes=self.carried(stay[k + 1], stay[k]))
        return stays

    def _stays_by_the_road(self, way: Sequence[Sample]) -> bool:
        """Whether the way between two lanes has no gap in time, and is either brief or beside the old lane."""
        if not all(0 < other.time - one.time <= _LONGEST_STEP for one, other in pairwise(way)):
            return False
        return way[-1].time - way[1].time < _LEAST_STAY or all(
            math.dist(way[1].position, sample.position) < _LONGEST_TAPER and self._abreast(sample, way[0])
            for sample in way[1:-1] if not sample.lanes)

    def _sideways(self, before: list[Sample], after: list[Sample]) -> Iterator[Change]:
        """The change, if the two lanes lie side by side at either end of the step. Across a junction they do not."""
        old, new = before[-1], after[0]
        if self._turns(old, new):
            return
        for here in new, old:
            for left, entered in product(self._abreast(here, old), self._abreast(here, new)):
                heading = left.heading if here.heading is None else here.heading
                if side := self._side(left, entered, heading):
                    is_pocket = math.cos(entered.heading - heading) > 0 or self._map.lane(entered.lane_id).two_way
                    is_pocket &= self._pockets.opens_beside(*_driven(entered, heading), *_driven(left, heading))
                    yield Change(before, after, _named(old, left), _named(new, entered), side,
                                 'pocket' if is_pocket else 'change')
                    return

    def _turns(self, old: Sample, new: Sample) -> bool:
        """A U-turn crosses lanes too."""
        def is_across(sample: Sample, heading: float) -> bool:
            return all(abs(math.cos(self._map.frame(lane_id, *sample.position, heading)[-1] - heading)) < _ALONG
                       for lane_id in sample.lanes)

        return old.heading is not None and new.heading is not None and (
            math.cos(new.heading - old.heading) < 0 or is_across(old, old.heading) or is_across(new, new.heading))

    def _side(self, left: LanePoint, entered: LanePoint, heading: float) -> str | None:
        """The side of the old lane on which the new one runs, or None if they are not side by side."""
        forward, onward = (math.cos(point.heading - heading) for point in (left, entered))
        if abs(math.cos(left.heading - entered.heading)) < _PARALLEL or abs(left.z - entered.z) > JOINT_STEP:
            return None
        apart = left.offset * math.copysign(1, forward) - entered.offset * math.copysign(1, onward)
        if abs(apart) > _APART * (left.width + entered.width) / 2 or self._pockets.come_alongside(
                *_driven(left, heading), *_driven(entered, heading)):
            return 'left' if apart > 0 else 'right'
        return None

    def _abreast(self, here: Sample, of: Sample) -> list[LanePoint]:
        """Where the lanes of a sample, or those that go on from them, pass this place."""
        points = [point for point in self._map.lanes_near(*here.position, _ABREAST, here.heading)
                  if point.along >= 0 and point.remaining >= 0]
        lanes = self.carried(of, here._replace(lanes=frozenset(point.lane_id for point in points)))
        return sorted((point for point in points if point.lane_id in lanes), key=lambda at: at.lane_id != of.lane_id)


def _driven(point: LanePoint, heading: float) -> tuple[Link, float]:
    reverse = math.cos(point.heading - heading) < 0
    return Link(point.lane_id, reverse), point.remaining if reverse else point.along


def _named(sample: Sample, point: LanePoint) -> str:
    """The answer itself, unless that is a lane which only overlaps the one driven."""
    return next(each for each in (sample.lane_id, point.lane_id, min(sample.lanes)) if each and each in sample.lanes)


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
