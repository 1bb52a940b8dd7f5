"""What one message says about its epoch, and the fix that an epoch's reports make together."""
from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.fix import Covariance, Fix, Quality

T = TypeVar('T')


@dataclass(slots=True, eq=False)
class Report:
    role: Role
    stamp: int | None  # ns; NavCOV has none, nor has a NavPVT without a date
    time_of_week: int | None = None  # ms
    position: tuple[float, float, float] = (math.nan, math.nan, math.nan)  # latitude, longitude, altitude
    quality: Quality = Quality.UNKNOWN
    velocity: tuple[float, float] | None = None
    position_covariance: Covariance | None = None
    velocity_covariance: Covariance | None = None
    restates: bool = False  # a GPSFix: it has its NavSatFix's very position, but perhaps another clock
    from_bounds: Covariance | None = None  # the position's, from numbers that are or may be 95% bounds
    solution_time: float | None = None  # a GPSFix's, if it is the position's; in units that vary, so only to compare

    @property
    def place(self) -> tuple[float, float]:
        return self.position[:2]


def combine(reports: Mapping[Role, Report]) -> Fix:
    """Each quantity from its best source. There must be a position or a solution."""
    located = reports.get(Role.POSITION) or reports[Role.SOLUTION]
    ranked = [reports[role] for role in (Role.COVARIANCE, Role.SOLUTION, Role.VELOCITY, Role.POSITION)
              if role in reports]
    ranked.sort(key=lambda report: report.restates)
    lat, lon, alt = located.position
    velocity = _first(report.velocity for report in ranked)
    # A gpsd_client that knows variances has them in its GPSFix. If that has none, its NavSatFix holds bounds.
    has_gps_fix = ranked[-1].restates
    covariances = [report.position_covariance for report in ranked
                   if not (has_gps_fix and report.role is Role.POSITION and report.from_bounds)]
    covariances += [report.from_bounds for report in ranked]
    return Fix(
        time=math.nan if located.stamp is None else located.stamp / SECOND,
        lat=lat, lon=lon, alt=alt if math.isfinite(alt) else None,
        velocity=velocity,
        position_covariance=_first(map(valid, covariances)),
        velocity_covariance=_first(valid(report.velocity_covariance) for report in ranked) if velocity else None,
        quality=reports.get(Role.SOLUTION, located).quality)


def valid(covariance: Covariance | None) -> Covariance | None:
    return covariance if covariance and covariance.is_valid else None


def _first(values: Iterable[T | None]) -> T | None:
    return next(filter(None, values), None)
