"""From a receiver's fix to an observation in the map frame."""
import cmath
import functools
import math
from collections.abc import Callable

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import InvalidFixError
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.intake.compass import Compass as Compass  # a released name
from lane_hmm_ros.intake.epoch import EXACT, Observation
from lane_hmm_ros.maps.lane_map import HEIGHT_MARGIN as HEIGHT_MARGIN  # a released name
from lane_hmm_ros.maps.lane_map import LaneMap

MAX_SPEED = 120.0  # m/s; a faster velocity or wheel speed is a fault
MAX_VARIANCE = 1e8  # m² or (m/s)²; a larger one says no more than this
LEAST_VARIANCE = 1e-7  # added to each axis, so that no covariance is singular in any frame


class Observer:
    """Projects fixes, and stands in a default for what they lack."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, warn: Callable[[str], None]) -> None:
        self.lane_map, self._config, self._warn = lane_map, config, warn
        self._warned: set[str] = set()
        self._arm = config.antenna_arm
        self._default_position = Covariance.from_sigma(config.default_position_sigma)
        self._default_velocity = Covariance.from_sigma(config.default_velocity_sigma)

    def observe(self, fix: Fix, steps: tuple[float, float] = (0.0, 0.0)) -> Observation:
        """The antenna's observation, as yet without a heading. It was rounded to `steps`, in m east and north."""
        if defect := fix.defect:
            raise InvalidFixError(defect)
        return self.project(fix, steps)

    def project(self, fix: Fix, steps: tuple[float, float]) -> Observation:
        """As `observe`, for a fix that is known to be usable."""
        lat, lon = float(fix.lat), float(fix.lon)
        x, y, z = self.lane_map.project(lat, lon, fix.alt)
        rotation, scale = self.lane_map.projection.rotation_and_scale(lat, lon)
        position_covariance = (_in_map(fix.position_covariance, rotation, scale * self._config.position_sigma_factor)
                               or self._default_position)
        if position_covariance is self._default_position and 'position' not in self._warned:
            self.warn_once(f'a fix has no valid covariance; assuming {self._config.default_position_sigma} m per axis '
                           '(default_position_sigma)', 'position')

        velocity = None
        if fix.velocity is not None and math.hypot(*fix.velocity) < MAX_SPEED:
            east, north = float(fix.velocity[0]), float(fix.velocity[1])
            cos, sin = scale * math.cos(rotation), scale * math.sin(rotation)
            velocity = cos * east - sin * north, sin * east + cos * north
        else:
            self.warn_once('a fix has no valid velocity; taking the motion from the positions')
        velocity_covariance = _in_map(fix.velocity_covariance, rotation, scale) or self._default_velocity
        if velocity and velocity_covariance is self._default_velocity and 'velocity' not in self._warned:
            self.warn_once(f'a velocity has no valid covariance; assuming {self._config.default_velocity_sigma} m/s '
                           'per axis (default_velocity_sigma)', 'velocity')
        rounding = Covariance(steps[0] ** 2 / 12, 0.0, steps[1] ** 2 / 12).rotated(rotation) if steps[1] else EXACT
        return Observation(float(fix.time), (x, y), position_covariance, velocity, velocity_covariance, z, None,
                           (0.0, 0.0), rounding)

    def at_vehicle(self, antenna: Observation, heading: float | None, travel: complex = 0j) -> Observation:
        """Moved from the antenna to the reference point, and on by the `travel` until the stamp."""
        time, (x, y), covariance, velocity, velocity_covariance, z, _, _, rounding, stamp_sigma, starts_afresh = antenna
        arm = self.in_map(self._arm, x, y, heading) - travel
        return Observation(time, (x - arm.real, y - arm.imag), covariance, velocity, velocity_covariance, z, heading,
                           (arm.real, arm.imag), rounding, stamp_sigma, starts_afresh)

    def in_map(self, arm: complex, x: float, y: float, heading: float | None) -> complex:
        """An arm of forward + i left, as x + i y. A vehicle that has not moved yet faces along its lane."""
        facing = self._lane_heading(x, y) if arm and heading is None else heading
        return arm * cmath.rect(1, facing) if arm and facing is not None else 0j

    def _lane_heading(self, x: float, y: float) -> float | None:
        nearest = min(self.lane_map.lanes_near(x, y, 5.0), key=lambda point: point.distance, default=None)
        return None if nearest is None or self.lane_map.lane(nearest.lane_id).two_way else nearest.heading

    def warn_once(self, message: str, topic: str = '') -> None:
        """Once for each topic, or else for each message."""
        if (topic or message) not in self._warned:
            self._warned.add(topic or message)
            self._warn(message)


def _in_map(covariance: Covariance | None, rotation: float, scale: float) -> Covariance | None:
    if covariance is None:
        return None
    xx, xy, yy = covariance
    return _turned(covariance, rotation if xy or xx != yy else 0.0, scale)


@functools.lru_cache(maxsize=256)  # most receivers repeat a few round covariances
def _turned(covariance: Covariance, rotation: float, scale: float) -> Covariance | None:
    if not covariance.is_valid:
        return None
    if covariance.xx > MAX_VARIANCE or covariance.yy > MAX_VARIANCE:
        return Covariance(MAX_VARIANCE, 0.0, MAX_VARIANCE)
    xx, xy, yy = covariance.rotated(rotation) if rotation else covariance
    area = scale * scale
    return Covariance(float(xx) * area + LEAST_VARIANCE, float(xy) * area, float(yy) * area + LEAST_VARIANCE)
