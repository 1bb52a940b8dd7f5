"""The compiled inner loops, from kernel/. Lanes are numbered, and -1 is none. A heading is a unit vector, or zero.

A directed lane is twice the lane's number, plus one against its points. Each stage changes its mixture in place.
"""
import enum
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.epoch import Increment

_Pair: TypeAlias = tuple[float, float]
_Covariance: TypeAlias = tuple[float, float, float]

# Geometry

class Line(enum.Enum):
    UNKNOWN = ...
    SOLID = ...
    DASHED = ...

class Placement(NamedTuple):
    offset: float
    along: float
    width: float
    heading: float
    z: float
    left: int
    right: int
    reverse: bool

class LaneIndex:
    def __init__(self, points: Floats, sizes: Sequence[int], two_way: Sequence[bool],
                 successors: Sequence[tuple[int, int]], markings: Sequence[tuple[int, int, float, Line, bool]]) -> None:
        """Left and right edges take turns in `points`. A marking is lane, side (1 is left), start, line, forbidden."""
    def length(self, lane: int) -> float: ...
    def center_line(self, lane: int) -> list[list[float]]: ...
    def lanes_near(self, point: _Pair, radius: float, heading: _Pair,
                   ) -> list[tuple[int, float, float, float, float, float, float, float]]:
        """The fields of LanePoint."""
    def distance(self, point: _Pair) -> float: ...
    def place(self, lane: int, point: _Pair, heading: _Pair) -> Placement: ...
    def leads_to(self, start: int, goal: int, within: float) -> bool: ...

def heading_fit(alignment: float, sigma: float, least: float) -> float:
    """How a lane ranks by its direction among those that overlap it."""

# The filter's state

class Priors:
    def __init__(self, values: Mapping[str, object]) -> None: ...

class Mode:
    UNKNOWN: Mode
    def __init__(self, value: int) -> None:
        """Numbered as in kernel/filter/hypothesis.hpp."""

POSITION: int  # these three are places in a hypothesis's mean, which begins with so many PAIRS of x and y
STEADY_ERROR: int
HEADING: int
PAIRS: int
NO_WAY: int  # the directed lane of a hypothesis that has none

class Hypothesis:
    weight: float
    mode: Mode
    way: int
    regime: int
    heading: _Pair
    outlier: float
    swapped: float
    trouble: float
    sizes: list[float]
    mean: list[float]
    covariance: list[float]

class Mixture:
    least_weight: float
    def __init__(self, hypotheses: Sequence[Hypothesis] = ...) -> None: ...
    def __len__(self) -> int: ...
    @property
    def hypotheses(self) -> list[Hypothesis]:
        """Copies."""
    def clear(self) -> None: ...
    def renumber(self) -> list[int]:
        """Each hypothesis's ancestor at the last call, or -1. From now on it is its own."""
    @property
    def trouble(self) -> float: ...
    @property
    def unsmoothed(self) -> float:
        """The weight that `smooth` had to leave as it was filtered."""
    def best(self) -> tuple[_Pair, float, _Pair, int]:
        """The heaviest one's position, speed (negative in reverse) and steady error, and the resets in its line."""

class Branches: ...

class Road:
    def __init__(self, index: LaneIndex, priors: Priors) -> None: ...

class Answer(NamedTuple):
    lane: int
    probability: float
    off_road_probability: float
    candidates: list[tuple[int, float]]
    position: _Pair
    covariance: _Covariance
    heading: float | None
    bias: _Pair
    lane_change: _Pair
    outlier: float
    error_sigma: float
    speed: float
    speed_scale: float
    gyro_bias: float
    heading_variance: float
    speed_variance: float
    dominant: int  # the hypothesis that gives the lane most

class Poll:
    lanes: list[int]  # the likeliest of each hypothesis
    def signs(self) -> tuple[float, float, float, float, float]: ...

# Measurements

class Fix:
    def __init__(self, position: _Pair, covariance: _Covariance, velocity: _Pair | None,
                 velocity_covariance: _Covariance, acceleration: _Pair, altitude: float | None, lever_arm: _Pair,
                 interval: float, switch_interval: float, jump: float, timing: float, samples: float,
                 previous_sigma: float | None, rounding: _Covariance) -> None: ...

class CameraView:
    def __init__(self, distances: tuple[float | None, float | None], lines: tuple[Line, Line], interval: float,
                 ) -> None: ...

class Calibration(NamedTuple):
    """Each is a value and its sigma."""
    velocity_delay: _Pair
    speed_delay: _Pair
    yaw_rate_delay: _Pair
    camera_delay: _Pair
    speed_scale: _Pair
    gyro_bias: _Pair
    camera_scale: _Pair
    camera_offset: _Pair

CALIBRATED: list[int]  # the value of each field's Sensor

# Stages

def predict(mixture: Mixture, duration: float, odometry: Increment | None, priors: Priors) -> None: ...
def extrapolate(mixture: Mixture, duration: float, yaw_rate: float | None) -> Mixture: ...
def update_odometry(mixture: Mixture, priors: Priors) -> None: ...
def update_fix(mixture: Mixture, fix: Fix, priors: Priors) -> None: ...
def seed(mixture: Mixture, fix: Fix, weight: float, is_reset: bool, priors: Priors) -> None: ...
def carry_over(mixture: Mixture, fix: Fix, priors: Priors) -> None: ...
def update_camera(mixture: Mixture, view: CameraView, road: Road, priors: Priors) -> None: ...
def forecast_camera(mixture: Mixture, road: Road, priors: Priors) -> tuple[_Pair, float, float, list[float], bool]:
    """The nearest lane's normal, the speed across it and its sigma, the widths around, and whether it is marked."""
def calibration(mixture: Mixture, priors: Priors) -> Calibration: ...
def forget_calibration(mixture: Mixture, sensors: int, priors: Priors) -> None: ...
def branch(mixture: Mixture, road: Road, priors: Priors) -> Branches: ...
def reduce(mixture: Mixture, branches: Branches, road: Road, priors: Priors) -> None: ...
def poll(mixture: Mixture, road: Road, priors: Priors) -> Poll: ...
def answer(mixture: Mixture, poll: Poll, road: Road, doubt: float, astray_doubt: float, priors: Priors) -> Answer: ...
def smooth(filtered: Mixture, filtered_next: Mixture, smoothed_next: Mixture, priors: Priors) -> Mixture:
    """Releases the GIL."""
