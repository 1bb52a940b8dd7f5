"""Mending stamps that are missing, and clocks that step. Both are found by comparing stamps with arrival times."""
import math
from collections import defaultdict
from typing import Any

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.incoming import header_stamp

LEAST_STEP = 0.15  # s, on top of the topic's period; a smaller one may be jitter, and passes for a delay
PACE_TIME = 1.0  # s over which the stamps must have kept pace with the arrivals
SAME_STEP = 2.0  # s within which the fixes show a step of a clock that they share


class _Clock:
    """The clock of one topic's stamps."""

    def __init__(self) -> None:
        self.stamp: int | None = None  # the last, as it came
        self.arrival = 0.0
        self.is_unstamped = False
        self.stepped = self.unshared = 0  # ns: all steps, and the last one while the fixes' clock may still follow it
        self.stepped_at = -math.inf
        self._period = self._interval = self._span = 0.0  # the means by stamp and by arrival, and over how long
        self._jitter = 0.0  # the most by which the two lately differed

    def read(self, stamp: int, arrival: float) -> tuple[float, bool]:
        """The seconds that the stamps have just gained on the arrivals, and whether the clock stepped. A step is a leap
        in the stamps alone, on a topic that was arriving steadily. A gap, a stall or a fast replay is no step."""
        before, interval = self.stamp, arrival - self.arrival
        self.stamp, self.arrival, self.is_unstamped = stamp, arrival, stamp == before == 0  # a simulator starts at 0
        if before is None or self.is_unstamped:
            return 0.0, False
        period, least = (stamp - before) / SECOND, LEAST_STEP + self._period
        is_live = (self._span >= PACE_TIME and abs(self._interval - self._period) < self._period / 4
                   and max(self._jitter, abs(interval - self._period)) < least / 2)
        if is_live and abs(period - self._period) > least:
            return period - self._period, True
        self._jitter = max(abs(period - interval), self._jitter * math.exp(-abs(period) / PACE_TIME))
        if period > 0 and max(period, interval) < 2 * PACE_TIME:
            self._span = min(self._span + period, 2 * PACE_TIME)
            self._period += (period - self._period) * period / self._span
            self._interval += (interval - self._interval) * period / self._span
        return period - interval, False


class Stamps:
    """Mends each message's stamp in place. `arrival` is in seconds on a steady clock, and `host` in nanoseconds on the
    host's at that moment. Messages are given in the order of arrival.

    After a step the samples keep their old clock, which the tracker has matched to the fixes', unless these step too.
    """

    def __init__(self) -> None:
        self._receiver: dict[str, _Clock] = defaultdict(_Clock)
        self._sensors: dict[str, _Clock] = defaultdict(_Clock)
        self._fix_jump = 0.0, -math.inf  # the last, and its arrival
        self.steps, self.last_step = 0, ''  # how many there were, and the last in words

    @property
    def remarks(self) -> dict[str, str]:
        """For the user, by kind."""
        return {f'unstamped {topic}': f'the stamps on {topic} are 0, so the time of arrival is used'
                for topic, clock in (*self._receiver.items(), *self._sensors.items()) if clock.is_unstamped}

    def mend_sample(self, topic: str, message: Any, arrival: float, host: int) -> None:
        clock, stamp = self._sensors[topic], header_stamp(message)
        gain, is_step = clock.read(stamp, arrival)
        if is_step:
            self.steps += 1
            self.last_step = f'the clock of {topic} stepped by {gain:+.1f} s, which is allowed for'
            clock.unshared, clock.stepped_at = round(gain * SECOND), arrival
            clock.stepped += clock.unshared
            self._follow_fixes(clock, arrival)
        if clock.is_unstamped or clock.stepped:
            _restamp(message, host if clock.is_unstamped else stamp - clock.stepped)

    def mend_report(self, topic: str, message: Any, arrival: float, host: int, is_fix: bool) -> None:
        """For a message of the receiver. One without a stamp is put on the other sensors' clock, if they have one."""
        if not hasattr(message, 'header'):
            return
        clock = self._receiver[topic]
        gain, _ = clock.read(header_stamp(message), arrival)
        if clock.is_unstamped:
            _restamp(message, next((each.stamp - each.stepped + round((arrival - each.arrival) * SECOND)
                                    for each in self._sensors.values() if each.stamp), host))
        if is_fix:
            self._fix_jump = (gain, arrival) if abs(gain) > LEAST_STEP else self._fix_jump
            for each in self._sensors.values():
                self._follow_fixes(each, arrival)
                if arrival - each.stepped_at >= SAME_STEP:
                    each.unshared = 0

    def _follow_fixes(self, clock: _Clock, now: float) -> None:
        (jump, jumped_at), step = self._fix_jump, clock.unshared / SECOND
        if now - jumped_at < SAME_STEP and abs(jump - step) < abs(step) / 2:
            clock.stepped, clock.unshared = clock.stepped - clock.unshared, 0


def _restamp(message: Any, stamp: int) -> None:
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(min(max(stamp, 0), 2**31 * SECOND - 1), SECOND)
