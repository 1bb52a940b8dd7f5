"""Measurement in, lane estimate out: the one path of the node, the command line and the library."""
from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError, EstimatorError, FixError, InvalidSampleError, PredictionError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.epoch import Epoch
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.intake.merging import merged
from lane_hmm_ros.intake.stream import Intake
from lane_hmm_ros.intake.ticks import ON_TICK, Ticks
from lane_hmm_ros.intake.trips import SAME_EPOCH
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import PRIORS, Priors
from lane_hmm_ros.model.by_trip import TripModels
from lane_hmm_ros.model.describing import Describer
from lane_hmm_ros.model.interface import LONGEST_REVISION, Belief, LaneModel
from lane_hmm_ros.sensors import Fault, LaneMarkings, Measurement, Odometry, Sensor, SensorHealth

MODES = ('realtime', 'batch')
DEFAULTS = TrackerConfig()

_KERNEL_ERRORS = (EstimatorError, ArithmeticError, LookupError, RuntimeError, ValueError)  # as pybind11 raises them
_FAILED = 'the estimator failed on trip %d, which gets no answers: %s'

_logger = logging.getLogger(__name__)

OnRefused = Callable[[Fix, FixError], None]


class Tracker:
    """Follows one vehicle in real time. `warn` hears once of each fault, and of each default for missing data."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig = DEFAULTS,
                 warn: Callable[[str], None] = _logger.warning, priors: Priors = PRIORS) -> None:
        self.lane_map, self.config, self.priors = lane_map, config, priors
        self._intake = Intake(lane_map, config, warn)
        self._models = TripModels(lane_map, config, priors)
        self._describer = Describer(lane_map, config, priors)
        self._health: tuple[SensorHealth, ...] = ()
        self._warn, self._reported = warn, set[tuple[Sensor | None, Fault]]()
        self._last_fix: Fix | None = None

    def update(self, fix: Fix) -> LaneEstimate:
        """The answer for the next fix. Raises FixError for an unusable, repeated or late one, and ignores it."""
        epoch, self._last_fix = self._intake.add_fix(fix), fix
        return self._follow(epoch)

    def add(self, measurement: Odometry | LaneMarkings) -> list[LaneEstimate]:
        """Take another sensor's sample, in the order of arrival. Returns the dead-reckoned answers that are due.

        Raises InvalidSampleError for a stamp that cannot be in seconds, and ignores the sample."""
        return [self._follow(epoch) for epoch in self._intake.add_sample(measurement)]

    def predict(self, time: float) -> LaneEstimate:
        """The latest answer, carried forward to this time on the fixes' clock. Nothing in the tracker changes.

        Raises PredictionError where there is no answer yet, or the latest is for a later time."""
        if not (latest := self._describer.latest):
            raise PredictionError('there is no answer to carry forward: none since the start, a reset or a new map')
        if not latest.time - SAME_EPOCH <= time < math.inf:
            raise PredictionError(f'the time is {time} s; it must be no earlier than the latest answer, at '
                                  f'{latest.time} s')
        if time <= latest.time + SAME_EPOCH:
            return latest
        return self._follow(self._intake.predicted(latest.trip, float(time)))

    @property
    def time(self) -> float:
        """How far the fixes and the odometry have come, on the fixes' clock; 0 before the first fix."""
        return self._intake.time

    @property
    def health(self) -> Mapping[Sensor, SensorHealth]:
        """How each sensor is doing, as of the latest answer. `Sensor.GNSS` stands for the receiver's velocity."""
        return {each.sensor: each for each in self._health}

    @property
    def faults(self) -> Mapping[Sensor, str]:
        """What is wrong with each sensor at present, in words for the user."""
        return {each.sensor: each.describe(each.faults[0]) for each in self._health if each.faults}

    @property
    def trusts_velocity(self) -> bool:
        """False while the velocities contradict the positions, and are ignored."""
        return self._intake.trips.trusts_velocity

    def reset(self) -> None:
        """Forget the past: the next fix starts a new trip."""
        self._intake.end_trip()
        self._models = TripModels(self.lane_map, self.config, self.priors)
        self._health, self._intake.trips.trusts_velocity, self._describer.latest = (), True, None

    def change_map(self, lane_map: LaneMap) -> None:
        """Go on with a further or a newer map. The trip goes on, and what was learned of the sensors is kept."""
        change = MapChange(self.lane_map, lane_map, self._last_fix)
        self.lane_map = lane_map
        self._intake.change_map(change)
        self._models.change_map(change)
        self._describer.change_map(lane_map)

    def _follow(self, epoch: Epoch) -> LaneEstimate:
        model = self._models.of(epoch.trip)
        try:
            belief = model.follow(epoch)
            self._take_health(belief.health)
            return self._describer.estimate(epoch, belief)
        except _KERNEL_ERRORS as error:
            if epoch.is_predicted:
                raise PredictionError(f'the prediction for {epoch.fix.time} s failed: {error}') from error
            self.reset()
            raise EstimatorError(f'the estimator failed at {epoch.fix.time} s, and starts afresh: {error}') from error

    def _take_health(self, health: tuple[SensorHealth, ...]) -> None:
        if health is self._health:
            return
        self._health = health
        self._intake.take_health(health)
        for each in health:
            for fault in each.faults:
                if (topic := (None if fault is Fault.LATE_FIXES else each.sensor, fault)) not in self._reported:
                    self._reported.add(topic)
                    self._warn(each.describe(fault))

    def _epochs(self, measurements: Iterable[Measurement], on_refused: OnRefused | None) -> Iterator[Epoch]:
        for measurement in measurements:
            if not isinstance(measurement, Fix):
                try:
                    yield from self._intake.add_sample(measurement)
                except InvalidSampleError as error:
                    self._intake.trips.warn_once(f'{error}; such samples are left out', 'sample')
                continue
            try:
                epoch = self._intake.add_fix(measurement)
            except FixError as error:
                if on_refused:
                    on_refused(measurement, error)
            else:
                yield epoch
        yield from self._intake.finish()

    def _follow_all(self, epochs: Iterable[Epoch]) -> Iterator[LaneEstimate]:
        for epoch in epochs:
            try:
                if self._describer.latest or not epoch.is_predicted:
                    yield self._follow(epoch)
            except (EstimatorError, PredictionError) as error:
                _logger.warning('%s', error)

    def _decode(self, epochs: Iterable[Epoch]) -> Iterator[LaneEstimate]:
        arrived: list[Epoch] = []
        beliefs: dict[int, Belief] = {}  # by the id of the epoch
        unfinished: dict[int, LaneModel] = {}  # by trip
        failed: set[int] = set()

        def finish(trips: Iterable[int]) -> None:
            for trip in list(trips):
                try:
                    beliefs.update({id(epoch): belief for epoch, belief in unfinished.pop(trip).decode()})
                except _KERNEL_ERRORS as error:
                    _logger.warning(_FAILED, trip, error)

        for epoch in (each for each in epochs if each.trip not in failed):
            arrived.append(epoch)
            unfinished[epoch.trip] = model = self._models.of(epoch.trip)
            finish(unfinished.keys() - self._models.trips)
            try:
                self._take_health(model.record(epoch))
            except _KERNEL_ERRORS as error:
                _logger.warning(_FAILED, epoch.trip, error)
                failed.add(epoch.trip)
                del unfinished[epoch.trip]
                self._models = TripModels(self.lane_map, self.config, self.priors)
        finish(unfinished)
        for epoch in arrived:
            if belief := beliefs.pop(id(epoch), None):
                yield self._describer.estimate(epoch, belief)


def match(lane_map: LaneMap, fixes: Iterable[Measurement], config: TrackerConfig = DEFAULTS, mode: str = 'realtime',
          on_refused: OnRefused | None = None, *, odometry: Iterable[Odometry] = (),
          markings: Iterable[LaneMarkings] = (), priors: Priors = PRIORS,
          output_rate: float = 0.0, gyro: Iterable[Odometry] | None = None) -> Iterator[LaneEstimate]:
    """One estimate for each usable fix, and dead-reckoned ones between, in order. `realtime` streams what the node
    would publish; `batch` also uses each trip's future.

    `fixes` may hold the other sensors' samples too, as they arrived. `odometry` and `markings` are merged in by time.
    So is `gyro`, whose yaw rates replace the odometry's, and may have a clock of their own.
    With an `output_rate` in Hz, the estimates are instead for the moments at that rate from each trip's first fix on.
    """
    if mode not in MODES:
        raise ConfigError(f'mode is {mode!r}; choose from {", ".join(MODES)}')
    tracker = Tracker(lane_map, config, priors=priors)
    answer = tracker._decode if mode == 'batch' else tracker._follow_all
    epochs = tracker._epochs(merged(tracker._intake, fixes, odometry, markings, gyro=gyro), on_refused)
    if output_rate == 0:
        return _in_time_order(answer(epochs))
    ticks = Ticks(output_rate)
    return filter(ticks.holds, _in_time_order(answer(ticks.among(epochs, tracker._intake.predicted))))


def _in_time_order(estimates: Iterable[LaneEstimate]) -> Iterator[LaneEstimate]:
    """Dead-reckoned answers wait for a moment, and give way to a late fix."""
    waiting: deque[LaneEstimate] = deque()
    for estimate in estimates:
        if estimate.context.dead_reckoned:
            waiting.append(estimate)
            while estimate.time - waiting[0].time > LONGEST_REVISION:
                yield waiting.popleft()
            continue
        if waiting:
            yield from (each for each in waiting
                        if each.trip != estimate.trip or each.time < estimate.time - ON_TICK)
            waiting.clear()
        yield estimate
    yield from waiting
