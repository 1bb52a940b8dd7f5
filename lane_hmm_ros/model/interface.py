"""What goes into a lane model and what comes out, in the map frame."""
from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from lane_hmm_ros.estimate import Candidate
from lane_hmm_ros.fix import Covariance

LEAST_LISTED = 1e-10  # probability of a candidate lane


class Observation(NamedTuple):
    """The paper's O_k, for the vehicle's reference point. Every number is finite."""

    time: float
    position: tuple[float, float]
    position_covariance: Covariance
    velocity: tuple[float, float] | None
    velocity_covariance: Covariance
    z: float | None  # only where both the fix and the map have a height
    heading: float | None  # the latest known direction of travel
    lever_arm: tuple[float, float] = (0.0, 0.0)  # from `position` to the antenna, whose velocity this is


class Belief(NamedTuple):
    """See LaneEstimate for the fields."""

    lane_id: str | None
    probability: float
    off_road_probability: float
    candidates: tuple[Candidate, ...]
    lane_sequence: tuple[str | None, ...]
    position: tuple[float, float]
    covariance: Covariance
    heading: float | None
    bias: tuple[float, float] = (0.0, 0.0)
    lane_change: tuple[float, float] = (0.0, 0.0)  # left, right
    outlier: bool = False


class LaneModel(Protocol):
    """One instance serves one trip, through `step` or through `decode`."""

    def step(self, observation: Observation) -> Belief:
        """Real time: the answer for the next fix."""

    def decode(self, observations: Sequence[Observation]) -> list[Belief]:
        """Batch: the answers for a whole trip."""

    def next_trip(self) -> LaneModel:
        """A model for the trip after this one."""


def listed_candidates(probabilities: Mapping[str | None, float], answer: str | None) -> tuple[Candidate, ...]:
    """The lanes worth naming, likeliest first."""
    lanes = [Candidate(lane_id, probability) for lane_id, probability in probabilities.items()
             if lane_id is not None and (probability > LEAST_LISTED or lane_id == answer)]
    return tuple(sorted(lanes, key=lambda candidate: -candidate.probability))
