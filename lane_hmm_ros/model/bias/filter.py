"""The algorithm. Each stage is a compiled loop over the hypotheses; docs/model.md has their equations."""
import copy
from dataclasses import asdict

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.intake.compass import HEADING_BASELINE
from lane_hmm_ros.intake.epoch import Increment
from lane_hmm_ros.intake.limits import FASTEST_REVERSE, MOVING_SPEED, STEERING_SPEED, STOPPED_SPEED
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias.doubt import Inputs, doubt, signs_of
from lane_hmm_ros.model.bias.map_change import on_new_map
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.bias.sensors import Moment, Sensors
from lane_hmm_ros.model.interface import LEAST_LISTED
from lane_hmm_ros.support.checkpoint import Checkpointed

_SHARED = {'moving_speed': MOVING_SPEED, 'steering_speed': STEERING_SPEED, 'standing_speed': STOPPED_SPEED,
           'fastest_reverse': FASTEST_REVERSE, 'heading_baseline': HEADING_BASELINE, 'least_listed': LEAST_LISTED}


class Filter(Checkpointed):
    """All that a step changes. A copy is a checkpoint."""

    _changing = 'mixture', 'sensors'

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self.priors, self._config = priors, config
        self.compiled = compile_priors(lane_map, config, priors)
        self.road = _kernel.Road(lane_map.index, self.compiled)
        self.mixture, self.time, self.window = _kernel.Mixture(), 0.0, config.window
        self.trellis: tuple[tuple[list[int], list[int]], ...] = ()  # newest first: each hypothesis's lane and ancestor
        self.sensors = Sensors(config, priors, self.compiled, lane_map.index, self.road)

    def step(self, moment: Moment) -> None:
        mixture, sensors = self.mixture, self.sensors
        duration, self.time = moment.time - self.time, moment.time
        odometry = sensors.admit(moment)
        if not sensors.gnss.is_starting(odometry, duration):
            self._predict(mixture, duration, odometry)
        sensors.update(mixture, moment, odometry)
        self._branch_and_reduce(mixture)

    def carried(self, mixture: _kernel.Mixture, duration: float, odometry: Increment | None) -> _kernel.Mixture:
        """A copy of the mixture after a step without measurements."""
        mixture = copy.copy(mixture)
        self._predict(mixture, duration, odometry)
        self._branch_and_reduce(mixture)
        return mixture

    def _predict(self, mixture: _kernel.Mixture, duration: float, odometry: Increment | None) -> None:
        _kernel.predict(mixture, duration, odometry, self.compiled)
        if odometry:
            _kernel.update_odometry(mixture, self.compiled)

    def _branch_and_reduce(self, mixture: _kernel.Mixture) -> None:
        _kernel.reduce(mixture, _kernel.branch(mixture, self.road, self.compiled), self.road, self.compiled)

    def at_stamp(self, mixture: _kernel.Mixture, yaw_rate: float | None) -> _kernel.Mixture:
        """The filter follows the fixes, and so trails their stamps by `fix_delay`. An answer must not."""
        delay = self._config.fix_delay
        return _kernel.extrapolate(mixture, delay, yaw_rate) if delay else mixture

    def change_map(self, change: MapChange) -> None:
        self.compiled = compile_priors(change.new, self._config, self.priors)
        self.road = _kernel.Road(change.new.index, self.compiled)
        self.mixture, self.trellis = on_new_map(self.mixture, change, self._config.map_sigma), ()
        self.sensors.change_map(change, self.road)

    def answer(self, mixture: _kernel.Mixture, inputs: Inputs) -> tuple[_kernel.Answer, _kernel.Poll]:
        poll, priors = _kernel.poll(mixture, self.road, self.compiled), self.priors
        signs = signs_of(poll, inputs)
        return _kernel.answer(mixture, poll, self.road, doubt(priors.lane_doubt, signs),
                              doubt(priors.astray_doubt, signs), self.compiled), poll

    def survivor_path(self, answer: _kernel.Answer, poll: _kernel.Poll) -> list[int]:
        """The real-time Viterbi: the lanes of the answer's ancestors over the window, oldest first."""
        self.trellis = (poll.lanes, self.mixture.renumber()), *self.trellis[:self.window - 1]
        node, path = answer.dominant, []
        for lanes, ancestors in self.trellis:
            path.append(lanes[node])
            node = max(ancestors[node], 0)
        return [*path[:0:-1], answer.lane]


def compile_priors(lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> _kernel.Priors:
    """The kernel's copy of the priors and the settings."""
    values = {**vars(priors), **asdict(config), 'acceleration_sigma': config.acceleration_sigma, **_SHARED}
    if not lane_map.projection.ellipsoidal:
        values['same_datum'] = 0.0
    return _kernel.Priors(values)
