"""The reference's path as plain arrays, which are quick to read at any time. Vectors are x + iy; NaN is unknown."""
from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.legs import SHORTEST_LEG
from lane_hmm_ros.intake.limits import HEADING_SIGMA, STEERING_SPEED
from lane_hmm_ros.maps.lane import Points
from lane_hmm_ros.maps.lane_map import LaneMap

STEP = 0.1  # s; a chord of this cuts a turn by millimetres
LEG = 1.0  # s over which a velocity is taken, so that the reference's noise does not show
_AROUND_JUMP = 5  # steps without an offset where the lane changes, so that no slope is taken across that


class ReferencePath(NamedTuple):
    times: Floats
    positions: Points  # of the vehicle's reference point
    directions: Points

    @classmethod
    def of(cls, reference: Reference) -> ReferencePath:
        times = np.concatenate([np.append(np.linspace(start, end, math.ceil((end - start) / STEP) + 1), end + STEP / 10)
                                for start, end in reference.spans])  # the last of each lies in the gap
        x, y, _, course = reference.poses(times).T
        # The noise in a fast reference's course would shorten an antenna's arm. A chord has less.
        chords = np.diff(np.interp([times - LEG / 4, times + LEG / 4], times, x + 1j * y), axis=0)[0]
        directions = np.exp(1j * np.where(np.abs(chords) > STEERING_SPEED * LEG / 4, np.angle(chords), course))
        return cls(times, x + 1j * y - reference.arm * directions, directions)

    def without(self, spans: Iterable[tuple[float, float]]) -> ReferencePath:
        positions = self.positions.copy()
        for span in spans:
            positions[slice(*np.searchsorted(self.times, span))] = np.nan
        return self._replace(positions=positions)

    def read(self, values: NDArray[Any], times: Floats) -> NDArray[Any]:
        """Any column of the path, at other times."""
        return np.asarray(np.interp(times, self.times, values, math.nan, math.nan))

    def at(self, times: Floats, arm: complex = 0j) -> Points:
        """The point that lies forward + i left of the reference point."""
        return np.asarray(self.read(self.positions, times) + arm * self.read(self.directions, times))

    def velocity(self, times: Floats, arm: complex = 0j) -> Points:
        return np.asarray((self.at(times + LEG / 2, arm) - self.at(times - LEG / 2, arm)) / LEG)

    def turn(self, times: Floats) -> Floats:
        """The change of course within the leg around each time."""
        return np.asarray(np.angle(self.velocity(times + LEG / 2) * self.velocity(times - LEG / 2).conjugate()))

    def driving(self, times: Sequence[float] | Floats) -> list[int]:
        """The numbers of about one a second of these rising times, while the vehicle drives."""
        is_driving = np.abs(self.velocity(np.array(times, float))) > STEERING_SPEED
        chosen, due = [], -math.inf
        for number in np.flatnonzero(is_driving).tolist():
            if times[number] >= due:
                chosen.append(number)
                due = times[number] + SHORTEST_LEG
        return chosen

    def in_lanes(self, lane_map: LaneMap, forward: float = 0.0) -> tuple[Floats, Floats]:
        """Two further columns: how far left of its lane's middle a point ahead lies, and that lane's width."""
        offsets, widths = np.full((2, len(self.times)), np.nan)
        points, courses = self.positions + forward * self.directions, np.angle(self.directions)
        for k in np.flatnonzero(np.abs(self.velocity(self.times)) > STEERING_SPEED).tolist():
            lanes = [lane for lane in lane_map.lanes_near(points[k].real, points[k].imag, 1e-6)
                     if abs(math.sin(courses[k] - lane.heading)) < HEADING_SIGMA]
            if lane := min(lanes, key=lambda lane: abs(lane.offset), default=None):
                offsets[k], widths[k] = lane.offset * round(math.cos(courses[k] - lane.heading)), lane.width
        jumps = ~(np.abs(np.diff(offsets, append=np.nan)) < STEERING_SPEED * STEP)
        offsets[np.convolve(jumps, np.ones(_AROUND_JUMP), 'same') > 0] = np.nan
        return offsets, widths
