"""Centre lines, each followed along the road through the middle of the passes that keep to it."""
import cmath
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.passes import MIN_LENGTH
from lane_hmm_ros.maps.build.poses import ROAD_REACH, SAME_LANE, SAME_LEVEL, SAME_WAY, STEP, TURN, Indices, Poses
from lane_hmm_ros.maps.build.traffic import Traffic

_KERNEL = 2.0  # m to each side, within which passes pull a line towards them
_GAIN = 0.25  # of that pull, at each step
_LONGEST_UNDRIVEN = 150.0  # m for which a lane goes on beside others, if it is then driven again
_LEAST_RESUMED = 4  # steps for which it must then be driven


class _Section(NamedTuple):
    """The poses abreast of a place on a line."""

    poses: Indices
    ahead: Floats
    offset: Floats
    turn: Floats
    weight: Floats  # adds up to about 1 for each pass
    pull: Floats  # the weight of those that keep to this lane


def trace_lines(traffic: Traffic, progress: Callable[[float], None]) -> Iterator[Poses]:
    """Lines that do not touch each other. Straight ones are traced first, so that a turn ends at such a lane."""
    tracer = _Tracer(traffic, progress)
    seeds = np.flatnonzero(traffic.keeps_lane)
    for seed in seeds[np.argsort(-traffic.calm[seeds], kind='stable')].tolist():
        if tracer.is_free(seed):
            start = tracer.centred(seed)
            onward, back = tracer.follow(*start, 1), tracer.follow(*start, -1)
            points = back[:0:-1] + onward
            if (len(points) - 1) * STEP >= MIN_LENGTH:
                yield Poses.along(*map(np.array, zip(*points, strict=True)))


class _Tracer:
    def __init__(self, traffic: Traffic, progress: Callable[[float], None]) -> None:
        self._traffic, self._road, self._progress = traffic, traffic.road, progress
        self._from_line = np.full(len(traffic.road), np.inf)  # each pose's offset from the nearest line
        self._passed = 0

    def is_free(self, pose: int) -> bool:
        return math.isinf(self._from_line[pose])

    def centred(self, pose: int) -> tuple[complex, complex, float]:
        position, direction, z = self._road.position[pose], self._road.direction[pose], self._road.z[pose]
        for _ in range(3):
            section = self._section(position, direction, z, SAME_LANE)
            position += 1j * direction * (section.pull @ section.offset) / max(section.pull.sum(), 1e-9)
        return position, direction, z

    def follow(self, position: complex, direction: complex, z: float, sense: int) -> list[tuple[complex, float]]:
        """Points from here on, with the traffic (`sense` 1) or against it (-1), to the lane's end or another line."""
        points = [(position, z)]
        driven = kept = resumed = 1  # counts of points
        while (len(points) - driven) * STEP < _LONGEST_UNDRIVEN and len(points) < 2 * len(self._road):
            section = self._section(position, direction, z, SAME_LANE)
            behind = section.ahead * sense <= 0
            line_near = np.abs(section.offset - self._from_line[section.poses]) < _KERNEL
            if len(points) > 2 and (section.weight * ~behind) @ (line_near - 0.25) > 0:
                break
            weight = section.pull
            if len(points) - driven > _LEAST_RESUMED:
                weight, resumed = weight * (np.abs(section.offset) < _KERNEL / 2), len(points)
            if weight.any():
                self._claim(section.poses[behind], section.offset[behind])
                # The correction is spread over the stretch since the line was last driven.
                undriven = max(len(points) - driven, 1)
                shift = 1j * direction * (1 - (1 - _GAIN) ** undriven) * (weight @ section.offset) / weight.sum()
                points[-undriven:] = [(point + shift * number / undriven, height)
                                      for number, (point, height) in enumerate(points[-undriven:], 1)]
                position, driven = position + shift, len(points)
                kept = driven if resumed == 1 or driven - resumed >= _LEAST_RESUMED else kept
            else:
                section = self._section(position, direction, z, ROAD_REACH)
                weight = section.weight
                if not weight.any() or (len(points) - driven > _LEAST_RESUMED and self._turns(section)):
                    break
            # The median, as at a fork the mean would lead between the branches.
            bend = self._road.curvature[section.poses] * STEP * sense
            turn = section.turn + bend
            order = turn.argsort()
            sums = (weight * self._traffic.calm[section.poses])[order].cumsum()
            leader = order[sums.searchsorted(sums[-1] / 2)]
            position += sense * direction * cmath.rect(STEP, turn[leader] - bend[leader] / 2)
            direction *= cmath.rect(1, turn[leader])
            z = float(weight @ self._road.z[section.poses] / weight.sum())
            points.append((position, z))
        return points[:kept]

    def _turns(self, section: _Section) -> bool:
        return bool(abs(section.weight @ self._road.curvature[section.poses]) > TURN * section.weight.sum())

    def _claim(self, poses: Indices, offsets: Floats) -> None:
        self._passed += int(np.isinf(self._from_line[poses]).sum())
        nearer = np.abs(offsets) < np.abs(self._from_line[poses])
        self._from_line[poses[nearer]] = offsets[nearer]
        self._progress(self._passed / len(self._from_line))

    def _section(self, position: complex, direction: complex, z: float, reach: float) -> _Section:
        near = np.array(self._road.tree.query_ball_point((position.real, position.imag, z),
                                                         math.hypot(reach, 1.5 * STEP)), np.intp)
        ahead, offset, turn = self._road.seen_from(position, direction, near)
        weight = 1.25 - np.abs(ahead) / STEP
        chosen = ((weight > 0) & (np.abs(offset) <= reach) & (np.abs(turn) < SAME_WAY)
                  & (np.abs(self._road.z[near] - z) < SAME_LEVEL))
        near, offset, weight = near[chosen], offset[chosen], weight[chosen]
        pull = weight * self._traffic.keeps_lane[near] * np.maximum(1 - (offset / _KERNEL) ** 2, 0)
        return _Section(near, ahead[chosen], offset, turn[chosen], weight, pull)
