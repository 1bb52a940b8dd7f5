"""The parameters that a drive can show, and what it has shown of one."""
import math
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.config import TrackerConfig

SIGNIFICANT = 2.0  # sigmas: 95%
LIMITS: dict[str, tuple[float, float]] = {entry.name: entry.metadata['limits'] for entry in fields(TrackerConfig)}


class Parameter(NamedTuple):
    group: str  # the estimates in one group are correlated, so they are scored together
    tolerance: float  # the largest sigma of a useful measurement
    needs: str  # the driving that shows it
    surer: int = 0  # the direction in which a noise parameter makes the tracker surer; 0 for the others

    @property
    def is_noise(self) -> bool:
        """Whether it is the size or the time scale of a random process, rather than a delay, offset or factor."""
        return self.surer != 0


_TURNS = 'take a dozen sharp turns or U-turns under an open sky'
_STOPS = 'brake to a stop and speed up again ten times under an open sky'
PARAMETERS = {
    'fix_delay': Parameter('place', 0.03, _STOPS),
    'antenna_forward': Parameter('place', 0.15, _TURNS),
    'antenna_left': Parameter('place', 0.15, _TURNS),
    'velocity_delay': Parameter('velocity', 0.05, f"log the receiver's velocity, and {_STOPS}"),
    'speed_delay': Parameter('speed', 0.05, f'give --odometry with a speed, and {_STOPS}'),
    'speed_factor': Parameter('speed', 0.005, 'give --odometry with a speed, and drive a few kilometres'),
    'yaw_rate_delay': Parameter('gyro', 0.05, 'give --odometry with a yaw rate, and take a dozen bends at town speeds'),
    'yaw_rate_factor': Parameter('gyro', 0.02, 'give --odometry with a yaw rate, and take a dozen turns each way'),
    'camera_delay': Parameter('camera', 0.05, 'give --markings, and change lanes a dozen times on the map'),
    'camera_factor': Parameter('camera', 0.02, 'give --markings, and drive marked lanes of the map for minutes'),
    'camera_left': Parameter('camera', 0.1, 'give --markings, and drive a mapped road in both directions'),
    'position_sigma_factor': Parameter('error', 0.4, "log the receiver's accuracy, and drive for half an hour", -1),
    'default_position_sigma': Parameter('error', 0.4, 'drive for half an hour with fixes that have no accuracy', -1),
    'bias_time': Parameter('error', 0.5, 'drive for an hour', 1),
    'lane_keeping_sigma': Parameter('driver', 0.3, 'drive in lanes of the map for 10 minutes', -1),
    'lane_change_interval': Parameter('driver', 0.4, 'drive as usual on the map, for ten lane changes', 1),
}


class Finding(NamedTuple):
    name: str
    value: float
    sigma: float  # for a noise parameter, that of its logarithm

    @property
    def parameter(self) -> Parameter:
        return PARAMETERS[self.name]

    @property
    def interval(self) -> tuple[float, float]:
        margin = SIGNIFICANT * self.sigma
        if self.parameter.is_noise:
            return self.value * math.exp(-margin), self.value * math.exp(margin)
        return self.value - margin, self.value + margin

    @property
    def is_precise(self) -> bool:
        return self.sigma <= self.parameter.tolerance

    @property
    def is_in_range(self) -> bool:
        low, high = LIMITS[self.name]
        return low <= self.value <= high

    def differs_from(self, config: TrackerConfig) -> bool:
        low, high = self.interval
        return not low <= getattr(config, self.name) <= high

    def __str__(self) -> str:
        if self.parameter.is_noise:
            return '{:.3g} ({:.3g} to {:.3g})'.format(self.value, *self.interval)
        return f'{self.value:.3f} +/- {SIGNIFICANT * self.sigma:.3f}'


def with_findings(config: TrackerConfig, findings: Iterable[Finding]) -> TrackerConfig:
    values: dict[str, Any] = {name: round(float(np.clip(value, *LIMITS[name])), 3) for name, value, _ in findings}
    return replace(config, **values)
