"""Telling an old position under a new stamp from a vehicle that stands. Files, bags and topics share this rule."""
from __future__ import annotations

import math

from lane_hmm_ros.drivers.resolution import Resolution
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import distance

SAME_EPOCH = 1e-4  # s
LONGEST_PERIOD = 2.5  # s between a receiver's epochs
MOVING = 1.0  # m/s
CLEARLY_DRIVING, CLEAR_STEP = 4.0, 1.5  # m/s from which no vehicle stops on the spot, and m that are no noise
MAX_ACCELERATION = 8.0  # m/s²; a faster change is a sensor's and not the vehicle's

REPUBLISHED = 'each position comes again under new stamps, as from a timer; the repeats are passed over'


class Repeats:
    """`add` each usable fix. Ask `is_frozen` of it first."""

    def __init__(self) -> None:
        self.resolution = Resolution()
        self.period = 0.0  # s between new positions, once the source has shown that it publishes them again
        self._first: Fix | None = None  # at the present position
        self._step, self._duration = 0.0, math.inf  # from the position before: m beyond the rounding, and s
        self._time_in_cell = 0.0  # for which rounding may give the moving vehicle one position
        self._heard = self._counted = 0.0  # the times of the last fix, and of the last that was an epoch of its own
        self._places = 0

    def _is_republished(self, fix: Fix) -> bool:
        """From a source that has shown this habit. A position that is held at a stop counts once in each period."""
        if not (age := self._age(fix)):
            return False
        if not self.period:  # the velocity shows it a position sooner
            return (self._places == 2 and self._time_in_cell < age < LONGEST_PERIOD
                    and self._repeated_speed(fix) > MOVING)
        is_moving = self._step > MOVING * self._duration and self.period > self._time_in_cell
        return (is_moving and age < 1.5 * self.period) or abs(fix.time - self._counted) < 0.9 * self.period

    def is_frozen(self, fix: Fix) -> bool:
        """Some drivers fill an outage with their last position. They repeat its velocity too, or let the accuracy
        grow, or always republish."""
        first = self._first
        if not (first and (age := self._age(fix))) or age < self._time_in_cell:
            return False
        was_driving = self._step > CLEARLY_DRIVING * self._duration and (
            self._step > CLEAR_STEP if first.velocity is None else math.hypot(*first.velocity) > CLEARLY_DRIVING)
        return was_driving and bool(self.period or self._repeated_speed(fix)
                                    or fix.position_covariance != first.position_covariance)

    def add(self, fix: Fix) -> bool:
        """Whether it is republished."""
        first, is_republished = self._first, self._is_republished(fix)
        if first and (fix.lat, fix.lon) == (first.lat, first.lon):
            self._counted = self._counted if is_republished else fix.time
        elif not first or not -LONGEST_PERIOD < fix.time - first.time <= SAME_EPOCH:  # or it is late
            self.resolution.add(fix.lat, fix.lon)
            if first:
                self._move(first, fix)
            self._first, self._counted, self._places = fix, fix.time, self._places + 1
        self._heard = fix.time
        return is_republished

    def _move(self, first: Fix, fix: Fix) -> None:
        """The repeats were old if the vehicle cannot have come so far since the last of them."""
        cell, self._duration = math.hypot(*self.resolution.steps), abs(fix.time - first.time)
        self._step = max(distance((first.lat, first.lon), (fix.lat, fix.lon)) - cell, 0.0)
        self._time_in_cell = cell * self._duration / self._step if self._step else 0.0
        if not (self._duration <= LONGEST_PERIOD and self._step > MOVING * self._duration):
            return
        if self.period:
            self.period += (self._duration - self.period) * 0.3
        elif first.time + SAME_EPOCH < self._heard <= fix.time and (
                self._step > MAX_ACCELERATION * (fix.time - self._heard) ** 2 / 2):
            self.period = self._duration

    def _repeated_speed(self, fix: Fix) -> float:
        """0 unless the velocity is the very same again too."""
        velocities = [tuple(each.velocity) for each in (self._first, fix) if each and each.velocity is not None]
        return math.hypot(*velocities[0]) if len(velocities) == 2 and velocities[0] == velocities[1] else 0.0

    def _age(self, fix: Fix) -> float:
        """Of its position; 0 for a new one."""
        first = self._first
        is_same = first and (fix.lat, fix.lon) == (first.lat, first.lon) and fix.time > first.time + SAME_EPOCH
        return fix.time - first.time if first and is_same else 0.0
