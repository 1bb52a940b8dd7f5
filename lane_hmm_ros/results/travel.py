"""How fast and how far the vehicle goes, and in which lane from the left."""
from __future__ import annotations

import cmath
import math

from lane_hmm_ros.estimate import FIX_DUE, LaneEstimate, Status
from lane_hmm_ros.intake.limits import MOVING_SPEED
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import Sensor

_LONG_STEP = 3.0  # s; over a longer step, the positions give the distance better than the speeds at its ends
_WANDER = 1.5  # m/s at which a receiver's error may move a standing vehicle's position
_ONCOMING = math.radians(135)


def speed_of(estimate: LaneEstimate) -> float | None:
    """Negative only in reverse."""
    motion, context = estimate.motion, estimate.context
    if motion.speed_variance == math.inf or (estimate.status is Status.STALE and Sensor.SPEED not in context.sensors):
        return None
    return motion.speed if context.reversing else abs(motion.speed)


def lane_index_of(estimate: LaneEstimate, lane_map: LaneMap) -> int | None:
    """1 is the leftmost. None while the vehicle drives against its lane."""
    placement, (x, y, _, heading, _) = estimate.placement, estimate.pose
    if not (placement and estimate.lane_id) or abs(placement.heading_error) > _ONCOMING:
        return None
    if not lane_map.has_lane(estimate.lane_id):  # a program may have renamed it
        return None
    return 1 + lane_map.count_to_left(estimate.lane_id, x, y, heading) if placement.left_lane_id else 1


class Odometer:
    """The distance of each trip."""

    def __init__(self) -> None:
        self._trips: dict[int, _Trip] = {}

    def advance(self, estimate: LaneEstimate) -> float:
        """The metres from the trip's first estimate to this one."""
        if not (trip := self._trips.get(estimate.trip)):
            trip = _Trip(estimate)
            # The trip before is kept too, as it resumes after a single faulty time stamp.
            self._trips = dict([*self._trips.items(), (estimate.trip, trip)][-2:])
        return trip.advance(estimate)


class _Trip:
    """Integrates the speed, as the positions jump and wander with the receiver's error."""

    def __init__(self, first: LaneEstimate) -> None:
        self._last, self._integral, self._shown = first, 0.0, 0.0
        self._speed: float | None = None
        self._pace = 0.0  # the speed, or 0 where it may be noise
        self._is_measured = False  # whether a sensor gives the speed, rather than the positions
        self._crawled = 0j  # slow displacement, not counted while it may be the receiver's error

    def advance(self, estimate: LaneEstimate) -> float:
        """Rows between two fixes are extrapolated and leave no trace, so that an output rate changes no fix's row."""
        elapsed, has_fix = estimate.fix.time - self._last.fix.time, not estimate.context.dead_reckoned
        ahead = self._integral + self._pace * min(elapsed, FIX_DUE)
        if has_fix:
            self._is_measured = estimate.fix.velocity is not None or estimate.context.speed_scale is not None
        if (has_fix or elapsed > FIX_DUE) and elapsed >= 0 and estimate.motion.speed_variance < math.inf:
            self._integral += self._step(estimate, elapsed)
        self._shown = max(self._shown, ahead, self._integral)
        return self._shown

    def _step(self, estimate: LaneEstimate, elapsed: float) -> float:
        motion, speed = estimate.motion, abs(estimate.motion.speed)
        last, last_speed, self._last, self._speed = self._last, self._speed, estimate, speed
        crawls = speed < _WANDER and not self._is_measured
        moves = speed > MOVING_SPEED or speed * speed > 9 * motion.speed_variance
        self._pace = speed if moves and not crawls else 0.0
        if last_speed is None or elapsed > _LONG_STEP:
            arc = _arc(last, estimate)
            return arc if max(speed, last_speed or 0.0) > MOVING_SPEED or arc > _WANDER * elapsed else 0.0
        if crawls:
            self._crawled += cmath.rect(motion.speed * elapsed, estimate.pose.heading or 0.0)
            if abs(self._crawled) < 3 * estimate.context.receiver_error:
                return 0.0
        crawled, self._crawled = abs(self._crawled), 0j
        if crawls or not (moves or last_speed > MOVING_SPEED):
            return crawled
        return crawled + (last_speed + speed) / 2 * elapsed


def _arc(one: LaneEstimate, other: LaneEstimate) -> float:
    """The length of the circular arc between two poses."""
    chord, start, end = math.dist(one.pose[:2], other.pose[:2]), one.pose.heading, other.pose.heading
    half_turn = 0.0 if start is None or end is None else math.remainder(end - start, math.tau) / 2
    return chord * half_turn / math.sin(half_turn) if half_turn else chord
