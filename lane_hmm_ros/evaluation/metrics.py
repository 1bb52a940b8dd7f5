"""Everything that is measured of one drive."""
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.evaluation.accuracy import Accuracy, accuracy_of
from lane_hmm_ros.evaluation.lane_changes import LaneChanges, score_lane_changes
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import Sensor

SURE = 0.95
ELLIPSE = 5.99  # the NEES that holds 95%
_BIN_EDGES = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, SURE, 0.99, 1.0)  # finer where most answers lie


class Outcome(NamedTuple):
    """One answer, and what the reference says of it; None where it has a gap, or the lane was withdrawn."""

    estimate: LaneEstimate
    truth: Truth | None = None
    fix_error: tuple[float, float] | None = None  # the fix less the true position, in the map frame

    @property
    def right(self) -> bool | None:
        return self.estimate.lane_id in self.truth.accepted if self.truth else None


@dataclass(frozen=True)
class OffRoad:
    """Counts of fixes. A ratio with nothing to count is None."""

    true: int
    answered: int
    precision: float | None
    recall: float | None


@dataclass(frozen=True)
class PositionError:
    """Horizontal, in metres."""

    mean: float
    median: float
    percentile_95: float
    largest: float


@dataclass(frozen=True)
class ErrorParts:
    """Of a position error. A figure with nothing to count is None."""

    along: float | None = None  # m, the mean size of its part along the path, once the vehicle has moved
    across: float | None = None
    within_ellipse: float | None = None  # the share within the 95% ellipse, of the positions that claim one


@dataclass(frozen=True)
class Bin:
    low: float
    high: float
    fixes: int
    mean_probability: float
    share_right: float


@dataclass(frozen=True)
class Reliability:
    """How well the probabilities are calibrated."""

    sure_share: float  # of the answers, those with a probability of at least SURE
    wrong_when_sure: float | None
    expected_error: float  # the mean gap between a bin's probability and its share of right answers
    brier_score: float
    bins: tuple[Bin, ...]


Calibration = Reliability  # a released name


@dataclass(frozen=True)
class DeadReckoning:
    """The answers that belong to no fix. A figure is None if the reference covers none of them."""

    answers: int
    withdrawals: int  # how often the tracker gave up, and answered no more for a while
    longest: float  # s since a fix
    accuracy: Accuracy | None
    pose_error: PositionError | None
    calibration: Reliability | None
    pose_error_parts: ErrorParts = ErrorParts()


@dataclass(frozen=True)
class Metrics:
    """Of the answers at fixes, so that runs with and without odometry compare. Lane changes count in outages too."""

    fixes: int  # answered, whether or not the reference covers them
    trips: int
    breaks: int  # fixes at which the model had no state left
    accuracy: Accuracy
    on_road_accuracy: float | None  # of the fixes truly in a lane; driving beyond the map would flatter the rest
    off_road: OffRoad
    lane_changes: LaneChanges
    fix_error: PositionError
    pose_error: PositionError  # after the bias is taken off
    calibration: Reliability
    dead_reckoning: DeadReckoning | None = None
    fix_error_parts: ErrorParts = ErrorParts()
    pose_error_parts: ErrorParts = ErrorParts()


def judge(estimates: Sequence[LaneEstimate], reference: Reference) -> list[Outcome]:
    facing = [estimate.pose.heading if Sensor.SPEED in estimate.context.sensors else None for estimate in estimates]
    known = reference.truth_for([estimate.fix for estimate in estimates], facing)
    return [Outcome(estimate, *facts) if facts and estimate.status is not Status.STALE else Outcome(estimate)
            for estimate, facts in zip(estimates, known, strict=True)]


def measure(lane_map: LaneMap, outcomes: Sequence[Outcome], reference: Reference | None = None) -> Metrics:
    """At least one outcome of a fix must have a truth.

    Errors are split along and across the `reference`'s course, or without one along the estimated heading."""
    at_fixes = [outcome for outcome in outcomes if not outcome.estimate.context.dead_reckoned]
    scored, everywhere = _Scored(at_fixes, reference), _Scored(outcomes, reference)
    right_on_road = [hit for hit, true in zip(scored.right, scored.truth, strict=True) if true.lane_id]
    return Metrics(
        fixes=len(at_fixes),
        trips=len({outcome.estimate.trip for outcome in at_fixes}),
        breaks=sum(not outcome.estimate.probability > 0 for outcome in at_fixes),
        accuracy=scored.accuracy(),
        on_road_accuracy=_ratio(sum(right_on_road), len(right_on_road)),
        off_road=off_road([true.lane_id is None for true in scored.truth],
                          [lane_id is None for lane_id in scored.lane_ids]),
        lane_changes=score_lane_changes(lane_map, everywhere.truth, everywhere.lane_ids),
        fix_error=position_error([math.hypot(*outcome.fix_error) for outcome in at_fixes if outcome.fix_error]),
        pose_error=scored.pose_error(),
        calibration=scored.calibration(),
        dead_reckoning=_dead_reckoning(outcomes, reference),
        fix_error_parts=scored.fix_error_parts(lane_map),
        pose_error_parts=scored.pose_error_parts())


def count_withdrawals(estimates: Iterable[LaneEstimate]) -> int:
    """Each stretch of withdrawn answers counts once."""
    return sum(status is Status.STALE for (_, status), _ in groupby((each.trip, each.status) for each in estimates))


def _dead_reckoning(everywhere: Sequence[Outcome], reference: Reference | None) -> DeadReckoning | None:
    if not (outcomes := [outcome for outcome in everywhere if outcome.estimate.context.dead_reckoned]):
        return None
    scored = _Scored(outcomes, reference)
    answers = sum(outcome.estimate.status is not Status.STALE for outcome in outcomes)
    withdrawals = count_withdrawals(outcome.estimate for outcome in everywhere)
    longest = max(outcome.estimate.context.time_since_fix for outcome in outcomes)
    if not scored.truth:
        return DeadReckoning(answers, withdrawals, longest, None, None, None)
    return DeadReckoning(answers, withdrawals, longest, scored.accuracy(), scored.pose_error(), scored.calibration(),
                         scored.pose_error_parts())


class _Scored:
    """Those of some outcomes that have a truth."""

    def __init__(self, outcomes: Sequence[Outcome], reference: Reference | None) -> None:
        self._reference = reference
        self._estimates = [estimate for estimate, true, _ in outcomes if true]
        self._fix_errors = [error or (math.nan, math.nan) for _, true, error in outcomes if true]
        self.truth = [true for _, true, _ in outcomes if true]
        self._pose_errors = [(each.pose.x - true.x, each.pose.y - true.y) for each, true, _ in outcomes if true]
        self.lane_ids = [estimate.lane_id for estimate in self._estimates]
        self.right = [bool(outcome.right) for outcome in outcomes if outcome.truth]

    def accuracy(self) -> Accuracy:
        return accuracy_of(self.right, [true.time for true in self.truth])

    def pose_error(self) -> PositionError:
        return position_error([math.hypot(*error) for error in self._pose_errors])

    def pose_error_parts(self) -> ErrorParts:
        return self._parts(self._pose_errors, [estimate.pose.covariance for estimate in self._estimates])

    def fix_error_parts(self, lane_map: LaneMap) -> ErrorParts:
        """Its ellipse is the one that the receiver reports."""
        return self._parts(self._fix_errors, [
            fix.position_covariance and fix.position_covariance.rotated(lane_map.projection.rotation(fix.lat, fix.lon))
            for fix, *_ in self._estimates])

    @cached_property
    def _courses(self) -> Floats:
        if self._reference:
            return self._reference.poses(np.array([true.time for true in self.truth]))[:, 3]
        return np.array([estimate.pose.heading for estimate in self._estimates], float)

    def _parts(self, errors: Sequence[tuple[float, float]], covariances: Sequence[Covariance | None]) -> ErrorParts:
        turned = (np.reshape(errors, (-1, 2)) @ [1, 1j]) * np.exp(-1j * self._courses)
        known = turned[np.isfinite(turned)]
        along, across = (float(np.abs(part).mean()) if len(part) else None for part in (known.real, known.imag))
        within = [covariance.nees(*error) < ELLIPSE for error, covariance in zip(errors, covariances, strict=True)
                  if covariance and covariance.is_valid]
        return ErrorParts(along, across, _ratio(sum(map(bool, within)), len(within)))

    def calibration(self) -> Reliability:
        return calibration([estimate.probability for estimate in self._estimates], self.right)


def off_road(true: Sequence[bool], answered: Sequence[bool]) -> OffRoad:
    both = sum(one and other for one, other in zip(true, answered, strict=True))
    return OffRoad(sum(true), sum(answered), _ratio(both, sum(answered)), _ratio(both, sum(true)))


def position_error(distances: Sequence[float]) -> PositionError:
    return PositionError(float(np.mean(distances)), *np.percentile(distances, [50, 95, 100]).tolist())


def calibration(probabilities: Sequence[float], right: Sequence[bool]) -> Reliability:
    claimed, hit = np.array(probabilities), np.array(right)
    numbers = np.digitize(claimed, _BIN_EDGES[1:-1])
    members = {int(number): numbers == number for number in np.unique(numbers)}
    bins = tuple(Bin(_BIN_EDGES[number], _BIN_EDGES[number + 1], int(inside.sum()), float(claimed[inside].mean()),
                     float(hit[inside].mean())) for number, inside in members.items())
    sure = claimed >= SURE
    return Reliability(float(sure.mean()), _ratio(int((sure & ~hit).sum()), int(sure.sum())),
                       sum(b.fixes * abs(b.mean_probability - b.share_right) for b in bins) / len(hit),
                       float(np.mean((claimed - hit) ** 2)), bins)


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
