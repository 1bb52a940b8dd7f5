"""What kind of drive to simulate. The flags of `lane-hmm simulate` are made from this."""
from dataclasses import dataclass

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.errors import ConfigError


@dataclass(frozen=True)
class DriveSettings:
    seed: int = setting(0, 'The same seed and settings give the same drive.', limits=(0, 2**63))
    duration: float = setting(300.0, 'Time logged, without the pauses between trips (s).', limits=(1.0, 86400.0))
    trip_duration: float = setting(
        86400.0, 'Start a new trip elsewhere after this long, if no dead end comes first (s).', limits=(1.0, 86400.0))
    rate: float = setting(1.0, 'Fixes per second.', limits=(0.1, 100.0))
    speed: float = setting(18.0, 'Cruising speed where the road is straight (m/s).', limits=(1.0, 60.0))
    lane_change_interval: float = setting(
        25.0, 'Mean time at cruising speed from one lane change to the next (s); 0 for none.', limits=(0.0, 86400.0))
    stop_interval: float = setting(
        300.0, 'Mean time at cruising speed between stops of 5 to 20 s (s); 0 for none.', limits=(0.0, 86400.0))
    long_stop: float = setting(0.0, 'One stop of this length, halfway through the first trip (s).',
                               limits=(0.0, 86400.0))
    keep_left: float = setting(
        0.0, 'How far left of the centre line the driver likes to be; negative is right (m).', limits=(-5.0, 5.0))
    mean_error: float = setting(0.55, 'Mean horizontal position error under an open sky (m).', limits=(0.0, 100.0))
    accuracy_factor: float = setting(
        1.0, 'The position accuracy that the receiver reports, over the real one.', limits=(0.01, 100.0))
    positions_only: bool = setting(False, 'Leave out velocities and covariances.')
    city_error: float = setting(
        0.0, 'Size of the unreported drifts and jumps among buildings; 5 is a city centre (m).',
        limits=(0.0, 100.0))
    tunnel_interval: float = setting(
        0.0, 'Time from one tunnel to the next (s); 0 for none.', limits=(0.0, 86400.0))
    tunnel_duration: float = setting(30.0, 'Time without fixes at the end of each interval (s).', limits=(0.0, 86400.0))
    tunnel_exit_error: float = setting(
        10.0, 'Error of the first fix after a tunnel; it fades within seconds (m).', limits=(0.0, 1000.0))
    odometry_rate: float = setting(0.0, 'Samples of speed and yaw rate per second; 0 for none.', limits=(0.0, 1000.0))
    speed_scale: float = setting(0.985, 'The true speed over the reported one.', limits=(0.1, 10.0))
    speed_noise: float = setting(0.03, 'Of each sample of the speed (m/s).', limits=(0.0, 10.0))
    gyro_bias: float = setting(0.0035, 'The mean of the reported yaw rate less the true (rad/s).', limits=(-1.0, 1.0))
    gyro_drift: float = setting(0.0005, 'How far that bias wanders over minutes (rad/s).', limits=(0.0, 1.0))
    gyro_noise: float = setting(0.0003, "The gyro's noise density (rad/s/sqrt(Hz)).", limits=(0.0, 1.0))
    side_slip: float = setting(
        0.005, 'How far the vehicle points into a bend, for its lateral acceleration (rad per m/s^2).',
        limits=(0.0, 0.1))
    camera_rate: float = setting(0.0, 'Samples of lane markings per second; 0 for none.', limits=(0.0, 100.0))
    camera_noise: float = setting(0.08, 'Of the distance to a line (m).', limits=(0.0, 2.0))
    blind_share: float = setting(0.2, 'Share of the time that the camera is blind, turns aside.', limits=(0.0, 1.0))
    false_line_share: float = setting(
        0.02, 'Share of the time that it follows a false line, on each side.', limits=(0.0, 1.0))
    wrong_type_share: float = setting(
        0.05, 'Share of the time that it mistakes the type of a line, on each side.', limits=(0.0, 1.0))

    def __post_init__(self) -> None:
        check_settings(self)
        if 0 < self.tunnel_interval <= self.tunnel_duration:
            raise ConfigError(f'tunnel_interval is {self.tunnel_interval}; it must be longer than tunnel_duration, '
                              f'which is {self.tunnel_duration}')
