"""All passes together: where the road runs, and where each pass keeps to a lane."""
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.passes import Pass
from lane_hmm_ros.maps.build.poses import ROAD_REACH, SAME_WAY, STEP, TURN, Flags, Indices, Poses, runs
from lane_hmm_ros.maps.lane import Points

_VOTERS, _CELL = 16, 12.0  # passes that vote in a square of this side (m); more would only cost time
_ROAD_SCALE = 40.0  # m; a heading that changes faster than this belongs to a manoeuvre
_WANDER = 0.008  # rad
_LEAST_CALM, _CALM_NEAR_TURN = 0.005, 0.1  # least weights of a vote
_WIDE_BEND = 300.0  # m of radius that halve a weight, so that at a fork the straighter way is the road
_LEAST_SLOPE = 0.004  # rad to the road, in a lane change
_LEAST_CHANGE = 1.5  # m sideways
_CHANGE_MARGIN = 0.35  # m at each end of a lane change that still count as the lane
_SHOULDER_REACH = 110.0  # m before and after a stop


class Traffic:
    """Every array has one entry for each pose of each pass."""

    def __init__(self, passes: Sequence[Pass], progress: Callable[[float], None]) -> None:
        self.poses = Poses.joined([each.poses for each in passes])
        self.pass_number = np.repeat(np.arange(len(passes)), [len(each.poses) for each in passes])
        self.calm = np.concatenate([_calm(each.poses) for each in passes])
        self.stopping = np.concatenate([each.stopping for each in passes])
        slope, curvature = self._vote(progress)
        self.road = replace(self.poses, direction=self.poses.direction * np.exp(-1j * slope), curvature=curvature)
        self.keeps_lane = np.concatenate([
            ~_crossing(slope[run]) & ~_pulled_over(slope[run], self.poses.direction[run], self.stopping[run])
            for run in runs(self.pass_number + 1)])

    def _vote(self, progress: Callable[[float], None]) -> tuple[Floats, Floats]:
        """Each pose's angle to the road, and the road's curvature: the weighted median of the passes abreast."""
        voters = self._voters()
        slope, curvature = np.zeros(len(self.poses)), self.poses.curvature.copy()
        for pairs in self.poses.abreast(self.poses[voters], ROAD_REACH):
            if len(pairs.own):
                pairs = pairs.where(np.lexsort((pairs.turn, pairs.own)))
                weights = self.calm[voters[pairs.other]]
                sums = np.append(0, weights.cumsum())
                bounds = sums[np.append(np.unique(pairs.own, return_index=True)[1], len(weights))]
                medians = pairs.where(np.searchsorted(sums, (bounds[:-1] + bounds[1:]) / 2) - 1)
                slope[medians.own] = -medians.turn
                curvature[medians.own] = self.poses.curvature[voters[medians.other]]
                progress(pairs.own[-1] / len(slope))
        return slope, curvature

    def _voters(self) -> Indices:
        """The poses of the first passes through each cell in each direction."""
        poses = self.poses
        cells = np.column_stack([poses.position.real / _CELL, poses.position.imag / _CELL, poses.z / _CELL,
                                 np.angle(poses.direction) * 4 / np.pi]).round()
        order = np.lexsort(cells.T)
        new_cell = np.append(True, np.diff(cells[order], axis=0).any(axis=1))
        visits = (new_cell | (np.diff(order, prepend=0) > 1)).cumsum()
        voters: Indices = order[visits - np.maximum.accumulate(visits * new_cell) < _VOTERS]
        return np.sort(voters)


def _calm(poses: Poses) -> Floats:
    """A weight that is near 1 on a straight, and small in a swerve."""
    scale = _ROAD_SCALE / STEP
    bend = gaussian_filter1d(poses.curvature, scale)
    swerve = (poses.curvature - bend).cumsum() * STEP
    swerve -= gaussian_filter1d(swerve, scale)
    calm = 1 / (1 + gaussian_filter1d(swerve**2, scale / 2) / _WANDER**2) ** 2
    # A turn looks like a swerve from far off, so near one all passes count much alike.
    near_turn = maximum_filter1d(np.abs(poses.curvature), round(6 * scale)) > TURN
    weight: Floats = (np.maximum(calm, np.where(near_turn, _CALM_NEAR_TURN, _LEAST_CALM))
                      / (1 + np.abs(gaussian_filter1d(poses.curvature, scale / 4)) * _WIDE_BEND))
    return weight


def _crossing(slope: Floats) -> Flags:
    """Where the pass moves across the road by more than it would within a lane."""
    smooth = gaussian_filter1d(slope, 2.0)
    crossing = np.zeros(len(slope), bool)
    for run in runs(np.sign(smooth) * (np.abs(smooth) > _LEAST_SLOPE)):
        moved = np.abs(slope[run].cumsum()) * STEP
        if moved[-1] > _LEAST_CHANGE:
            # A move that the pass's end cuts short has not reached a lane.
            crossing[run] = (((moved > _CHANGE_MARGIN) | (run.start == 0))
                             & ((moved < moved[-1] - _CHANGE_MARGIN) | (run.stop == len(slope))))
    return crossing


def _pulled_over(slope: Floats, direction: Points, stopping: Flags) -> Flags:
    """The poses of each shoulder stop: the pass moves aside, stops and comes back. A log may start or end there."""
    drift, reach = slope.cumsum() * STEP, round(_SHOULDER_REACH / STEP)
    pulled_over = np.zeros(len(slope), bool)
    for stop, side in product(runs(stopping), (1, -1)):
        ends = []
        for sense, start in (-1, stop.start), (1, stop.stop - 1):
            back = side * (drift[start] - drift[start::sense][:reach]) > _LEAST_CHANGE
            # From a standstill a vehicle can steer back too steeply to count as on the same road.
            turn = np.angle(direction[start::sense][:reach // 8] / direction[start])
            steep = sense > 0 and (side * turn).min() < -SAME_WAY / 2
            ends.append((back.any(), back.any() or steep or len(back) < reach // 8,
                         start + sense * (back.argmax() if back.any() else len(turn) - 1)))
        moved, is_back, (first, last) = zip(*ends, strict=True)
        pulled_over[first:last + 1] |= any(moved) and all(is_back)
    return pulled_over
