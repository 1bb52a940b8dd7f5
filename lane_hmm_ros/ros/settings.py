"""The node's own settings. With the tracker's, they are its parameters."""
from dataclasses import dataclass

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.drivers import DRIVERS, VELOCITY_FRAMES
from lane_hmm_ros.drivers.vehicle import IMU_MOUNTINGS
from lane_hmm_ros.errors import ConfigError, LaneHmmError
from lane_hmm_ros.intake.ticks import HIGHEST_RATE
from lane_hmm_ros.maps import parse_origin
from lane_hmm_ros.messages.factory import MAP_FRAME, VEHICLE_FRAME


@dataclass(frozen=True)
class NodeSettings:
    map_file: str = setting('', 'The lane map: a file, or a folder of them. Required.')
    map_origin: str = setting('', 'LAT,LON or LAT,LON,ALT of the point (0, 0) of a map that has no georeference.')
    map_frame: str = setting(MAP_FRAME, 'The frame id of poses and markers.')
    vehicle_frame: str = setting(
        VEHICLE_FRAME, 'A TF frame for RViz to follow, sent while lane_markers has a subscriber; empty for none.')
    driver: str = setting(
        'generic', 'The GNSS driver, which sets the topics and the meaning of covariances.', choices=tuple(DRIVERS))
    velocity_type: str = setting(
        'driver', "The message type on the twist topic, where it is not the driver's usual one.",
        choices=('driver', 'TwistStamped', 'TwistWithCovarianceStamped'))
    velocity_frame: str = setting(
        'enu', 'The axes of twist messages, whatever their frame id says.', choices=VELOCITY_FRAMES)
    max_wait: float = setting(
        0.0, 'How long a fix may wait for its velocity and covariance (s); 0 leaves it to the driver preset.',
        limits=(0.0, 2.0))
    timer_period: float = setting(
        0.05, 'The timer that answers queued fixes runs this often, and early when a message arrives (s).',
        limits=(0.001, 1.0))
    queue_size: int = setting(
        1000, 'Messages queued for each topic. Beyond this the oldest are dropped and counted.', limits=(1, 10_000))
    fix_timeout: float = setting(
        1.5, 'The lane is withdrawn when no usable fix has arrived for this long (s).', limits=(0.01, 3600.0))
    force_origin: str = setting(
        '', 'LAT,LON or LAT,LON,ALT of the point (0, 0) of each map that is loaded, whatever georeference it claims.')
    odometry_topic: str = setting(
        '', 'The speed and yaw rate: Odometry, a stamped twist or VelocityReport; empty for none.')
    imu_topic: str = setting('', "An Imu, whose yaw rate takes the place of the odometry's; empty for none.")
    imu_mounting: str = setting('z', "The IMU's axis that points up.", choices=IMU_MOUNTINGS)
    markings_topic: str = setting('', "A lane camera's LaneMarkings; empty for none.")
    output_rate: float = setting(
        0.0, 'Publish at this rate, carrying the answer forward between fixes (Hz); 0 for one answer to each fix.',
        limits=(0.0, HIGHEST_RATE))
    base_frame: str = setting(
        'base_link', "The frame id of the vehicle's reference point, in lane_odometry and lane_fix.")

    def __post_init__(self) -> None:
        check_settings(self)
        if not self.map_file:
            raise ConfigError('map_file is not set; give the path of a lane map, as in -p map_file:=road.yaml')
        if not self.map_frame or self.map_frame == self.vehicle_frame:
            raise ConfigError(f'map_frame is {self.map_frame!r}; it must have a name, and not that of vehicle_frame')
        if self.force_origin:
            try:
                parse_origin(self.force_origin)
            except LaneHmmError as error:
                raise ConfigError(f'force_origin is unusable: {error}') from error
