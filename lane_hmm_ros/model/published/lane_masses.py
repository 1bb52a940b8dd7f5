"""How much of a Gaussian position lies in each lane.

A numpy call costs as much as some twenty operations on floats, and a fix has few lanes near it. So each lane is worked
out in floats, and the pairs of lanes in as few calls as may be.
"""
from __future__ import annotations

import math
from operator import attrgetter

import numpy as np

from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap, LanePoint
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.published.gaussian import interval_mass, rectangle_mass
from lane_hmm_ros.model.published.motion import Gaussian

REACH = 7.0  # sigmas; a farther lane holds under 1e-12
MAX_LANES = 32  # the nearest; bounds the cost of a fix with a sigma of many lanes
_LEAST = 1e-12  # mass that may be divided by

_Axis = tuple[float, float, float, float]  # a lane's low and high limit from the mean, and the direction n; all over σ


class LaneMasses:
    """A position in the frame of each nearby lane, in which the lane is the rectangle [0, w] x [0, length].

    P(p ∈ L_i) = Φ((w_i - f̂)/σ_f) - Φ(-f̂/σ_f), times the like term along the lane, which is 1 away from its ends.
    """

    def __init__(self, position: Gaussian, lane_map: LaneMap, heading: float | None) -> None:
        self.covariance = position.covariance
        nearby = lane_map.lanes_near(*position.mean, REACH * self.covariance.ellipse()[0], heading)
        self.points = sorted(nearby, key=attrgetter('distance'))[:MAX_LANES]
        self.lane_ids = [point.lane_id for point in self.points]
        self.frames = [self._frame(point, lane_map) for point in self.points]
        self.masses: Floats = np.array([interval_mass(across[0], across[1]) * interval_mass(along[0], along[1])
                                        for across, along in self.frames])

    def _frame(self, point: LanePoint, lane_map: LaneMap) -> tuple[_Axis, _Axis]:
        lane_id, cos, sin = point.lane_id, math.cos(point.heading), math.sin(point.heading)
        is_loop = Link(lane_id) in lane_map.successors(lane_id)
        start, end = (-math.inf, math.inf) if is_loop else (-point.along, point.remaining)
        return (self._axis(-point.width / 2 - point.offset, point.width / 2 - point.offset, -sin, cos),
                self._axis(start, end, cos, sin))

    def _axis(self, low: float, high: float, x: float, y: float) -> _Axis:
        """σ² = nᵀ C n."""
        xx, xy, yy = self.covariance
        sigma = math.sqrt(xx * x * x + 2 * xy * x * y + yy * y * y)
        return low / sigma, max(low, high) / sigma, x / sigma, y / sigma

    def shares(self, overlaps: Floats, weights: Floats) -> Floats:
        """The part of its mass that each lane keeps, E[w_i / Σ w | p ∈ L_i], summed over the lanes that hold p.

        Lane i cedes w_l / (w_i + w_l + Σ_m ŵ_m) of what it has in common with lane l. A third lane m that covers
        the part c of that counts as ŵ_m = c w_m / (1 + (1 - c) w_m / (w_i + w_l)), which is exact for one such lane.
        `overlaps` is from `joint_masses`, and `weights` may hold several rows.
        """
        other = weights[..., None, :]
        total = weights[..., None] + other
        if len(overlaps) > 2:
            covered = np.minimum(np.minimum(overlaps[:, None], overlaps) / np.maximum(overlaps, _LEAST)[..., None], 1.0)
            third = other[..., None, :]
            total += (covered / (1.0 / third + (1.0 - covered) / total[..., None])).sum(axis=-1)
        ceded = (overlaps * other / total).sum(axis=-1) / np.maximum(self.masses, _LEAST)
        shares: Floats = np.maximum(1.0 - ceded, weights / weights.sum(axis=-1, keepdims=True))
        return shares


def joint_masses(*pairs: tuple[LaneMasses, LaneMasses, Covariance]) -> list[Floats]:
    """P(p ∈ L_i, p' ∈ L_j) for each two positions and their covariance C, each position in its own lane's frame:
    cov(f, f') = n_iᵀ C n_j. A position paired with itself gives the overlaps of its lanes, with a diagonal of 0."""
    matrices, cells = [], []
    rectangles: list[float] = []
    for first, second, (xx, xy, yy) in pairs:
        matrix, symmetric = np.zeros((len(first.frames), len(second.frames))), first is second
        matrices.append(matrix)
        for i, frame in enumerate(first.frames):
            for j, other in enumerate(second.frames[:i] if symmetric else second.frames):
                cells.append((matrix, i, j, symmetric))
                for axis in 0, 1:
                    (low, high, x, y), (other_low, other_high, u, v) = frame[axis], other[axis]
                    rectangles += low, high, other_low, other_high, x * (xx * u + xy * v) + y * (xy * u + yy * v)
    columns = np.array(rectangles).reshape(-1, 5).T
    masses = rectangle_mass(columns[:4], columns[4])
    for (matrix, i, j, symmetric), mass in zip(cells, (masses[::2] * masses[1::2]).tolist(), strict=True):
        matrix[i, j] = mass
        if symmetric:
            matrix[j, i] = mass
    return matrices
