"""The published model, decoded in real time or over a whole trip."""
from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.interface import Belief, Observation
from lane_hmm_ros.model.published.data_dependent import DataDependentHmm
from lane_hmm_ros.model.published.viterbi import SlidingViterbi, Step, best_path, forward, smoothed

LEAST_LISTED = 1e-10  # probability of a candidate lane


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
        return self.on_map(self._map)

    def on_map(self, lane_map: LaneMap) -> PublishedModel:
        """It learns nothing, so it starts afresh."""
        return PublishedModel(lane_map, self._config)


def _belief(observation: Observation, step: Step, probabilities: Floats, path: Sequence[str | None]) -> Belief:
    by_state = dict(zip(step.states, probabilities.tolist(), strict=True))
    return Belief(path[-1], by_state[path[-1]], by_state[None], listed_candidates(by_state, path[-1]), tuple(path),
                  observation.position, observation.position_covariance, observation.heading)


def listed_candidates(probabilities: Mapping[str | None, float], answer: str | None) -> tuple[Candidate, ...]:
    """The lanes worth naming, likeliest first."""
    lanes = [Candidate(lane_id, probability) for lane_id, probability in probabilities.items()
             if lane_id is not None and (probability > LEAST_LISTED or lane_id == answer)]
    return tuple(sorted(lanes, key=lambda candidate: -candidate.probability))
