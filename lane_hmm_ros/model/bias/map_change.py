"""The hypotheses, carried from one map to another: into its frame, and onto its lanes."""
import cmath
import math

import numpy as np

from lane_hmm_ros import _kernel
from lane_hmm_ros._kernel import HEADING, NO_WAY, PAIRS, POSITION, STEADY_ERROR
from lane_hmm_ros.intake.limits import HEADING_SIGMA
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.maps.topology import Link

_SAME_LANE = 0.2  # m between two maps' centre lines


def on_new_map(mixture: _kernel.Mixture, change: MapChange, map_sigma: float) -> _kernel.Mixture:
    hypotheses = mixture.hypotheses
    for hypothesis in hypotheses:
        _move(change, hypothesis, map_sigma)
    return _kernel.Mixture(hypotheses)


def _move(change: MapChange, hypothesis: _kernel.Hypothesis, map_sigma: float) -> None:
    mean, factor = np.array(hypothesis.mean), change.factor
    x, y = mean[POSITION:POSITION + 2].tolist()
    jacobian = np.eye(len(mean))
    jacobian[:2 * PAIRS, :2 * PAIRS] = np.kron(np.eye(PAIRS), [[factor.real, -factor.imag],
                                                               [factor.imag, factor.real]])
    mean, covariance = jacobian @ mean, jacobian @ np.reshape(hypothesis.covariance, jacobian.shape) @ jacobian.T
    mean[POSITION:POSITION + 2] = change.point(x, y)
    mean[HEADING] += change.turn
    heading = cmath.phase(complex(*hypothesis.heading)) if any(hypothesis.heading) else None
    if heading is not None:
        hypothesis.heading = math.cos(heading + change.turn), math.sin(heading + change.turn)
    if hypothesis.way != NO_WAY:
        hypothesis.way, is_redrawn = _way(change, hypothesis.way, x, y, heading)
        if hypothesis.way == NO_WAY:
            hypothesis.mode = _kernel.Mode.UNKNOWN
        if is_redrawn:  # the steady error holds the old map's shift, and this one may have another
            shift = np.zeros((len(mean), 2))
            shift[POSITION:POSITION + 2], shift[STEADY_ERROR:STEADY_ERROR + 2] = np.eye(2), -np.eye(2)
            covariance += shift @ shift.T * map_sigma**2
    hypothesis.mean, hypothesis.covariance = mean.tolist(), covariance.ravel().tolist()


def _way(change: MapChange, way: int, x: float, y: float, heading: float | None) -> tuple[int, bool]:
    """The new map's lane that lies where this one did, whatever its id; or else whether another lies there."""
    lane_id = change.old.lanes[way // 2].id
    link, _, offset, _, direction = change.old.frame(lane_id, x, y, heading)
    middle = change.point(x + offset * math.sin(direction), y - offset * math.cos(direction))
    direction += change.turn + math.pi * (link.reverse != bool(way % 2))  # it may be driven against the traffic
    near = [point for point in change.new.lanes_near(*middle, 1.0, direction)
            if abs(math.sin(point.heading - direction)) < HEADING_SIGMA]
    same = min((point for point in near if abs(point.offset) < _SAME_LANE), default=None,
               key=lambda point: (point.lane_id != lane_id, point.distance, abs(point.offset)))
    if same is None:
        return NO_WAY, bool(near)
    return change.new.directed(Link(same.lane_id, math.cos(same.heading - direction) < 0)), False
