"""Where the fixes' clock stands now, and how it lies against the node's."""
from __future__ import annotations

from collections import deque

from lane_hmm_ros.drivers.gps_time import SECOND

MEMORY = 3.0  # s of measurements, of which the promptest is taken to have come at once
LATENCY = 0.5  # s by which the promptest may trail the node's clock, if the two clocks are one; twice that to part them
LEAD = 0.05  # s by which it may be ahead


class FixClock:
    """Time is counted on the steady clock, which no step disturbs, or with `is_simulated` on the node's."""

    def __init__(self) -> None:
        self._delays: deque[tuple[float, float]] = deque()  # (arrival less time, arrival), the least first
        self._time: float | None = None
        self._pace = self._node_time = 0.0
        self._is_simulated = self._is_shared = False

    def turn(self, steady: float, clock: int, is_simulated: bool) -> None:
        """Take the present readings of the steady clock and the node's."""
        self._node_time, self._is_simulated = clock / SECOND, is_simulated and clock > 0
        self._pace = self._node_time if self._is_simulated else steady

    def hear(self, time: float, arrival: float) -> None:
        """At this moment of the steady clock, the measurements had reached this time of the fixes'."""
        if time == self._time:
            return
        self._time, delays, arrival = time, self._delays, self._pace if self._is_simulated else arrival
        delay = arrival - time
        while delays and abs(arrival - delays[0][1]) > MEMORY:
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
        offset, slack = self._node_time - self._pace + self._delays[0][0], 1 + self._is_shared
        self._is_shared = -LEAD * slack <= offset <= LATENCY * slack
        return 0.0 if self._is_shared else offset
