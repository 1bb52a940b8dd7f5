"""Seeded drives on any map, with the errors of a real receiver."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lane_hmm_ros.evaluation.simulation.motion import SPEED_SPREAD, Motion, drive_route
from lane_hmm_ros.evaluation.simulation.receiver import noisy_fixes, true_fixes
from lane_hmm_ros.evaluation.simulation.route import RoutePlanner
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.evaluation.truth import Truth, truth_at
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap

__all__ = ['Drive', 'DriveSettings', 'simulate']

START_TIME = 1_750_000_000.0
TRIP_PAUSE = 60.0  # s

_DEFAULTS = DriveSettings()
_ROUTE_TO_SPARE = 200.0  # m, so that the last fixes still slow down for what lies ahead


@dataclass(frozen=True)
class Drive:
    """Lists of equal length."""

    fixes: list[Fix]
    true_fixes: list[Fix]
    truth: list[Truth]


def simulate(lane_map: LaneMap, settings: DriveSettings = _DEFAULTS) -> Drive:
    """Drive along successors, across unmapped junctions and through U-turns.

    At a dead end the trip is over, and after a pause the next starts elsewhere. Settings of the receiver alone
    leave the path, and the shape of the errors, as they were.
    """
    driver_random, receiver_random = map(np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(2))
    trips = _trips(lane_map, settings, driver_random)
    motion = Motion(*map(np.concatenate, zip(*trips, strict=True)))
    pauses = np.repeat(TRIP_PAUSE * np.arange(len(trips)), [len(trip.position) for trip in trips])
    times = START_TIME + (np.arange(len(pauses)) / settings.rate + pauses).round(3)
    poses = np.column_stack([times, motion.position.real, motion.position.imag, np.angle(motion.direction), motion.z])
    return Drive(noisy_fixes(lane_map, times, motion, settings, receiver_random), true_fixes(lane_map, times, motion),
                 [truth_at(lane_map, *pose) for pose in poses.tolist()])


def _trips(lane_map: LaneMap, settings: DriveSettings, random: np.random.Generator) -> list[Motion]:
    planner = RoutePlanner(lane_map, settings, random)
    trips: list[Motion] = []
    fixes_left, longest = (max(round(time * settings.rate), 1) for time in (settings.duration, settings.trip_duration))
    while fixes_left:
        fixes = min(fixes_left, longest)
        route = planner.plan(fixes / settings.rate * settings.speed * (1 + 3 * SPEED_SPREAD) + _ROUTE_TO_SPARE)
        trips.append(drive_route(route, settings, fixes, 0.0 if trips else settings.long_stop, random))
        fixes_left -= len(trips[-1].position)
    return trips
