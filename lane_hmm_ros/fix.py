"""The observation: one epoch of a GNSS receiver."""
from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple


class Covariance(NamedTuple):
    """A symmetric 2 x 2 covariance. x is east and y north, or the map's axes once projected."""

    xx: float
    xy: float
    yy: float

    @classmethod
    def from_sigma(cls, sigma: float) -> Covariance:
        """From a standard deviation per axis. A negative one stays invalid."""
        variance = sigma * abs(sigma)
        return cls(variance, 0.0, variance)

    @classmethod
    def from_accuracy(cls, accuracy: float) -> Covariance:
        """From u-blox's hAcc or sAcc, whose square is the sum of both axes' variances."""
        variance = accuracy * abs(accuracy) / 2
        return cls(variance, 0.0, variance)

    @classmethod
    def from_ellipse(cls, semi_major: float, semi_minor: float, bearing: float) -> Covariance:
        """From a one-sigma ellipse whose major axis points `bearing` degrees clockwise from north."""
        axes = cls(semi_major * abs(semi_major), 0.0, semi_minor * abs(semi_minor))
        angle = math.radians(90 - bearing)
        return axes.rotated(angle) if math.isfinite(angle) else cls(math.nan, math.nan, math.nan)

    @property
    def is_valid(self) -> bool:
        """Finite and positive definite."""
        xx, xy, yy = self
        return 0 < xx < math.inf and 0 < yy < math.inf and xy * xy < xx * yy

    @property
    def sigma(self) -> float:
        """Per axis."""
        return math.sqrt((self.xx + self.yy) / 2)

    def rotated(self, angle: float) -> Covariance:
        """R C Rᵀ, for a turn of `angle` radians counter-clockwise."""
        xx, xy, yy = self
        cos, sin = math.cos(2 * angle), math.sin(2 * angle)
        mean, spread = (xx + yy) / 2, (xx - yy) / 2
        turned = spread * cos - xy * sin
        return Covariance(mean + turned, spread * sin + xy * cos, mean - turned)

    def nees(self, x: float, y: float) -> float:
        """The normalised estimation error squared, eᵀ C⁻¹ e."""
        xx, xy, yy = self
        return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)

    def ellipse(self) -> tuple[float, float, float]:
        """One-sigma semi-axes, major first, and the major axis's angle from x in radians."""
        xx, xy, yy = self
        mean, radius = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
        return math.sqrt(mean + radius), math.sqrt(max(mean - radius, 0.0)), math.atan2(2 * xy, xx - yy) / 2


class Quality(enum.Enum):
    """The kind of solution, as far as the source tells."""

    UNKNOWN = 'unknown'
    NO_FIX = 'no_fix'
    STANDALONE = 'standalone'
    DIFFERENTIAL = 'differential'
    RTK_FLOAT = 'rtk_float'
    RTK_FIXED = 'rtk_fixed'


@dataclass(frozen=True, slots=True)
class Fix:
    """What the receiver reported. The tracker treats an invalid optional field as absent."""

    time: float  # s, Unix time where the source has it
    lat: float  # degrees, WGS 84
    lon: float
    alt: float | None = None  # m above the ellipsoid
    velocity: tuple[float, float] | None = None  # m/s east and north
    position_covariance: Covariance | None = None  # m²
    velocity_covariance: Covariance | None = None  # (m/s)²
    quality: Quality = Quality.UNKNOWN

    @property
    def defect(self) -> str | None:
        """Why this fix is unusable, or None."""
        if self.quality is Quality.NO_FIX:
            return 'the receiver has no fix'
        if not math.isfinite(self.time):
            return f'the time is {self.time}'
        if not (-90 <= self.lat <= 90 and -180 <= self.lon <= 360):
            return f'latitude {self.lat}, longitude {self.lon} is no place on Earth'
        if self.lat == 0 and self.lon == 0:
            return 'the position is 0°, 0°, which receivers send without a fix'
        return None


def velocity_from_course(speed: float, course: float) -> tuple[float, float] | None:
    """East and north velocity from m/s and degrees clockwise from north; None unless both are finite."""
    if not (math.isfinite(speed) and math.isfinite(course)):
        return None
    return speed * math.sin(math.radians(course)), speed * math.cos(math.radians(course))
