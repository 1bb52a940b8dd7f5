"""What the fixes alone say of the motion, about once a second, for checking the other sensors."""
from __future__ import annotations

import cmath
from typing import NamedTuple

from lane_hmm_ros.intake.cross_check import Window
from lane_hmm_ros.intake.velocity_check import BASELINE, LONGEST_STEP
from lane_hmm_ros.model.interface import Observation

STEERING_SPEED = 2.0  # m/s; a slower course says little
LEAST_SIGMA = 0.08  # m/s
FIRST_ROUGHNESS = 0.5  # m/s
FIRST_WEIGHT = 0.3  # after a gap, until the roughness shows
TURN_WEIGHT = 0.8  # as the turns overlap
CHORD_WEIGHT = 0.5  # of a velocity that is taken from the positions


class Leg(NamedTuple):
    middle: complex  # the place
    velocity: complex  # the mean
    distance: Window
    turn: Window | None


class Track:
    """A vehicle's velocity changes smoothly, so its second difference shows how good the fixes are."""

    def __init__(self) -> None:
        self._anchor: Observation | None = None
        self._before: list[tuple[float, complex]] = []  # the last three velocities, each with its time
        self._roughness = FIRST_ROUGHNESS
        self.is_moving = True

    def add(self, end: Observation) -> Leg | None:
        start = self._anchor
        duration = end.time - start.time if start else -1.0
        if 0 < duration < BASELINE:
            return None
        self._anchor = end
        if not start or not 0 < duration <= LONGEST_STEP:
            self._before, self._roughness = [], max(self._roughness, FIRST_ROUGHNESS)
            return None
        here, chord = complex(*end.position), complex(*end.position) - complex(*start.position)
        if start.velocity and end.velocity:
            time, velocity, first, weight = end.time, complex(*end.velocity), complex(*start.velocity), 1.0
            mean, distance = (first + velocity) / 2, (abs(first) + abs(velocity)) * duration / 2
        else:
            time, velocity, weight = end.time - duration / 2, chord / duration, CHORD_WEIGHT
            mean, distance = velocity, abs(chord)
        before, self._before = self._before, [*self._before[-2:], (time, velocity)]
        if len(before) >= 2:
            bend = abs(velocity - 2 * before[-1][1] + before[-2][1])
            self._roughness += (bend - self._roughness) * (0.6 if bend > self._roughness else 0.15)
        sigma, turn = LEAST_SIGMA + self._roughness / 4 / weight, None
        if len(before) < 2:
            weight *= FIRST_WEIGHT
        self.is_moving = abs(velocity) > STEERING_SPEED
        if before and (speed := min(abs(velocity), *(abs(each) for _, each in before))) > STEERING_SPEED:
            then, course = before[0]  # a turn grows with the time between two courses, and their error does not
            turn = Window(then, time, cmath.phase(velocity / course), sigma / speed, weight * TURN_WEIGHT)
        return Leg(here - chord / 2, mean, Window(start.time, end.time, distance, sigma * duration, weight), turn)
