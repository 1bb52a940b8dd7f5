"""Measurement in, lane estimate out: the one path of the node, the command line and the library."""
from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.describing import Describer
from lane_hmm_ros.errors import ConfigError, EstimatorError, FixError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.merging import merged
from lane_hmm_ros.intake.stream import LONGEST_CATCH_UP, Intake
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import PRIORS, BiasModel, Priors
from lane_hmm_ros.model.interface import Belief, Epoch, LaneModel
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry, Sensor

if TYPE_CHECKING:
    from lane_hmm_ros.model.published import PublishedModel

MODES = ('realtime', 'batch')
DEFAULTS = TrackerConfig()

_KERNEL_ERRORS = (EstimatorError, ArithmeticError, LookupError, RuntimeError, ValueError)  # as pybind11 raises them

_logger = logging.getLogger(__name__)

OnRefused = Callable[[Fix, FixError], None]


class Tracker:
    """Follows one vehicle in real time. `warn` hears once of each fault, and of each default for missing data."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig = DEFAULTS,
                 warn: Callable[[str], None] = _logger.warning, priors: Priors = PRIORS) -> None:
        self.lane_map, self.config, self.priors = lane_map, config, priors
        self._intake = Intake(lane_map, config, warn)
        self._models = _Models(lane_map, config, priors)
        self._describer = Describer(lane_map, config, self._intake.trips.warn_once)

    def update(self, fix: Fix) -> LaneEstimate:
        """The answer for the next fix. Raises FixError for an unusable, repeated or late one, and ignores it."""
        return self._follow(self._intake.add_fix(fix))

    def add(self, measurement: Odometry | LaneMarkings) -> list[LaneEstimate]:
        """Take another sensor's sample, in the order of arrival. Returns the dead-reckoned answers that are due."""
        return [self._follow(epoch) for epoch in self._intake.add_sample(measurement)]

    @property
    def faults(self) -> Mapping[Sensor, str]:
        """What is wrong with each sensor at present, in words for the user."""
        return {**self._describer.faults, **self._intake.faults, **self._models.current.faults}

    @property
    def trusts_velocity(self) -> bool:
        """False while the velocities contradict the positions, and are ignored."""
        return self._intake.trips.trusts_velocity

    def reset(self) -> None:
        """Forget the past: the next fix starts a new trip."""
        self._intake.end_trip()
        self._models = _Models(self.lane_map, self.config, self.priors)

    def _follow(self, epoch: Epoch) -> LaneEstimate:
        model = self._models.of(epoch.trip)
        try:
            return self._describe(epoch, model.follow(epoch))
        except _KERNEL_ERRORS as error:
            self.reset()
            raise EstimatorError(f'the estimator failed at {epoch.fix.time} s, and starts afresh: {error}') from error

    def _describe(self, epoch: Epoch, belief: Belief) -> LaneEstimate:
        for fault in self._models.current.faults.values():
            self._intake.trips.warn_once(fault)
        return self._describer.estimate(epoch, belief)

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
                while estimate.time - waiting[0].time > LONGEST_CATCH_UP:
                    yield waiting.popleft()
                continue
            if waiting:
                yield from (each for each in waiting if each.trip != estimate.trip or each.time < estimate.time)
                waiting.clear()
            yield estimate
        yield from waiting

    def _decode(self, epochs: Iterable[Epoch]) -> Iterator[LaneEstimate]:
        revised = _revised(epochs)
        trips: dict[int, list[Epoch]] = {}
        for epoch in revised:
            trips.setdefault(epoch.trip, []).append(epoch)
        beliefs: dict[int, Iterator[Belief]] = {}
        for epoch in revised:
            model = self._models.of(epoch.trip)
            if epoch.trip not in beliefs:
                try:
                    beliefs[epoch.trip] = iter(model.decode(trips.pop(epoch.trip)))
                except _KERNEL_ERRORS as error:
                    _logger.warning('the estimator failed on trip %d, which gets no answers: %s', epoch.trip, error)
                    beliefs[epoch.trip] = iter(())
                    self._models = _Models(self.lane_map, self.config, self.priors)
            if belief := next(beliefs[epoch.trip], None):
                yield self._describe(epoch, belief)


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


def _revised(epochs: Iterable[Epoch]) -> list[Epoch]:
    """Each as the later ones left it."""
    kept: list[Epoch] = []
    for epoch in epochs:
        if revision := epoch.revision:
            undone = []
            while kept and kept[-1].trip == epoch.trip and kept[-1].moments[-1].time > revision.since:
                undone.append(kept.pop())
            kept += [each._replace(moments=moments) for each in reversed(undone)
                     if (moments := revision.apply(each.moments))]
        kept.append(epoch)
    return kept


class _Models:
    """The model of the present trip, and of the one before, which goes on if a single fix had a wild stamp."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self._trip = self._trip_before = -1
        self.current: LaneModel
        if config.method == 'bias-hmm':
            self.current = BiasModel(lane_map, config, priors)
        else:
            from lane_hmm_ros.model.published import PublishedModel  # scipy takes as long to import as all the rest

            self.current = _FixesOnly(PublishedModel(lane_map, config))
        self._before: LaneModel = self.current

    def of(self, trip: int) -> LaneModel:
        if trip != self._trip:
            model = self._before if trip == self._trip_before else self.current.next_trip()
            self._trip_before, self._before = self._trip, self.current
            self._trip, self.current = trip, model
        return self.current


class _FixesOnly:
    """The published model knows no other sensor."""

    def __init__(self, model: PublishedModel) -> None:
        self._model = model
        self.faults: dict[Sensor, str] = {}

    def follow(self, epoch: Epoch) -> Belief:
        return self._model.step(epoch.observation)

    def decode(self, epochs: Sequence[Epoch]) -> list[Belief]:
        return self._model.decode([epoch.observation for epoch in epochs])

    def next_trip(self) -> _FixesOnly:
        return _FixesOnly(self._model.next_trip())
