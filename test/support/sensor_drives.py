"""Simulated drives, faults to put into them, and what a tracker makes of them."""
import cmath
import functools
import heapq
import math
from typing import NamedTuple

import numpy as np

from lane_hmm_ros import Covariance, Fix, LaneMarkings, Odometry, Tracker, TrackerConfig
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from support.highway import ramp
from support.roads import WIDTH, lane, map_of
from support.ros_road import START, fix_at

AVENUE = avenue(lanes=3)
FREEWAY = map_of(*(lane(name, (-300, k * WIDTH), (20_000, k * WIDTH))
                   for k, name in enumerate(['right', 'middle', 'left'])))
DEFAULTS = TrackerConfig()


@functools.cache
def drive(**settings):
    """Two minutes with lane changes and a stop."""
    usual = {'seed': 1, 'duration': 120.0, 'speed': 11.0, 'lane_change_interval': 10.0, 'stop_interval': 60.0,
             'odometry_rate': 20.0, 'camera_rate': 5.0}
    return simulate(AVENUE, DriveSettings(**{**usual, **settings}))


def spoiled(samples, fault, start=0.0, end=math.inf):
    """Pairs of the time of arrival and a sample. Between these seconds, `fault` makes it from itself and the first
    one then, or drops it."""
    zero = samples[0].time
    first = next(sample for sample in samples if sample.time - zero >= start and sample[1] is not None)
    pairs = ((each.time, fault(each, first) if start <= each.time - zero < end else each) for each in samples)
    return [pair for pair in pairs if pair[1]]


def on_time(measurements, lateness=0.0):
    return [(each.time + lateness, each) for each in measurements]


def arriving(*streams):
    return [each for _, each in heapq.merge(*streams, key=lambda pair: pair[0])]


class Run(NamedTuple):
    estimates: list
    warnings: str
    faults: dict  # at the end

    def between(self, start, end=math.inf):
        return [each for each in self.estimates if start <= each.time - self.estimates[0].time < end]

    def use(self, sensor, start, end=math.inf):
        return np.mean([sensor in each.context.sensors for each in self.between(start, end)])


def follow(measurements, lane_map=AVENUE, config=DEFAULTS):
    warnings, estimates = [], []
    tracker = Tracker(lane_map, config, warnings.append)
    for each in measurements:
        estimates += [tracker.update(each)] if isinstance(each, Fix) else tracker.add(each)
    return Run(estimates, '\n'.join(each for each in warnings if not each.startswith('a ')), dict(tracker.faults))


def errors(estimates, simulated, sure=0.0):
    accepted = {round(truth.time, 2): truth.accepted for truth in simulated.truth}
    return sum(each.lane_id not in accepted.get(round(each.time, 2), [each.lane_id]) and each.probability >= sure
               for each in estimates)


def assert_no_worse(estimates, simulated):
    """Than the fixes alone, but for the answers that come before a fault can show."""
    alone = follow(simulated.fixes).estimates
    for sure, margin in (0.0, 6), (0.95, 2):
        found, usual = errors(estimates, simulated, sure), errors(alone, simulated, sure)
        assert found <= usual + margin, f'{found} errors above {sure}, against {usual}'


def steered(speed, yaw_rate, duration, y=0.0, noise=1.0, error=lambda time: 0j, antenna=0.0, rate=1, velocity=True):
    """The measurements of a drive from (0, y) facing east, and its true places by the second. The speed, the yaw rate
    and the fixes' `error` are functions of time; an error of None is no fix. The camera sees FREEWAY."""
    random, place, heading, measurements, places = np.random.default_rng(0), 1j * y, 0.0, [], []
    for step in range(duration * 20):
        time, facing, jitter = step / 20, cmath.rect(1, heading), (noise * random.normal(size=7)).tolist()
        measurements.append(Odometry(START + time, speed(time) and speed(time) + 0.02 * jitter[0],
                                     yaw_rate(time) + 0.001 * jitter[1]))
        if step % 4 == 0:
            offset = math.remainder(place.imag, WIDTH) + 0.05 * jitter[2]
            measurements.append(LaneMarkings(START + time, round(WIDTH / 2 - offset, 3), round(WIDTH / 2 + offset, 3)))
        if step % (20 // rate) == 0 and error(time) is not None:
            seen = place + antenna * facing + error(time) + 0.03 * complex(*jitter[3:5])
            moves = facing * complex(speed(time), antenna * yaw_rate(time)) + 0.04 * complex(*jitter[5:])
            measurements.append(fix_at(START + time, seen.real, seen.imag,
                                       position_covariance=Covariance.from_sigma(0.5),
                                       velocity=(moves.real, moves.imag) if velocity else None))
        if step % 20 == 0:
            places.append(place)
        turn = yaw_rate(time + 0.025) / 20
        place, heading = place + cmath.rect(speed(time + 0.025) / 20, heading + turn / 2), heading + turn
    return measurements, places


def without_camera(measurements):
    return [each for each in measurements if not isinstance(each, LaneMarkings)]


def swerve(start, speed, across=WIDTH, duration=5.0):
    """The yaw rate of a move to the side."""
    def yaw_rate(time):
        phase = (time - start) / duration
        return math.tau * across / speed / duration**2 * math.sin(math.tau * phase) if 0 < phase < 1 else 0.0
    return yaw_rate


def speeds(first, *changes):
    """A speed that takes 6 s to reach each next value, from its time on."""
    values = [first, *(value for _, value in changes)]
    return lambda time: round(first + sum((value - before) * ramp(time, start, 6.0)
                                          for before, (start, value) in zip(values, changes, strict=False)), 9)
