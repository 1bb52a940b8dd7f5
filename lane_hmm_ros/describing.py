"""From a model's belief to the estimate that users get: the place in the lane, and what the map allows there."""
from __future__ import annotations

import math
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Context, LaneEstimate, Pose, Status
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.marking import Marking
from lane_hmm_ros.model.interface import MOVING_SPEED, Belief, Epoch
from lane_hmm_ros.sensors import Sensor

UNSIGNED = 'the wheel speed has no sign, or the wrong one: it is positive while the vehicle reverses'
UNSIGNED_TIME = 2.0  # s of that before it is said
UNSIGNED_MEMORY = 60.0  # s for which it stands

_UNMARKED = Marking(), Marking()
_NO_FIX, _IN_LANE = Quality.NO_FIX, Status.IN_LANE  # looking up an enum's member is slow


class Describer:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn_once: Callable[[str], None]) -> None:
        self._map, self._config, self._warn_once = lane_map, config, warn_once
        self._last_fix = self._last_used = 0.0
        self._trip = -1
        self._sign_fitted = self._sign_failed = -math.inf
        self.faults: dict[Sensor, str] = {}

    def estimate(self, epoch: Epoch, belief: Belief) -> LaneEstimate:
        lane_map, time, (x, y) = self._map, epoch.fix.time, belief.position
        dead_reckoned = epoch.fix.quality is _NO_FIX
        if not dead_reckoned:
            self._last_fix = time
            if not belief.outlier or epoch.trip != self._trip:
                self._last_used, self._trip = time, epoch.trip
        is_withdrawn = dead_reckoned and (belief.is_lost or time - self._last_fix > self._config.max_outage)
        if is_withdrawn:
            belief = belief._replace(lane_id=None, probability=0.0, off_road_probability=0.0, candidates=(),
                                     lane_sequence=(*belief.lane_sequence[:-1], None), lane_change=(0.0, 0.0))
        (left, right), may_left, may_right = _UNMARKED, None, None
        if belief.lane_id is not None:
            placement, z, (left, right) = lane_map.survey(belief.lane_id, x, y, belief.heading)
            status, distance = _IN_LANE, 0.0
            may_left = left.may_cross if placement.left_lane_id else False
            may_right = right.may_cross if placement.right_lane_id else False
        else:
            placement, distance = None, lane_map.distance(x, y)
            z = lane_map.lanes_near(x, y, distance + 1e-3)[0].z if lane_map.has_height else 0.0
            status = (Status.STALE if is_withdrawn else
                      Status.OUTSIDE_MAP if distance > self._config.map_margin else Status.OFF_ROAD)
        error = belief.receiver_error
        if error is None:
            error = math.sqrt((belief.covariance.xx + belief.covariance.yy) / 2)
        estimate = LaneEstimate(
            epoch.fix, epoch.trip, status, belief.lane_id, belief.probability, belief.off_road_probability,
            belief.candidates, belief.lane_sequence, Pose(x, y, z, belief.heading, belief.covariance), placement,
            belief.bias, *belief.lane_change, distance, belief.outlier)
        estimate.context = Context(
            dead_reckoned, float(time - self._last_used), belief.sensors, error, belief.receiver_trusted,
            belief.speed_scale, belief.gyro_bias, belief.reversing, left.type, right.type, may_left, may_right)
        if belief.speed_scale is not None or self.faults:
            self._check_sign(epoch, belief.reversing and belief.receiver_trusted)
        return estimate

    def _check_sign(self, epoch: Epoch, is_reversing: bool) -> None:
        time, odometry = epoch.fix.time, epoch.moments[-1].odometry
        if not (is_reversing and odometry and odometry.speed > MOVING_SPEED):
            self._sign_fitted = time
            if abs(time - self._sign_failed) > UNSIGNED_MEMORY:
                self.faults = {}
        elif time - self._sign_fitted > UNSIGNED_TIME:
            self.faults, self._sign_failed = {Sensor.SPEED: UNSIGNED}, time
            self._warn_once(UNSIGNED)
