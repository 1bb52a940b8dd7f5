"""The tracker on a live stream, where fixes also stop, clocks jump, and maps and settings change."""
from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.drivers import Epoch
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.errors import InvalidFixError, LateFixError
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.tracker import Tracker

REPEAT = 1.0  # s between two notices that there is still no lane

Answer = LaneEstimate | Status  # a bare NO_FIX or STALE says that there is no estimate


class LiveTracker:
    """Ages count from a fix's arrival, on a steady clock: stamps may be hours off, and the ROS clock may stop."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None], now: float) -> None:
        self._warn = warn
        self.tracker = Tracker(lane_map, config, warn)
        self.answer: Answer = Status.NO_FIX  # the one that stands
        self.latest: LaneEstimate | None = None
        self.latest_arrival = now
        self.timed_out = False
        self.refusal: InvalidFixError | LateFixError | None = None  # of the last fix, if it was refused
        self.refusal_arrival = -math.inf
        self.counts: Counter[str] = Counter()
        self.last_jump = 0.0  # s; the step between two stamps that last began a trip
        self.last_hold_up = 0.0  # s
        self.stamp_lead = 0.0  # s by which the latest stamp was ahead of the ROS clock
        self._first_trip = self._next_trip = 0
        self._continuous = False
        self._highest_clock = 0
        self._notified = -math.inf

    def update(self, epoch: Epoch, clock: int) -> Answer | None:
        """What to publish for this epoch. `clock` is the ROS clock's reading."""
        try:
            estimate = self._estimate(epoch, clock)
        except InvalidFixError as error:
            self._refuse('invalid', error, epoch)
            return self._withdraw(Status.NO_FIX, epoch.arrival)
        except LateFixError as error:
            self._refuse('late', error, epoch)
            return None
        if self.latest is None or estimate.trip != self.latest.trip:
            self._begin_trip(estimate)
        self._highest_clock = max(self._highest_clock, clock)
        self.stamp_lead = estimate.time - clock / SECOND if clock else 0.0
        self.counts['answered'] += 1
        self.counts['outliers'] += estimate.outlier
        self.answer = self.latest = estimate
        self.latest_arrival, self.refusal = epoch.arrival, None
        self._continuous, self._notified = True, -math.inf
        return estimate

    def held_up(self, since: float, now: float) -> None:
        """The node did not run between these moments, so the fixes that it then found may be that old."""
        self.counts['hold-ups'] += 1
        self.last_hold_up, self.latest_arrival = now - since, min(self.latest_arrival, since)

    def overdue(self, now: float, timeout: float) -> Status | None:
        """What to publish because no usable fix has come, if it is time to."""
        self.timed_out = now - self.latest_arrival >= timeout
        if not self.timed_out or now - self._notified < REPEAT:
            return None
        turned_invalid = isinstance(self.refusal, InvalidFixError) and now - self.refusal_arrival < timeout
        return self._withdraw(Status.NO_FIX if turned_invalid or self.latest is None else Status.STALE, now)

    def restart(self, lane_map: LaneMap, config: TrackerConfig, now: float) -> Status:
        """Forget the past, and return what to publish until the next fix."""
        self.tracker = Tracker(lane_map, config, self._warn)
        self._first_trip, self._continuous = self._next_trip, False
        return self._withdraw(Status.NO_FIX if self.latest is None else Status.STALE, now)

    def _estimate(self, epoch: Epoch, clock: int) -> LaneEstimate:
        try:
            estimate = self.tracker.update(epoch.fix)
        except LateFixError:
            if clock >= self._highest_clock:
                raise
            self.tracker.reset()  # the clock went back too, so this is a bag that loops or seeks
            estimate = self.tracker.update(epoch.fix)
        return estimate._replace(trip=self._first_trip + estimate.trip)

    def _begin_trip(self, first: LaneEstimate) -> None:
        self._next_trip = max(self._next_trip, first.trip + 1)
        self._highest_clock = 0
        if self.latest and self._continuous:
            self.counts['jumps'] += 1
            self.last_jump = first.time - self.latest.time

    def _refuse(self, kind: str, error: InvalidFixError | LateFixError, epoch: Epoch) -> None:
        self.counts[kind] += 1
        self.refusal, self.refusal_arrival = error, epoch.arrival

    def _withdraw(self, status: Status, now: float) -> Status:
        self.answer, self._notified = status, now
        return status
