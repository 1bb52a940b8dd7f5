"""What the fixes alone say of the motion, about once a second, for checking the other sensors."""
from __future__ import annotations

import math
from typing import NamedTuple

from lane_hmm_ros.intake.cross_check import Window
from lane_hmm_ros.intake.velocity_check import BASELINE, LONGEST_STEP
from lane_hmm_ros.model.interface import Observation

STEERING_SPEED = 2.0  # m/s; a slower course says little
DOPPLER_SIGMA, CHORD_SIGMA = 0.1, 0.2  # m/s


class Leg(NamedTuple):
    start: Observation
    end: Observation
    distance: Window
    turn: Window | None


class Track:
    def __init__(self) -> None:
        self._anchor: Observation | None = None
        self._course: tuple[float, float] | None = None  # a time, and the course then

    def add(self, end: Observation) -> Leg | None:
        start = self._anchor
        duration = end.time - start.time if start else -1.0
        if 0 < duration < BASELINE:
            return None
        self._anchor, before, self._course = end, self._course, None
        if not start or not 0 < duration <= LONGEST_STEP:
            return None
        if is_doppler := bool(start.velocity and end.velocity):
            assert start.velocity and end.velocity
            (east, north), time, sigma = end.velocity, end.time, DOPPLER_SIGMA
            distance = (math.hypot(*start.velocity) + math.hypot(east, north)) * duration / 2
        else:
            east, north = ((end.position[axis] - start.position[axis]) / duration for axis in (0, 1))
            time, sigma, distance = end.time - duration / 2, CHORD_SIGMA, math.hypot(east, north) * duration
        turn, speed = None, math.hypot(east, north)
        if speed > STEERING_SPEED:
            self._course = time, math.atan2(north, east)
            if before:
                change = math.remainder(self._course[1] - before[1], math.tau)
                turn = Window(before[0], time, change, sigma / speed, is_doppler)
        return Leg(start, end, Window(start.time, end.time, distance, sigma * duration, is_doppler), turn)
