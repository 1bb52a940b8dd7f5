"""Where the simulated vehicle truly is, at any time of its drive."""
from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.evaluation.simulation.motion import Motion, Trip
from lane_hmm_ros.evaluation.truth import Truth, truth_at
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap

START_TIME = 1_750_000_000.0
TRIP_PAUSE = 60.0  # s


class TruePath:
    """Times are on the fixes' clock. In the pause between two trips the vehicle is at the nearer end of one."""

    def __init__(self, lane_map: LaneMap, trips: Sequence[Trip], rate: float) -> None:
        self._map, self._trips = lane_map, trips
        counts = np.array([len(trip.fix_times) for trip in trips])
        pauses = np.repeat(TRIP_PAUSE * np.arange(len(trips)), counts)
        self.epochs = START_TIME + (np.arange(len(pauses)) / rate + pauses).round(3)  # the receiver's
        self._starts, self._ends = self.epochs[counts.cumsum() - counts], self.epochs[counts.cumsum() - 1]

    def times(self, rate: float) -> Floats:
        """Those of a sensor that runs at this rate during each trip."""
        return np.concatenate([start + (np.arange(math.floor((end - start) * rate + 1e-3) + 1) / rate).round(6)
                               for start, end in zip(self._starts, self._ends, strict=True)])

    def at_epochs(self) -> Motion:
        """At the exact times, which `epochs` rounds to milliseconds."""
        return _joined([trip.at(trip.fix_times) for trip in self._trips])

    def at(self, times: ArrayLike) -> Motion:
        """At one time, or at several in rising order."""
        times = np.atleast_1d(np.asarray(times, float))
        parts = np.split(times, np.searchsorted(times, self._starts[1:] - TRIP_PAUSE / 2))
        return _joined([trip.at(part - start)
                        for trip, part, start in zip(self._trips, parts, self._starts, strict=True) if len(part)])

    def truth(self, time: float) -> Truth:
        return truth_at(self._map, time, *self._pose(time))

    def lateral_offset(self, time: float, lane_id: str) -> float:
        """From this lane's centre line, positive to the left."""
        return self._map.place(lane_id, *self._pose(time)[:3])[0].lateral_offset

    def _pose(self, time: float) -> tuple[float, float, float, float]:
        x, y, course, z = self.at(time).poses()[0]
        return x, y, course, z


def _joined(motions: Sequence[Motion]) -> Motion:
    return Motion(*map(np.concatenate, zip(*motions, strict=True)))
