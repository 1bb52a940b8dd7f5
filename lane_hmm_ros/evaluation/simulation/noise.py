"""The random processes of the simulated sensors. None depends on the rate at which it is sampled."""
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points

_SHAPE = 2.0  # of the gamma distribution of a length of time; a very short one is rare


def white(count: int, random: np.random.Generator) -> Points:
    """Of variance 1 per axis."""
    return random.normal(size=count) + 1j * random.normal(size=count)


def gauss_markov(times: Floats, correlation_time: float, draws: NDArray[Any]) -> NDArray[Any]:
    """A first-order process with the variance of the white `draws`."""
    values = draws.tolist()
    for k, kept in enumerate(np.exp(-np.diff(times) / correlation_time).tolist(), 1):
        values[k] = kept * values[k - 1] + math.sqrt(1 - kept**2) * values[k]
    return np.array(values)


def episodes(times: Floats, share: float, mean_length: float, random: np.random.Generator) -> Iterator[slice]:
    """The samples of each episode, such that episodes fill about `share` of the time."""
    if not share:
        return
    mean_pause, end = mean_length * (1 - share) / share, times[0]
    while (start := end + random.gamma(_SHAPE, mean_pause / _SHAPE)) <= times[-1]:
        end = start + random.gamma(_SHAPE, mean_length / _SHAPE)
        first, last = np.searchsorted(times, [start, end]).tolist()
        if last > first:
            yield slice(first, last)
