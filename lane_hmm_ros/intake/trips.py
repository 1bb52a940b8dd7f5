"""Splitting a stream of fixes into trips, within which time runs forward without a long gap."""
import math
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.drivers.repeats import REPUBLISHED, Repeats
from lane_hmm_ros.drivers.repeats import SAME_EPOCH as SAME_EPOCH  # a released name
from lane_hmm_ros.errors import FrozenFixError, InvalidFixError, LateFixError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.compass import Compass
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.jitter import StampJitter
from lane_hmm_ros.intake.limits import STEERING_SPEED
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps.lane_map import LaneMap

MAX_LATENESS = 2.0  # s; an older fix means that the clock or a bag went back
CLEARLY_AHEAD = 0.5  # m
OPENING = 5.0  # s; until then, what a filter has learned is worth less than a clean start
COARSE, TOO_COARSE = 0.5, 3.0  # m between the positions that can be written


class Trip:
    def __init__(self, number: int, first: Observation) -> None:
        self.number = number
        self.last, self.start = first, first.time
        self.length = 0
        self.reckoned = -math.inf  # until when dead reckoning has carried it
        self.compass = Compass()


class Trips:
    """Gives each fix its trip and its observation."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None]) -> None:
        self._observer = Observer(lane_map, config, warn)
        self.warn_once = self._observer.warn_once
        self.trusts_velocity = True  # for the heading
        self._gap, self._delay = config.trip_gap, config.fix_delay
        self._count = 0
        self._current: Trip | None = None
        self._previous: Trip | None = None
        self._repeats, self._jitter = Repeats(), StampJitter()

    def add(self, fix: Fix, has_wheels: bool = False) -> tuple[int, Observation]:
        """The fix's trip and observation. Raises FixError, and then no trip has changed.

        With a wheel speed, the model tells a frozen position from a stop, and answers it."""
        if defect := fix.defect:
            raise InvalidFixError(defect)
        repeats, resolution = self._repeats, self._repeats.resolution
        period, step = repeats.period, resolution.steps[1]
        self._refuse_repeat(fix, has_wheels)
        antenna = self._observer.project(fix, resolution.steps)
        if has_repeated := repeats.period > 0 and not period:
            self._jitter = StampJitter(by_timer=True)
        is_uneven = self._jitter.add(antenna)  # first, as a burst may be so tight that its other fixes are refused
        trip = self._trip_of(antenna)
        starts_afresh = (has_repeated or is_uneven or resolution.steps[1] > COARSE > step) and (
            trip.length > 0 and antenna.time - trip.start < OPENING)
        if self._jitter.sigma or starts_afresh:
            antenna = antenna._replace(stamp_sigma=self._jitter.sigma, starts_afresh=starts_afresh)
        before = trip.last
        trip.last = antenna if self.trusts_velocity else antenna._replace(velocity=None)
        trip.length += 1
        if resolution.name or self._jitter.is_notable:
            self._warn_of_habits()
        travel = self._delay * _velocity(before, trip.last) if self._delay else 0j
        return trip.number, self._observer.at_vehicle(antenna, trip.compass.update(trip.last), travel)

    @property
    def least_period(self) -> float:
        """For how long the next new position may take, by the repeats and the bursts so far."""
        return max(self._repeats.period, self._jitter.longest_wait)

    def extend(self, time: float) -> None:
        """Dead reckoning has bridged a gap until now."""
        if self._current:
            self._current.reckoned = time

    def end(self) -> None:
        """The next fix starts a new trip."""
        self._current = self._previous = None
        self._repeats, self._jitter = Repeats(), StampJitter()

    def change_map(self, change: MapChange) -> None:
        self._observer.lane_map, self._previous = change.new, None
        self._jitter = StampJitter(by_timer=self._repeats.period > 0)
        if trip := self._current:
            trip.last, trip.compass = change.observation(trip.last), trip.compass.turned(change.turn)

    def _refuse_repeat(self, fix: Fix, has_wheels: bool) -> None:
        is_frozen = not has_wheels and self._repeats.is_frozen(fix)
        if self._repeats.add(fix):
            self.warn_once(REPUBLISHED)
            raise LateFixError(f'the fix at {fix.time} s repeats the last position')
        if is_frozen:
            raise FrozenFixError(f'the fix at {fix.time} s repeats an old position, though the vehicle was driving')

    def _warn_of_habits(self) -> None:
        resolution = self._repeats.resolution
        if resolution.name and (step := max(resolution.steps)) > COARSE:
            self.warn_once(f'the positions are {resolution.name}, and move in steps of {step:.1f} m, which '
                           f'{"is too coarse to tell lanes apart" if step > TOO_COARSE else "costs accuracy"}; '
                           'have them written with 7 decimals of a degree, or 5 of a minute', resolution.name)
        if self._jitter.is_notable:
            self.warn_once(f"the fixes' stamps are uneven by {self._jitter.sigma:.2f} s, as when they come in bursts; "
                           "that is allowed for, but the receiver's own time would give a better pose", 'jitter')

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


def _velocity(before: Observation, now: Observation) -> complex:
    """As reported, or else from the positions."""
    if now.velocity is not None:
        return complex(*now.velocity)
    return (now.antenna - before.antenna) / (now.time - before.time) if now.time > before.time else 0j


def _is_ahead(observation: Observation, trip: Trip) -> bool:
    """A late fix lies behind the vehicle. An older stamp ahead of it means that the clock stepped back."""
    last, heading = trip.last, trip.compass.heading
    if heading is None or (last.velocity is not None and math.hypot(*last.velocity) <= STEERING_SPEED):
        return False
    (x, y), (last_x, last_y) = observation.position, last.position
    return (x - last_x) * math.cos(heading) + (y - last_y) * math.sin(heading) > CLEARLY_AHEAD
