"""Splitting a stream of fixes into trips, within which time runs forward without a long gap."""
import math
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import LateFixError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.compass import Compass
from lane_hmm_ros.model.interface import Observation
from lane_hmm_ros.model.legs import STEERING_SPEED
from lane_hmm_ros.model.map_change import MapChange

SAME_EPOCH = 1e-4  # s
MAX_LATENESS = 2.0  # s; an older fix means that the clock or a bag went back
CLEARLY_AHEAD = 0.5  # m


class Trip:
    def __init__(self, number: int, first: Observation) -> None:
        self.number = number
        self.last = first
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

    def add(self, fix: Fix) -> tuple[int, Observation]:
        """The fix's trip and observation. Raises FixError, and then nothing has changed."""
        antenna = self._observer.observe(fix)
        trip = self._trip_of(antenna)
        trip.last = antenna if self.trusts_velocity else antenna._replace(velocity=None)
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
            trip.last, trip.compass = change.observation(trip.last), trip.compass.turned(change.turn)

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


def _is_ahead(observation: Observation, trip: Trip) -> bool:
    """A late fix lies behind the vehicle. An older stamp ahead of it means that the clock stepped back."""
    last, heading = trip.last, trip.compass.heading
    if heading is None or (last.velocity is not None and math.hypot(*last.velocity) <= STEERING_SPEED):
        return False
    (x, y), (last_x, last_y) = observation.position, last.position
    return (x - last_x) * math.cos(heading) + (y - last_y) * math.sin(heading) > CLEARLY_AHEAD
