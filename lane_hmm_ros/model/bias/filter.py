"""The algorithm. Each stage is a compiled loop over the hypotheses; docs/model.md has their equations."""
from __future__ import annotations

from dataclasses import asdict

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.bias.sensors import Moment, Sensors
from lane_hmm_ros.model.interface import LEAST_LISTED, MOVING_SPEED, Checkpointed
from lane_hmm_ros.sensors import Sensor


class Filter(Checkpointed):
    """All that a step changes. A copy is a checkpoint."""

    _changing = 'mixture', 'trellis', 'sensors'

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self.priors = priors
        self.compiled = compile_priors(lane_map, config, priors)
        self.road = _kernel.Road(lane_map.index, self.compiled)
        self.mixture, self.trellis = _kernel.Mixture(), _kernel.Trellis(config.window)
        self.time = 0.0
        self.sensors = Sensors(config, priors, self.compiled, lane_map.index, self.road)

    def step(self, moment: Moment) -> None:
        mixture, road, priors, sensors = self.mixture, self.road, self.compiled, self.sensors
        gnss, duration, self.time = sensors.gnss, moment.time - self.time, moment.time
        odometry = sensors.admit(moment)
        if gnss.is_starting(odometry, duration):
            duration = 0.0
        else:
            _kernel.predict(mixture, duration, odometry, priors)
            if odometry:
                _kernel.update_odometry(mixture, priors)
        self._set_budget(duration)
        sensors.update(mixture, moment, odometry)
        branches = _kernel.branch(mixture, road, gnss.trust.distrust, priors)
        _kernel.reduce(mixture, branches, road, priors)
        gnss.trust.judge(mixture, road, duration)

    def answer(self, mixture: _kernel.Mixture, distrust: float, doubt: float, has_gyro: bool) -> _kernel.Answer:
        if distrust and has_gyro:  # dead reckoning itself shows a way off the road
            distrust *= self.priors.distrust_with_odometry
        return _kernel.answer(mixture, self.road, distrust, doubt, self.compiled)

    @property
    def doubt(self) -> float:
        """The share of the probability that is set aside for errors which the model does not know."""
        priors, sensors = self.priors, self.sensors
        doubt = sensors.gnss.trust.suspicion * (priors.doubt_with_odometry if sensors.has_gyro else priors.doubt)
        return doubt * priors.doubt_with_camera if doubt and Sensor.CAMERA in sensors.in_use else doubt

    def _set_budget(self, duration: float) -> None:
        """Hypotheses are spent where there is doubt. A short step gives a new one less weight to start from."""
        priors, sensors = self.priors, self.sensors
        is_calm = sensors.in_use is Sensor.GNSS and not sensors.gnss.trust.suspicion
        least = priors.least_calm_weight if is_calm else priors.least_weight
        least *= 1.0 if duration > 1 else 0.1 if duration < 0.1 else duration
        self.mixture.allow(least, priors.least_rival, priors.most_hypotheses)


def compile_priors(lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> _kernel.Priors:
    """The kernel's copy of the priors and the settings."""
    values = {**vars(priors), **asdict(config), 'acceleration_sigma': config.acceleration_sigma,
              'moving_speed': MOVING_SPEED, 'least_listed': LEAST_LISTED}
    if not lane_map.projection.ellipsoidal:
        values['same_datum'] = 0.0
    return _kernel.Priors(values)
