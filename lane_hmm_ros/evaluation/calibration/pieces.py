"""A drive in pieces of about two minutes, each of which the tracker runs from a cold start, as it does a trial."""
from __future__ import annotations

import logging
import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration.fit import LEAST_BELIEF, POSE_WEIGHT, pose_loss
from lane_hmm_ros.evaluation.metrics import ELLIPSE, SURE
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.tracker import match

PIECE = 120  # scored fixes, which are about a second apart
LONGEST_PIECE = 240.0  # s; without this limit, a long stop would take all the run time
_SAMPLES_PER_STEP = 20  # of the odometry, which cost as much as one fix or view

_time = attrgetter('time')


class Streams(NamedTuple):
    """What `match` takes."""

    fixes: Sequence[Fix]
    odometry: Sequence[Odometry] = ()
    markings: Sequence[LaneMarkings] = ()
    gyro: Sequence[Odometry] = ()

    def on_one_clock(self, start: float) -> tuple[Streams, dict[str, float]]:
        """Each in the order of time, and what was taken off each sensor's stamps, by the name of its delay.

        A stream that shares no time with the fixes is taken to have been started with them, at `start`."""
        streams: Iterable[Sequence[Any]] = self
        fixes, *others = (sorted((each for each in stream if math.isfinite(each.time)), key=_time)
                          for stream in streams)
        shifts = [each[0].time - start if each and (each[0].time > fixes[-1].time or start > each[-1].time) else 0.0
                  for each in others]
        wheels, camera, gyro = shifts
        return (Streams._make([fixes, *([each._replace(time=each.time - shift) for each in stream] if shift else stream
                                        for stream, shift in zip(others, shifts, strict=True))]),
                {'speed_delay': wheels, 'yaw_rate_delay': gyro if self.gyro else wheels, 'camera_delay': camera})

    def between(self, start: float, end: float) -> Streams:
        return Streams._make(each[slice(*(bisect_left(each, time, key=_time) for time in (start, end)))]
                             for each in self)


class Score(NamedTuple):
    """Sums over the scored fixes."""

    fixes: int = 0
    loss: float = 0.0
    right: int = 0
    sure: int = 0
    sure_wrong: int = 0
    pose_error: float = 0.0  # m
    within_ellipse: int = 0

    @classmethod
    def of_all(cls, scores: Sequence[Score]) -> Score:
        return cls(*map(sum, zip(*scores, strict=True)))

    @property
    def mean_loss(self) -> float:
        return self.loss / max(self.fixes, 1)

    @property
    def mean_pose_error(self) -> float:
        return self.pose_error / max(self.fixes, 1)


class Piece(NamedTuple):
    streams: Streams
    truth: dict[float, Truth]  # by the times of the fixes to score

    @property
    def span(self) -> tuple[float, float]:
        return min(self.truth), max(self.truth)

    @property
    def steps(self) -> float:
        """What a run costs."""
        fixes, odometry, markings, gyro = map(len, self.streams)
        return fixes + min(markings, 5 * LONGEST_PIECE) + (odometry + gyro) / _SAMPLES_PER_STEP


def cut(streams: Streams, truth: Sequence[Truth]) -> list[Piece]:
    """At least three, which share the truth equally."""
    pieces = []
    for first, end in pairwise(np.linspace(0, len(truth), max(math.ceil(len(truth) / PIECE), 3) + 1).astype(int)):
        start = truth[first].time
        stop = min(truth[end - 1].time, start + LONGEST_PIECE)
        pieces.append(Piece(streams.between(start, stop + 1e-3),
                            {true.time: true for true in truth[first:end] if true.time <= stop}))
    return pieces


def within_budget(pieces: Sequence[Piece], numbers: Sequence[int], steps: float) -> list[int]:
    """As many of these pieces as so many steps allow, evenly spread. At least one."""
    count = max(int(len(numbers) * min(steps / sum(pieces[number].steps for number in numbers), 1)), 1)
    return [numbers[k * len(numbers) // count] for k in range(count)]


def score(lane_map: LaneMap, pieces: Sequence[Piece], job: tuple[int, TrackerConfig]) -> Score:
    """Of one piece with one config. It is for a worker process, whose warnings it turns off."""
    logging.disable(logging.WARNING)
    (fixes, odometry, markings, gyro), truth = pieces[job[0]]
    scores = []
    for estimate in match(lane_map, fixes, job[1], odometry=odometry, markings=markings, gyro=gyro or None):
        if (true := truth.get(estimate.time)) and not estimate.context.dead_reckoned:
            x, y, covariance = estimate.pose.x - true.x, estimate.pose.y - true.y, estimate.pose.covariance
            belief = sum(share for lane_id, share in (*estimate.candidates, (None, estimate.off_road_probability))
                         if lane_id in true.accepted)
            is_right, is_sure = estimate.lane_id in true.accepted, estimate.probability >= SURE
            loss = POSE_WEIGHT * pose_loss(x, y, covariance) - math.log(belief + LEAST_BELIEF)
            scores.append(Score(1, loss, is_right, is_sure, is_sure and not is_right, math.hypot(x, y),
                                covariance.nees(x, y) < ELLIPSE))
    return Score.of_all(scores)
