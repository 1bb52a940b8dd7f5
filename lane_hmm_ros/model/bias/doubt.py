"""How likely the filter is to be wrong in a way that its model lacks: a logistic regression on a few signs of that."""
import math
from operator import mul
from typing import NamedTuple

from lane_hmm_ros import _kernel

Inputs = tuple[float, bool, bool, bool, float]  # the last of the signs, which the mixture does not hold


class Signs(NamedTuple):
    """Either the signs themselves, or the log odds that a unit of each adds."""

    constant: float
    sigma: float  # ln of the position's across the heading, in metres
    near_edge: float  # the probability that the vehicle rides an edge
    drift: float  # from 0 for none to 1 for a lane's width, where no gyro tells it from steering
    nearness: float  # ln of the number of lanes that run this way, or any way at a stop, each by how near it lies
    roughness: float  # ln of the fixes' white noise, in metres
    precision: float  # the receiver claims RTK's, from 0 to 1
    velocity: float  # each of these three is 1 while it is in use
    gyro: float
    camera: float
    line_types: float  # camera and map have lately both had them, from 0 to 1: else all lanes look alike


def signs_of(poll: _kernel.Poll, inputs: Inputs) -> Signs:
    variance, near_edge, drift, nearness, roughness = poll.signs()
    return Signs(1.0, math.log(variance + 0.01) / 2, near_edge, drift * (not inputs[2]), math.log(nearness + 0.001),
                 roughness, *inputs)


def doubt(weights: Signs, signs: Signs) -> float:
    """e = 1 / (1 + exp(-wᵀx))"""
    return (1 + math.tanh(sum(map(mul, weights, signs)) / 2)) / 2
