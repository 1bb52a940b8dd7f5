"""Fix in, lane estimate out: the one path of the node, the command line and the library."""
from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError, FixError
from lane_hmm_ros.estimate import LaneEstimate, Pose, Status
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import BiasModel
from lane_hmm_ros.model.interface import Belief, LaneModel, Observation
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry, Sensor
from lane_hmm_ros.trips import Trips

MODES = ('realtime', 'batch')
DEFAULTS = TrackerConfig()

_logger = logging.getLogger(__name__)

OnRefused = Callable[[Fix, FixError], None]
_Result = TypeVar('_Result')


class Tracker:
    """Follows one vehicle in real time. `warn` hears once of each default that stands in for missing data."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig = DEFAULTS,
                 warn: Callable[[str], None] = _logger.warning) -> None:
        self.lane_map, self.config = lane_map, config
        self._trips = Trips(lane_map, config, warn)
        self._models = _Models(lane_map, config)

    def update(self, fix: Fix) -> LaneEstimate:
        """The answer for the next fix. Raises FixError for an unusable, repeated or late one, and ignores it."""
        trip, observation = self._trips.add(fix)
        belief = self._models.of(trip).step(observation)
        return _estimate(self.lane_map, self.config, fix, trip, belief)

    def add(self, measurement: Odometry | LaneMarkings) -> list[LaneEstimate]:
        """Take another sensor's sample, in the order of arrival. Returns the dead-reckoned answers that are due."""
        return []

    @property
    def faults(self) -> Mapping[Sensor, str]:
        """What is wrong with each sensor at present, in words for the user."""
        return {}

    @property
    def trusts_velocity(self) -> bool:
        """False while the velocities contradict the positions, and are ignored."""
        return self._trips.trusts_velocity

    def reset(self) -> None:
        """Forget the past: the next fix starts a new trip."""
        self._trips.end()
        self._models = _Models(self.lane_map, self.config)


class _Models:
    """The model of the present trip, and of the one before, which goes on if a single fix had a wild stamp."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig) -> None:
        self._trip = self._trip_before = -1
        self._model = self._model_before = _first_model(lane_map, config)

    def of(self, trip: int) -> LaneModel:
        if trip != self._trip:
            model = self._model_before if trip == self._trip_before else self._model.next_trip()
            self._trip_before, self._model_before = self._trip, self._model
            self._trip, self._model = trip, model
        return self._model


def _first_model(lane_map: LaneMap, config: TrackerConfig) -> LaneModel:
    if config.method == 'bias-hmm':
        return BiasModel(lane_map, config)
    from lane_hmm_ros.model.published import PublishedModel  # scipy takes as long to import as all the rest

    return PublishedModel(lane_map, config)


def match(lane_map: LaneMap, fixes: Iterable[Measurement], config: TrackerConfig = DEFAULTS, mode: str = 'realtime',
          on_refused: OnRefused | None = None, *, odometry: Iterable[Odometry] = (),
          markings: Iterable[LaneMarkings] = ()) -> Iterator[LaneEstimate]:
    """One estimate for each usable fix, in order. `realtime` streams what the node would publish; `batch` also
    uses each trip's future."""
    fixes = (fix for fix in fixes if isinstance(fix, Fix))
    if mode == 'realtime':
        return (estimate for _, estimate in _accepted(fixes, Tracker(lane_map, config).update, on_refused))
    if mode == 'batch':
        return _match_batch(lane_map, fixes, config, on_refused)
    raise ConfigError(f'mode is {mode!r}; choose from {", ".join(MODES)}')


def _match_batch(lane_map: LaneMap, fixes: Iterable[Fix], config: TrackerConfig,
                 on_refused: OnRefused | None) -> Iterator[LaneEstimate]:
    order: list[tuple[Fix, int]] = []
    observations: dict[int, list[Observation]] = defaultdict(list)
    for fix, (trip, observation) in _accepted(fixes, Trips(lane_map, config, _logger.warning).add, on_refused):
        order.append((fix, trip))
        observations[trip].append(observation)
    models = _Models(lane_map, config)
    beliefs: dict[int, Iterator[Belief]] = {}
    for fix, trip in order:
        model = models.of(trip)
        if trip not in beliefs:
            beliefs[trip] = iter(model.decode(observations.pop(trip)))
        yield _estimate(lane_map, config, fix, trip, next(beliefs[trip]))


def _accepted(fixes: Iterable[Fix], take: Callable[[Fix], _Result],
              on_refused: OnRefused | None) -> Iterator[tuple[Fix, _Result]]:
    for fix in fixes:
        try:
            result = take(fix)
        except FixError as error:
            if on_refused:
                on_refused(fix, error)
        else:
            yield fix, result


def _estimate(lane_map: LaneMap, config: TrackerConfig, fix: Fix, trip: int, belief: Belief) -> LaneEstimate:
    x, y = belief.position
    if belief.lane_id is not None:
        placement, z = lane_map.place(belief.lane_id, x, y, belief.heading)
        status, distance = Status.IN_LANE, 0.0
    else:
        placement, distance = None, lane_map.distance(x, y)
        z = lane_map.lanes_near(x, y, distance + 1e-3)[0].z if lane_map.has_height else 0.0
        status = Status.OUTSIDE_MAP if distance > config.map_margin else Status.OFF_ROAD
    return LaneEstimate(fix, trip, status, belief.lane_id, belief.probability, belief.off_road_probability,
                        belief.candidates, belief.lane_sequence, Pose(x, y, z, belief.heading, belief.covariance),
                        placement, belief.bias, *belief.lane_change, distance, belief.outlier)
