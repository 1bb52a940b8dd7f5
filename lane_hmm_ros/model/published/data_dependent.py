"""Emission and transition of Stas, Hu and Farrell's data-dependent hidden Markov model. State 0 is off the road."""
from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from lane_hmm_ros import _kernel
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.limits import HEADING_SIGMA
from lane_hmm_ros.maps.lane_map import LaneMap, LanePoint
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.interface import LEAST_WEIGHT, LONGEST_COAST, UNCONNECTED_WEIGHT
from lane_hmm_ros.model.published.lane_masses import LaneMasses, joint_masses
from lane_hmm_ros.model.published.motion import VehicleState
from lane_hmm_ros.model.published.viterbi import Step, normalised

# Two floors keep every ratio defined. Both lie far above the rounding of the masses, and far below any that matters.
LEAST_MASS = 1e-12
JUMP_PROBABILITY = 1e-9  # that the next fix has nothing to do with the prediction
ROUNDING = 1e-15  # lanes with less mass in common do not overlap

HEIGHT_SIGMA = 3.0  # m; it only divides the mass of lanes that overlap


class _Epoch(NamedTuple):
    observation: Observation
    vehicle: VehicleState
    lanes: LaneMasses
    shares: Floats
    states: tuple[str | None, ...]
    posterior: Floats  # P(q_k = L_i | O_k)


class DataDependentHmm:
    """Turns the observations of one trip into the model's steps."""

    def __init__(self, lane_map: LaneMap, max_acceleration: float) -> None:
        self._map = lane_map
        self._acceleration_sigma = max_acceleration / 3
        self._last: _Epoch | None = None

    def step(self, observation: Observation) -> Step:
        """b_i ∝ P(q_k = L_i | O_k) / P(q_k = L_i), the posterior lane mass over the predicted one."""
        last = self._last
        vehicle = VehicleState.observed(observation, last.observation if last else None)
        lanes = LaneMasses(vehicle.position, self._map, observation.heading)
        if last:
            before = last.observation
            position, two_time = last.vehicle.predict(observation.time - before.time, self._acceleration_sigma)
            ahead = LaneMasses(position, self._map, before.heading)
            overlaps, overlaps_ahead, both = joint_masses(
                (lanes, lanes, lanes.covariance), (ahead, ahead, ahead.covariance), (last.lanes, ahead, two_time))
            routes = _Routes(self._map, last, observation)
            shares = self._shares(lanes, overlaps, observation, routes, last.posterior[:len(last.shares) + 1])
            states = (None, *dict.fromkeys(lanes.lane_ids + ahead.lane_ids))
            transition = _transition(last, ahead, both, self._shares(ahead, overlaps_ahead, before, routes), states)
            prior = last.posterior @ transition
        else:
            (overlaps,) = joint_masses((lanes, lanes, lanes.covariance))
            shares = self._shares(lanes, overlaps, observation)
            states = (None, *lanes.lane_ids)
            prior = np.full(len(states), 1 / len(states))
            transition = prior[None]
        masses = (lanes.masses * shares).tolist()
        unseen = [0.0] * (len(states) - 1 - len(masses))
        posterior = normalised(np.array([max(1 - sum(masses), 0.0), *masses, *unseen]) + LEAST_MASS)
        self._last = _Epoch(observation, vehicle, lanes, shares, states, posterior)
        return Step(states, normalised(posterior / prior), transition)

    @property
    def vehicle(self) -> VehicleState:
        """At the last observation."""
        assert self._last
        return self._last.vehicle

    def step_ahead(self, time: float) -> tuple[Observation, Step, float]:
        """The predicted observation, the step that it would make, and how long that is. Nothing changes."""
        assert self._last
        last = self._last.observation
        elapsed = min(time - last.time, LONGEST_COAST)
        (position, covariance), _ = self.vehicle.predict(elapsed, self._acceleration_sigma)
        ahead = last._replace(time=last.time + elapsed, position=position, position_covariance=covariance)
        return ahead, copy.copy(self).step(ahead), elapsed

    def _shares(self, lanes: LaneMasses, overlaps: Floats, observation: Observation, routes: _Routes | None = None,
                origin: Floats | None = None) -> Floats:
        """The part of its mass that each lane keeps: a row for each state that the vehicle may come from, or one for
        all, given their probabilities as `origin`."""
        if len(overlaps) < 2 or overlaps.max() < ROUNDING:
            return np.ones(len(overlaps))
        weights = np.array([self._fit(point, observation) for point in lanes.points])
        if routes:
            connections = routes.to(lanes, observation.heading)
            weights = weights * (connections if origin is None else origin @ connections)
        return lanes.shares(overlaps, weights)

    def _fit(self, point: LanePoint, observation: Observation) -> float:
        """How well a lane suits the direction of travel and the height."""
        weight = 1.0
        if observation.heading is not None:
            alignment = math.cos(observation.heading - point.heading)
            if alignment < 0 and self._map.lane(point.lane_id).two_way:
                alignment = -alignment
            weight *= _kernel.heading_fit(alignment, HEADING_SIGMA, LEAST_WEIGHT)
        if observation.z is not None:
            weight *= math.exp(-((observation.z - point.z) / HEIGHT_SIGMA) ** 2 / 2) + LEAST_WEIGHT
        return weight


def _transition(last: _Epoch, ahead: LaneMasses, both: Floats, shares: Floats,
                states: tuple[str | None, ...]) -> Floats:
    """a_ij = P(q_k = L_i, q_k+1 = L_j | O_k) / P(q_k = L_i | O_k), from the joint masses of the last and the
    predicted position. The off-road row and column are what the lanes leave of each marginal."""
    both = last.shares[:, None] * both
    from_off_road = np.maximum(ahead.masses - both.sum(axis=0), 0.0)
    joint = np.zeros((len(last.states), len(states)))
    joint[:len(both) + 1, [states.index(lane_id) for lane_id in ahead.lane_ids]] = (
        np.concatenate([from_off_road[None], both]) * shares)
    joint[:, 0] = np.maximum(last.posterior - joint.sum(axis=1), 0.0)
    return (normalised(joint) + JUMP_PROBABILITY) / (1 + len(states) * JUMP_PROBABILITY)


class _Routes:
    """Which lanes the vehicle can have driven to since the last fix."""

    def __init__(self, lane_map: LaneMap, last: _Epoch, observation: Observation) -> None:
        self._map = lane_map
        self._starts = self._links(last.lanes, last.observation.heading)
        self._within = math.dist(observation.position, last.observation.position)
        self._columns: dict[Link, list[float]] = {}

    def to(self, lanes: LaneMasses, heading: float | None) -> Floats:
        """Weights from off-road and each of the last lanes to each of `lanes`: 1 where it can be driven."""
        return np.array([self._column(goal) for goal in self._links(lanes, heading)]).T

    def _column(self, goal: Link) -> list[float]:
        if goal not in self._columns:
            self._columns[goal] = [UNCONNECTED_WEIGHT] + [
                1.0 if start.lane_id == goal.lane_id or self._map.leads_to(start, goal, self._within)
                else UNCONNECTED_WEIGHT for start in self._starts]
        return self._columns[goal]

    def _links(self, lanes: LaneMasses, heading: float | None) -> list[Link]:
        return [Link(point.lane_id, heading is not None and math.cos(heading - point.heading) < 0
                     and self._map.lane(point.lane_id).two_way) for point in lanes.points]
