"""Emission and transition of Stas, Hu and Farrell's data-dependent hidden Markov model. State 0 is off the road."""
from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.interface import Observation
from lane_hmm_ros.model.published.lane_masses import LaneMasses
from lane_hmm_ros.model.published.motion import VehicleState
from lane_hmm_ros.model.published.viterbi import Step, normalised

# Two floors keep every ratio defined. Both lie far above the rounding of the masses, and far below any that matters.
LEAST_MASS = 1e-12
JUMP_PROBABILITY = 1e-9  # that the next fix has nothing to do with the prediction

# These only divide the mass of lanes that overlap.
HEADING_SIGMA = math.radians(15)
HEIGHT_SIGMA = 3.0  # m
UNCONNECTED_WEIGHT = 0.02
LEAST_WEIGHT = 1e-3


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
        lanes = LaneMasses.around(vehicle.position, self._map, observation.heading)
        weights = self._fit(lanes, observation)
        states: tuple[str | None, ...] = (None, *lanes.lane_ids)
        if last:
            states, transition = self._transition(last, observation, states)
            prior = last.posterior @ transition
            weights *= last.posterior[:len(last.shares) + 1] @ self._connections(last, lanes, observation)
        else:
            prior = np.full(len(states), 1 / len(states))
            transition = prior[None]
        shares = lanes.shares(weights)
        posterior = np.full(len(states), LEAST_MASS)
        posterior[:len(shares) + 1] += _with_off_road(lanes.masses * shares)
        self._last = _Epoch(observation, vehicle, lanes, shares, states, normalised(posterior))
        return Step(states, normalised(posterior / prior), transition)

    def _transition(self, last: _Epoch, observation: Observation,
                    states: tuple[str | None, ...]) -> tuple[tuple[str | None, ...], Floats]:
        """a_ij = P(q_k = L_i, q_k+1 = L_j | O_k) / P(q_k = L_i | O_k), to `states` and to the predicted lanes.

        The off-road row and column are what the lanes leave of each marginal.
        """
        position, two_time = last.vehicle.predict(observation.time - last.observation.time, self._acceleration_sigma)
        ahead = LaneMasses.around(position, self._map, last.observation.heading)
        shares = ahead.shares(self._fit(ahead, last.observation) * self._connections(last, ahead, observation))
        both = last.shares[:, None] * last.lanes.joint(ahead, two_time)
        from_off_road = np.maximum(ahead.masses - both.sum(axis=0), 0)
        to_lanes = np.vstack([from_off_road, both]) * shares

        states = tuple(dict.fromkeys([*states, *ahead.lane_ids]))
        joint = np.zeros((len(last.states), len(states)))
        joint[:len(to_lanes), [states.index(lane_id) for lane_id in ahead.lane_ids]] = to_lanes
        joint[:, 0] = np.maximum(last.posterior - joint.sum(axis=1), 0)
        return states, normalised(normalised(joint) + JUMP_PROBABILITY)

    def _fit(self, lanes: LaneMasses, observation: Observation) -> Floats:
        """How well each lane suits the direction of travel and the height."""
        weights = np.ones(len(lanes.points))
        if observation.heading is not None:
            alignment = np.cos([observation.heading - point.heading for point in lanes.points])
            two_way = [self._map.lane(lane_id).two_way for lane_id in lanes.lane_ids]
            alignment = np.where(two_way, np.abs(alignment), alignment)
            weights *= np.exp((alignment - 1) / HEADING_SIGMA**2) + LEAST_WEIGHT * (2 + alignment)
        if observation.z is not None:
            climb = np.array([observation.z - point.z for point in lanes.points])
            weights *= np.exp(-(climb / HEIGHT_SIGMA) ** 2 / 2) + LEAST_WEIGHT
        return weights

    def _connections(self, last: _Epoch, lanes: LaneMasses, observation: Observation) -> Floats:
        """From off-road and each of the last lanes to each of `lanes`: 1 where it can be driven."""
        within = math.dist(observation.position, last.observation.position)
        starts, goals = self._links(last.lanes, last.observation.heading), self._links(lanes, observation.heading)
        weights = np.full((len(starts) + 1, len(goals)), UNCONNECTED_WEIGHT)
        for row, start in enumerate(starts, 1):
            for column, goal in enumerate(goals):
                if start.lane_id == goal.lane_id or self._map.leads_to(start, goal, within):
                    weights[row, column] = 1
        return weights

    def _links(self, lanes: LaneMasses, heading: float | None) -> list[Link]:
        return [Link(point.lane_id, heading is not None and self._map.lane(point.lane_id).two_way
                     and math.cos(heading - point.heading) < 0) for point in lanes.points]


def _with_off_road(masses: Floats) -> Floats:
    return np.append(max(1 - masses.sum(), 0), masses)
