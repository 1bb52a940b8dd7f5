"""What a user can say about a log where the file itself does not."""
from dataclasses import dataclass
from datetime import date

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.drivers import DRIVERS, VELOCITY_FRAMES
from lane_hmm_ros.errors import ConfigError

AUTO = 'auto'


@dataclass(frozen=True)
class LogOptions:
    driver: str = setting(AUTO, 'The driver that a bag was recorded from.', choices=(AUTO, *DRIVERS))
    fix_topic: str = setting(AUTO, 'The NavSatFix or NavPVT topic of a bag that has several.')
    velocity_topic: str = setting(AUTO, 'The velocity topic of a bag, or none.')
    velocity_frame: str = setting('enu', "The axes of a bag's twist messages.", choices=VELOCITY_FRAMES)
    date_order: str = setting(
        AUTO, 'Whether 01/02/2024 in a CSV file has the day or the month first.', choices=(AUTO, 'dmy', 'mdy'))
    date: str = setting(AUTO, 'The UTC date, as YYYY-MM-DD, on which a log starts that has only times of day.')
    odometry_topic: str = setting(AUTO, "The topic of a bag that has the vehicle's speed and yaw rate, or none.")
    imu_topic: str = setting(AUTO, 'The Imu topic of a bag, or none.')
    markings_topic: str = setting(AUTO, 'The LaneMarkings topic of a bag.')
    imu_mounting: str = setting('z', "The IMU's axis that points up.", choices=('z', '-z', 'x', '-x', 'y', '-y'))

    def __post_init__(self) -> None:
        check_settings(self)
        if self.date != AUTO:
            try:
                date.fromisoformat(self.date)
            except (ValueError, TypeError):
                raise ConfigError(f'date is {self.date!r}; write it as YYYY-MM-DD') from None
