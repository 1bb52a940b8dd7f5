"""Splitting a stream of fixes into trips, within which time runs forward without a long gap."""
import math
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FrozenFixError, LateFixError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.compass import HEADING_BASELINE, Compass
from lane_hmm_ros.model.interface import Observation
from lane_hmm_ros.model.legs import STEERING_SPEED
from lane_hmm_ros.model.map_change import MapChange

SAME_EPOCH = 1e-4  # s
MAX_LATENESS = 2.0  # s; an older fix means that the clock or a bag went back
CLEARLY_AHEAD = 0.5  # m
CLEARLY_DRIVING = 4.0  # m/s; from this, no vehicle stops on the spot


class Trip:
    def __init__(self, number: int, first: Observation) -> None:
        self.number = number
        self.last = self.before = first
        self.length = 0
        self.reckoned = -math.inf  # until when dead reckoning has carried it
        self.compass = Compass()


class Trips:
    """Gives each fix its trip and its observation."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None]) -> None:
        self._observer = Observer(lane_map, config, warn)
        self.warn_once = self._observer.warn_once
        self.trusts_velocity = True  # for the heading
        self._gap = config.trip_gap
        self._count = 0
        self._current: Trip | None = None
        self._previous: Trip | None = None

    def add(self, fix: Fix, has_wheels: bool = False) -> tuple[int, Observation]:
        """The fix's trip and observation. Raises FixError, and then nothing has changed.

        With a wheel speed, the model tells a repeated position from a stop, and answers it."""
        antenna = self._observer.observe(fix)
        if self._current and not has_wheels and _is_frozen(antenna, self._current):
            raise FrozenFixError(f'the fix at {antenna.time} s repeats an old position, though the vehicle was driving')
        trip = self._trip_of(antenna)
        trip.before, trip.last = trip.last, antenna if self.trusts_velocity else antenna._replace(velocity=None)
        trip.length += 1
        return trip.number, self._observer.at_vehicle(antenna, trip.compass.update(trip.last))

    def extend(self, time: float) -> None:
        """Dead reckoning has bridged a gap until now."""
        if self._current:
            self._current.reckoned = time

    def end(self) -> None:
        """The next fix starts a new trip."""
        self._current = self._previous = None

    def change_map(self, change: MapChange) -> None:
        self._observer.lane_map, self._previous = change.new, None
        if trip := self._current:
            trip.before, trip.last = change.observation(trip.before), change.observation(trip.last)
            trip.compass = trip.compass.turned(change.turn)

    def _trip_of(self, observation: Observation) -> Trip:
        current, previous = self._current, self._previous
        if current:
            if self._continues(current, observation):
                return current
            if previous and current.length == 1 and self._continues(previous, observation):
                self._current, self._previous = previous, None  # the fix between them had a wild stamp
                return previous
            lateness = current.last.time - observation.time
            if abs(lateness) <= SAME_EPOCH:
                raise LateFixError(f'the fix at {observation.time} s repeats the last one')
            if 0 < lateness <= MAX_LATENESS and not _is_ahead(observation, current):
                raise LateFixError(f'the fix at {observation.time} s is {lateness:.3f} s older than the last one')
        self._current, self._previous = Trip(self._count, observation), current
        self._count += 1
        return self._current

    def _continues(self, trip: Trip, observation: Observation) -> bool:
        time = observation.time
        return time - trip.last.time > SAME_EPOCH and time - max(trip.last.time, trip.reckoned) <= self._gap


def _is_frozen(observation: Observation, trip: Trip) -> bool:
    """Some drivers fill an outage with their last position. They repeat its velocity too, or let the accuracy grow."""
    before, last = trip.before, trip.last
    if observation.position != last.position or observation.time <= last.time + SAME_EPOCH:
        return False
    step = math.dist(before.position, last.position)
    was_driving = step > CLEARLY_DRIVING * (last.time - before.time) and (
        math.hypot(*last.velocity) > CLEARLY_DRIVING if last.velocity else step > HEADING_BASELINE)
    return was_driving and (observation.position_covariance != last.position_covariance
                            or (last.velocity is not None and observation.velocity == last.velocity))


def _is_ahead(observation: Observation, trip: Trip) -> bool:
    """A late fix lies behind the vehicle. An older stamp ahead of it means that the clock stepped back."""
    last, heading = trip.last, trip.compass.heading
    if heading is None or (last.velocity is not None and math.hypot(*last.velocity) <= STEERING_SPEED):
        return False
    (x, y), (last_x, last_y) = observation.position, last.position
    return (x - last_x) * math.cos(heading) + (y - last_y) * math.sin(heading) > CLEARLY_AHEAD
