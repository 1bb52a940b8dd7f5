"""Three straight lanes, and drives on them whose path and error are given as functions of time."""
import numpy as np

from lane_hmm_ros import Covariance, TrackerConfig, match
from support.roads import WIDTH, lane, map_of
from support.ros_road import START, fix_at

RIGHT, MIDDLE, LEFT = 0.0, WIDTH, 2 * WIDTH  # y
SPEED = 15.0
HIGHWAY = map_of(*(lane(name, (-100, y), (20_000, y))
                   for name, y in (('right', RIGHT), ('middle', MIDDLE), ('left', LEFT))))


def ramp(time, start, duration=4.0):
    """From 0 to 1, smoothly."""
    part = min(max((time - start) / duration, 0.0), 1.0)
    return part * part * (3 - 2 * part)


def _function(value):
    return value if callable(value) else lambda time: value


def follow(y, error=0.3, sigma=0.5, velocity=lambda east, north: (east, north), duration=150, rate=1,
           mode='realtime', **settings):
    """The estimates of a drive east, and the true lanes. `y`, the northward `error` and the reported `sigma` are
    numbers or functions of time; `velocity` makes the reported one from the true one."""
    random = np.random.default_rng(0)
    y, error, sigma = map(_function, (y, error, sigma))

    def path(time):
        return y(time) + 0.12 * np.sin(time / 4)

    times = (np.arange(duration * rate) / rate).tolist()
    fixes = []
    for time in times:
        noise, jitter = random.normal(0, 0.03 * sigma(time), 2), random.normal(0, 0.05, 2)
        sideways = (path(time + 0.01) - path(time - 0.01)) / 0.02
        fixes.append(fix_at(START + time, SPEED * time + noise[0], path(time) + error(time) + noise[1],
                            velocity=velocity(SPEED + jitter[0], sideways + jitter[1]),
                            position_covariance=Covariance.from_sigma(sigma(time))))
    estimates = list(match(HIGHWAY, fixes, TrackerConfig(**settings), mode))
    return estimates, [HIGHWAY.lookup(SPEED * time, path(time)) for time in times]


def wrong_times(estimates, lanes, sure=0.0):
    """When the answer was wrong with at least this probability."""
    return [estimate.time - START for estimate, lane_id in zip(estimates, lanes, strict=True)
            if estimate.lane_id != lane_id and estimate.probability >= sure]
