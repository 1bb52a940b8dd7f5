"""What the vehicle's other sensors report. Each stamp is in seconds on its sensor's own clock."""
from __future__ import annotations

import enum
from typing import NamedTuple

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.marking import LineType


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
