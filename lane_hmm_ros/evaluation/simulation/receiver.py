"""What simulated receivers report of a motion."""
import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from lane_hmm_ros.evaluation.simulation.motion import Motion, Points
from lane_hmm_ros.evaluation.simulation.noise import gauss_markov, white
from lane_hmm_ros.evaluation.simulation.obstruction import city_errors, tunnels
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
    """The accuracy that they report is that of the open sky."""
    errors = gauss_markov(times, _BIAS_TIME, white(len(times), random)) + _WHITE_NOISE * white(len(times), random)
    errors *= settings.mean_error / np.abs(errors).mean()
    velocities = motion.speed * motion.direction + _VELOCITY_SIGMA * white(len(times), random)
    city_random, tunnel_random = map(np.random.default_rng, random.integers(2**63, size=2).tolist())
    reflections, doppler_errors = city_errors(times, settings.city_error, city_random)
    in_tunnel, exit_errors = tunnels(times, settings, tunnel_random)
    positions = motion.position + errors + reflections + exit_errors
    fixes = compress(_fixes(lane_map, times, positions, motion.z, velocities + doppler_errors), ~in_tunnel)
    if settings.positions_only:
        return [Fix(fix.time, fix.lat, fix.lon) for fix in fixes]
    sigma = max(settings.mean_error / math.sqrt(math.pi / 2), _RTK_SIGMA)  # from the mean of a Rayleigh distribution
    return [replace(fix, position_covariance=Covariance.from_sigma(sigma * settings.accuracy_factor),
                    velocity_covariance=Covariance.from_sigma(_VELOCITY_SIGMA), quality=Quality.STANDALONE)
            for fix in fixes]


def _fixes(lane_map: LaneMap, times: Floats, positions: Points, heights: Floats, velocities: Points) -> Iterator[Fix]:
    points = np.column_stack([positions.real, positions.imag, heights])[:, :3 if lane_map.has_height else 2]
    places = lane_map.projection.points_to_wgs84(points)
    for time, (lat, lon, alt), velocity in zip(times.tolist(), places.tolist(), velocities.tolist(), strict=True):
        east_north = velocity * cmath.rect(1, -lane_map.projection.rotation(lat, lon))
        yield Fix(time, lat, lon, alt, (east_north.real, east_north.imag))
