"""Measurements in the order of arrival, as epochs in the order of time. Real time and batch share it."""
from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Callable, Sequence

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FixError
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.intake.camera import CameraIntake
from lane_hmm_ros.intake.cross_check import FROZEN, MISFIT, NEAR_LAGS, SUSPECT, far_lag, near_lag
from lane_hmm_ros.intake.odometry import OdometryIntake, Rate
from lane_hmm_ros.intake.track import Leg, Track
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.interface import LONGEST_REVISION, Epoch, Moment, Observation, Revision
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry, Sensor

SAME_MOMENT = 0.02  # s
SLOWEST_TICK, FASTEST_TICK = 0.2, 0.1  # s between two dead-reckoned answers
LONGEST_SILENCE = 1.0  # s between any two answers
GRACE = 0.25  # s by which a fix is overdue before dead reckoning answers
LONGEST_CATCH_UP = 5.0  # s; a sample that is farther ahead has another clock
LAG_INTERVAL = 3  # comparisons with the fixes between two searches for a clock's lag
ONSET_MARGIN = 1.5  # s before a fault showed, from which a sensor's samples are taken back
HARMFUL_LAG = 0.3  # s; what was used with a larger one is taken back

IGNORED = 'method hmm is the published model, and ignores odometry and lane markings; bias-hmm uses them'


class Intake:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None]) -> None:
        self.trips = Trips(lane_map, config, warn)
        self.faults: dict[Sensor, str] = {}
        self._map, self._config = lane_map, config
        self._odometry, self._camera = OdometryIntake(), CameraIntake(lane_map)
        self.sources: dict[type, OdometryIntake | CameraIntake] = {Odometry: self._odometry, LaneMarkings: self._camera}
        self._parts: dict[Sensor, Rate | CameraIntake] = {}  # those that have sent anything
        self._track = Track()
        self._legs = 0
        self._set_aside = self._mistimed = Sensor.NONE
        self._trip: int | None = None
        self._fix_time = self._fix_period = 0.0
        self._times: deque[float] = deque([0.0], maxlen=100)  # of the last fix, and of the moments since
        self._answered = self._now = 0.0

    def add_fix(self, fix: Fix) -> Epoch:
        """Raises FixError, and then nothing has changed."""
        trip, observation = self.trips.add(fix)
        time, continues = observation.time, trip == self._trip
        if continues:
            self._fix_period = min(time - self._fix_time, 1.1 * self._fix_period or math.inf)
        epoch = (self._with_sensors(fix, trip, observation, continues) if self._parts
                 else Epoch(fix, trip, (Moment(time, None, (observation,)),)))
        self._trip, self._fix_time, self._answered = trip, time, time
        self._times.clear()
        self._times.append(time)
        return epoch

    def add_sample(self, sample: Odometry | LaneMarkings) -> list[Epoch]:
        """The dead-reckoned epochs that are due."""
        if self._config.method == 'hmm':
            self.trips.warn_once(IGNORED)
            return []
        if not math.isfinite(sample.time):
            return []
        source = self.sources[type(sample)]
        source.add(sample)  # type: ignore[arg-type]
        if len(self._parts) < len(Sensor.__members__) - 2:
            self._parts.update({sensor: part for sensor, part in source.parts.items() if part.channel.has_samples})
        if not isinstance(sample, Odometry):
            return []
        channel = (self._odometry.yaw_rate if sample.speed is None else self._odometry.speed).channel
        self._now = sample.time + channel.offset
        return self.reckon(self._now - channel.lateness - GRACE)

    def reckon(self, now: float) -> list[Epoch]:
        """The epochs of an outage that has lasted until now."""
        epochs: list[Epoch] = []
        while self._trip is not None and 0 <= now - (time := self._next_tick()) < LONGEST_CATCH_UP:
            self._answered = time
            moments = self._moments(time, ())
            if not moments:
                continue
            if time - self._fix_time <= self._config.max_outage:
                self.trips.extend(time)
            self._times.extend(moment.time for moment in moments)
            epochs.append(Epoch(Fix(time, math.nan, math.nan, quality=Quality.NO_FIX), self._trip, moments,
                                self._judge(time), True))
        return epochs

    def finish(self) -> list[Epoch]:
        """At the end of a log, no fix is worth waiting for."""
        return self.reckon(self._now) if self._now > self._fix_time else []

    def end_trip(self) -> None:
        self.trips.end()
        self._trip = None

    def offset_between(self, fixes: Sequence[Measurement], samples: Sequence[Odometry | LaneMarkings]) -> float | None:
        """Of the samples' clock, if their motion shows that they begin within seconds of these fixes."""
        trial = Intake(self._map, self._config, lambda _: None)
        source = trial.sources[type(samples[0])]
        checks, guess = [part.check for part in source.parts.values()], fixes[0].time - samples[0].time
        for check in checks:
            check.channel.coarse_offset = guess
        for sample in samples:
            source.add(sample)  # type: ignore[arg-type]
            source.advance(sample.time + guess)
        for fix in fixes:
            with contextlib.suppress(FixError):
                if isinstance(fix, Fix) and (leg := trial._track.add(trial.trips.add(fix)[1])):
                    source.compare(leg)
        lag = far_lag(checks)
        return None if lag is None else guess + lag

    def _next_tick(self) -> float:
        """The first is where a fix is missed, and the rest keep in step with the fixes."""
        period = self._fix_period or LONGEST_SILENCE
        if self._answered == self._fix_time:
            first = period if period >= 3 * SLOWEST_TICK else 2 * period  # a fast receiver often drops one
            return round(self._fix_time + min(first, LONGEST_SILENCE), 4)
        if self._answered - self._fix_time > self._config.max_outage:
            return round(self._answered + LONGEST_SILENCE, 4)
        return round(self._answered + (FASTEST_TICK if period < 1.5 * FASTEST_TICK else SLOWEST_TICK), 4)

    def _with_sensors(self, fix: Fix, trip: int, observation: Observation, continues: bool) -> Epoch:
        time, revision = observation.time, None
        for part in self._parts.values():
            part.channel.align(time)
        if continues:
            while len(self._times) > 1 and self._times[-1] > time - SAME_MOMENT:  # dead reckoning has overtaken it
                self._times.pop()
                revision = Revision(self._times[-1])
            moments = self._moments(time, (observation,))
        else:
            for source in self.sources.values():
                source.advance(time)
            moments = (Moment(time, None, (observation,)),)
        if leg := self._track.add(observation):
            self._compare(leg)
        if not revision and (revision := self._judge(time)):
            moments = revision.apply(moments)
        return Epoch(fix, trip, moments, revision if continues else None, True)

    def _compare(self, leg: Leg) -> None:
        """Check each sensor against the fixes, and now and then its clock."""
        self._legs += 1
        for source in self.sources.values():
            parts = {sensor: part for sensor, part in source.parts.items() if sensor in self._parts}
            if not parts:
                continue
            source.compare(leg)
            if self._legs % LAG_INTERVAL:
                continue
            checks = [part.check for part in parts.values()]
            lag = (any(check.evidence[MISFIT] or check.fault for check in checks) and far_lag(checks)) or 0.0
            if abs(lag) < NEAR_LAGS[-1]:
                lag = near_lag(checks)
            for sensor, part in parts.items():
                if abs(part.channel.lag + lag) < part.least_lag:
                    lag = -part.channel.lag
                part.channel.lag += lag
                if abs(lag) > HARMFUL_LAG:
                    part.check.acquit()
                    self._mistimed |= sensor

    def _moments(self, end: float, last: tuple[Observation, ...]) -> tuple[Moment, ...]:
        """From the latest moment to `end`. Without a fix there, they need odometry."""
        start, moments = self._times[-1], []
        views = self._camera.views(start + SAME_MOMENT, end) if Sensor.CAMERA in self._parts else []
        simultaneous = (views.pop(),) if views and views[-1].time > end - SAME_MOMENT else ()
        for time, measurements in [*((view.time, (view,)) for view in views), (end, (*simultaneous, *last))]:
            moments.append(Moment(time, self._odometry.increment(start, time), measurements))
            start = time
        return tuple(moments) if last or moments[-1].odometry else ()

    def _judge(self, time: float) -> Revision | None:
        """Name each sensor's fault, and take back what one that is newly set aside has lately said."""
        faults: dict[Sensor, str] = {}
        set_aside, warn_once = Sensor.NONE, self.trips.warn_once
        wrong, since = self._mistimed, -math.inf if self._mistimed else time
        for sensor, part in self._parts.items():
            channel, message = part.channel, None
            is_silent = channel.silence(time) > channel.longest_gap
            if fault := part.fault(time):
                set_aside |= sensor
                if sensor not in self._set_aside and not is_silent:
                    wrong |= sensor
                    since = min(since, part.onset(time), channel.constant_since if fault == FROZEN else time)
                if is_silent:
                    is_excused = channel.is_aligning or sensor in self._mistimed
                else:  # some sensors hold their value at a stop
                    is_excused = fault == SUSPECT or (fault == FROZEN and not self._track.is_moving
                                                      and sensor not in self.faults)
                if not is_excused:
                    message = f'the {channel.name} {fault}, and is set aside'
            elif remark := part.remark(time):
                message = f'the {channel.name} {remark}'
            clock, lateness = channel.clock_note, channel.lateness_note
            for note, topic in (message, ''), (clock, f'{channel.name} clock'), (lateness, 'late fixes'):
                if note:
                    warn_once(note, topic)
                    faults.setdefault(sensor, note)
        self.faults, self._set_aside, self._mistimed = faults, set_aside, Sensor.NONE
        return Revision(max(since - ONSET_MARGIN, time - LONGEST_REVISION), wrong) if wrong else None
