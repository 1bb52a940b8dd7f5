"""The tracker's settings. The node's parameters and the command line's flags are made from them."""
from __future__ import annotations

from dataclasses import Field, dataclass, field, fields
from typing import Any

from lane_hmm_ros.errors import ConfigError

METHODS = ('bias-hmm', 'hmm')


def setting(default: Any, description: str, *, limits: tuple[float, float] | None = None,
            choices: tuple[str, ...] | None = None) -> Any:
    """A dataclass field that documents itself, for `check_settings`."""
    return field(default=default, metadata={'description': description, 'limits': limits, 'choices': choices})


def check_settings(settings: Any) -> None:
    """Raise ConfigError for the first field of this dataclass that has a wrong type or value."""
    for entry in fields(settings):
        check_setting(entry, getattr(settings, entry.name))


def check_setting(entry: Field[Any], value: Any) -> None:
    limits, choices = entry.metadata['limits'], entry.metadata['choices']
    if choices and value not in choices:
        raise ConfigError(f'{entry.name} is {value!r}; choose from {", ".join(choices)}')
    if limits:
        whole = isinstance(entry.default, int)
        if not (isinstance(value, int if whole else (int, float)) and limits[0] <= value <= limits[1]):
            kind = 'a whole number' if whole else 'a number'
            raise ConfigError(f'{entry.name} is {value!r}; it must be {kind} from {limits[0]} to {limits[1]}')


@dataclass(frozen=True)
class TrackerConfig:
    method: str = setting(
        'bias-hmm', "bias-hmm also estimates the receiver's bias; hmm is the published model.", choices=METHODS)
    window: int = setting(5, 'Fixes in the real-time Viterbi window.', limits=(1, 1000))
    window_start: str = setting(
        'propagated', 'hmm: start each window from the probabilities before it, or from equal ones.',
        choices=('propagated', 'uniform'))
    trip_gap: float = setting(10.0, 'A longer gap between fixes starts a new trip (s).', limits=(0.1, 3600.0))
    map_margin: float = setting(
        30.0, 'Farther than this from every lane is outside the map, not off the road (m).', limits=(0.0, 1000.0))
    default_position_sigma: float = setting(
        0.5, 'Position error per axis for fixes with no valid covariance (m).', limits=(0.001, 100.0))
    default_velocity_sigma: float = setting(
        0.2, 'Velocity error per axis for velocities with no valid covariance (m/s).', limits=(0.001, 100.0))
    max_acceleration: float = setting(
        3.0, 'The hardest ordinary braking or cornering, taken as three sigma of the process noise (m/s^2).',
        limits=(0.1, 50.0))
    lane_keeping_sigma: float = setting(
        0.35, 'bias-hmm: how far a driver who holds the middle of a lane strays from it (m).', limits=(0.05, 2.0))
    vehicle_width: float = setting(
        1.8, "bias-hmm: sets how near to a lane's edge the vehicle rides when off centre (m).", limits=(0.3, 5.0))
    lane_change_interval: float = setting(
        30.0, 'bias-hmm: the mean driving time between lane changes (s).', limits=(2.0, 3600.0))
    bias_time: float = setting(
        100.0, "bias-hmm: the correlation time of the drifting part of the receiver's error (s).",
        limits=(5.0, 3600.0))
    antenna_forward: float = setting(
        0.0, "How far the antenna is ahead of the vehicle's reference point (m).", limits=(-30.0, 30.0))
    antenna_left: float = setting(
        0.0, "How far the antenna is left of the vehicle's centre line (m).", limits=(-5.0, 5.0))
    map_sigma: float = setting(
        1.0, "bias-hmm: how far the map lies from the receiver's datum if it is shifted, per axis (m); 0 if it is not.",
        limits=(0.0, 10.0))
    max_outage: float = setting(
        120.0, 'bias-hmm: with odometry, the lane is withdrawn after this long without a fix (s).',
        limits=(0.0, 3600.0))
    camera_forward: float = setting(
        0.0, "How far ahead of the vehicle's reference point the camera measures its distances (m).",
        limits=(-30.0, 30.0))
    camera_left: float = setting(
        0.0, "How far left of the vehicle's centre line the camera measures them from (m).", limits=(-5.0, 5.0))
    velocity_delay: float = setting(
        0.0, "bias-hmm: how long the receiver's velocity is known to trail its positions (s).", limits=(-1.0, 1.0))
    speed_delay: float = setting(
        0.0, 'How much later the wheel speed is known to be stamped than the fixes are (s).', limits=(-1.0, 1.0))
    yaw_rate_delay: float = setting(
        0.0, 'How much later the yaw rate is known to be stamped than the fixes are (s).', limits=(-1.0, 1.0))
    camera_delay: float = setting(
        0.0, "How much later the camera's views are known to be stamped than the fixes are (s).", limits=(-1.0, 1.0))
    horizon_length: float = setting(
        1000.0, 'How far ahead the horizon reaches, and the next stop line is looked for (m).', limits=(1.0, 10000.0))
    fix_delay: float = setting(
        0.0, 'How late the fixes are stamped. Each answer is carried forward by it, to its stamp (s).',
        limits=(-1.0, 1.0))
    position_sigma_factor: float = setting(
        1.0, 'The position error that the receiver reports is multiplied by this.', limits=(0.05, 20.0))
    speed_factor: float = setting(1.0, 'The wheel speed is multiplied by this.', limits=(0.5, 2.0))
    yaw_rate_factor: float = setting(1.0, 'The yaw rate is multiplied by this.', limits=(0.5, 2.0))
    camera_factor: float = setting(1.0, "The camera's distances are multiplied by this.", limits=(0.5, 2.0))

    def __post_init__(self) -> None:
        check_settings(self)

    @property
    def acceleration_sigma(self) -> float:
        return self.max_acceleration / 3

    @property
    def antenna_arm(self) -> complex:
        """From the vehicle's reference point to the antenna, as forward + i left."""
        return complex(self.antenna_forward, self.antenna_left)
