"""How far the fixes' stamps are off, as when they are taken on arrival and the fixes come in bursts."""
import math

from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.legs import LONGEST_LEG
from lane_hmm_ros.intake.limits import STEERING_SPEED

MEMORY = 10.0  # s of driving
PEAK_SIGMAS = 1.5  # the largest unevenness within that time, in sigmas of a stamp
SHORTEST_PERIOD, EXACT = 0.008, 1e-3  # s
NOTED, NOTED_TIMES = 0.03, 5  # s, and how often


class StampJitter:
    """A receiver's epochs are even. Where a fix is lost, or a logger thins them out, the steps in space are as uneven
    as those in time. So what the stamps have on top of that is their own error."""

    def __init__(self, by_timer: bool = False) -> None:
        self._by_timer = by_timer  # whose stamps are whole periods too, but its own
        self.sigma = 0.0  # s
        self._last: Observation | None = None
        self._step = 0.0, math.inf  # the last, in m and s
        self._noted, self._period = 0.0, math.inf

    @property
    def is_notable(self) -> bool:
        return self._noted >= NOTED_TIMES

    @property
    def longest_wait(self) -> float:
        """From one burst to the next."""
        return 2 * PEAK_SIGMAS * self.sigma

    def add(self, fix: Observation) -> bool:
        """Whether it shows that the stamps so far were much worse than they seemed."""
        last, before = self._last, self.sigma
        duration = fix.time - last.time if last else 0.0
        if -LONGEST_LEG < duration < 0:  # it is late
            return False
        self._last = fix
        if last is None or not (length := math.dist(last.position, fix.position)):
            return False
        (length_before, duration_before), self._step = self._step, (length, duration)
        way, span = length_before + length, duration_before + duration
        if SHORTEST_PERIOD < duration < self._period:
            self._period = duration
        if 0 <= duration_before <= LONGEST_LEG and 0 <= duration <= LONGEST_LEG and way > STEERING_SPEED * span:
            is_exact = not self._by_timer and self._is_whole(duration_before) and self._is_whole(duration)
            if is_exact and not (before or self._noted):
                return False
            uneven = 0.0 if is_exact else abs(duration_before - span / 2) - abs(length_before / way - 0.5) * span
            kept = math.exp(-duration / MEMORY)
            self.sigma, self._noted = max(uneven / PEAK_SIGMAS, before * kept), self._noted * kept + (uneven > NOTED)
        return self.sigma > NOTED > 2 * before

    def _is_whole(self, duration: float) -> bool:
        """A number of epochs, as between a receiver's own stamps, whatever the positions' errors."""
        return duration > SHORTEST_PERIOD and abs(math.remainder(duration, self._period)) < EXACT
