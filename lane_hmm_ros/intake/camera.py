"""A lane camera's views: checked, and thinned to the rate at which they say anything new."""
from __future__ import annotations

import cmath
import math
from collections import deque

from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.cross_check import CONVICTION, FROZEN, SUSPECT, CrossCheck
from lane_hmm_ros.intake.track import Leg
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Sensor

LEAST_INTERVAL = 0.18  # s
FARTHEST = 8.0  # m to a line
OVERLAP = 0.3  # m by which a line under the vehicle may read negative
CROSSING = 1.5  # m; a larger jump is to the next line
VERDICT = 5  # views of the last 8
SILENCE = 3.0  # s
UNSEEN_MOVE = 1.0  # m across the lane, which a camera that lives would show
WRONG_WIDTH, WRONG_WIDTH_TIME = 1.2, 10.0  # m by which two lines may be farther apart than the map's, or nearer; and s
MOST_ASKEW = 0.3  # rad between the course and a lane that is followed
STALEST = 0.3  # s; a view that comes later than this after its moment is dropped

SWAPPED = 'has left and right swapped'
TOO_WIDE = "has disagreed with the map for long: its lines are not a lane's width apart"

_Distances = tuple[float | None, float | None]


class CameraIntake:
    least_lag = 0.4  # s; the fixes cannot show a smaller one

    def __init__(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self.channel: Channel[LaneMarkings] = Channel('camera')
        self.check = CrossCheck(self.channel, {SWAPPED: -1.0}, 0.1)
        self.parts = {Sensor.CAMERA: self}
        self._defects: deque[str | None] = deque(maxlen=8)
        self._before: _Distances = None, None
        self._widths: list[float] = []  # of the lanes around
        self._wrong_widths = 0.0  # s
        self._unseen = 0.0  # m across the lane lately, while its values stood still
        self._heard = self._used = -math.inf
        self._recent: deque[LaneMarkings] = deque(maxlen=20)  # for a fix that comes late

    def add(self, view: LaneMarkings) -> None:
        self.channel.add(view.time, view)

    def views(self, start: float, end: float) -> list[LaneMarkings]:
        """Those after `start` and up to `end` that are fit for use, on the fixes' clock."""
        found = [view for view in self._recent if start < view.time <= end + 1e-4]
        for stamp, sample in self.channel.take(end):
            left, right = self._inspect(stamp, sample)
            self._heard, time = stamp, stamp + self.channel.offset
            is_due = start - STALEST < time and not 0 <= time - self._used < LEAST_INTERVAL
            if is_due and (left, right) != (None, None) and not self.fault(time):
                self._used = time
                found.append(sample._replace(time=min(max(time, start + 1e-3), end), left=left, right=right))
                self._recent.append(found[-1])
        return found

    def advance(self, time: float) -> None:
        self.views(time, time)

    def compare(self, leg: Leg) -> None:
        """With the fixes' move across the nearest lane."""
        heading, window = cmath.phase(leg.velocity), leg.distance
        lanes = self._map.lanes_near(leg.middle.real, leg.middle.imag, 3.0, heading) if leg.turn else []
        lanes = [point for point in lanes if abs(math.sin(heading - point.heading)) < MOST_ASKEW]
        self._widths = [self._map.place(point.lane_id, leg.middle.real, leg.middle.imag, heading)[0].lane_width
                        for point in lanes]
        if lane := min(lanes, key=lambda point: point.distance, default=None):
            across = window.gain * math.sin(heading - lane.heading) * round(math.cos(heading - lane.heading))
            is_sampled = self.check.add(window._replace(gain=across)) is not None
            is_held = is_sampled and self.channel.constant_since <= window.start
            self._unseen = 0.9 * self._unseen + across if is_held else 0.0
            if abs(self._unseen) > UNSEEN_MOVE + window.sigma:
                self.check.convict(FROZEN, self.channel.constant_since)

    def fault(self, time: float) -> str | None:
        """Why it is set aside."""
        if abs(time - self.channel.offset - self._heard) > SILENCE:
            return 'has stopped'
        defect = next(filter(None, reversed(self._defects)), None)
        if defect and self._defects.count(defect) >= min(VERDICT, len(self._defects)):
            return defect
        if self.channel.is_frozen or self.check.evidence[FROZEN] >= CONVICTION:
            return FROZEN
        if self._wrong_widths > WRONG_WIDTH_TIME:
            return TOO_WIDE
        if self.check.evidence[SWAPPED] >= CONVICTION:
            return SWAPPED
        return SUSPECT if self._wrong_widths > WRONG_WIDTH_TIME / 10 else None

    def onset(self, time: float) -> float:
        """Of the present fault."""
        return min(self.check.onset, time - 3 * self._wrong_widths)

    def remark(self, time: float) -> str | None:
        return None

    def _fits_width(self, stamp: float, seen: list[float]) -> bool:
        """A single line shares the verdict on the last pair."""
        if len(seen) == 2 and self._widths:
            fits = any(abs(sum(seen) - width) < WRONG_WIDTH for width in self._widths)
            step = min(abs(stamp - self._heard), 1.0)
            self._wrong_widths = min(max(self._wrong_widths + (-8 * step if fits else step), 0.0), 2 * WRONG_WIDTH_TIME)
        elif self._wrong_widths < SILENCE:
            self._wrong_widths = max(self._wrong_widths - abs(stamp - self._heard) / 4, 0.0)
        return not self._wrong_widths

    def _inspect(self, stamp: float, view: LaneMarkings) -> _Distances:
        left, right = (side if side and math.isfinite(side) else None for side in (view.left, view.right))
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
            self.channel.record(stamp, seen[0] - seen[-1] / 2, sum(moves) / len(moves) if moves else 0.0)
            return (left, right) if self._fits_width(stamp, seen) else (None, None)
        return None, None
