"""The constant-velocity prediction of the published model."""
from __future__ import annotations

import math
from typing import NamedTuple

from lane_hmm_ros.estimate import Motion
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.limits import MOVING_SPEED

UNKNOWN_VELOCITY_SIGMA = 15.0  # m/s per axis, until a second position tells

_ZERO, _IDENTITY = Covariance(0.0, 0.0, 0.0), Covariance(1.0, 0.0, 1.0)


class Gaussian(NamedTuple):
    mean: tuple[float, float]
    covariance: Covariance


class VehicleState(NamedTuple):
    """The paper's X̂ and C_X."""

    position: Gaussian
    velocity: Gaussian
    cross_covariance: Covariance  # C_pv, which is symmetric here

    @classmethod
    def observed(cls, observation: Observation, previous: Observation | None) -> VehicleState:
        """A Doppler velocity is independent of the position. One from two positions is not."""
        position = Gaussian(observation.position, observation.position_covariance)
        if observation.velocity is not None:
            return cls(position, Gaussian(observation.velocity, observation.velocity_covariance), _ZERO)
        if previous is None:
            return cls(position, Gaussian((0.0, 0.0), Covariance.from_sigma(UNKNOWN_VELOCITY_SIGMA)), _ZERO)
        rate = 1 / (observation.time - previous.time)
        (x, y), (last_x, last_y) = position.mean, previous.position
        covariance = _sum((rate**2, position.covariance), (rate**2, previous.position_covariance))
        return cls(position, Gaussian(((x - last_x) * rate, (y - last_y) * rate), covariance),
                   _sum((rate, position.covariance)))

    def predict(self, step: float, acceleration_sigma: float) -> tuple[Gaussian, Covariance]:
        """The position `step` seconds on, and its covariance with the present one.

        p̂⁻ = p̂ + T v̂,  C⁻ = C_pp + T (C_pv + C_vp) + T² C_vv + Q_pp,  Q_pp = (σ_a T²/2)² I,  C_k,k+1 = C_pp + T C_pv
        """
        (x, y), c_pp = self.position
        (vx, vy), c_vv = self.velocity
        c_pv, q = self.cross_covariance, (acceleration_sigma * step**2 / 2) ** 2
        covariance = _sum((1.0, c_pp), (2 * step, c_pv), (step**2, c_vv), (q, _IDENTITY))
        return Gaussian((x + step * vx, y + step * vy), covariance), _sum((1.0, c_pp), (step, c_pv))

    def motion(self, heading: float | None, change: float = 0.0) -> Motion:
        """`change` is the sigma of what the velocity may have gained since."""
        if heading is None:
            return Motion()
        (vx, vy), c_vv = self.velocity
        speed, (along, _, across) = vx * math.cos(heading) + vy * math.sin(heading), c_vv.rotated(-heading)
        return Motion(speed, along + change**2,
                      heading_variance=(across + change**2) / speed**2 if speed > MOVING_SPEED else math.inf)


def _sum(*terms: tuple[float, Covariance]) -> Covariance:
    """Σ factor · C."""
    xx = xy = yy = 0.0
    for factor, term in terms:
        xx, xy, yy = xx + factor * term.xx, xy + factor * term.xy, yy + factor * term.yy
    return Covariance(xx, xy, yy)
