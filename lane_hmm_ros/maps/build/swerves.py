"""Shoulder stops on a road that was driven only once, where no other pass shows how the lane goes on."""
from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lane_hmm_ros.maps.build.passes import Pass
from lane_hmm_ros.maps.build.poses import ROAD_REACH, STEP, Points, Poses, runs

_REACHES, _FLANK = (30, 45, 60, 80, 100, 120), 40  # m before and after the stop
_FIT = 0.3  # m
_DEPTH = (1.5, 6.0)  # m
_LEAST_STEERING = 0.035  # rad


def without_lone_swerves(passes: Sequence[Pass]) -> list[Pass]:
    poses = Poses.joined([each.poses for each in passes])
    starts = np.cumsum([0, *(len(each.poses) for each in passes)])
    stops = np.array([start + (stop.start + stop.stop) // 2 for each, start in zip(passes, starts, strict=False)
                      for stop in runs(each.stopping)], np.intp)
    alone = np.ones(len(stops), bool)
    for pairs in poses[stops].abreast(poses, ROAD_REACH):
        alone[pairs.own[np.abs(stops[pairs.own] - pairs.other) > 2]] = False
    lines = np.split(poses.position, starts[1:-1])
    for stop, number in zip(stops[alone], np.searchsorted(starts, stops[alone], side='right') - 1, strict=True):
        _straighten(lines[number], stop - starts[number])
    return [each._replace(poses=Poses.along(line, each.poses.z)) for each, line in zip(passes, lines, strict=True)]


def _straighten(line: Points, stop: int) -> None:
    """Where the vehicle left a smooth course to stop beside it and came back, put that course in its place."""
    for reach in _REACHES:
        half = round((reach + _FLANK) / STEP)
        if not half <= stop < len(line) - half:
            return
        driven, along = line[stop - half:stop + half + 1], np.arange(-half, half + 1) * STEP
        flanks = np.abs(along) >= reach
        course = np.polyval(np.polyfit(along[flanks], driven[flanks], 3), along)
        aside = ((driven - course) * np.exp(-1j * np.angle(np.gradient(course)))).imag
        depth = abs(aside[half])
        # A stop in a bend may lie beside the fitted course too, but is not reached and left in an S.
        steering = min(_steering(part, side) for part in (driven[:half], driven[half:]) for side in (1, -1))
        if (np.abs(aside[flanks]).max() < _FIT and steering > max(depth / reach, _LEAST_STEERING)
                and max(_DEPTH[0], 0.8 * np.abs(aside).max()) < depth < _DEPTH[1]):
            driven[~flanks] = course[~flanks]
            return


def _steering(line: Points, side: float) -> float:
    """The largest turn to that side."""
    heading = side * np.unwrap(np.angle(np.diff(line[::5])))
    return float((heading - np.minimum.accumulate(heading)).max())
