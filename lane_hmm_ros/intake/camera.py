"""A lane camera's views: checked, and thinned to the rate at which they say anything new."""
from __future__ import annotations

import math
from collections import deque

from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.cross_check import FROZEN, CrossCheck, Window
from lane_hmm_ros.intake.track import Leg
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Sensor

LEAST_INTERVAL = 0.18  # s
FARTHEST = 8.0  # m to a line
OVERLAP = 0.3  # m by which a line under the vehicle may read negative
CROSSING = 1.5  # m; a larger jump is to the next line
VERDICT = 5  # views of the last 8
SILENCE = 3.0  # s
LATERAL_SIGMA = 0.1  # m, of a leg's move across the lane

_Distances = tuple[float | None, float | None]


class CameraIntake:
    def __init__(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self.channel: Channel[LaneMarkings | _Distances] = Channel('camera')
        self.check = CrossCheck(self.channel, {}, 0.2, 0.5)
        self.parts = {Sensor.CAMERA: self}
        self._defects: deque[str | None] = deque(maxlen=8)
        self._before: _Distances = None, None
        self._heard = self._used = -math.inf
        self._recent: deque[LaneMarkings] = deque(maxlen=20)  # for a fix that comes late

    def add(self, view: LaneMarkings) -> None:
        self.channel.add(view.time, view)

    def views(self, start: float, end: float) -> list[LaneMarkings]:
        """Those after `start` and up to `end` that are fit for use, on the fixes' clock."""
        found = [view for view in self._recent if start < view.time <= end + 1e-4]
        for stamp, sample in self.channel.take(end):
            assert isinstance(sample, LaneMarkings)
            self._heard, time = stamp, stamp + self.channel.offset
            left, right = self._inspect(stamp, sample)
            is_due = start < time and not 0 <= time - self._used < LEAST_INTERVAL
            if is_due and (left, right) != (None, None) and not self.fault(time):
                self._used = time
                found.append(sample._replace(time=time, left=left, right=right))
                self._recent.append(found[-1])
        return found

    def compare(self, leg: Leg) -> None:
        """With the fixes' move across the nearest lane."""
        (x, y), (end_x, end_y) = leg.start.position, leg.end.position
        heading = math.atan2(end_y - y, end_x - x)
        lanes = self._map.lanes_near((x + end_x) / 2, (y + end_y) / 2, 3.0, heading) if leg.turn else []
        if lane := min(lanes, key=lambda point: point.distance - math.cos(point.heading - heading), default=None):
            across = math.hypot(end_x - x, end_y - y) * math.sin(heading - lane.heading)
            self.check.add(Window(leg.start.time, leg.end.time, across, LATERAL_SIGMA, True))

    def fault(self, time: float) -> str | None:
        """Why it is set aside."""
        if abs(time - self.channel.offset - self._heard) > SILENCE:
            return 'has stopped'
        defect = next(filter(None, reversed(self._defects)), None)
        if defect and self._defects.count(defect) >= min(VERDICT, len(self._defects)):
            return defect
        is_stuck = self.check.fault and self.channel.constant_since < time - SILENCE
        return FROZEN if self.channel.is_frozen or is_stuck else None

    def remark(self, time: float) -> str | None:
        return None

    def _inspect(self, stamp: float, view: LaneMarkings) -> _Distances:
        left, right = (None if side is None or not math.isfinite(side) else side for side in (view.left, view.right))
        seen = [side for side in (left, right) if side is not None]
        if not seen:
            return None, None
        if max(map(abs, seen)) > FARTHEST:
            self._defects.append('gives distances that are not metres; are they centimetres?')
        elif min(seen) < -OVERLAP:
            self._defects.append('signs one side negative, but both distances must be positive')
        else:
            self._defects.append(None)
            sides = zip((-1, 1), (left, right), self._before, strict=True)
            moves = [sign * (now - before) for sign, now, before in sides
                     if now is not None and before is not None and abs(now - before) < CROSSING]
            self._before = left, right
            self.channel.record(stamp, self._before, sum(moves) / len(moves) if moves else 0.0)
            return left, right
        return None, None
