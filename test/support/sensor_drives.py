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
UNSEEN = 3  # answers at 1 Hz: it takes three innovations to set a sensor aside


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


class Harm(NamedTuple):
    errors: int
    sure_errors: int
    loss: float  # the sum of -ln(the probability given to the truth)
    astray: int  # answers whose pose is over 2 m farther from the truth than the fix


def harm(estimates, simulated):
    """Of the answers at the fixes, each of which must have one."""
    at_fixes = [each for each in estimates if not each.context.dead_reckoned]
    assert [(each.fix, each.trip) for each in at_fixes] == [(fix, 0) for fix in simulated.fixes]
    truths, loss, astray = {round(truth.time, 2): truth for truth in simulated.truth}, 0.0, 0
    for each in at_fixes:
        truth, fix = truths[round(each.time, 2)], AVENUE.projection.to_map(each.fix.lat, each.fix.lon)[:2]
        loss -= math.log(max(sum(share for lane_id, share in [*each.candidates, (None, each.off_road_probability)]
                                 if lane_id in truth.accepted), 1e-3))
        astray += math.dist(each.pose[:2], (truth.x, truth.y)) > math.dist(fix, (truth.x, truth.y)) + 2
    return Harm(errors(at_fixes, simulated), errors(at_fixes, simulated, 0.95), loss, astray)


def assert_unharmed(estimates, simulated, unseen=0):
    """Against the fixes alone. A fault may cost `unseen` answers before it can show, none of them sure."""
    found, alone = harm(estimates, simulated), harm(follow(simulated.fixes).estimates, simulated)
    assert found.sure_errors <= alone.sure_errors
    assert found.errors <= alone.errors + max(unseen, 2)  # a fix at which a line is crossed may go either way
    assert found.loss <= alone.loss + (3 * unseen or 2)
    assert found.astray <= alone.astray + unseen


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
