"""How much of a Gaussian position lies in each lane."""
from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap, LanePoint
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.published.gaussian import interval_mass, rectangle_mass
from lane_hmm_ros.model.published.motion import Gaussian

REACH = 7.0  # sigmas; a farther lane holds under 1e-12
MAX_LANES = 32  # the nearest; bounds the cost of a fix with a sigma of many lanes
_LEAST = 1e-12  # mass that may be divided by


class LaneMasses:
    """A position in the frame of each nearby lane, in which the lane is the rectangle [0, w] x [0, length].

    P(p ∈ L_i) = Φ((w_i - f̂)/σ_f) - Φ(-f̂/σ_f), times the like term along the lane, which is 1 away from its ends.
    """

    def __init__(self, points: Sequence[LanePoint], position: Gaussian) -> None:
        self.points = points
        self.lane_ids = [point.lane_id for point in points]
        self._covariance = position.covariance
        heading, offset, width, along, remaining = np.array(
            [(p.heading, p.offset, p.width, p.along, p.remaining) for p in points]).reshape(-1, 5).T
        cos, sin = np.cos(heading), np.sin(heading)
        axes = np.array([[-sin, cos], [cos, sin]]).transpose(0, 2, 1)  # across or along, lane, x or y
        sigma = np.sqrt(((axes @ position.covariance) * axes).sum(axis=2))
        self._axes = axes / sigma[..., None]
        self._low = np.array([-width / 2 - offset, -along]) / sigma
        self._high = np.maximum(np.array([width / 2 - offset, remaining]) / sigma, self._low)
        self.masses: Floats = interval_mass(self._low, self._high).prod(axis=0)

    @classmethod
    def around(cls, position: Gaussian, lane_map: LaneMap, heading: float | None) -> LaneMasses:
        (xx, xy), (_, yy) = position.covariance
        largest_sigma = math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))
        points = lane_map.lanes_near(position.mean[0], position.mean[1], REACH * largest_sigma, heading)
        nearest = sorted(points, key=lambda point: point.distance)[:MAX_LANES]
        return cls([_endless_if_loop(point, lane_map) for point in nearest], position)

    def joint(self, other: LaneMasses, cross_covariance: Floats) -> Floats:
        """P(p ∈ L_i, p' ∈ L_j), each position in its own lane's frame: cov(f, f') = n_iᵀ C n_j."""
        correlation = self._axes @ cross_covariance @ other._axes.transpose(0, 2, 1)
        masses: Floats = rectangle_mass(self._low[:, :, None], self._high[:, :, None],
                                        other._low[:, None], other._high[:, None], correlation).prod(axis=0)
        return masses

    def shares(self, weights: Floats) -> Floats:
        """The part of its mass that each lane keeps, E[w_i / Σ w | p ∈ L_i], summed over the lanes that hold p.

        Lane i cedes w_l / (w_i + w_l + Σ_m ŵ_m) of what it has in common with lane l. A third lane m that covers
        the part c of that counts as ŵ_m = c w_m / (1 + (1 - c) w_m / (w_i + w_l)), which is exact for one such lane.
        `weights` may hold several rows.
        """
        common = self.joint(self, self._covariance)
        np.fill_diagonal(common, 0)
        covered = np.minimum(np.minimum(common[:, None], common[None]) / np.maximum(common, _LEAST)[..., None], 1)
        pair, third = weights[..., :, None] + weights[..., None, :], weights[..., None, None, :]
        rivals = (covered * third / (1 + (1 - covered) * third / pair[..., None])).sum(axis=-1)
        ceded = (common * weights[..., None, :] / (pair + rivals)).sum(axis=-1) / np.maximum(self.masses, _LEAST)
        shares: Floats = np.maximum(1 - ceded, weights / weights.sum(axis=-1, keepdims=True))
        return shares


def _endless_if_loop(point: LanePoint, lane_map: LaneMap) -> LanePoint:
    is_loop = Link(point.lane_id) in lane_map.successors(point.lane_id)
    return point._replace(along=math.inf, remaining=math.inf) if is_loop else point
