"""The estimate's markers: candidate lanes, the vehicle, its bias, its recent path and a label."""
from __future__ import annotations

import functools
import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.canvas import Canvas, Color, Shape
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_shapes import nearest_shapes, surface_triangles

LEAST_INTERVAL = 0.08  # s between two drawings; lets every fix through at 10 Hz
PATH_POINTS = 100
PATH_STEP = 1.0  # m between two of them
LEAST_PROBABILITY = 0.01  # of a lane that is worth shading
SHADED_RADIUS = 80.0  # m
SHADED_TRIANGLES = 60  # of one lane
ELLIPSE_SIGMAS = math.sqrt(-2 * math.log(0.05))  # holds 95% of a Gaussian in the plane
VEHICLE_LENGTH = 3.0  # m
LIFT = 0.2  # m; keeps the vehicle's markers clear of the shaded lanes

_CHOSEN = Color(0.1, 0.8, 0.35)
_RIVAL = Color(1.0, 0.7, 0.1)
_VEHICLE = Color(0.25, 0.6, 1.0)
_RECKONED = Color(1.0, 0.5, 0.1)
_BIAS = Color(1.0, 0.35, 0.75)
_LABEL = Color(1.0, 1.0, 1.0)
_ALARM = Color(1.0, 0.3, 0.25)


class LaneMarkers:
    """`add` each estimate, which is cheap, and `draw` when somebody is looking."""

    def __init__(self, factory: MessageFactory, lane_map: LaneMap) -> None:
        self._factory = factory
        self._surface = functools.lru_cache(64)(lambda lane_id: surface_triangles(lane_map, lane_map.lane(lane_id)))
        self._path: deque[LaneEstimate] = deque(maxlen=PATH_POINTS)
        self._trip: int | None = None
        self._latest: LaneEstimate | Status = Status.NO_FIX
        self.position = map_center(lane_map)  # of the vehicle, once it has been seen

    def add(self, estimate: LaneEstimate) -> None:
        if estimate.status is Status.STALE:
            self.withdraw(Status.STALE)
            return
        pose = estimate.pose
        if estimate.trip != self._trip:
            self._path.clear()
        if not self._path or math.dist(self._path[-1].pose[:2], pose[:2]) >= PATH_STEP:
            self._path.append(estimate)
        self._trip, self._latest, self.position = estimate.trip, estimate, (pose.x, pose.y, pose.z)

    def withdraw(self, status: Status) -> None:
        """Show this status in place of the last estimate."""
        self._latest = status

    def draw(self) -> Any:
        canvas = Canvas(self._factory, self.position)
        if isinstance(self._latest, Status):
            self._label(canvas, _in_words(self._latest), _ALARM)
        else:
            self._candidates(canvas, self._latest)
            self._vehicle(canvas, self._latest)
            self._trail(canvas, [*self._path, self._latest])
            self._label(canvas, _summary(self._latest), _LABEL if self._latest.lane_id else _ALARM)
        return canvas.message()

    def _candidates(self, canvas: Canvas, estimate: LaneEstimate) -> None:
        for lane_id, probability in estimate.candidates:
            if probability >= LEAST_PROBABILITY:
                surface = self._surface(lane_id)
                triangles = surface[nearest_shapes(surface, *self.position[:2], SHADED_RADIUS, SHADED_TRIANGLES)[0]]
                color = _CHOSEN if lane_id == estimate.lane_id else _RIVAL
                canvas.draw('candidates', Shape.TRIANGLE_LIST, triangles, color._replace(a=0.05 + 0.6 * probability),
                            (1.0, 1.0, 1.0))

    def _vehicle(self, canvas: Canvas, estimate: LaneEstimate) -> None:
        pose = estimate.pose
        x, y, z = here = pose.x, pose.y, pose.z + LIFT
        if pose.heading is None:
            canvas.draw('vehicle', Shape.SPHERE_LIST, here, _VEHICLE, (0.8, 0.8, 0.8))
        else:
            nose = x + VEHICLE_LENGTH * math.cos(pose.heading), y + VEHICLE_LENGTH * math.sin(pose.heading), z
            canvas.draw('vehicle', Shape.ARROW, [here, nose], _VEHICLE, (0.4, 1.0, 1.0))

        major, minor, angle = pose.covariance.ellipse()
        turn = np.linspace(0.0, math.tau, 33)
        rim = ELLIPSE_SIGMAS * (major * np.cos(turn) + 1j * minor * np.sin(turn)) * np.exp(1j * angle)
        canvas.draw('covariance', Shape.LINE_STRIP, np.column_stack([x + rim.real, y + rim.imag, np.full(len(rim), z)]),
                    _VEHICLE, (0.06, 0.0, 0.0))

        if any(estimate.bias):
            uncorrected = x + estimate.bias[0], y + estimate.bias[1], z
            canvas.draw('bias', Shape.LINE_LIST, [here, uncorrected], _BIAS, (0.08, 0.0, 0.0))
            canvas.draw('bias', Shape.SPHERE_LIST, uncorrected, _BIAS, (0.35, 0.35, 0.35))

    def _trail(self, canvas: Canvas, estimates: Sequence[LaneEstimate]) -> None:
        points = [(each.pose.x, each.pose.y, each.pose.z + LIFT) for each in estimates]
        canvas.draw('path', Shape.LINE_STRIP, points, _VEHICLE._replace(a=0.7), (0.15, 0.0, 0.0))
        reckoned = [step for step, end in zip(itertools.pairwise(points), estimates[1:], strict=True)
                    if end.is_in_outage]
        canvas.draw('dead_reckoned', Shape.LINE_LIST, reckoned, _RECKONED, (0.4, 0.0, 0.0))

    def _label(self, canvas: Canvas, text: str, color: Color) -> None:
        x, y, z = self.position
        canvas.write('label', text, (x, y, z + 4.0), color, 1.2)


def map_center(lane_map: LaneMap) -> tuple[float, float, float]:
    """A point on the lane that is nearest to the middle of the map, in whole metres."""
    min_x, min_y, max_x, max_y = lane_map.bounds
    x, y = (min_x + max_x) / 2, (min_y + max_y) / 2
    line = lane_map.center_line(lane_map.lanes_near(x, y, lane_map.distance(x, y) + 1e-3)[0].lane_id)
    x, y, z = line[len(line) // 2].round().tolist()
    return x, y, z


def _summary(estimate: LaneEstimate) -> str:
    lines = [f'{estimate.lane_id or _in_words(estimate.status)} {estimate.probability:.0%}']
    if estimate.is_in_outage:
        lines.append(f'dead reckoning for {estimate.context.time_since_fix:.0f} s')
    if any(estimate.bias):
        lines.append(f'bias {math.hypot(*estimate.bias):.2f} m')
    for side, probability in (('left', estimate.lane_change_left), ('right', estimate.lane_change_right)):
        if probability > 0.5:
            lines.append(f'changing {side}')
    return '\n'.join(lines)


def _in_words(status: Status) -> str:
    return status.name.lower().replace('_', ' ')
