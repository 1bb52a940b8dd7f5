"""A reconstruction of the model of Hansson et al., *Lane-Level Map Matching Based on HMM* (2021).

It rests on second-hand descriptions, not on their text. It has no off-road state, so that entry is zero throughout.
"""
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.evaluation.truth import directions
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.published.lane_masses import LaneMasses
from lane_hmm_ros.model.published.motion import Gaussian

States = Sequence[str | None]


class Tuning(NamedTuple):
    depth: int  # D
    term: float  # added to the weight of every lane


TUNINGS = tuple(Tuning(depth, term) for depth in (2, 3, 5, 10) for term in (0.0, 0.1, 1.0))
_DEEPEST = max(tuning.depth for tuning in TUNINGS)


def emission(lane_map: LaneMap, observation: Observation, states: States) -> Floats:
    """The fix's Gaussian mass in each lane, over the lane's width."""
    lanes = LaneMasses(Gaussian(observation.position, observation.position_covariance), lane_map, observation.heading)
    density: dict[str | None, float] = {
        point.lane_id: mass / point.width for point, mass in zip(lanes.points, lanes.masses, strict=True) if mass}
    return np.array([density.get(state, 0.0) for state in states])


class LaneGraph:
    """Lanes are one step apart if one follows the other or lies beside it."""

    def __init__(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self._depths_from, self._next_to = cache(self._search), cache(self._adjacent)

    def depths(self, before: States, after: States) -> Floats:
        """Steps from each state to each; infinite beyond the deepest tuning, and NaN for off the road."""
        return np.array([[self._depths_from(start).get(goal, np.inf) if start and goal else np.nan for goal in after]
                         for start in before])

    def _search(self, start: str) -> dict[str, int]:
        depths, frontier = {start: 0}, {start}
        for depth in range(1, _DEEPEST):
            frontier = {other for lane_id in frontier for other in self._next_to(lane_id) if other not in depths}
            depths.update(dict.fromkeys(frontier, depth))
        return depths

    def _adjacent(self, lane_id: str) -> set[str]:
        adjacent: set[str] = set()
        for link in directions(self._map, lane_id):
            adjacent.update(successor.lane_id for successor in self._map.successors(*link))
            adjacent.update(*self._map.neighbours(*link))
        return adjacent


def transition(depths: Floats, tuning: Tuning) -> Floats:
    """a_ij ∝ max(D - depth_ij, 0) / D + term. A row with nowhere to go stays zero."""
    weights = np.where(np.isnan(depths), 0.0, np.maximum(1 - depths / tuning.depth, 0.0) + tuning.term)
    totals = weights.sum(axis=1, keepdims=True)
    return np.asarray(weights / np.where(totals > 0, totals, 1.0))
