"""The published model, decoded in real time or over a whole trip."""
from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate, Motion
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.interface import LEAST_LISTED, Belief
from lane_hmm_ros.model.published.data_dependent import DataDependentHmm
from lane_hmm_ros.model.published.viterbi import SlidingViterbi, Step, best_path, forward, smoothed


class _Moment(NamedTuple):
    observation: Observation
    step: Step
    motion: Motion
    is_predicted: bool = False


class PublishedModel:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig) -> None:
        self._map, self._config = lane_map, config
        self._hmm = DataDependentHmm(lane_map, config.max_acceleration)
        self._window = config.window
        self._viterbi = SlidingViterbi(config.window, propagate=config.window_start == 'propagated')
        self._probabilities: Floats = np.ones(1)
        self._path: Sequence[str | None] = ()

    def step(self, observation: Observation) -> Belief:
        moment = self._observe(observation)
        self._probabilities, self._path = forward(self._probabilities, moment.step), self._viterbi.push(moment.step)
        return _belief(moment, self._probabilities, self._path)

    def predict(self, time: float) -> Belief:
        """Nothing changes."""
        return self._carried(self._foresee(time), self._probabilities, self._path)

    def decode(self, observations: Sequence[Observation | float]) -> list[Belief]:
        """A bare time is answered by prediction from the observation before it."""
        moments = [self._observe(each) if isinstance(each, Observation) else self._foresee(each)
                   for each in observations]
        steps = [moment.step for moment in moments if not moment.is_predicted]
        path, probabilities, beliefs, k = best_path(steps), smoothed(steps), [], -1
        for moment in moments:
            k += not moment.is_predicted
            answer = self._carried if moment.is_predicted else _belief
            beliefs.append(answer(moment, probabilities[k], path[max(k + 1 - self._window, 0):k + 1]))
        return beliefs

    def next_trip(self) -> PublishedModel:
        return self.on_map(self._map)

    def on_map(self, lane_map: LaneMap) -> PublishedModel:
        """It learns nothing, so it starts afresh."""
        return PublishedModel(lane_map, self._config)

    def _observe(self, observation: Observation) -> _Moment:
        observation = observation._replace(position_covariance=observation.whole_covariance)
        step = self._hmm.step(observation)
        return _Moment(observation, step, self._hmm.vehicle.motion(observation.heading))

    def _foresee(self, time: float) -> _Moment:
        observation, step, elapsed = self._hmm.step_ahead(time)
        motion = self._hmm.vehicle.motion(observation.heading, self._config.acceleration_sigma * elapsed)
        return _Moment(observation, step, motion, is_predicted=True)

    def _carried(self, moment: _Moment, probabilities: Floats, path: Sequence[str | None]) -> Belief:
        """π⁻(j) = Σ_i a_ij π⁺(i)"""
        ahead = probabilities @ moment.step.transition
        return _belief(moment, ahead, [*path, moment.step.states[int(ahead.argmax())]][-self._window:])


def _belief(moment: _Moment, probabilities: Floats, path: Sequence[str | None]) -> Belief:
    observation, by_state = moment.observation, dict(zip(moment.step.states, probabilities.tolist(), strict=True))
    return Belief(path[-1], by_state[path[-1]], by_state[None], listed_candidates(by_state, path[-1]), tuple(path),
                  observation.position, observation.position_covariance, observation.heading, motion=moment.motion)


def listed_candidates(probabilities: Mapping[str | None, float], answer: str | None) -> tuple[Candidate, ...]:
    """The lanes worth naming, likeliest first."""
    lanes = [Candidate(lane_id, probability) for lane_id, probability in probabilities.items()
             if lane_id is not None and (probability > LEAST_LISTED or lane_id == answer)]
    return tuple(sorted(lanes, key=lambda candidate: -candidate.probability))
