"""The tracker's answer for one fix. Lengths are metres and angles radians, in the map frame."""
from __future__ import annotations

import enum
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.sensors import LineType, Sensor, SensorHealth

if TYPE_CHECKING:
    from lane_hmm_ros.maps.ahead.horizon import Horizon

FIX_DUE = 1.2  # s after a fix, from when the next is missed


class Status(enum.IntEnum):
    """The values of LaneState.status. Only the node sends NO_FIX; STALE also ends a dead reckoning."""

    NO_FIX = 0
    IN_LANE = 1
    OFF_ROAD = 2
    OUTSIDE_MAP = 3
    STALE = 4


class Candidate(NamedTuple):
    lane_id: str
    probability: float


class Pose(NamedTuple):
    """The vehicle's reference point, corrected for the bias and the antenna offset."""

    x: float
    y: float
    z: float  # the height of its lane, or of the nearest; 0 on a flat map
    heading: float | None  # direction of travel, counter-clockwise from x; None until the vehicle has moved
    covariance: Covariance


class Motion(NamedTuple):
    """In the vehicle's axes. What is not estimated is 0, and its variance is infinite."""

    speed: float = 0.0  # m/s along the heading; negative in reverse
    speed_variance: float = math.inf
    yaw_rate: float = 0.0  # rad/s, the gyro's less its bias
    yaw_rate_variance: float = math.inf
    heading_variance: float = math.inf  # of the pose's heading


class Placement(NamedTuple):
    """The vehicle within its lane. A two-way lane is described in the direction driven."""

    lateral_offset: float  # from the centre line, positive to the left
    distance_along: float
    lane_width: float
    heading_error: float  # vehicle less lane; 0 while the heading is unknown
    left_lane_id: str | None  # the adjacent lane that may be driven in the same direction
    right_lane_id: str | None


class Context(NamedTuple):
    """What an answer rests on, and what the map allows. None is unknown."""

    dead_reckoned: bool = False  # no fix belongs to this answer
    time_since_fix: float = 0.0  # s since the last fix that was used
    sensors: Sensor = Sensor.GNSS  # those in use
    receiver_error: float = 0.0  # one sigma per axis, as the filter judges it
    receiver_trusted: bool = True
    speed_scale: float | None = None  # true speed over reported
    gyro_bias: float | None = None  # rad/s, reported less true
    reversing: bool = False
    left_marking: LineType | None = None
    right_marking: LineType | None = None
    left_change_allowed: bool | None = None  # False also where no lane to that side may be driven this way
    right_change_allowed: bool | None = None


class _Fields(NamedTuple):
    fix: Fix  # when dead-reckoned it holds only the time: its position is NaN and its quality NO_FIX
    trip: int  # counts from 0; a gap or a jump in time starts the next
    status: Status
    lane_id: str | None
    probability: float  # of this answer, be it a lane or none
    off_road_probability: float
    candidates: tuple[Candidate, ...]  # likeliest first; with off_road_probability they sum to 1
    lane_sequence: tuple[str | None, ...]  # the Viterbi window, oldest first
    pose: Pose
    placement: Placement | None  # None when in no lane
    bias: tuple[float, float]  # fix less true position; zero with method hmm
    lane_change_left: float  # probability that a change to this side is under way
    lane_change_right: float
    distance_to_map: float  # to the nearest lane; 0 when in one
    outlier: bool  # the position was probably wild, and the answer rests on the fixes before it


class LaneEstimate(_Fields):
    """A named tuple. The attributes below stand beside it, so that programs which unpack the tuple keep working."""

    context: Context = Context()
    motion: Motion = Motion()
    health: tuple[SensorHealth, ...] = ()  # of the receiver's velocity, and of each sensor that has sent anything
    resets: int = 0  # how often so far the filter has given up its dead reckoning for the fixes
    _look_ahead: Callable[[LaneEstimate], Horizon | None] | None = None

    @cached_property
    def horizon(self) -> Horizon | None:
        """The road ahead, worked out when it is first read. None in no lane, unless on the way from one to the next."""
        return self._look_ahead(self) if self._look_ahead else None

    @property
    def time(self) -> float:
        return self.fix.time

    @property
    def is_in_outage(self) -> bool:
        """The fixes have stopped, or repeat an old position. A prediction between two good ones is no outage."""
        context = self.context
        return Sensor.GNSS not in context.sensors or (context.dead_reckoned and context.time_since_fix > FIX_DUE)

    def with_context(self, context: Context) -> LaneEstimate:
        estimate = self._replace()
        estimate.context = context
        return estimate

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the horizon, and not the map."""
        return {**vars(self), 'horizon': self.horizon, '_look_ahead': None}

    def _replace(self, **changes: Any) -> LaneEstimate:
        estimate = super()._replace(**changes)
        vars(estimate).update(vars(self))
        if self._look_ahead:
            vars(estimate).pop('horizon', None)
        return estimate
