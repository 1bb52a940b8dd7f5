"""The tracker on a live stream, where fixes also stop, clocks jump, and maps and settings change."""
import math
from collections import Counter, deque
from collections.abc import Callable, Sequence

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.drivers import AssembledFix
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.errors import EstimatorError, FrozenFixError, InvalidFixError, LateFixError, PredictionError
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Odometry, Sensor
from lane_hmm_ros.tracker import Tracker

DELAY_WINDOW = 3.0  # s over which the least delay of a measurement is sought
# The fixes' clock is taken to be the node's while their offset is within these bounds, and then until it is twice that.
MAX_LATENCY = 0.5  # s behind the node's clock
MAX_LEAD = 0.05  # s ahead of it

REPEAT = 1.0  # s between two notices that there is still no lane
RECKONING_TIMEOUT = 1.5  # s; dead reckoning answers at least once a second

Answer = LaneEstimate | Status  # a bare NO_FIX or STALE says that there is no estimate


class FixClock:
    """The present time on the fixes' clock, and that clock's offset from the node's.

    The measurement with the least delay is taken to have had none. Elapsed time is counted on the steady clock, which
    never steps, or with `is_simulated` on the node's.
    """

    def __init__(self) -> None:
        self._delays: deque[tuple[float, float]] = deque()  # (arrival less time, arrival), the least first
        self._time: float | None = None
        self._elapsed = self._node_time = 0.0
        self._is_simulated = self._is_shared = False

    def turn(self, steady: float, clock: int, is_simulated: bool) -> None:
        """Take the present readings of the steady clock and the node's."""
        self._node_time, self._is_simulated = clock / SECOND, is_simulated and clock > 0
        self._elapsed = self._node_time if self._is_simulated else steady

    def hear(self, time: float, arrival: float) -> None:
        """A measurement with this `time` on the fixes' clock came at `arrival` on the steady clock."""
        if time == self._time:
            return
        self._time, delays = time, self._delays
        arrival = self._elapsed if self._is_simulated else arrival
        delay = arrival - time
        while delays and abs(arrival - delays[0][1]) > DELAY_WINDOW:
            delays.popleft()
        while delays and delays[-1][0] >= delay:
            delays.pop()
        delays.append((delay, arrival))

    def forget(self) -> None:
        """The fixes may be on another clock from now on."""
        self._delays.clear()
        self._time, self._is_shared = None, False

    def now(self) -> float:
        """In seconds on the fixes' clock. A measurement must have been heard."""
        return self._node_time - self._offset()

    def on_node_clock(self, stamp: int) -> int:
        return stamp + round(self._offset() * SECOND)

    def _offset(self) -> float:
        offset, slack = self._node_time - self._elapsed + self._delays[0][0], 1 + self._is_shared
        self._is_shared = -MAX_LEAD * slack <= offset <= MAX_LATENCY * slack
        return 0.0 if self._is_shared else offset


class LiveTracker:
    """Ages count from a message's arrival, on a steady clock: stamps may be hours off, and the ROS clock may stop."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None], now: float) -> None:
        self._warn = warn
        self.tracker = Tracker(lane_map, config, warn)
        self.clock = FixClock()
        self.answer: Answer = Status.NO_FIX  # the current one
        self.latest: LaneEstimate | None = None
        self.fix_arrival = now  # of the last usable fix
        self.timed_out = False
        self.refusal: InvalidFixError | LateFixError | None = None  # of the last fix, if it was refused
        self.refusal_arrival = -math.inf
        self.counts: Counter[str] = Counter()
        self.last_jump = 0.0  # s; the step between two stamps that last began a trip
        self.last_hold_up = 0.0  # s
        self.last_failure = ''  # of the estimator
        self.stamp_lead = 0.0  # s by which the latest stamp was ahead of the ROS clock
        self.altitude: float | None = None  # of the last fix that was used
        self._latest_arrival, self._speed_arrival = now, -math.inf
        self._first_trip = self._next_trip = 0
        self._continuous = False
        self._highest_clock = 0
        self._notified = -math.inf

    def turn(self, steady: float, clock: int, is_simulated: bool) -> None:
        """Take the present readings of the steady clock and the node's, which may go back between two fixes."""
        self.clock.turn(steady, clock, is_simulated)
        self._highest_clock = max(self._highest_clock, clock)

    def update(self, epoch: AssembledFix, clock: int) -> Answer | None:
        """What to publish for this epoch. `clock` is the ROS clock's reading."""
        if clock < self._highest_clock and self.latest and epoch.fix.time <= self.latest.time:
            self.tracker.reset()  # a bag that loops or seeks: each pass gets the same answers
        try:
            estimate = self.tracker.update(epoch.fix)
        except InvalidFixError as error:
            self._refuse('invalid', error, epoch)
            return None if self._can_reckon() else self._withdraw(Status.NO_FIX, epoch.arrival)
        except LateFixError as error:
            self._refuse('frozen' if isinstance(error, FrozenFixError) else 'late', error, epoch)
            return None
        except EstimatorError as error:
            return self._fail(error, epoch.arrival)
        estimate = self._adopt(estimate, epoch.arrival)
        self.clock.hear(self.tracker.time, epoch.arrival)
        self._highest_clock = max(self._highest_clock, clock)
        self.stamp_lead = estimate.time - clock / SECOND if clock else 0.0
        self.counts['answered'] += 1
        self.counts['outliers'] += estimate.outlier and not estimate.is_in_outage
        self.altitude = self.altitude if estimate.outlier else epoch.fix.alt
        self.fix_arrival, self.refusal = epoch.arrival, None
        return estimate

    def add(self, sample: Odometry | LaneMarkings, arrival: float) -> Sequence[Answer]:
        """What to publish for another sensor's sample: the dead-reckoned answers that are due."""
        if isinstance(sample, Odometry) and sample.speed is not None:
            self._speed_arrival = arrival
        try:
            estimates = self.tracker.add(sample)
        except EstimatorError as error:
            return [self._fail(error, arrival)]
        answers = [self._adopt(estimate, arrival) for estimate in estimates]
        self.clock.hear(self.tracker.time, arrival)
        return answers

    def predict(self, time: float) -> Answer:
        """The current estimate, carried forward to this later time."""
        try:
            return self._numbered(self.tracker.predict(time))
        except PredictionError as error:
            self._note_failure(error)
            return Status.STALE

    def held_up(self, since: float, now: float) -> None:
        """The node did not run between these moments, so the messages that it then found may be that old."""
        self.counts['hold-ups'] += 1
        self.last_hold_up = now - since
        self.fix_arrival, self._latest_arrival, self._speed_arrival = (
            min(arrival, since) for arrival in (self.fix_arrival, self._latest_arrival, self._speed_arrival))

    def overdue(self, now: float, timeout: float) -> Status | None:
        """What to publish because there is no current answer, if it is time to."""
        self.timed_out = now - self.fix_arrival >= timeout
        is_reckoning = self._can_reckon() and now - self._speed_arrival < timeout
        patience = max(timeout, RECKONING_TIMEOUT) if is_reckoning else timeout
        if now - self._latest_arrival < patience or now - self._notified < REPEAT:
            return None
        turned_invalid = isinstance(self.refusal, InvalidFixError) and now - self.refusal_arrival < timeout
        return self._withdraw(Status.NO_FIX if turned_invalid or self.latest is None else Status.STALE, now)

    def time_since_fix(self, now: float) -> float:
        """In seconds since the last fix that was used; 0 before the first."""
        return self.latest.context.time_since_fix + max(now - self._latest_arrival, 0.0) if self.latest else 0.0

    def restart(self, lane_map: LaneMap, config: TrackerConfig, now: float) -> Status:
        """Forget the past, and return what to publish until the next fix."""
        self.tracker = Tracker(lane_map, config, self._warn)
        self._first_trip = self._next_trip
        return self._interrupt(now)

    def change_map(self, lane_map: LaneMap, now: float) -> Status:
        """The tracker goes on, but lane ids and the frame may be others now, so subscribers get a new trip."""
        self.tracker.change_map(lane_map)
        if self._next_trip > self._first_trip:  # this tracker has answered
            self._first_trip += 1
        return self._interrupt(now)

    def _adopt(self, estimate: LaneEstimate, arrival: float) -> LaneEstimate:
        """Make it the current answer."""
        estimate = self._numbered(estimate)
        self.counts['resets'] += max(estimate.resets - (self.latest.resets if self.latest else 0), 0)
        if self.latest is None or estimate.trip != self.latest.trip:
            self._begin_trip(estimate)
        self.answer = self.latest = estimate
        self._latest_arrival, self._continuous, self._notified = arrival, True, -math.inf
        self.counts['reckoned'] += estimate.context.dead_reckoned
        if estimate.status is Status.STALE:  # dead reckoning has given up
            self._withdraw(Status.STALE, arrival)
        return estimate

    def _numbered(self, estimate: LaneEstimate) -> LaneEstimate:
        """With its trip numbered on from those of earlier trackers."""
        return estimate._replace(trip=self._first_trip + estimate.trip) if self._first_trip else estimate

    def _can_reckon(self) -> bool:
        """Whether the current answer will be carried forward should no usable fix come."""
        return isinstance(self.answer, LaneEstimate) and Sensor.SPEED in self.answer.context.sensors

    def _begin_trip(self, first: LaneEstimate) -> None:
        self._next_trip = max(self._next_trip, first.trip + 1)
        self._highest_clock = 0
        self.clock.forget()
        if self.latest and self._continuous:
            self.counts['jumps'] += 1
            self.last_jump = first.time - self.latest.time

    def _refuse(self, kind: str, error: InvalidFixError | LateFixError, epoch: AssembledFix) -> None:
        self.counts[kind] += 1
        self.refusal, self.refusal_arrival = error, epoch.arrival

    def _note_failure(self, error: EstimatorError | PredictionError) -> None:
        self.counts['failures'] += 1
        self.last_failure = str(error)

    def _fail(self, error: EstimatorError, now: float) -> Status:
        self._note_failure(error)
        self.tracker.reset()
        return self._interrupt(now)

    def _interrupt(self, now: float) -> Status:
        self._continuous = False
        return self._withdraw(Status.NO_FIX if self.latest is None else Status.STALE, now)

    def _withdraw(self, status: Status, now: float) -> Status:
        self.answer, self._notified = status, now
        return status
