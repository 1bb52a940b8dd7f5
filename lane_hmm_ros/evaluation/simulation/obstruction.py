"""What buildings and tunnels do to a simulated receiver. Errors are x + iy, in metres."""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.evaluation.simulation.motion import Points
from lane_hmm_ros.evaluation.simulation.noise import episodes, gauss_markov, white
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.geodesy import Floats

_TROUBLED_SHARE = 0.6  # of the time in a city
_DOPPLER_SIGMA = 0.04  # m/s per axis, for each metre of city_error
# Seconds.
_TROUBLE_LENGTH = 60.0
_DOPPLER_TIME = 2.0
_ONSET = 10.0  # in which a receiver's own filter slides to a reflection, and back
_DRIFT_PERIODS = (20.0, 80.0)
_JUMP_INTERVAL = 3.0
_RECOVERY_TIME = 3.0  # the time constant of the error after a tunnel

_DRIFT_WAVES = 4
_REST = (1.5, 3.5)  # times city_error


def city_errors(times: Floats, size: float, random: np.random.Generator) -> tuple[Points, Points]:
    """Of the position and of the velocity: spells of smooth drift, of rest far off, and of jumps."""
    position, velocity = np.zeros((2, len(times)), complex)
    for spell in episodes(times, _TROUBLED_SHARE if size else 0.0, _TROUBLE_LENGTH, random):
        elapsed = times[spell] - times[spell.start]
        position[spell] = (_drift, _rest, _jumps)[random.integers(3)](elapsed, random)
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


def _rest(elapsed: Floats, random: np.random.Generator) -> Points:
    return np.asarray(_faded(elapsed) * random.uniform(*_REST) * np.exp(1j * math.tau * random.random()))


def _jumps(elapsed: Floats, random: np.random.Generator) -> Points:
    moments = np.sort(random.uniform(0, elapsed[-1], random.poisson(elapsed[-1] / _JUMP_INTERVAL)))
    return np.asarray(white(len(moments) + 1, random)[np.searchsorted(moments, elapsed)] / math.sqrt(2))


def _faded(elapsed: Floats) -> Floats:
    """Smoothly from 0 to 1, and back at the end."""
    rise, fall = (np.sin(math.pi / 2 * np.minimum(time / _ONSET, 1)) for time in (elapsed, elapsed[-1] - elapsed))
    return np.asarray((rise * fall) ** 2)
