"""A lane camera's views: checked for their range, and thinned to the rate at which they say anything new."""
import math
from collections import deque

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.epoch import Condition
from lane_hmm_ros.intake.limits import FAULT_TIME
from lane_hmm_ros.intake.trips import MAX_LATENESS
from lane_hmm_ros.sensors import Fault, LaneMarkings, Sensor, move_between

LEAST_INTERVAL = 0.18  # s
FARTHEST = 8.0  # m to a line
NOT_AVAILABLE = 20.0  # m; beside a plausible line, a farther one is a bus's code and no other unit
OVERLAP = 0.3  # m by which a line under the vehicle may read negative
VERDICT = 5  # views of the last 8


class CameraIntake:
    def __init__(self, config: TrackerConfig) -> None:
        self.channel: Channel[LaneMarkings] = Channel(config.camera_delay, latency=MAX_LATENESS)
        self.parts, self._factor = {Sensor.CAMERA: self}, config.camera_factor
        self._defects: deque[Fault | None] = deque(maxlen=8)
        self._before = LaneMarkings(0.0)
        self._heard = self._used = -math.inf

    def add(self, view: LaneMarkings) -> None:
        self.channel.add(view.time, view)

    def advance(self, time: float) -> list[LaneMarkings]:
        """The new views up to this time that are fit for use, on the fixes' clock."""
        found = []
        for stamp, sample in self.channel.take(time):
            left, right = (side * self._factor if side and math.isfinite(side) else None for side in sample[1:3])
            if left and right and (abs(left) > NOT_AVAILABLE) != (abs(right) > NOT_AVAILABLE) and (
                    OVERLAP < min(abs(left), abs(right)) < FARTHEST):
                left, right = (side if abs(side) < FARTHEST else None for side in (left, right))
            view = LaneMarkings(min(stamp + self.channel.offset, time), left, right, *sample[3:])
            self._heard = stamp
            if self._is_in_range(stamp, view) and not (0 <= view.time - self._used < LEAST_INTERVAL or self._defect()):
                self._used = view.time
                found.append(view)
        return found

    def condition(self, time: float) -> Condition:
        is_silent = abs(time - self.channel.offset - self._heard) > FAULT_TIME
        return self.channel.condition(Fault.SILENT if is_silent else self._defect())

    def _defect(self) -> Fault | None:
        defect = next(filter(None, reversed(self._defects)), None)
        if defect and self._defects.count(defect) >= min(VERDICT, len(self._defects)):
            return defect
        return Fault.FROZEN if self.channel.is_frozen else None

    def _is_in_range(self, stamp: float, view: LaneMarkings) -> bool:
        if not (seen := [side for side in (view.left, view.right) if side is not None]):
            return False
        self._defects.append(Fault.WRONG_UNIT if max(map(abs, seen)) > FARTHEST else
                             Fault.WRONG_SIGN if min(seen) < -OVERLAP else None)
        if self._defects[-1]:
            return False
        self.channel.record(stamp, seen[0] - seen[-1] / 2, move_between(self._before, view) or 0.0)
        self._before = view
        return True
