"""What simulated receivers report: under an open sky, among buildings and in tunnels. Errors are x + iy, in metres."""
import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.evaluation.simulation.motion import TrueMotion
from lane_hmm_ros.evaluation.simulation.noise import episodes, gauss_markov, white
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points
from lane_hmm_ros.maps.lane_map import LaneMap

# Together they correlate 0.99 over 1 s and 0.89 over 10 s, as recorded u-blox errors do.
_BIAS_TIME = 90.0  # s
_WHITE_NOISE = 0.04  # of the bias's standard deviation

_VELOCITY_SIGMA = 0.05  # m/s per axis
_RTK_SIGMA = 0.01  # m and m/s per axis; also the least that any receiver reports

_MULTIPATH_SHARE = 0.6  # of the time in a city
_DOPPLER_SIGMA = 0.04  # m/s per axis, for each metre of city_error
# Seconds.
_MULTIPATH_LENGTH = 60.0
_DOPPLER_TIME = 2.0
_ONSET = 10.0  # in which a receiver's own filter slides to a reflection, and back
_DRIFT_PERIODS = (20.0, 80.0)
_JUMP_INTERVAL = 3.0
_RECOVERY_TIME = 3.0  # the time constant of the error after a tunnel

_DRIFT_WAVES = 4
_STEADY_OFFSET = (1.5, 3.5)  # times city_error


def true_fixes(lane_map: LaneMap, times: Floats, motion: TrueMotion) -> list[Fix]:
    """An RTK receiver with no error at all."""
    exact = Covariance.from_sigma(_RTK_SIGMA)
    return [replace(fix, position_covariance=exact, velocity_covariance=exact, quality=Quality.RTK_FIXED)
            for fix in _fixes(lane_map, times, motion.position, motion.z, motion.speed * motion.direction)]


def noisy_fixes(lane_map: LaneMap, times: Floats, motion: TrueMotion, settings: DriveSettings,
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


def city_errors(times: Floats, size: float, random: np.random.Generator) -> tuple[Points, Points]:
    """Of the position and of the velocity: spells of smooth drift, of a steady offset, and of jumps."""
    position, velocity = np.zeros((2, len(times)), complex)
    for spell in episodes(times, _MULTIPATH_SHARE if size else 0.0, _MULTIPATH_LENGTH, random):
        elapsed = times[spell] - times[spell.start]
        position[spell] = (_drift, _steady, _jumps)[random.integers(3)](elapsed, random)
        velocity[spell] = _DOPPLER_SIGMA * gauss_markov(elapsed, _DOPPLER_TIME, white(len(elapsed), random))
    return np.asarray(size * position), np.asarray(size * velocity)


def tunnels(times: Floats, settings: DriveSettings, random: np.random.Generator) -> tuple[NDArray[np.bool_], Points]:
    """Which epochs lie in a tunnel, and the error of the first fixes after each."""
    if not settings.tunnel_interval:
        return np.zeros(len(times), bool), np.zeros(len(times), complex)
    passed, since_exit = np.divmod(times - times[0], settings.tunnel_interval)
    first_errors = settings.tunnel_exit_error * np.exp(1j * math.tau * random.random(int(passed[-1]) + 1))
    first_errors[0] = 0
    return (since_exit >= settings.tunnel_interval - settings.tunnel_duration,
            first_errors[passed.astype(int)] * np.exp(-since_exit / _RECOVERY_TIME))


def _drift(elapsed: Floats, random: np.random.Generator) -> Points:
    frequencies = random.choice([-1, 1], _DRIFT_WAVES) * math.tau / random.uniform(*_DRIFT_PERIODS, _DRIFT_WAVES)
    waves = np.exp(1j * np.outer(elapsed, frequencies)) @ white(_DRIFT_WAVES, random)
    return np.asarray(_faded(elapsed) * waves / math.sqrt(2 * _DRIFT_WAVES))


def _steady(elapsed: Floats, random: np.random.Generator) -> Points:
    return np.asarray(_faded(elapsed) * random.uniform(*_STEADY_OFFSET) * np.exp(1j * math.tau * random.random()))


def _jumps(elapsed: Floats, random: np.random.Generator) -> Points:
    moments = np.sort(random.uniform(0, elapsed[-1], random.poisson(elapsed[-1] / _JUMP_INTERVAL)))
    return np.asarray(white(len(moments) + 1, random)[np.searchsorted(moments, elapsed)] / math.sqrt(2))


def _faded(elapsed: Floats) -> Floats:
    """Smoothly from 0 to 1, and back at the end."""
    rise, fall = (np.sin(math.pi / 2 * np.minimum(time / _ONSET, 1)) for time in (elapsed, elapsed[-1] - elapsed))
    return np.asarray((rise * fall) ** 2)
