"""Method `hmm`: the published model, decoded in real time or over a whole trip."""
from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.data_dependent import DataDependentHmm
from lane_hmm_ros.model.interface import Belief, Observation, listed_candidates
from lane_hmm_ros.model.viterbi import SlidingViterbi, Step, best_path, forward, smoothed


class PublishedModel:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig) -> None:
        self._map, self._config = lane_map, config
        self._hmm = DataDependentHmm(lane_map, config.max_acceleration)
        self._window = config.window
        self._viterbi = SlidingViterbi(config.window, propagate=config.window_start == 'propagated')
        self._probabilities: Floats = np.ones(1)

    def step(self, observation: Observation) -> Belief:
        step = self._hmm.step(observation)
        self._probabilities = forward(self._probabilities, step)
        return _belief(observation, step, self._probabilities, self._viterbi.push(step))

    def decode(self, observations: Sequence[Observation]) -> list[Belief]:
        steps = [self._hmm.step(observation) for observation in observations]
        path = best_path(steps)
        return [_belief(observations[k], steps[k], probabilities, path[max(k + 1 - self._window, 0):k + 1])
                for k, probabilities in enumerate(smoothed(steps))]

    def next_trip(self) -> PublishedModel:
        return PublishedModel(self._map, self._config)


def _belief(observation: Observation, step: Step, probabilities: Floats, path: Sequence[str | None]) -> Belief:
    by_state = dict(zip(step.states, probabilities.tolist(), strict=True))
    return Belief(path[-1], by_state[path[-1]], by_state[None], listed_candidates(by_state, path[-1]), tuple(path),
                  observation.position, observation.position_covariance, observation.heading)
