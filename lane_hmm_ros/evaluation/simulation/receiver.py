"""What simulated receivers report of a motion."""
import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lane_hmm_ros.evaluation.simulation.motion import Motion, Points
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap

# Together they correlate 0.99 over 1 s and 0.89 over 10 s, as recorded u-blox errors do.
_BIAS_TIME = 90.0  # s
_WHITE_NOISE = 0.04  # of the bias's standard deviation

_VELOCITY_SIGMA = 0.05  # m/s per axis
_RTK_SIGMA = 0.01  # m and m/s per axis; also the least that any receiver reports


def true_fixes(lane_map: LaneMap, times: Floats, motion: Motion) -> list[Fix]:
    """An RTK receiver with no error at all."""
    exact = Covariance.from_sigma(_RTK_SIGMA)
    return [replace(fix, position_covariance=exact, velocity_covariance=exact, quality=Quality.RTK_FIXED)
            for fix in _fixes(lane_map, times, motion.position, motion.z, motion.speed * motion.direction)]


def noisy_fixes(lane_map: LaneMap, times: Floats, motion: Motion, settings: DriveSettings,
                random: np.random.Generator) -> list[Fix]:
    errors = _slow_bias(times, random) + _WHITE_NOISE * _white(len(times), random)
    errors *= settings.mean_error / np.abs(errors).mean()
    velocities = motion.speed * motion.direction + _VELOCITY_SIGMA * _white(len(times), random)
    fixes = _fixes(lane_map, times, motion.position + errors, motion.z, velocities)
    if settings.positions_only:
        return [Fix(fix.time, fix.lat, fix.lon) for fix in fixes]
    sigma = max(settings.mean_error / math.sqrt(math.pi / 2), _RTK_SIGMA)  # from the mean of a Rayleigh distribution
    return [replace(fix, position_covariance=Covariance.from_sigma(sigma * settings.accuracy_factor),
                    velocity_covariance=Covariance.from_sigma(_VELOCITY_SIGMA), quality=Quality.STANDALONE)
            for fix in fixes]


def _slow_bias(times: Floats, random: np.random.Generator) -> Points:
    """A first-order Gauss-Markov process, of variance 1 per axis."""
    bias = _white(len(times), random)
    for k, kept in enumerate(np.exp(-np.diff(times) / _BIAS_TIME).tolist(), 1):
        bias[k] = kept * bias[k - 1] + math.sqrt(1 - kept**2) * bias[k]
    return bias


def _white(count: int, random: np.random.Generator) -> Points:
    return random.normal(size=count) + 1j * random.normal(size=count)


def _fixes(lane_map: LaneMap, times: Floats, positions: Points, heights: Floats, velocities: Points) -> Iterator[Fix]:
    points = np.column_stack([positions.real, positions.imag, heights])[:, :3 if lane_map.has_height else 2]
    places = lane_map.projection.points_to_wgs84(points)
    for time, (lat, lon, alt), velocity in zip(times.tolist(), places.tolist(), velocities.tolist(), strict=True):
        east_north = velocity * cmath.rect(1, -lane_map.projection.rotation(lat, lon))
        yield Fix(time, lat, lon, alt, (east_north.real, east_north.imag))
