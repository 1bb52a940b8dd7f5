"""What each GNSS driver publishes, and how to take it."""
import enum
from dataclasses import dataclass
from typing import NamedTuple

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.fix import Quality

VELOCITY_FRAMES = ('enu', 'ned')
COVARIANCE_UNKNOWN, COVARIANCE_DIAGONAL, COVARIANCE_KNOWN = 0, 2, 3  # position_covariance_type
STATUS_UNKNOWN = -2  # NavSatStatus's default since Jazzy, which simulators leave as it is
RTK_STATUSES = {19: Quality.RTK_FIXED, 20: Quality.RTK_FLOAT}  # of GPSStatus
SIGMAS_AT_95 = 2.0  # drivers take a 95% bound as twice the RMS error


class Role(enum.Enum):
    """What a message adds to its epoch."""

    POSITION = 'position'
    SOLUTION = 'solution'  # position and velocity at once
    VELOCITY = 'velocity'
    COVARIANCE = 'covariance'


class MessageType(enum.Enum):
    NAV_SAT_FIX = 'sensor_msgs/msg/NavSatFix'
    TWIST_WITH_COVARIANCE = 'geometry_msgs/msg/TwistWithCovarianceStamped'
    TWIST = 'geometry_msgs/msg/TwistStamped'
    NAV_PVT = 'ublox_msgs/msg/NavPVT'
    NAV_COV = 'ublox_msgs/msg/NavCOV'
    UBX_NAV_PVT = 'ublox_ubx_msgs/msg/UBXNavPVT'
    UBX_NAV_VEL_NED = 'ublox_ubx_msgs/msg/UBXNavVelNED'
    UBX_NAV_COV = 'ublox_ubx_msgs/msg/UBXNavCov'
    GPS_FIX = 'gps_msgs/msg/GPSFix'

    @property
    def role(self) -> Role:
        return _ROLES[self]

    @property
    def package(self) -> str:
        return self.value.partition('/')[0]

    @property
    def class_name(self) -> str:
        return self.value.rpartition('/')[2]


_ROLES = {
    MessageType.NAV_SAT_FIX: Role.POSITION,
    MessageType.TWIST_WITH_COVARIANCE: Role.VELOCITY,
    MessageType.TWIST: Role.VELOCITY,
    MessageType.NAV_PVT: Role.SOLUTION,
    MessageType.NAV_COV: Role.COVARIANCE,
    MessageType.UBX_NAV_PVT: Role.SOLUTION,
    MessageType.UBX_NAV_VEL_NED: Role.VELOCITY,
    MessageType.UBX_NAV_COV: Role.COVARIANCE,
    MessageType.GPS_FIX: Role.SOLUTION,
}


class Topic(NamedTuple):
    name: str  # relative
    type: MessageType
    reliable: bool = True  # as the driver publishes it; a best-effort subscriber hears either kind


@dataclass(frozen=True)
class Driver:
    name: str
    topics: tuple[Topic, ...]  # in the order in which the driver publishes an epoch
    frame_id: str = 'gps'
    stamp_spread: float = 0.1  # s; the most by which the stamps of one epoch differ
    max_wait: float = 0.05  # s; how long a fix may wait for the rest of its epoch
    doubles_variance: bool = False  # it gives each axis hAcc² or sAcc², which is the sum over both
    velocity_frame: str = 'enu'  # of twist messages, whatever their frame_id
    # What NavSatStatus 0, 1 and 2 mean. None: RTK or not, as the covariance suggests.
    qualities: tuple[Quality | None, ...] = (Quality.STANDALONE, Quality.DIFFERENTIAL, None)
    gives_bounds: bool = False  # its older versions have gpsd's 95% bounds, in metres, for NavSatFix's variances
    unset_status: Quality = Quality.UNKNOWN  # what STATUS_UNKNOWN means

    @property
    def fix_topic(self) -> str:
        return next(topic.name for topic in self.topics if topic.type is MessageType.NAV_SAT_FIX)


def _ublox_gps(name: str, prefix: str, *more: Topic) -> Driver:
    topics = (Topic(prefix + 'navpvt', MessageType.NAV_PVT), Topic(prefix + 'fix', MessageType.NAV_SAT_FIX),
              Topic(prefix + 'fix_velocity', MessageType.TWIST_WITH_COVARIANCE), *more)
    return Driver(name, topics, stamp_spread=0.0, doubles_variance=True,
                  qualities=(Quality.STANDALONE, Quality.DIFFERENTIAL, Quality.RTK_FIXED))


DRIVERS = {driver.name: driver for driver in (
    Driver('generic',
           (Topic('fix', MessageType.NAV_SAT_FIX), Topic('fix_velocity', MessageType.TWIST_WITH_COVARIANCE))),
    _ublox_gps('ublox_gps', ''),
    _ublox_gps('ublox_gps_3', 'ublox_gps_node/', Topic('navcov', MessageType.NAV_COV)),
    # Its NavSatFix repeats the last NAV-COV, which is the previous epoch's, and has status 1 for SBAS and RTK alike.
    # Until the first NAV-STATUS it passes on positions that the receiver may have marked as invalid.
    Driver('ublox_dgnss',
           (Topic('ubx_nav_pvt', MessageType.UBX_NAV_PVT), Topic('fix', MessageType.NAV_SAT_FIX, reliable=False),
            Topic('ubx_nav_vel_ned', MessageType.UBX_NAV_VEL_NED), Topic('ubx_nav_cov', MessageType.UBX_NAV_COV)),
           frame_id='ubx', qualities=(Quality.STANDALONE, Quality.UNKNOWN, None), unset_status=Quality.NO_FIX),
    # It stamps each sentence on arrival, and a sentence takes 80 ms at 9600 baud.
    Driver('nmea_navsat_driver', (Topic('vel', MessageType.TWIST), Topic('fix', MessageType.NAV_SAT_FIX)),
           stamp_spread=0.25, max_wait=0.15),
    Driver('gpsd_client', (Topic('extended_fix', MessageType.GPS_FIX), Topic('fix', MessageType.NAV_SAT_FIX)),
           stamp_spread=0.0, qualities=(Quality.STANDALONE, Quality.DIFFERENTIAL, Quality.DIFFERENTIAL),
           gives_bounds=True),
    Driver('novatel_oem7',
           (Topic('novatel/oem7/gps', MessageType.GPS_FIX), Topic('novatel/oem7/fix', MessageType.NAV_SAT_FIX)),
           stamp_spread=0.0),
)}


def driver_named(name: str) -> Driver:
    if name not in DRIVERS:
        raise ConfigError(f'driver is {name!r}; choose from {", ".join(DRIVERS)}')
    return DRIVERS[name]
