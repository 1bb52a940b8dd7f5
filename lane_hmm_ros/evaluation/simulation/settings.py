"""What kind of drive to simulate. The flags of `lane-hmm simulate` are made from this."""
from dataclasses import dataclass

from lane_hmm_ros.config import check_settings, setting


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
    mean_error: float = setting(0.55, 'Mean horizontal position error of the drive (m).', limits=(0.0, 100.0))
    accuracy_factor: float = setting(
        1.0, 'The position accuracy that the receiver reports, over the real one.', limits=(0.01, 100.0))
    positions_only: bool = setting(False, 'Leave out velocities and covariances.')

    def __post_init__(self) -> None:
        check_settings(self)
