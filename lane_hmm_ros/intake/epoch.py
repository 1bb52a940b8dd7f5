"""What the intake hands to a lane model, in the map frame and on the fixes' clock."""
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.sensors import Fault, LaneMarkings, Sensor

EXACT = Covariance(0.0, 0.0, 0.0)


class Observation(NamedTuple):
    """The paper's O_k, for the vehicle's reference point. Every number is finite."""

    time: float
    position: tuple[float, float]
    position_covariance: Covariance
    velocity: tuple[float, float] | None
    velocity_covariance: Covariance
    z: float | None  # only where both the fix and the map have a height
    heading: float | None  # the latest known direction of travel
    lever_arm: tuple[float, float] = (0.0, 0.0)  # from `position` to the antenna, whose velocity this is
    rounding: Covariance = EXACT  # of the position, by the digits that it lacks; the reported covariance has none of it
    stamp_sigma: float = 0.0  # s by which `time` may be off
    starts_afresh: bool = False  # the trip's few fixes so far have turned out to be worse than they seemed

    @property
    def antenna(self) -> complex:
        """Its position, as east + i north."""
        (x, y), (east, north) = self.position, self.lever_arm
        return complex(x + east, y + north)

    @property
    def cell(self) -> float:
        """The metres within which places may be rounded to one position."""
        return math.sqrt(12 * (self.rounding.xx + self.rounding.yy))

    @property
    def whole_covariance(self) -> Covariance:
        (xx, xy, yy), rounding = self.position_covariance, self.rounding
        return Covariance(xx + rounding.xx, xy + rounding.xy, yy + rounding.yy)


class Increment(NamedTuple):
    """The odometry between two moments, in the vehicle's frame at the first. None is not measured."""

    distance: float | None
    turn: float | None
    speed: float  # at the second
    yaw_rate: float
    shape: tuple[float, float]  # the displacement over the distance
    may_reverse: bool  # the vehicle moves off, and its speed has no sign
    speed_change: float = 0.0  # from the first to the second; a sensor's delay shows by these three
    yaw_rate_change: float = 0.0
    acceleration: float = 0.0  # at the second
    creeps: bool = False  # no distance is measured, as the speed is below the least that the wheels report
    turn_is_stale: bool = False  # the yaw rate has kept one value for unusually long
    turn_is_unfilled: bool = False  # it has never changed, though the speed has


Integral = Callable[[float, float], Increment | None]  # the odometry between two recent times


class Condition(NamedTuple):
    """What a sensor's own samples and stamps show of it."""

    is_usable: bool = True
    faults: tuple[Fault, ...] = ()
    since: float = math.inf  # from when its samples were wrong, and not just missing
    clock_offset: float = 0.0  # see SensorHealth for these two
    fix_lateness: float = 0.0


class Epoch(NamedTuple):
    """What has come in for one answer: that for a fix, a dead-reckoned one, or a prediction."""

    fix: Fix
    trip: int
    observation: Observation | None
    views: Sequence[LaneMarkings] = ()  # up to its time; a late one is older than the answer before
    odometry: Integral | None = None
    conditions: Mapping[Sensor, Condition] = {}
    late_odometry: float = math.inf  # from this time on, there is now odometry that earlier epochs lacked
    retimed: Sensor = Sensor.NONE  # those whose clock has just been found to be another
    is_predicted: bool = False  # no step of the model: its answer is the one before, carried forward
