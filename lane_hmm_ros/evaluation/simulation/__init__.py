"""Seeded drives on any map, with the errors of real sensors."""
import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lane_hmm_ros.evaluation.simulation import vehicle
from lane_hmm_ros.evaluation.simulation.motion import (
    SPEED_SPREAD,
    START_TIME,
    TRIP_PAUSE,
    TripSchedule,
    TruePath,
    drive_route,
)
from lane_hmm_ros.evaluation.simulation.receiver import noisy_fixes, true_fixes
from lane_hmm_ros.evaluation.simulation.route import RoutePlanner
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.evaluation.truth import Truth, truth_at
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

__all__ = ['START_TIME', 'TRIP_PAUSE', 'Drive', 'DriveSettings', 'TruePath', 'simulate']

_DEFAULTS = DriveSettings()
_ROUTE_TO_SPARE = 200.0  # m, so that the last fixes still slow down for what lies ahead


@dataclass(frozen=True)
class Drive:
    """The first three lists have an entry for each epoch of the receiver, except that `fixes` has none in tunnels."""

    fixes: list[Fix]
    true_fixes: list[Fix]
    truth: list[Truth]
    odometry: list[Odometry] = field(default_factory=list)
    markings: list[LaneMarkings] = field(default_factory=list)
    path: TruePath | None = field(default=None, compare=False)  # `simulate` always gives it

    def measurements(self) -> Iterator[Measurement]:
        """All in the order of time. A fix follows the samples of its moment, as it does on a vehicle."""
        return heapq.merge(self.odometry, self.markings, self.fixes, key=lambda measurement: measurement.time)


def simulate(lane_map: LaneMap, settings: DriveSettings = _DEFAULTS) -> Drive:
    """Drive along successors, across unmapped junctions and through U-turns.

    At a dead end the trip is over, and after a pause the next starts elsewhere. The settings of one sensor leave
    the path, the other sensors and the shape of the receiver's errors as they were.
    """
    driver, receiver, wheels, camera = map(np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(4))
    path = TruePath(lane_map, _trips(lane_map, settings, driver), settings.rate)
    times, motion = path.epochs, path.at_epochs()
    return Drive(noisy_fixes(lane_map, times, motion, settings, receiver), true_fixes(lane_map, times, motion),
                 [truth_at(lane_map, time, *pose) for time, pose in zip(times.tolist(), motion.poses(), strict=True)],
                 vehicle.odometry(path, settings, wheels) if settings.odometry_rate else [],
                 vehicle.lane_markings(lane_map, path, settings, camera) if settings.camera_rate else [], path)


def _trips(lane_map: LaneMap, settings: DriveSettings, random: np.random.Generator) -> list[TripSchedule]:
    planner = RoutePlanner(lane_map, settings, random)
    trips: list[TripSchedule] = []
    fixes_left, longest = (max(round(time * settings.rate), 1) for time in (settings.duration, settings.trip_duration))
    while fixes_left:
        fixes = min(fixes_left, longest)
        route = planner.plan(fixes / settings.rate * settings.speed * (1 + 3 * SPEED_SPREAD) + _ROUTE_TO_SPARE)
        trips.append(drive_route(route, settings, fixes, 0.0 if trips else settings.long_stop, random))
        fixes_left -= len(trips[-1].fix_times)
    return trips
