"""From a model's belief to the estimate that users get: the place in the lane, and what the map allows there."""
from __future__ import annotations

from functools import partial

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import FIX_DUE, Context, LaneEstimate, Pose, Status
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.intake.epoch import Epoch
from lane_hmm_ros.maps.ahead import Lookout
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.model.bias import Priors
from lane_hmm_ros.model.bias.model import is_lost
from lane_hmm_ros.model.interface import LONGEST_COAST, Belief
from lane_hmm_ros.sensors import Sensor

_UNMARKED = Marking(), Marking()
_NO_FIX, _IN_LANE, _GNSS = Quality.NO_FIX, Status.IN_LANE, Sensor.GNSS  # looking up an enum's member is slow


class Describer:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self._config, self._priors = config, priors
        self._last_fix = self._last_used = 0.0
        self._trip = -1
        self.change_map(lane_map)

    def change_map(self, lane_map: LaneMap) -> None:
        self._map, self._look_ahead = lane_map, Lookout(lane_map, self._config.horizon_length).horizon
        self._last_in_lane: LaneEstimate | None = None
        self.latest: LaneEstimate | None = None  # the answer that predictions start from

    def estimate(self, epoch: Epoch, belief: Belief) -> LaneEstimate:
        fix, trip, lane_map = epoch.fix, epoch.trip, self._map
        (lane_id, probability, off_road, candidates, sequence, (x, y), covariance, heading, bias, lane_change, outlier,
         error, is_trusted, sensors, speed_scale, gyro_bias, reversing, motion, health, resets) = belief
        dead_reckoned = fix.quality is _NO_FIX
        has_fix = not dead_reckoned and (sensors is _GNSS or _GNSS in sensors)  # and not an old position again
        if has_fix:
            self._last_fix = fix.time
            if not outlier or trip != self._trip:
                self._last_used, self._trip = fix.time, trip
        if is_withdrawn := not has_fix and self._has_given_up(epoch, belief):
            lane_id, probability, off_road, candidates, lane_change = None, 0.0, 0.0, (), (0.0, 0.0)
            sequence = *sequence[:-1], None
        (left, right), may_left, may_right = _UNMARKED, None, None
        if lane_id is not None:
            placement, z, (left, right) = lane_map.survey(lane_id, x, y, heading)
            status, distance = _IN_LANE, 0.0
            may_left = left.may_cross if placement.left_lane_id else False
            may_right = right.may_cross if placement.right_lane_id else False
        else:
            placement, distance = None, lane_map.distance(x, y)
            z = lane_map.lanes_near(x, y, distance + 1e-3)[0].z if lane_map.has_height else 0.0
            status = (Status.STALE if is_withdrawn else
                      Status.OUTSIDE_MAP if distance > self._config.map_margin else Status.OFF_ROAD)
        estimate = LaneEstimate(fix, trip, status, lane_id, probability, off_road, candidates, sequence,
                                Pose(x, y, z, heading, covariance), placement, bias, *lane_change, distance, outlier)
        estimate.context = Context(
            dead_reckoned, float(fix.time - self._last_used), sensors, covariance.sigma if error is None else error,
            is_trusted, speed_scale, gyro_bias, reversing, left.type, right.type, may_left, may_right)
        estimate.motion, estimate.health, estimate.resets = motion, health, resets
        if placement:
            estimate._look_ahead = self._look_ahead
        elif self._last_in_lane and self._last_in_lane.trip == trip:
            estimate._look_ahead = partial(self._look_ahead, last_in_lane=self._last_in_lane)
        if not epoch.is_predicted:
            self.latest, self._last_in_lane = estimate, estimate if placement else self._last_in_lane
        return estimate

    def _has_given_up(self, epoch: Epoch, belief: Belief) -> bool:
        """A vague answer for a fix stands until the next is overdue, or the lane would flicker between them."""
        time, config = epoch.fix.time, self._config
        if epoch.is_predicted and (latest := self.latest) and (
                latest.status is Status.STALE or time - latest.time > min(config.trip_gap, LONGEST_COAST)):
            return True
        if (epoch.is_predicted or epoch.observation) and time - self._last_fix <= FIX_DUE:
            return False
        return is_lost(belief, self._priors) or time - self._last_fix > config.max_outage
