"""From a model's belief to the estimate that users get: the place in the lane, and what the map allows there."""
from __future__ import annotations

import math
from functools import partial

from lane_hmm_ros.ahead import Lookout
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Context, LaneEstimate, Pose, Status
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.marking import Marking
from lane_hmm_ros.model.interface import Belief, Epoch

_UNMARKED = Marking(), Marking()
_NO_FIX, _IN_LANE = Quality.NO_FIX, Status.IN_LANE  # looking up an enum's member is slow


class Describer:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig) -> None:
        self._config = config
        self._last_fix = self._last_used = 0.0
        self._trip = -1
        self.change_map(lane_map)

    def change_map(self, lane_map: LaneMap) -> None:
        self._map, self._look_ahead = lane_map, Lookout(lane_map, self._config.horizon_length).horizon
        self._last_in_lane: LaneEstimate | None = None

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
        estimate.health, estimate.resets = belief.health, belief.resets
        if placement:
            estimate._look_ahead, self._last_in_lane = self._look_ahead, estimate
        elif self._last_in_lane and self._last_in_lane.trip == epoch.trip:
            estimate._look_ahead = partial(self._look_ahead, last_in_lane=self._last_in_lane)
        return estimate
