"""The algorithm. Each stage is a compiled loop over the hypotheses; docs/model.md has their equations."""
from __future__ import annotations

import copy
from dataclasses import asdict

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias.camera import CameraModel
from lane_hmm_ros.model.bias.gnss import GnssModel
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import LEAST_LISTED, MOVING_SPEED, Moment, Observation
from lane_hmm_ros.sensors import Sensor


class Filter:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self.priors = priors
        self.compiled = compile_priors(lane_map, config, priors)
        self.road = _kernel.Road(lane_map.index, self.compiled)
        self.mixture = _kernel.Mixture()
        self.time = 0.0
        self.gnss = GnssModel(priors, self.compiled)
        self.camera = CameraModel(priors, self.compiled, self.road)
        self.sensors = Sensor.GNSS  # those that the latest step used
        self._is_aided = False
        self._least_weight: float | None = None

    def step(self, moment: Moment) -> None:
        mixture, road, priors, gnss = self.mixture, self.road, self.compiled, self.gnss
        duration, self.time = moment.time - self.time, moment.time
        if gnss.is_starting(moment, duration):
            duration = 0.0
        else:
            _kernel.predict(mixture, duration, moment.odometry, gnss.crawl_speed(moment), priors)
            if moment.odometry:
                _kernel.update_odometry(mixture, priors)
        self._set_budget(duration)
        for measurement in moment.measurements:
            if isinstance(measurement, Observation):
                gnss.update(mixture, measurement, moment.odometry, self._is_aided)
            else:
                self.camera.update(mixture, measurement)
        branches = _kernel.branch(mixture, road, gnss.trust.distrust, priors)
        _kernel.reduce(mixture, branches, road, priors)
        gnss.trust.judge(mixture, road, duration)
        if self._is_aided or not moment.is_fix_alone:
            self.sensors = moment.sensors | self.camera.sensors(moment.time)
            self._is_aided = self.sensors is not Sensor.GNSS

    def answer(self, mixture: _kernel.Mixture, distrust: float, doubt: float, sensors: Sensor) -> _kernel.Answer:
        if distrust and Sensor.YAW_RATE in sensors:  # dead reckoning itself shows a way off the road
            distrust *= self.priors.distrust_with_odometry
        return _kernel.answer(mixture, self.road, distrust, doubt, self.compiled)

    @property
    def doubt(self) -> float:
        """The share of the probability that is set aside for errors which the model does not know."""
        priors = self.priors
        if not self.gnss.trust.suspicion:
            return 0.0
        most = priors.doubt_with_odometry if Sensor.YAW_RATE in self.sensors else priors.doubt
        return self.gnss.trust.suspicion * most * (priors.doubt_with_camera if Sensor.CAMERA in self.sensors else 1.0)

    def _set_budget(self, duration: float) -> None:
        """Hypotheses are spent where there is doubt. A short step gives a new one less weight to start from."""
        priors = self.priors
        least = priors.least_weight if self._is_aided or self.gnss.trust.suspicion else priors.least_calm_weight
        least *= 1.0 if duration > 1 else 0.1 if duration < 0.1 else duration
        if least != self._least_weight:
            self._least_weight = least
            self.mixture.allow(least, priors.least_rival, priors.most_hypotheses)

    def __copy__(self) -> Filter:
        twin = object.__new__(Filter)
        twin.__dict__ = {**vars(self), **{name: copy.copy(vars(self)[name]) for name in ('mixture', 'gnss', 'camera')}}
        return twin


def compile_priors(lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> _kernel.Priors:
    """The kernel's copy of the priors and the settings."""
    values = {**vars(priors), **asdict(config), 'acceleration_sigma': config.acceleration_sigma,
              'moving_speed': MOVING_SPEED, 'least_listed': LEAST_LISTED}
    if not lane_map.projection.ellipsoidal:
        values['same_datum'] = 0.0
    return _kernel.Priors(values)
