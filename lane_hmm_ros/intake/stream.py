"""Measurements in the order of arrival, as epochs on the fixes' clock. Real time and batch share it."""
import contextlib
import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FixError, InvalidSampleError
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.intake.camera import CameraIntake
from lane_hmm_ros.intake.channel import GRACE
from lane_hmm_ros.intake.clocks import ClockSearch
from lane_hmm_ros.intake.epoch import Epoch, Observation
from lane_hmm_ros.intake.limits import NOTED_DELAY
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.intake.odometry import OdometryIntake, Rate
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import Fault, LaneMarkings, Measurement, Odometry, Sensor, SensorHealth, SensorState

TICK = 0.2  # s between two dead-reckoned answers; half of it after a faster receiver
LONGEST_SILENCE = 1.0  # s between any two answers
LONGEST_CATCH_UP = 5.0  # s; a sample that is farther ahead has another clock
SUSPECT_SIGMAS = 2.5  # of an innovation that makes its sensor's clock worth a search
LATEST_TIME = 1e11  # s; Unix time in milliseconds is larger

NOT_SECONDS = 'which is too large for seconds; divide a time in ms by 1e3, in µs by 1e6, and in ns by 1e9'
IGNORED = 'method hmm is the published model, and ignores odometry and lane markings; bias-hmm uses them'

_SPEED, _CAMERA, _SET_ASIDE = Sensor.SPEED, Sensor.CAMERA, SensorState.SET_ASIDE  # an enum's lookup is slow
_PASSING = None, Fault.SILENT, Fault.NOT_A_NUMBER, Fault.SLIP  # which the sensor's next samples show to be over


class Intake:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None]) -> None:
        self.trips = Trips(lane_map, config, warn)
        self._map, self._config = lane_map, config
        self._odometry, self._camera = OdometryIntake(config), CameraIntake(config)
        self.sources: dict[type, OdometryIntake | CameraIntake] = {Odometry: self._odometry, LaneMarkings: self._camera}
        self._parts: dict[Sensor, Rate | CameraIntake] = {}  # those that have sent anything
        self._clocks = ClockSearch(lane_map)
        self._faulty: set[Sensor] = set()  # set aside by the model, whatever their samples show
        self._suspects: set[Sensor] = set()  # of another clock
        self._trip: int | None = None
        self._fix_time = self._fix_period = self._answered = 0.0
        self._now = self._ahead_time = -math.inf
        self._ahead: OdometryIntake | None = None  # as far as predictions have taken it since the last epoch

    @property
    def time(self) -> float:
        """The odometry counts once its clock fits the fixes'."""
        is_aligned = not (self._odometry.speed.channel.is_aligning or self._odometry.yaw_rate.channel.is_aligning)
        is_near = self._trip is not None and self._now - self._answered < LONGEST_CATCH_UP
        return max(self._answered, self._now) if is_aligned and is_near else self._answered

    def take_health(self, health: Sequence[SensorHealth]) -> None:
        """The model's latest verdicts: what may give a heading or bridge an outage, and whose clock may be off."""
        self.trips.trusts_velocity = health[0].state is not _SET_ASIDE
        self._faulty.clear()
        for each in health[1:]:
            if each.state is _SET_ASIDE and each.fault not in _PASSING:
                self._faulty.add(each.sensor)
            if abs(each.delay) > NOTED_DELAY or (each.innovation and each.innovation.sigmas > SUSPECT_SIGMAS):
                self._suspects.add(each.sensor)

    def add_fix(self, fix: Fix) -> Epoch:
        """Raises FixError, and then nothing has changed."""
        has_wheels = (_SPEED in self._parts and _SPEED not in self._faulty
                      and self._now > self._answered - LONGEST_SILENCE)
        trip, observation = self.trips.add(fix, has_wheels)
        time = observation.time
        if abs(time) > LATEST_TIME:
            self.trips.warn_once(f'a fix is stamped {time:.3g}, {NOT_SECONDS}', 'stamp')
        if trip == self._trip:
            self._fix_period = max(min(time - self._fix_time, 1.1 * self._fix_period or math.inf),
                                   self.trips.least_period)
        self._trip, self._fix_time, self._answered, self._ahead = trip, time, time, None
        if not self._parts:
            return Epoch(fix, trip, observation)
        for part in self._parts.values():
            part.channel.align(time)
        retimed = self._search_clocks() if self._clocks.add(observation, _CAMERA in self._parts) else Sensor.NONE
        return self._epoch(fix, trip, observation, self._odometry.advance(time), retimed)

    def add_sample(self, sample: Odometry | LaneMarkings) -> Iterable[Epoch]:
        """The dead-reckoned epochs that are due, each made when the one before has been used."""
        if self._config.method == 'hmm':
            self.trips.warn_once(IGNORED)
        elif LATEST_TIME < abs(sample.time) < math.inf:
            raise InvalidSampleError(f'a sample is stamped {sample.time:.3g}, {NOT_SECONDS}')
        elif math.isfinite(sample.time):
            source = self.sources[type(sample)]
            source.add(sample)  # type: ignore[arg-type]
            for sensor, part in source.parts.items():
                if sensor not in self._parts and part.channel.has_samples:
                    self._parts[sensor] = part
            if isinstance(sample, Odometry):
                if self._ahead:
                    self._ahead.add(sample)
                channel = (self._odometry.yaw_rate if sample.speed is None else self._odometry.speed).channel
                self._now = sample.time + channel.offset
                if (now := self._now - channel.lateness - GRACE) > self._answered:
                    return self._reckon(now)
        return ()

    def predicted(self, trip: int, time: float) -> Epoch:
        """With the odometry that has come for this time. A copy takes its samples in, so that no answer changes."""
        if not self._parts:
            return Epoch(_no_fix(time), trip, None, is_predicted=True)
        odometry = self._odometry
        if time > self._answered:
            odometry = self._ahead if self._ahead and time >= self._ahead_time else copy.copy(odometry)
            odometry.advance(time)
            self._ahead, self._ahead_time = odometry, time
        conditions = {sensor: part.condition(time) for sensor, part in odometry.parts.items() if sensor in self._parts}
        return Epoch(_no_fix(time), trip, None, (), odometry.increment, conditions, is_predicted=True)

    def finish(self) -> Iterator[Epoch]:
        """At the end of a log, no fix is worth waiting for."""
        return self._reckon(self._now) if self._now > self._fix_time else iter(())

    def end_trip(self) -> None:
        self.trips.end()
        self._trip = None

    def change_map(self, change: MapChange) -> None:
        self._map = change.new
        self.trips.change_map(change)
        self._clocks.change_map(change.new)

    def offset_between(self, fixes: Sequence[Measurement], samples: Sequence[Odometry | LaneMarkings]) -> float | None:
        """Of the samples' clock, if their motion shows that they begin within seconds of these fixes."""
        trial = Intake(self._map, self._config, lambda _: None)
        source, guess = trial.sources[type(samples[0])], fixes[0].time - samples[0].time
        channels = {sensor: part.channel for sensor, part in source.parts.items()}
        for channel in channels.values():
            channel.coarse_offset = guess
        for sample in samples:
            source.add(sample)  # type: ignore[arg-type]
            source.advance(sample.time + guess)
        for fix in fixes:
            with contextlib.suppress(FixError):
                if isinstance(fix, Fix):
                    trial._clocks.add(trial.trips.add(fix)[1], Sensor.CAMERA in channels)
        lag = trial._clocks.lag(channels)
        return None if lag is None else guess + lag

    def _reckon(self, now: float) -> Iterator[Epoch]:
        """The epochs of an outage that has lasted until now, as far as sound odometry bridges it."""
        while self._trip is not None and 0 <= now - (time := self._next_tick()) < LONGEST_CATCH_UP and (
                time > self._answered):  # a vast time cannot hold a tick
            start, self._answered, self._ahead = self._answered, time, None
            late_odometry = self._odometry.advance(time)
            if not any(part.channel.covers(start, time) and part.condition(time).is_usable
                       for sensor, part in self._odometry.parts.items() if sensor not in self._faulty):
                continue
            if time - self._fix_time <= self._config.max_outage:
                self.trips.extend(time)
            yield self._epoch(_no_fix(time), self._trip, None, late_odometry)

    def _next_tick(self) -> float:
        """The first is where a fix is missed, and the rest keep in step with the fixes."""
        period = self._fix_period or LONGEST_SILENCE
        if self._answered == self._fix_time:
            first = period if period >= 3 * TICK else 2 * period  # a fast receiver often drops one
            return round(self._fix_time + min(first, LONGEST_SILENCE), 4)
        if self._answered - self._fix_time > self._config.max_outage:
            return round(self._answered + LONGEST_SILENCE, 4)
        return round(self._answered + (TICK / 2 if period < 0.75 * TICK else TICK), 4)

    def _epoch(self, fix: Fix, trip: int, observation: Observation | None, late_odometry: float,
               retimed: Sensor = Sensor.NONE) -> Epoch:
        views = self._camera.advance(fix.time) if _CAMERA in self._parts else ()
        conditions = {sensor: part.condition(fix.time) for sensor, part in self._parts.items()}
        for sensor, condition in conditions.items() if not self._clocks.is_moving else ():
            if Fault.FROZEN in condition.faults and sensor not in self._faulty:  # some hold their value at a stop
                conditions[sensor] = condition._replace(faults=())
        return Epoch(fix, trip, observation, views, self._odometry.increment, conditions, late_odometry, retimed)

    def _search_clocks(self) -> Sensor:
        """For the sensors that do not fit. Returns those whose clock has changed."""
        retimed, suspects, self._suspects = Sensor.NONE, self._suspects, set()
        for source in self.sources.values():
            channels = {sensor: part.channel for sensor, part in source.parts.items() if sensor in self._parts}
            if suspects.intersection(channels) and (lag := self._clocks.lag(channels)):
                for sensor, channel in channels.items():
                    channel.lag += lag
                    retimed |= sensor
        return retimed


def _no_fix(time: float) -> Fix:
    return Fix(time, math.nan, math.nan, quality=Quality.NO_FIX)
