"""What goes into a lane model and what comes out, in the map frame and on the fixes' clock."""
from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from lane_hmm_ros.estimate import Candidate
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.sensors import LaneMarkings, Sensor

LEAST_LISTED = 1e-10  # probability of a candidate lane
MOVING_SPEED = 0.5  # m/s; a slower velocity has no reliable direction
LONGEST_REVISION = 20.0  # s

# Both methods divide the mass of lanes that overlap by these.
HEADING_SIGMA = math.radians(15)
UNCONNECTED_WEIGHT = 0.02
LEAST_WEIGHT = 1e-3  # of a heading or a height that does not fit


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


class Increment(NamedTuple):
    """The odometry between two moments, in the vehicle's frame at the first. None is not measured."""

    distance: float | None
    turn: float | None
    speed: float  # at the second
    yaw_rate: float
    shape: tuple[float, float]  # the displacement over the distance
    may_reverse: bool  # the vehicle moves off, and its speed has no sign


class Moment(NamedTuple):
    """One step of the filter: the motion since the step before, and all that was measured at this time."""

    time: float
    odometry: Increment | None
    measurements: tuple[Observation | LaneMarkings, ...]  # a fix comes last

    @property
    def has_fix(self) -> bool:
        return bool(self.measurements) and isinstance(self.measurements[-1], Observation)

    @property
    def is_fix_alone(self) -> bool:
        return not self.odometry and len(self.measurements) == 1 and type(self.measurements[0]) is Observation

    @property
    def sensors(self) -> Sensor:
        """Apart from the camera."""
        sensors, odometry = Sensor.GNSS if self.has_fix else Sensor.NONE, self.odometry
        if odometry and odometry.distance is not None:
            sensors |= Sensor.SPEED
        if odometry and odometry.turn is not None:
            sensors |= Sensor.YAW_RATE
        return sensors


class Revision(NamedTuple):
    """Takes back what these sensors said after a time; without sensors, the moments themselves."""

    since: float
    sensors: Sensor = Sensor.NONE

    def apply(self, moments: Sequence[Moment]) -> tuple[Moment, ...]:
        if not self.sensors:
            return tuple(moment for moment in moments if moment.time <= self.since)
        return tuple(self._without(moment) if moment.time > self.since else moment for moment in moments)

    def _without(self, moment: Moment) -> Moment:
        odometry, measurements = moment.odometry, moment.measurements
        if odometry and Sensor.SPEED in self.sensors:
            odometry = odometry._replace(distance=None, speed=0.0, may_reverse=False)
        if odometry and Sensor.YAW_RATE in self.sensors:
            odometry = odometry._replace(turn=None, yaw_rate=0.0, shape=(1.0, 0.0))
        if Sensor.CAMERA in self.sensors:
            measurements = tuple(each for each in measurements if isinstance(each, Observation))
        return Moment(moment.time, None if odometry and odometry[:2] == (None, None) else odometry, measurements)


class Epoch(NamedTuple):
    """The moments up to one answer: that for a fix, or a dead-reckoned one."""

    fix: Fix
    trip: int
    moments: tuple[Moment, ...]
    revision: Revision | None = None  # of the epochs before
    is_revisable: bool = False  # a later one may revise this

    @property
    def observation(self) -> Observation:
        """Of an epoch that has a fix."""
        observation = self.moments[-1].measurements[-1]
        assert isinstance(observation, Observation)
        return observation


class Belief(NamedTuple):
    """See LaneEstimate and Context for the fields."""

    lane_id: str | None
    probability: float
    off_road_probability: float
    candidates: tuple[Candidate, ...]
    lane_sequence: tuple[str | None, ...]
    position: tuple[float, float]
    covariance: Covariance
    heading: float | None
    bias: tuple[float, float] = (0.0, 0.0)
    lane_change: tuple[float, float] = (0.0, 0.0)  # left, right
    outlier: bool = False
    receiver_error: float | None = None
    receiver_trusted: bool = True
    sensors: Sensor = Sensor.GNSS
    speed_scale: float | None = None
    gyro_bias: float | None = None
    reversing: bool = False
    is_lost: bool = False  # too vague to name a lane without a fix


class LaneModel(Protocol):
    """One instance serves one trip, through `follow` or through `decode`."""

    faults: dict[Sensor, str]

    def follow(self, epoch: Epoch) -> Belief:
        """Real time: the next answer."""

    def decode(self, epochs: Sequence[Epoch]) -> list[Belief]:
        """Batch: the answers for a whole trip."""

    def next_trip(self) -> LaneModel:
        """A model for the trip after this one."""
