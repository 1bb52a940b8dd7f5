"""The constant-velocity prediction of the published model."""
from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.model.interface import Observation

UNKNOWN_VELOCITY_SIGMA = 15.0  # m/s per axis, until a second position tells


class Gaussian(NamedTuple):
    mean: Floats
    covariance: Floats


class VehicleState(NamedTuple):
    """The paper's X̂ and C_X."""

    position: Gaussian
    velocity: Gaussian
    cross_covariance: Floats  # C_pv

    @classmethod
    def observed(cls, observation: Observation, previous: Observation | None) -> VehicleState:
        """A Doppler velocity is independent of the position. One from two positions is not."""
        position = _gaussian(observation.position, observation.position_covariance)
        if observation.velocity is not None:
            return cls(position, _gaussian(observation.velocity, observation.velocity_covariance), np.zeros((2, 2)))
        if previous is None:
            return cls(position, Gaussian(np.zeros(2), np.eye(2) * UNKNOWN_VELOCITY_SIGMA**2), np.zeros((2, 2)))
        before, step = _gaussian(previous.position, previous.position_covariance), observation.time - previous.time
        velocity = Gaussian((position.mean - before.mean) / step, (position.covariance + before.covariance) / step**2)
        return cls(position, velocity, position.covariance / step)

    def predict(self, step: float, acceleration_sigma: float) -> tuple[Gaussian, Floats]:
        """The position `step` seconds on, and its covariance with the present one.

        p̂⁻ = p̂ + T v̂,  C⁻ = C_pp + T (C_pv + C_vp) + T² C_vv + Q_pp,  Q_pp = (σ_a T²/2)² I,  C_k,k+1 = C_pp + T C_pv
        """
        two_time = self.position.covariance + step * self.cross_covariance
        covariance = (two_time + step * self.cross_covariance.T + step**2 * self.velocity.covariance
                      + np.eye(2) * (acceleration_sigma * step**2 / 2) ** 2)
        return Gaussian(self.position.mean + step * self.velocity.mean, covariance), two_time


def _gaussian(mean: tuple[float, float], covariance: Covariance) -> Gaussian:
    xx, xy, yy = covariance
    return Gaussian(np.array(mean), np.array([[xx, xy], [xy, yy]]))
