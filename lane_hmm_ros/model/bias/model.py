"""The filter over one trip: its answers in real time, and in batch with a backward pass."""
from __future__ import annotations

import copy
import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate, Motion
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.intake.epoch import Epoch, Increment
from lane_hmm_ros.intake.limits import MOVING_SPEED
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias.doubt import Inputs
from lane_hmm_ros.model.bias.filter import Filter
from lane_hmm_ros.model.bias.history import History, PastStep
from lane_hmm_ros.model.bias.odometry import yaw_rate_of
from lane_hmm_ros.model.bias.priors import PRIORS, Priors
from lane_hmm_ros.model.bias.sensors import GNSS, SPEED, YAW_RATE, Moment
from lane_hmm_ros.model.interface import LONGEST_COAST, Belief
from lane_hmm_ros.sensors import Sensor, SensorHealth

# Batch works in blocks of steps, so that only the answers take memory in proportion to the trip.
BLOCK = 6000  # steps, the last third of which is only looked ahead to
BLOCK_HYPOTHESES = 60_000  # or fewer steps, where they hold so many

_logger = logging.getLogger(__name__)
_new = tuple.__new__  # a named tuple from a tuple, in a third of its constructor's time


class _Standing(NamedTuple):
    """What an answer takes from the filter beside its mixture."""

    inputs: Inputs
    trouble: float
    sensors: Sensor
    health: tuple[SensorHealth, ...]
    resets: int
    yaw_rate: float | None

    @classmethod
    def of(cls, current: Filter) -> _Standing:
        sensors = current.sensors
        return cls(sensors.inputs, current.mixture.trouble, sensors.in_use, sensors.health, sensors.gnss.resets,
                   sensors.yaw_rate)


class _Prediction(NamedTuple):
    """The way from a step to a predicted epoch."""

    epoch: Epoch
    duration: float
    odometry: Increment | None

    @classmethod
    def of(cls, current: Filter, epoch: Epoch) -> _Prediction:
        time = min(epoch.fix.time, current.time + LONGEST_COAST)
        odometry = epoch.odometry(current.time, time) if epoch.odometry else None
        moment = Moment(time, conditions=epoch.conditions, odometry=odometry, integral=epoch.odometry)
        return cls(epoch, time - current.time, odometry and copy.copy(current.sensors).admit(moment))


_Answered = tuple[Epoch, _kernel.Answer, _Standing]


class BiasModel:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors = PRIORS) -> None:
        self._ids, self._config = _ids(lane_map), config
        self._begin(Filter(lane_map, config, priors))

    def _begin(self, start: Filter) -> None:
        self._start, self._held = start, 0  # the hypotheses that batch mode holds
        self._history: History | None = None
        self._filtered: list[tuple[Epoch | None, _kernel.Mixture, _Standing, tuple[_Prediction, ...]]] = []
        self._smoothed: list[_Answered] = []
        self._path: list[int] = []  # the lanes of the latest answer in real time
        self._unsmoothed: list[float] = []  # the times

    def next_trip(self) -> BiasModel:
        """The error outlasts a short gap, so the next trip starts from what this one learned of it."""
        start, model = copy.copy(self._history.filter if self._history else self._start), copy.copy(self)
        start.sensors.gnss.fixes_in_trip, start.trellis = 0, ()
        model._begin(start)
        return model

    def change_map(self, change: MapChange) -> None:
        self._ids = _ids(change.new)
        (self._history or self._start).change_map(change)

    def follow(self, epoch: Epoch) -> Belief:
        self._history = self._history or History(self._start, _answer)
        if epoch.is_predicted:
            current = self._history.filter
            _, answer, standing = _predicted(current, current.mixture, _Standing.of(current),
                                             _Prediction.of(current, epoch))
            return self._belief(epoch, answer, [*self._path, answer.lane][-current.window:], standing)
        answer, self._path, standing = self._history.add(epoch).result
        return self._belief(epoch, answer, self._path, standing)

    def record(self, epoch: Epoch) -> tuple[SensorHealth, ...]:
        self._history = self._history or History(
            self._start, lambda current, _: (copy.copy(current.mixture), _Standing.of(current)), self._keep)
        if epoch.is_predicted:
            self._history.latest.predictions += (_Prediction.of(self._history.filter, epoch),)
        else:
            self._history.add(epoch)
        return self._history.filter.sensors.health

    def decode(self) -> Iterator[tuple[Epoch, Belief]]:
        if self._history:
            self._history.finish()
            self._pass_back(len(self._filtered))
        if self._unsmoothed:
            _logger.warning('rounding spoilt a covariance, so %d steps are not fully smoothed; the first is at %.2f s',
                            len(self._unsmoothed), min(self._unsmoothed))
        before: list[int] = []
        for epoch, answer, standing in self._smoothed:
            path = [*before, answer.lane][-self._start.window:]
            before = before if epoch.is_predicted else path
            yield epoch, self._belief(epoch, answer, path, standing)

    def _keep(self, steps: list[PastStep]) -> None:
        self._filtered += [(step.epoch, step.result[0], step.result[1], step.predictions) for step in steps]
        self._held += sum(len(step.result[0]) for step in steps)
        if len(self._filtered) >= BLOCK or self._held >= BLOCK_HYPOTHESES:
            self._pass_back(2 * len(self._filtered) // 3)

    def _pass_back(self, count: int) -> None:
        """Smooth all that is kept, and answer for the first `count` steps."""
        steps, start, answers = self._filtered, self._start, []
        smoothed = steps[-1][1]
        for k, (epoch, mixture, standing, predictions) in reversed(list(enumerate(steps))):
            if k + 1 < len(steps):
                smoothed = _kernel.smooth(mixture, steps[k + 1][1], smoothed, start.compiled)
            if k < count and smoothed.unsmoothed > start.priors.least_branch:
                self._unsmoothed.append(next((each.fix.time for each, *_ in steps[k:] if each), 0.0))
            if k < count and epoch:
                answers += [_predicted(start, smoothed, standing, each) for each in reversed(predictions)]
                answer, _ = start.answer(start.at_stamp(smoothed, standing.yaw_rate), standing.inputs)
                answers.append((epoch, answer, standing))
        self._smoothed += reversed(answers)
        del steps[:count]
        self._held = sum(len(mixture) for _, mixture, *_ in steps)

    def _belief(self, epoch: Epoch, answer: _kernel.Answer, path: list[int], standing: _Standing) -> Belief:
        ids, (_, trouble, sensors, health, resets, yaw_rate) = self._ids, standing
        lane, probability, off_road, shares, position, covariance, heading, bias, change, outlier, error = answer[:11]
        candidates = tuple([_new(Candidate, (ids[number], share)) for number, share in shares])
        is_outlier, speed_scale, gyro_bias, is_reversing = outlier > 0.5, None, None, False
        if sensors is not GNSS:
            is_outlier = is_outlier if GNSS in sensors else epoch.observation is not None
            speed_scale = answer.speed_scale * self._config.speed_factor if SPEED in sensors else None
            gyro_bias = answer.gyro_bias if YAW_RATE in sensors else None
            is_reversing = answer.speed < -MOVING_SPEED / 2
        return Belief(ids[lane], probability, off_road, candidates, tuple([ids[number] for number in path]), position,
                      _new(Covariance, covariance), heading, bias, change, is_outlier, error, trouble < 0.5,
                      sensors, speed_scale, gyro_bias, is_reversing, self._motion(answer, yaw_rate), health, resets)

    def _motion(self, answer: _kernel.Answer, yaw_rate: float | None) -> Motion:
        """The answer's speed is the antenna's, which in a turn is not the vehicle's."""
        rate, variance = 0.0, math.inf
        if yaw_rate is not None:
            rate, variance = yaw_rate - answer.gyro_bias, self._start.priors.gyro_bias**2
        if answer.heading is None:
            return Motion(yaw_rate=rate, yaw_rate_variance=variance)
        return Motion(answer.speed + rate * self._config.antenna_left, answer.speed_variance, rate, variance,
                      answer.heading_variance)


def is_lost(belief: Belief, priors: Priors) -> bool:
    """Too vague to name a lane without a fix."""
    across = belief.covariance.rotated(-(belief.heading or 0.0)).yy
    return across > priors.lost_sigma**2 or belief.probability < priors.lost_probability


def _ids(lane_map: LaneMap) -> list[str | None]:
    return [*(lane.id for lane in lane_map.lanes), None]  # the kernel's -1 is no lane


def _predicted(current: Filter, mixture: _kernel.Mixture, standing: _Standing, prediction: _Prediction) -> _Answered:
    epoch, duration, odometry = prediction
    carried, yaw_rate = current.carried(mixture, duration, odometry), yaw_rate_of(odometry)
    answer, _ = current.answer(current.at_stamp(carried, yaw_rate), standing.inputs)
    return epoch, answer, standing._replace(yaw_rate=yaw_rate)


def _answer(current: Filter, step: PastStep) -> tuple[_kernel.Answer, list[int], _Standing] | None:
    if not step.epoch:
        return None
    standing = _Standing.of(current)
    answer, poll = current.answer(current.at_stamp(current.mixture, standing.yaw_rate), standing.inputs)
    return answer, current.survivor_path(answer, poll), standing
