"""Putting the messages of each GNSS epoch together, whatever order they come in."""
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from lane_hmm_ros.drivers.gps_time import MILLISECOND, SECOND, time_of_week
from lane_hmm_ros.drivers.incoming import Report, combine, read_message
from lane_hmm_ros.drivers.presets import Driver, MessageType, Role
from lane_hmm_ros.drivers.timeline import Timeline
from lane_hmm_ros.fix import Fix, Quality

SAME_STAMP = MILLISECOND  # a receiver's UTC stamp lies this near to its time of week
SAME_EPOCH = 0.45  # of the period; a stamp that is farther off could be the neighbouring epoch's
CLOCK_JUMP = 2 * SECOND  # a longer step back is a new clock, and not a late message
MEMORY = 5.0  # s; how long a message is kept for a fix that has not come
SILENCE = 2.0  # s without NavSatFix, after which NavPVT or GPSFix stands in for it
MOVING = 0.5  # m/s; from this speed on, no two epochs have the very same position
USUAL_PERIOD = SECOND // 10  # between solutions, until driving has shown it; NovAtel's driver asks for this one

_LOCATING = (Role.POSITION, Role.SOLUTION)


class AssembledFix(NamedTuple):
    fix: Fix
    stamp: int  # ns; the fix message's own, which Fix.time holds only to a microsecond
    arrival: float


Epoch = AssembledFix  # a released name


@dataclass
class Drops:
    """Messages that were not used."""

    overflowed: int = 0  # pushed out of a full queue
    repeated: int = 0  # fixes that had come already
    late: int = 0  # velocities and the like that came after their fix had left


class _Waiting(NamedTuple):
    stamp: int
    arrival: float
    report: Report


class _Rate:
    """Estimates the period of a stream from its stamps."""

    def __init__(self) -> None:
        self.period = math.inf  # ns between epochs, or more
        self.recent: deque[int] = deque(maxlen=13)

    def note(self, time: int, per_epoch: int) -> None:
        """The period is the lower quartile of the steps: lost messages lengthen many, uneven stamps shorten a few."""
        if time not in self.recent:
            self.recent.append(time)
            times = sorted(self.recent)
            steps = sorted(later - earlier for earlier, later in zip(times, times[per_epoch:], strict=False))
            self.period = steps[len(steps) // 4] if steps else math.inf


class _Stream(_Rate):
    """The messages of one role."""

    def __init__(self, capacity: int) -> None:
        super().__init__()
        self.reports: Timeline[Report] = Timeline(capacity)
        self.missed: Timeline[float] = Timeline(capacity)  # the arrival of each fix that left without one
        self.patience = 1  # for how many more epochs a fix waits for this role
        self.by_time_of_week = False


class _Solutions(_Rate):
    """Filters out repeats: drivers that give a GPSFix publish their latest solution again under new stamps."""

    def __init__(self) -> None:
        super().__init__()
        self._place: tuple[float, float] | None = None
        self._time: float | None = None
        self._stamp = self._heard = 0  # of the last new solution, and of the last message

    def admit(self, fix: Fix, stamp: int, time: float | None) -> bool:
        """Whether it is a new solution. A receiver that stands may hold its position, so there the solution's own
        `time` decides. Without that, the message nearest to the next solution's due time is taken as new."""
        step, self._heard = abs(stamp - self._heard), stamp
        is_moving = math.hypot(*fix.velocity or (0.0, 0.0)) > MOVING
        if (fix.lat, fix.lon) != self._place or fix.quality is Quality.NO_FIX:
            is_new = True
        elif is_moving:
            is_new = False
        elif time and self._time:
            is_new = time != self._time
        else:
            period = min(self.period, SECOND) if self.period < math.inf else USUAL_PERIOD
            is_new = abs(stamp - self._stamp) + step / 2 >= period
        if is_new:
            self._place, self._time, self._stamp = (fix.lat, fix.lon), time, stamp
            if is_moving:
                self.note(stamp, per_epoch=1)
        return is_new


class EpochAssembler:
    """`add` messages as they arrive, and `drain` complete epochs. Not thread-safe.

    Arrival times are seconds on any steady clock, and are never compared with stamps. A fix waits up to `max_wait`
    for each kind of message that one of the last `patience` epochs had; the first fix waits for all `types`, by default
    the driver's. Waiting fixes leave in the order of their stamps. One that comes after a later one has left is still
    handed on, because only the tracker can tell which of the two stamps was wrong.
    """

    def __init__(self, driver: Driver, types: Iterable[MessageType] | None = None, *, max_wait: float | None = None,
                 capacity: int = 2000, patience: int = 3) -> None:
        self.drops = Drops()
        self._driver, self._capacity, self._patience = driver, capacity, patience
        self._max_wait = driver.max_wait if max_wait is None else max_wait
        types = [topic.type for topic in driver.topics] if types is None else types
        self._streams = {kind.role: _Stream(capacity) for kind in types}
        self._waiting: deque[_Waiting] = deque()
        self._released: Timeline[None] = Timeline(capacity)
        self._last_stamp = 0
        self._last_position_arrival = -math.inf
        self._solutions_in_step = False
        self._pairs_by_place = any(topic.type is MessageType.GPS_FIX for topic in driver.topics)
        self._solutions = _Solutions()

    def add(self, message_type: MessageType, message: Any, arrival: float) -> None:
        report = read_message(message_type, message, self._driver)
        role = report.role
        if role not in self._streams:
            self._streams[role] = _Stream(self._capacity)
        self._pairs_by_place |= report.restates
        if role is Role.POSITION:
            self._last_position_arrival = arrival
        # nmea_navsat_driver sends a velocity from RMC and another from VTG.
        stored = self._store(report, arrival, per_epoch=2 if message_type is MessageType.TWIST else 1)
        opens_epoch = role is Role.POSITION or (role is Role.SOLUTION and self._solution_stands_alone(arrival))
        if stored and opens_epoch and report.stamp is not None:
            self._enqueue(_Waiting(report.stamp, arrival, report))

    def drain(self, now: float) -> list[AssembledFix]:
        """The epochs that are complete or have waited long enough. With `math.inf`, all of them."""
        epochs: list[AssembledFix] = []
        while self._waiting:
            head = self._waiting[0]
            self._forget(before=head.arrival - MEMORY)
            if self._is_open(head):
                overdue = abs(now - head.arrival) >= self._max_wait
                wanted = self._wanted(head, self._tolerance(overdue))
                if not overdue and any(self._streams[role].patience and time not in self._streams[role].reports
                                       for role, time in wanted.items()):
                    return epochs
                epochs += self._release(head, wanted)
            self._waiting.popleft()
        self._forget(before=now - MEMORY)
        return epochs

    def rewind(self) -> None:
        """The clock is known to have gone back, so stamps that come again are no repeats."""
        self._released.forget(before=math.inf)
        self._solutions = _Solutions()
        for stream in self._streams.values():
            stream.missed.forget(before=math.inf)

    def _store(self, report: Report, arrival: float, per_epoch: int) -> bool:
        stream = self._streams[report.role]
        if report.stamp is not None:
            time = report.stamp
        elif report.role is Role.COVARIANCE and report.time_of_week is not None:
            time = report.time_of_week * MILLISECOND
        else:
            return False
        stream.by_time_of_week = report.stamp is None
        stream.note(time, per_epoch)
        if time in stream.reports:
            self.drops.repeated += report.role is Role.POSITION
            return False
        missed = stream.missed.nearest(time, self._tolerance(overdue=True))
        if missed is not None:
            self.drops.late += 1
            if arrival - stream.missed.pop(missed) <= self._max_wait:
                stream.patience = self._patience
            return False
        self.drops.overflowed += stream.reports.is_full
        stream.reports.put(time, report, arrival)
        return True

    def _enqueue(self, entry: _Waiting) -> None:
        while len(self._waiting) >= 2 * self._capacity:  # each stream that opens epochs holds `capacity` of them
            self._waiting.popleft()
        place = len(self._waiting)
        while place and 0 < self._waiting[place - 1].stamp - entry.stamp <= CLOCK_JUMP:
            place -= 1
        self._waiting.insert(place, entry)

    def _is_open(self, entry: _Waiting) -> bool:
        """False once its report has left with an epoch, or has been pushed out."""
        reports = self._streams[entry.report.role].reports
        return entry.stamp in reports and reports[entry.stamp] is entry.report

    def _solution_stands_alone(self, arrival: float) -> bool:
        """Whether a NavPVT without its NavSatFix is an epoch. While the two are on different clocks it is not."""
        return self._solutions_in_step or arrival - self._last_position_arrival > SILENCE

    def _tolerance(self, overdue: bool) -> float:
        """By how many nanoseconds the stamps of one epoch may differ."""
        if not self._driver.stamp_spread:
            return SAME_STAMP
        period = min(stream.period for stream in self._streams.values())
        tolerance = min(self._driver.stamp_spread * SECOND, SAME_EPOCH * period)
        if overdue:
            return tolerance
        # Until a few epochs have shown the rate, a nearer message may still come.
        epochs = max(len(stream.recent) for role, stream in self._streams.items() if role in _LOCATING)
        return SAME_STAMP if epochs < 2 else tolerance if epochs > 4 else min(tolerance, SAME_EPOCH * period / 2)

    def _wanted(self, head: _Waiting, tolerance: float) -> dict[Role, int]:
        """For each role, the time under which this epoch's report is stored, or would be."""
        wanted = {}
        week_time = None
        for role in Role:  # the solution, which knows its time of week, comes before the covariance
            if stream := self._streams.get(role):
                time = head.stamp
                if stream.by_time_of_week:
                    time = (time_of_week(time) if week_time is None else week_time) * MILLISECOND
                by_place = self._pairs_by_place and role in _LOCATING
                found = stream.reports.nearest(time, SAME_STAMP if stream.by_time_of_week or by_place else tolerance)
                if found is None and by_place:
                    found = stream.reports.find(lambda report: report.place == head.report.place)
                wanted[role] = time if found is None else found
                if role is Role.SOLUTION and found is not None:
                    week_time = stream.reports[found].time_of_week
        return wanted

    def _release(self, head: _Waiting, wanted: dict[Role, int]) -> list[AssembledFix]:
        found = {role for role, time in wanted.items() if time in self._streams[role].reports}
        if Role.POSITION not in found and not self._solution_stands_alone(head.arrival):
            return []
        reports = {role: self._streams[role].reports.pop(wanted[role]) for role in found}
        stamp = wanted[Role.POSITION] if Role.POSITION in found else head.stamp
        if self._last_stamp - stamp > CLOCK_JUMP:
            self.rewind()
        fix = combine(reports)
        # A GPSFix that was found by its place may be an earlier epoch's, if the position is held.
        is_own = Role.SOLUTION in found and abs(wanted[Role.SOLUTION] - stamp) <= SAME_STAMP
        time = reports[Role.SOLUTION].solution_time if is_own else None
        if stamp in self._released or (self._pairs_by_place and not self._solutions.admit(fix, stamp, time)):
            self.drops.repeated += Role.POSITION in found
            return []
        for role, stream in self._streams.items():
            stream.patience = self._patience if role in found else max(stream.patience - 1, 0)
            if role not in found:
                stream.missed.put(wanted[role], head.arrival, head.arrival)
        if Role.POSITION in found:
            self._solutions_in_step = Role.SOLUTION in found and wanted[Role.SOLUTION] == stamp
        self._released.put(stamp, None, head.arrival)
        self._last_stamp = stamp
        return [AssembledFix(fix, stamp, head.arrival)]

    def _forget(self, before: float) -> None:
        self._released.forget(before)
        for stream in self._streams.values():
            stream.reports.forget(before)
            stream.missed.forget(before)
