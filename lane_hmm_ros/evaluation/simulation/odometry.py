"""What simulated wheel encoders and a gyro report of a drive."""
from __future__ import annotations

import math

import numpy as np

from lane_hmm_ros.evaluation.simulation.motion import Motion, Points
from lane_hmm_ros.evaluation.simulation.noise import gauss_markov
from lane_hmm_ros.evaluation.simulation.path import TruePath
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.sensors import Odometry

_DRIFT_TIME = 300.0  # s
_STANDING = 1e-6  # m/s


def odometry(path: TruePath, settings: DriveSettings, random: np.random.Generator) -> list[Odometry]:
    rate = settings.odometry_rate
    times = path.times(rate)
    motion = path.at(times)
    forward = motion.speed * (_facing(motion, settings) / motion.direction).real
    speeds = forward / settings.speed_scale + settings.speed_noise * random.normal(size=len(times))
    speeds = np.where(motion.speed > _STANDING, np.maximum(speeds, 0.0), 0.0)  # wheels at rest count no ticks

    # The mean over each sample's own period, so that the samples sum to the true turn at any rate.
    before, after = (_facing(path.at(times + side / (2 * rate)), settings) for side in (-1, 1))
    bias = settings.gyro_bias + settings.gyro_drift * gauss_markov(times, _DRIFT_TIME, random.normal(size=len(times)))
    noise = settings.gyro_noise * math.sqrt(rate) * random.normal(size=len(times))
    yaw_rates = np.angle(after / before) * rate + bias + noise
    return list(map(Odometry, times.tolist(), speeds.round(4).tolist(), yaw_rates.round(6).tolist()))


def _facing(motion: Motion, settings: DriveSettings) -> Points:
    """The vehicle's axis. Its tyres slip outward in a bend, so it points to the inside of its path."""
    return np.asarray(motion.direction * np.exp(1j * settings.side_slip * motion.speed**2 * motion.curvature))
