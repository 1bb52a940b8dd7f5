"""Measurement in, lane estimate out: the one path of the node, the command line and the library."""
from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.describing import Describer
from lane_hmm_ros.errors import ConfigError, EstimatorError, FixError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.health import Fault, SensorHealth
from lane_hmm_ros.intake.merging import merged
from lane_hmm_ros.intake.stream import Intake
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import PRIORS, BiasModel, Priors
from lane_hmm_ros.model.interface import LONGEST_REVISION, Belief, Epoch, LaneModel, Observation
from lane_hmm_ros.model.map_change import MapChange
from lane_hmm_ros.model.velocity_check import VelocityCheck
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry, Sensor

if TYPE_CHECKING:
    from lane_hmm_ros.model.published import PublishedModel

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
        self._models = _Models(lane_map, config, priors)
        self._describer = Describer(lane_map, config)
        self._health: tuple[SensorHealth, ...] = ()
        self._last_fix: Fix | None = None

    def update(self, fix: Fix) -> LaneEstimate:
        """The answer for the next fix. Raises FixError for an unusable, repeated or late one, and ignores it."""
        epoch, self._last_fix = self._intake.add_fix(fix), fix
        return self._follow(epoch)

    def add(self, measurement: Odometry | LaneMarkings) -> list[LaneEstimate]:
        """Take another sensor's sample, in the order of arrival. Returns the dead-reckoned answers that are due."""
        return [self._follow(epoch) for epoch in self._intake.add_sample(measurement)]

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
        self._models = _Models(self.lane_map, self.config, self.priors)
        self._health, self._intake.trips.trusts_velocity = (), True

    def change_map(self, lane_map: LaneMap) -> None:
        """Go on with a further or a newer map. The trip goes on, and what was learned of the sensors is kept."""
        change = MapChange(self.lane_map, lane_map, self._last_fix, self.config.map_sigma)
        self.lane_map = lane_map
        self._intake.change_map(change)
        self._models.change_map(change)
        self._describer.change_map(lane_map)

    def _follow(self, epoch: Epoch) -> LaneEstimate:
        model = self._models.of(epoch.trip)
        try:
            belief = model.follow(epoch)
            self._heed(belief.health)
            return self._describer.estimate(epoch, belief)
        except _KERNEL_ERRORS as error:
            self.reset()
            raise EstimatorError(f'the estimator failed at {epoch.fix.time} s, and starts afresh: {error}') from error

    def _heed(self, health: tuple[SensorHealth, ...]) -> None:
        if health is self._health:
            return
        known, self._health = {each.sensor: each.faults for each in self._health}, health
        self._intake.heed(health)
        for each in health:
            for fault in each.faults if each.faults != known.get(each.sensor) else ():
                topic = fault.value if fault is Fault.LATE_FIXES else f'{each.name} {fault.value}'
                self._intake.trips.warn_once(each.describe(fault), topic)

    def _epochs(self, measurements: Iterable[Measurement], on_refused: OnRefused | None) -> Iterator[Epoch]:
        for measurement in measurements:
            if not isinstance(measurement, Fix):
                yield from self._intake.add_sample(measurement)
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
        """Dead-reckoned answers wait for a moment, and give way to a late fix, so that all are in time order."""
        waiting: deque[LaneEstimate] = deque()
        for epoch in epochs:
            try:
                estimate = self._follow(epoch)
            except EstimatorError as error:
                _logger.warning('%s', error)
                continue
            if estimate.context.dead_reckoned:
                waiting.append(estimate)
                while estimate.time - waiting[0].time > LONGEST_REVISION:
                    yield waiting.popleft()
                continue
            if waiting:
                yield from (each for each in waiting if each.trip != estimate.trip or each.time < estimate.time)
                waiting.clear()
            yield estimate
        yield from waiting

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
                self._heed(model.record(epoch))
            except _KERNEL_ERRORS as error:
                _logger.warning(_FAILED, epoch.trip, error)
                failed.add(epoch.trip)
                del unfinished[epoch.trip]
                self._models = _Models(self.lane_map, self.config, self.priors)
        finish(unfinished)
        for epoch in arrived:
            if belief := beliefs.pop(id(epoch), None):
                yield self._describer.estimate(epoch, belief)


def match(lane_map: LaneMap, fixes: Iterable[Measurement], config: TrackerConfig = DEFAULTS, mode: str = 'realtime',
          on_refused: OnRefused | None = None, *, odometry: Iterable[Odometry] = (),
          markings: Iterable[LaneMarkings] = (), priors: Priors = PRIORS) -> Iterator[LaneEstimate]:
    """One estimate for each usable fix, and dead-reckoned ones between, in order. `realtime` streams what the node
    would publish; `batch` also uses each trip's future.

    `fixes` may hold the other sensors' samples too, as they arrived. `odometry` and `markings` are merged in by time.
    """
    if mode not in MODES:
        raise ConfigError(f'mode is {mode!r}; choose from {", ".join(MODES)}')
    tracker = Tracker(lane_map, config, priors=priors)
    epochs = tracker._epochs(merged(tracker._intake, fixes, odometry, markings), on_refused)
    return tracker._decode(epochs) if mode == 'batch' else tracker._follow_all(epochs)


class _Models:
    """The model of the present trip, and of the one before, which goes on if a single fix had a wild stamp."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self._trip = self._trip_before = -1
        self.current: BiasModel | _FixesOnly
        if config.method == 'bias-hmm':
            self.current = BiasModel(lane_map, config, priors)
        else:
            from lane_hmm_ros.model.published import PublishedModel  # scipy takes as long to import as all the rest

            self.current = _FixesOnly(PublishedModel(lane_map, config), VelocityCheck())
        self._before = self.current

    @property
    def trips(self) -> tuple[int, int]:
        return self._trip, self._trip_before

    def change_map(self, change: MapChange) -> None:
        self.current.change_map(change)
        self._before, self._trip_before = self.current, -1

    def of(self, trip: int) -> LaneModel:
        if trip != self._trip:
            model = self._before if trip == self._trip_before else self.current.next_trip()
            self._trip_before, self._before = self._trip, self.current
            self._trip, self.current = trip, model
        return self.current


class _FixesOnly:
    """The published model knows no other sensor."""

    def __init__(self, model: PublishedModel, velocity: VelocityCheck) -> None:
        self._model, self._velocity = model, velocity
        self._recorded: list[tuple[Epoch, Observation, tuple[SensorHealth, ...]]] = []

    def follow(self, epoch: Epoch) -> Belief:
        observation, health = self._checked(epoch)
        return self._model.step(observation)._replace(health=health)

    def record(self, epoch: Epoch) -> tuple[SensorHealth, ...]:
        self._recorded.append((epoch, *self._checked(epoch)))
        return self._recorded[-1][2]

    def decode(self) -> Iterator[tuple[Epoch, Belief]]:
        beliefs = self._model.decode([observation for _, observation, _ in self._recorded])
        for (epoch, _, health), belief in zip(self._recorded, beliefs, strict=True):
            yield epoch, belief._replace(health=health)

    def next_trip(self) -> _FixesOnly:
        return _FixesOnly(self._model.next_trip(), self._velocity)

    def change_map(self, change: MapChange) -> None:
        self._model = self._model.on_map(change.new)
        self._velocity.break_off()

    def _checked(self, epoch: Epoch) -> tuple[Observation, tuple[SensorHealth, ...]]:
        assert epoch.observation
        return self._velocity.checked(epoch.observation), (self._velocity.monitor.health(),)
