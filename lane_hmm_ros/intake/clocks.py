"""The coarse search for a sensor's clock: sliding its samples along the motion of the fixes' positions.

What is left, below a second or so, is a delay, which the filter learns."""
import cmath
import math
from collections import defaultdict, deque
from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.legs import Legs
from lane_hmm_ros.intake.limits import HEADING_SIGMA, MOST_GYRO_BIAS, MOST_SCALE_ERROR, NOTED_DELAY, STEERING_SPEED
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import Sensor

WINDOWS = 120  # that a search looks back, one for each leg
LAGS = np.linspace(-30.0, 30.0, 241)  # s
RIVAL_LAG = 3.0  # s from the best
MOST_COST = 5.0  # of one window; a cost is a negative log-likelihood, by Cauchy's distribution
LEAST_GAIN, LEAST_SHARE = 8.6, 0.1  # by which a lag's cost must be below its rival's, and of its own cost on top


class Window(NamedTuple):
    """How much a sensor's total should have grown between two times."""

    start: float
    end: float
    gain: float
    sigma: float


class ClockSearch:
    def __init__(self, lane_map: LaneMap) -> None:
        self._map, self._legs, self._turns = lane_map, Legs(), cycle([False, False, True])  # every third leg
        self._windows: dict[Sensor, deque[Window]] = defaultdict(lambda: deque(maxlen=WINDOWS))
        self.is_moving = True

    def add(self, fix: Observation, with_camera: bool) -> bool:
        """Whether a search is due."""
        if not (leg := self._legs.add(fix)):
            return False
        duration, speed, course = leg.end - leg.start, abs(leg.velocity), cmath.phase(leg.velocity)
        self.is_moving = speed > STEERING_SPEED
        self._windows[Sensor.SPEED].append(Window(leg.start, leg.end, speed * duration, leg.sigma * duration))
        if turn := self._legs.turn():
            self._windows[Sensor.YAW_RATE].append(Window(self._legs.recent[0].middle, leg.middle, *turn))
        if turn and with_camera:
            middle = complex(*fix.position) - leg.velocity * duration / 2
            lanes = [point for point in self._map.lanes_near(middle.real, middle.imag, 3.0, course)
                     if abs(math.sin(course - point.heading)) < HEADING_SIGMA]
            if lane := min(lanes, key=lambda point: point.distance, default=None):
                across = speed * duration * math.sin(course - lane.heading) * round(math.cos(course - lane.heading))
                self._windows[Sensor.CAMERA].append(Window(leg.start, leg.end, across, leg.sigma * duration / 2))
        return next(self._turns)

    def change_map(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self._legs.break_off()

    def lag(self, channels: Mapping[Sensor, Channel[Any]]) -> float | None:
        """The change of their common clock at which these sensors fit the windows much better than at any other.
        It is 0 if their clock is right, and None if the motion does not tell."""
        costs = np.sum([_costs(sensor, each, self._windows[sensor]) for sensor, each in channels.items()], axis=0)
        costs += LEAST_GAIN * (np.abs(LAGS) > RIVAL_LAG)  # a small change is likelier
        best = int(np.argmin(costs))
        rivals = costs[np.abs(LAGS - LAGS[best]) > RIVAL_LAG]
        is_small = abs(LAGS[best]) < 2 * NOTED_DELAY
        rival = np.median(rivals) if is_small else min(rivals.min(), costs[np.abs(LAGS) < NOTED_DELAY].min())
        if costs[best] * (1 + LEAST_SHARE) + LEAST_GAIN >= rival:
            return None
        return 0.0 if is_small else float(LAGS[best])


def _costs(sensor: Sensor, channel: Channel[Any], windows: deque[Window]) -> Floats:
    """At each lag. A window without samples at some lag costs there what it usually does."""
    if not windows or len(channel.stamps) < 2:
        return np.zeros(len(LAGS))
    stamps, totals = np.frombuffer(channel.stamps), np.frombuffer(channel.totals)
    start, end, gain, sigma = np.array(windows).T
    shifts = channel.offset - channel.known_delay + LAGS[:, None]
    sampled = np.cumsum(np.minimum(np.diff(stamps, prepend=stamps[0]), 1.5 * channel.period))
    growth = totals + 1j * sampled  # both in one interpolation
    growth = np.interp(end - shifts, stamps, growth) - np.interp(start - shifts, stamps, growth)
    gains, is_known = growth.real, growth.imag > 0.9 * (end - start)
    misses = ((np.abs(gains) if sensor is Sensor.SPEED else gains) - gain) / sigma
    # The filter learns the gyro's bias and the others' scale, so neither may pass for a lag.
    shape, limit = (end - start, MOST_GYRO_BIAS) if sensor is Sensor.YAW_RATE else (gain, MOST_SCALE_ERROR)
    shape = shape / sigma
    weight = is_known * shape / (1 + misses**2 / 36)
    error = (weight * misses).sum(axis=1) / ((weight * shape).sum(axis=1) + 1e-9)
    misses -= error.clip(-limit, limit)[:, None] * shape
    cost = np.minimum(np.log1p(misses**2), MOST_COST) * is_known
    usual = cost.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return np.asarray(np.where(is_known, cost, usual).sum(axis=1))
