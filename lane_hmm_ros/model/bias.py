"""Method `bias-hmm`, which infers the receiver's bias along with the lane. The mathematics is in kernel/."""
from __future__ import annotations

import copy
import math
from collections.abc import Sequence

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.interface import Belief, Observation


class BiasModel:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig) -> None:
        self._lanes = lane_map.lanes
        self._window = config.window
        self._model = _kernel.new_bias_model(
            lane_map.index, config.window, config.max_acceleration / 3, config.lane_keeping_sigma,
            config.vehicle_width, config.lane_change_interval, config.bias_time)

    def step(self, observation: Observation) -> Belief:
        answer = _kernel.step(self._model, observation)
        return self._belief(answer, answer[4])

    def decode(self, observations: Sequence[Observation]) -> list[Belief]:
        answers = _kernel.smooth(self._model, list(observations))
        path = [answer[0] for answer in answers]
        return [self._belief(answer, path[max(k + 1 - self._window, 0):k + 1]) for k, answer in enumerate(answers)]

    def next_trip(self) -> BiasModel:
        """The bias outlasts a short gap, so the next trip starts from what this one learned of it."""
        model = copy.copy(self)
        model._model = _kernel.next_trip(self._model)
        return model

    def _belief(self, answer: _kernel.Belief, path: list[int]) -> Belief:
        _, probability, off_road, candidates, _, position, covariance, (east, north), bias, change, outlier = answer
        lanes = self._lanes
        sequence = tuple([lanes[number].id if number >= 0 else None for number in path])
        return Belief(sequence[-1], probability, off_road,
                      tuple([Candidate(lanes[number].id, share) for number, share in candidates]), sequence,
                      position, Covariance(*covariance), math.atan2(north, east) if east or north else None,
                      bias, change, outlier)
