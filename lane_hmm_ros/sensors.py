"""What the vehicle's other sensors report. Each stamp is in seconds on its sensor's own clock."""
from __future__ import annotations

import enum
from typing import NamedTuple

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.marking import LineType

_CROSSING = 1.5  # m; a larger jump is to the next line
_UNSEEN_CROSSING = 1.2  # s between two views, in which a line may be crossed unseen


class Sensor(enum.Flag):
    NONE = 0
    GNSS = 1
    SPEED = 2
    YAW_RATE = 4
    CAMERA = 8


class Odometry(NamedTuple):
    """None is not measured. NaN is a sensor's fault, which the tracker reports."""

    time: float
    speed: float | None = None  # m/s, negative in reverse
    yaw_rate: float | None = None  # rad/s, counter-clockwise


class LaneMarkings(NamedTuple):
    """A camera's view of the nearest line on each side. None or 0 is not seen."""

    time: float
    left: float | None = None  # m from the camera's centre line; both are positive
    right: float | None = None
    left_type: LineType | None = None
    right_type: LineType | None = None


Measurement = Fix | Odometry | LaneMarkings


def move_between(before: LaneMarkings, view: LaneMarkings) -> float | None:
    """To the left, by the lines that both show. Where the two differ, one has changed to a false line."""
    if abs(view.time - before.time) > _UNSEEN_CROSSING:
        return None
    moves = [sign * (now - then) for sign, now, then in ((-1, view.left, before.left), (1, view.right, before.right))
             if now is not None and then is not None and abs(now - then) < _CROSSING]
    return min(moves, key=abs, default=None)
