"""The motion that the receiver shows, in legs of about a second. Vectors are complex numbers, east + i north.

A filter that follows a faulty sensor blames the receiver, and then sees no innovation. So a sensor of the motion is
compared with the receiver's own motion, and the receiver's noise is taken from nothing but its fixes."""
from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.limits import STEERING_SPEED
from lane_hmm_ros.sensors import Innovation
from lane_hmm_ros.support.checkpoint import Checkpointed

SHORTEST_LEG, LONGEST_LEG = 0.9, 2.5  # s; over a longer one, two velocities do not tell the path
TURN_LEGS = 3  # a turn grows with the time between two courses, and their error does not
LEAST_SIGMA = 0.06  # m/s
FIRST_ROUGHNESS = 0.5  # m/s
JERK = 1.5  # m/s³; up to this, much of the roughness is the vehicle's own
SMOOTH_DRIFT = 0.7  # m/s at which the positions may part from a sound velocity


class Leg(NamedTuple):
    start: float
    end: float
    velocity: complex  # the mean
    sigma: float  # m/s
    by_velocity: Innovation | None  # the reported velocity's path against that of the positions

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class _Roughness(NamedTuple):
    """A vehicle's velocity changes smoothly, so its second difference shows how good a measurement of it is."""

    size: float = FIRST_ROUGHNESS
    last: complex | None = None
    change: complex | None = None
    sigma: float = math.inf  # of the last measurement; unknown for the first two in a row

    def after(self, velocity: complex) -> _Roughness:
        size, last, change, _ = self
        if last is None or change is None:
            return _Roughness(size, velocity, None if last is None else velocity - last)
        bend = abs(velocity - last - change)
        size += (bend - size) * (0.6 if bend > size else 0.15)
        sigma = LEAST_SIGMA + size / 4 + max(size - JERK, bend - JERK, 0.0) / 2
        return _Roughness(size, velocity, velocity - last, sigma)


class Legs(Checkpointed):
    def __init__(self) -> None:
        self.recent: tuple[Leg, ...] = ()  # the last of an unbroken row
        self._first: Observation | None = None
        self._last: Observation | None = None
        self._path: complex | None = None
        self._positions = self._velocities = _Roughness()

    def add(self, fix: Observation, delay: float = 0.0, trusts_velocity: bool = False,
            drift: float = 0.0) -> Leg | None:
        """The leg that ends here, if any. `delay` is the velocity's. The receiver may `drift` by so many m/s."""
        first, last, path, self._last = self._first, self._last, self._path, fix
        if first and last and path is not None and last.velocity and fix.velocity:
            before, now = complex(*last.velocity), complex(*fix.velocity)
            path += (before + now) * (fix.time - last.time) / 2 + (now - before) * delay
        else:
            path = None
        duration = fix.time - first.time if first else -1.0
        if 0 < duration < SHORTEST_LEG:
            self._path = path
            return None
        self._first, self._path = fix, 0j
        chord = fix.antenna - first.antenna if first else 0j
        if not (0 < duration <= LONGEST_LEG and abs(chord) > 1e-6):  # a repeated position shows nothing
            self.recent = ()
            self._positions, self._velocities = (_Roughness(max(each.size, FIRST_ROUGHNESS))
                                                 for each in (self._positions, self._velocities))
            return None
        self._positions = self._positions.after(chord / duration)
        move, sigma, by_velocity = chord, self._positions.sigma, None
        if path is not None:
            self._velocities = self._velocities.after(path / duration)
            by_velocity = Innovation(path, chord, (SMOOTH_DRIFT + sigma) * duration)
            if trusts_velocity and sigma + self._velocities.sigma < math.inf and by_velocity.evidence < 1:
                move, sigma = path, math.hypot(self._velocities.sigma, sigma / 4)  # multipath harms both
        if sigma == math.inf:
            return None
        leg = Leg(fix.time - duration, fix.time, move / duration, math.hypot(sigma, drift), by_velocity)
        self.recent = (*self.recent[-TURN_LEGS:], leg)
        return leg

    def break_off(self) -> None:
        """The next fix is in another frame, so no leg ends there."""
        self._first = self._last = None

    @property
    def roughness(self) -> float:
        """Of the positions, in metres over a leg."""
        return self._positions.size

    @property
    def is_fresh(self) -> bool:
        """A leg begins at the latest fix."""
        return self._first is self._last

    def is_open(self, time: float) -> bool:
        """Whether a leg may yet end."""
        return self._first is not None and time - self._first.time <= LONGEST_LEG

    def turn(self) -> tuple[float, float] | None:
        """The change of course from the first recent leg to the last, and its sigma."""
        legs = self.recent
        if len(legs) < 2 or (speed := min(abs(leg.velocity) for leg in legs)) < STEERING_SPEED:
            return None
        turn = sum(cmath.phase(legs[k].velocity / legs[k - 1].velocity) for k in range(1, len(legs)))
        return turn, max(leg.sigma for leg in legs) / speed
