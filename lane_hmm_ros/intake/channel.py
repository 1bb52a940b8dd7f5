"""One sensor's samples: queued as they arrive, and taken in when the fixes' clock reaches them."""
import math
import statistics
from array import array
from bisect import bisect_right
from collections import deque
from typing import Generic, TypeVar

from lane_hmm_ros.intake.epoch import Condition
from lane_hmm_ros.intake.legs import LONGEST_LEG
from lane_hmm_ros.intake.trips import MAX_LATENESS
from lane_hmm_ros.sensors import Fault
from lane_hmm_ros.support.checkpoint import Checkpointed

QUEUE = 20_000  # samples; before the first fix, the oldest are dropped
HISTORY = 160.0  # s
LEAST_GAP = 0.6  # s; a gap is longer than this and than three periods, or longer than a leg
VERDICT = 3  # fixes in a row that show a clock to be another
USUAL_LATENCY = 0.03  # s by which a fix arrives after the samples of its moment
FREEZE_TIME, LONGEST_HOLD = 1.5, 10.0  # s
FREEZE_ODDS = 12.0  # -ln of the chance that a live sensor holds a value so long
LEAST_JITTER, JITTER_TIME = 0.5, 5.0  # 1/s of a noisy sensor, and s over which that is taken
GRACE = 0.2  # s by which a fix may be late without a word, and before dead reckoning answers

_SOUND = Condition()
_Value = TypeVar('_Value')


class Channel(Checkpointed, Generic[_Value]):
    """Public times are on the fixes' clock, which is the sensor's plus `offset`."""

    _changing = '_queue', '_leads', 'stamps', 'totals'

    def __init__(self, known_delay: float, latency: float = 0.0) -> None:
        """A sample that steadily arrives more than `latency` late, and more than a gap, has another clock."""
        self.known_delay, self._latency = known_delay, latency
        self.coarse_offset = 0.0  # from the order of arrival
        self.lag = 0.0  # on top, from the motion
        self.lateness = 0.0  # s by which the fixes lately arrived after the samples of their moment
        self.period, self.longest_gap = 0.0, LEAST_GAP
        self.has_samples = False
        self._queue: deque[tuple[float, _Value]] = deque(maxlen=QUEUE)
        self._newest = self._before = -math.inf  # the last two stamps
        self._is_fresh = self._went_back = False
        self._leads: list[float] = []
        self._late_fixes = 0  # in a row
        self._trails = 0.0  # s by which the samples lately arrived after the fix of their moment

        self.stamps, self.totals = array('d'), array('d')  # of a quantity that the fixes show too
        self._unbroken_since = math.inf
        self._value = self._change = self._changed = self._longest_hold = 0.0
        self._resolution = math.inf
        self.changes = self.reversals = 0  # of the value, and of the way in which it changes
        self._jitter = 0.0  # how often in a second the value turns about, by more than its resolution

    @property
    def offset(self) -> float:
        return self.coarse_offset + self.lag

    @property
    def is_aligning(self) -> bool:
        """The latest fix has shown its clock to be another."""
        return bool(self._leads)

    def add(self, stamp: float, value: _Value) -> None:
        queue = self._queue
        if (back := self._newest - stamp) >= 0:
            was_wild = self._before < stamp and back > self.longest_gap
            is_step, self._went_back = self._went_back and back > MAX_LATENESS, back > MAX_LATENESS
            if not (was_wild or is_step):  # it is late, or wild itself
                return
            while queue and queue[-1][0] >= stamp:
                queue.pop()
        self._before, self._went_back = min(self._newest, stamp), False
        queue.append((stamp, value))
        self._newest, self._is_fresh, self.has_samples = stamp, True, True

    def align(self, fix_time: float) -> None:
        """A fix arrives just after the samples of its moment. If it steadily does not, their clock is another."""
        is_fresh, self._is_fresh = self._is_fresh, False
        if not is_fresh:
            return
        lead = self._newest + self.offset - fix_time
        if -max(self.longest_gap, self._latency) - abs(self.lag) <= lead <= MAX_LATENESS + abs(self.lag):
            self._leads.clear()
            self.lateness, self._trails = max(lead, 0.9 * self.lateness), max(-lead, 0.0)
            self._late_fixes = self._late_fixes + 1 if lead > GRACE else 0
            return
        self._leads = [*self._leads[1 - VERDICT:], lead]
        if len(self._leads) == VERDICT and max(self._leads) - min(self._leads) < self.longest_gap:
            self.coarse_offset, self.lag = self.offset - statistics.median(self._leads) + USUAL_LATENCY, 0.0
            self._leads.clear()

    def take(self, time: float) -> list[tuple[float, _Value]]:
        """Remove the samples up to this time from the queue. They keep their own stamps."""
        queue, stamp, due = self._queue, time - self.offset + 1e-4, []
        while queue and queue[0][0] <= stamp:
            due.append(queue.popleft())
        return due

    def record(self, stamp: float, value: float, gain: float) -> None:
        """Keep a sound sample, by which the total has grown by `gain`."""
        stamps, totals = self.stamps, self.totals
        step = stamp - stamps[-1] if stamps else -1.0
        if step <= 0:
            del stamps[:], totals[:]
        if not 0 < step <= (self.longest_gap if self.period else LONGEST_LEG):
            self._unbroken_since = stamp
        if 0 < step <= LONGEST_LEG:
            self.period += (step - self.period) * (0.1 if self.period else 1.0)
            self.longest_gap = LEAST_GAP if 3 * self.period < LEAST_GAP else min(3 * self.period, LONGEST_LEG)
        stamps.append(stamp)
        totals.append(totals[-1] + gain if totals else 0.0)
        if stamp - stamps[0] > 1.5 * HISTORY:
            old = bisect_right(stamps, stamp - HISTORY)
            del stamps[:old], totals[:old]

        if (change := value - self._value) or len(stamps) == 1:
            size, held, reverses = abs(change), stamp - self._changed, change * self._change < 0
            if len(stamps) > 1:
                self.changes, self.reversals = self.changes + 1, self.reversals + reverses
                if held > self._longest_hold:
                    self._longest_hold = held
            if 0 < size < self._resolution:
                self._resolution = size
            turned = reverses and size > 1.5 * self._resolution
            self._jitter = self._jitter * math.exp(-abs(held) / JITTER_TIME) + turned / JITTER_TIME
            self._value, self._change, self._changed = value, change, stamp

    def covers(self, start: float, end: float) -> bool:
        return self._unbroken_since + self.offset <= start + 1e-4 and self.silence(end) <= self.longest_gap

    def silence(self, time: float) -> float:
        """How long ago the last sound sample was."""
        return time - self.offset - self.stamps[-1] if self.stamps else math.inf

    def is_silent(self, time: float) -> bool:
        return self.silence(time) > self.longest_gap + self._trails

    @property
    def hold(self) -> float:
        """For how long it has kept its value."""
        return self.stamps[-1] - self._changed

    @property
    def is_frozen(self) -> bool:
        """It has repeated a value for longer than a sensor as noisy as this one would: a kind of silence."""
        return self._jitter > LEAST_JITTER and self.hold > max(FREEZE_ODDS / self._jitter, FREEZE_TIME)

    @property
    def is_stale(self) -> bool:
        """It has repeated a value for much longer than ever before."""
        return self.hold > min(2 * self._longest_hold, LONGEST_HOLD)

    def condition(self, defect: Fault | None = None, since: float = math.inf, remark: Fault | None = None) -> Condition:
        """With what the clock shows. Silence is no fault while samples come, but not those of the fixes' moment."""
        fixes_are_late = self._late_fixes >= 2 * VERDICT
        if not (defect or remark or fixes_are_late or self.offset):
            return _SOUND
        is_aligning = defect is Fault.SILENT and bool(self._queue or self._leads)
        since = self._changed + self.offset if defect is Fault.FROZEN else since
        faults = (None if is_aligning else defect or remark, Fault.LATE_FIXES if fixes_are_late else None)
        return Condition(not defect, tuple(filter(None, faults)), since, -self.offset, self.lateness * fixes_are_late)
