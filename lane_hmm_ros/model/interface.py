"""What a lane model offers the tracker, and what it answers."""
from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from lane_hmm_ros.estimate import Candidate, Motion
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.intake.epoch import Epoch as Epoch  # these five are released names
from lane_hmm_ros.intake.epoch import Increment as Increment
from lane_hmm_ros.intake.epoch import Observation as Observation
from lane_hmm_ros.intake.limits import HEADING_SIGMA as HEADING_SIGMA
from lane_hmm_ros.intake.limits import MOVING_SPEED as MOVING_SPEED
from lane_hmm_ros.sensors import Sensor, SensorHealth

LEAST_LISTED = 1e-10  # probability of a candidate lane
LONGEST_COAST = 30.0  # s; without odometry, the motion tells nothing over a longer step
LONGEST_REVISION = 20.0  # s for which the past can be changed

# Both methods divide the mass of lanes that overlap by these, and by HEADING_SIGMA.
UNCONNECTED_WEIGHT = 0.02
LEAST_WEIGHT = 1e-3  # of a heading or a height that does not fit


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
    motion: Motion = Motion()
    health: tuple[SensorHealth, ...] = ()
    resets: int = 0


class LaneModel(Protocol):
    """One instance serves one trip, through `follow`, or through `record` and `decode`."""

    def follow(self, epoch: Epoch) -> Belief:
        """Real time: the next answer. A predicted epoch changes nothing."""

    def record(self, epoch: Epoch) -> tuple[SensorHealth, ...]:
        """Batch: take the next epoch."""

    def decode(self) -> Iterable[tuple[Epoch, Belief]]:
        """Batch: the answers for the whole trip."""

    def next_trip(self) -> LaneModel:
        """A model for the trip after this one."""
