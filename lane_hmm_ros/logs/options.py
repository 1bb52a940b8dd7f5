"""What a user can say about a log where the file itself does not."""
import re
from dataclasses import dataclass
from datetime import date

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.drivers import DRIVERS, VELOCITY_FRAMES
from lane_hmm_ros.drivers.vehicle import IMU_MOUNTINGS
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.logs.table.columns import VOCABULARIES

AUTO, NONE = 'auto', 'none'


@dataclass(frozen=True)
class LogOptions:
    driver: str = setting(AUTO, 'The driver that a bag was recorded from.', choices=(AUTO, *DRIVERS))
    fix_topic: str = setting(AUTO, 'The NavSatFix, GPSFix or NavPVT topic of a bag that has several.')
    velocity_topic: str = setting(AUTO, 'The velocity topic of a bag, or none.')
    velocity_frame: str = setting('enu', "The axes of a bag's twist messages.", choices=VELOCITY_FRAMES)
    date_order: str = setting(
        AUTO, 'The order of day, month and year in CSV dates such as 01/02/2024 and 010224.',
        choices=(AUTO, 'dmy', 'mdy', 'ymd'))
    date: str = setting(AUTO, 'The UTC date, as YYYY-MM-DD, on which a log starts that has only times of day.')
    odometry_topic: str = setting(AUTO, "The topic of a bag that has the vehicle's speed and yaw rate, or none.")
    imu_topic: str = setting(AUTO, 'The Imu topic of a bag, or none.')
    markings_topic: str = setting(AUTO, 'The LaneMarkings topic of a bag.')
    imu_mounting: str = setting('z', "The IMU's axis that points up.", choices=IMU_MOUNTINGS)
    column: str = setting(
        AUTO, "Which CSV column holds a role, as in lon=x or 'speed=V (km/h)'. Repeat it, or put commas between.")
    time_unit: str = setting(
        AUTO, 'What the numbers in a CSV time column count, where its title does not say.',
        choices=(AUTO, 's', 'ms', 'us', 'ns'))

    def __post_init__(self) -> None:
        check_settings(self)
        if self.date != AUTO:
            try:
                date.fromisoformat(self.date)
            except (ValueError, TypeError):
                raise ConfigError(f'date is {self.date!r}; write it as YYYY-MM-DD') from None
        for role, _ in self.columns:
            if not any(vocabulary.role_named(role) for vocabulary in VOCABULARIES):
                roles = dict.fromkeys(name for vocabulary in VOCABULARIES for name in vocabulary.roles)
                raise ConfigError(f'--column names the role {role!r}; choose from {", ".join(roles)}')

    @property
    def columns(self) -> list[tuple[str, str]]:
        """Each role and title of `column`. A title may hold commas."""
        if self.column in (AUTO, ''):
            return []
        choices = [choice.partition('=') for choice in re.split(r',(?=\s*\w+=)', str(self.column))]
        if not all(title.strip() for _, _, title in choices):
            raise ConfigError(f'column is {self.column!r}; write --column ROLE=TITLE, as in lon=x')
        return [(role.strip(), title.strip()) for role, _, title in choices]
