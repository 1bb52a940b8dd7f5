"""What a filter holds, carried from one map to another: into its frame, and onto its lanes."""
from __future__ import annotations

import cmath
import math

import numpy as np

from lane_hmm_ros import _kernel
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.interface import HEADING_SIGMA, Observation

_POSITION, _STEADY_ERROR, _PAIRS, _HEADING = 0, 4, 5, 11  # in the state of kernel/filter/gaussian.hpp
_NO_WAY = -2
_SAME_LANE = 0.2  # m between two maps' centre lines


class MapChange:
    """Two frames differ by a shift, a turn and a scale, which are taken at the latest fix."""

    def __init__(self, old: LaneMap, new: LaneMap, fix: Fix | None, map_sigma: float) -> None:
        self.old, self.new, self._map_sigma = old, new, map_sigma
        (self._from, before), (self._to, after) = (_frame_at(each, fix) for each in (old, new))
        self._factor = after / before
        self.turn = cmath.phase(self._factor)

    def observation(self, old: Observation) -> Observation:
        """Its height is left out, as the maps' may differ."""
        return Observation(
            old.time, self._point(*old.position), old.position_covariance.rotated(self.turn),
            old.velocity and self._vector(*old.velocity), old.velocity_covariance.rotated(self.turn), None,
            None if old.heading is None else old.heading + self.turn, self._vector(*old.lever_arm))

    def mixture(self, old: _kernel.Mixture) -> _kernel.Mixture:
        hypotheses = old.hypotheses
        for hypothesis in hypotheses:
            self._move(hypothesis)
        return _kernel.Mixture(hypotheses)

    def _move(self, hypothesis: _kernel.Hypothesis) -> None:
        mean, factor = np.array(hypothesis.mean), self._factor
        x, y = mean[_POSITION:_POSITION + 2].tolist()
        jacobian = np.eye(len(mean))
        jacobian[:2 * _PAIRS, :2 * _PAIRS] = np.kron(np.eye(_PAIRS), [[factor.real, -factor.imag],
                                                                      [factor.imag, factor.real]])
        mean, covariance = jacobian @ mean, jacobian @ np.reshape(hypothesis.covariance, jacobian.shape) @ jacobian.T
        mean[_POSITION:_POSITION + 2] = self._point(x, y)
        mean[_HEADING] += self.turn
        heading = cmath.phase(complex(*hypothesis.heading)) if any(hypothesis.heading) else None
        if heading is not None:
            hypothesis.heading = math.cos(heading + self.turn), math.sin(heading + self.turn)
        if hypothesis.way != _NO_WAY:
            hypothesis.way, is_redrawn = self._way(hypothesis.way, x, y, heading)
            if hypothesis.way == _NO_WAY:
                hypothesis.mode = _kernel.Mode.UNKNOWN
            if is_redrawn:  # the steady error holds the old map's shift, and this one may have another
                shift = np.zeros((len(mean), 2))
                shift[_POSITION:_POSITION + 2], shift[_STEADY_ERROR:_STEADY_ERROR + 2] = np.eye(2), -np.eye(2)
                covariance += shift @ shift.T * self._map_sigma**2
        hypothesis.mean, hypothesis.covariance = mean.tolist(), covariance.ravel().tolist()

    def _way(self, way: int, x: float, y: float, heading: float | None) -> tuple[int, bool]:
        """The new map's lane that lies where this one did, whatever its id; or else whether another lies there."""
        lane_id = self.old.lanes[way // 2].id
        link, _, offset, _, direction = self.old.frame(lane_id, x, y, heading)
        middle = self._point(x + offset * math.sin(direction), y - offset * math.cos(direction))
        direction += self.turn + math.pi * (link.reverse != bool(way % 2))  # it may be driven against the traffic
        near = [point for point in self.new.lanes_near(*middle, 1.0, direction)
                if abs(math.sin(point.heading - direction)) < HEADING_SIGMA]
        same = min((point for point in near if abs(point.offset) < _SAME_LANE), default=None,
                   key=lambda point: (point.lane_id != lane_id, point.distance, abs(point.offset)))
        if same is None:
            return _NO_WAY, bool(near)
        return self.new.directed(Link(same.lane_id, math.cos(same.heading - direction) < 0)), False

    def _point(self, x: float, y: float) -> tuple[float, float]:
        moved = self._to + (complex(x, y) - self._from) * self._factor
        return moved.real, moved.imag

    def _vector(self, x: float, y: float) -> tuple[float, float]:
        turned = complex(x, y) * self._factor
        return turned.real, turned.imag


def _frame_at(lane_map: LaneMap, fix: Fix | None) -> tuple[complex, complex]:
    """The fix in the map's frame, and there a true metre to the east."""
    if fix is None:
        return 0j, 1 + 0j
    x, y, _ = lane_map.project(float(fix.lat), float(fix.lon), fix.alt)
    rotation, scale = lane_map.projection.rotation_and_scale(float(fix.lat), float(fix.lon))
    return complex(x, y), cmath.rect(scale, rotation)
