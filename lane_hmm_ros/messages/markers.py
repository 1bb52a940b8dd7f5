"""The estimate and the map as visualization_msgs/MarkerArray, for RViz."""
import enum
import functools
import itertools
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_shapes import (
    PLAIN,
    direction_segments,
    edge_segments,
    nearest_shapes,
    stop_segments,
    surface_triangles,
)

MARKER_ARRAY = 'visualization_msgs/msg/MarkerArray'

_MARKER = 'visualization_msgs/msg/Marker'
_DELETE_ALL = 3

LEAST_INTERVAL = 0.08  # s between two drawings; lets every fix through at 10 Hz
PATH_POINTS = 100
PATH_STEP = 1.0  # m between two of them
LEAST_PROBABILITY = 0.01  # of a lane that is worth shading
SHADED_RADIUS = 80.0  # m
SHADED_TRIANGLES = 60  # of one lane
ELLIPSE_SIGMAS = math.sqrt(-2 * math.log(0.05))  # holds 95% of a Gaussian in the plane
VEHICLE_LENGTH = 3.0  # m
LIFT = 0.2  # m; keeps the vehicle's markers clear of the shaded lanes

# These bound the map's message to half a megabyte, and so the time for which drawing it holds the node up.
MAX_SEGMENTS = 8000
MAX_LANES = 1000
REACHES = (30.0, 60.0, 125.0, 250.0, 500.0, 1000.0)  # m beyond the nearest lane
LEAST_TRAVEL = 10.0  # m between two drawings of the map


class Shape(enum.IntEnum):
    """Marker.type."""

    ARROW = 0
    LINE_STRIP = 4
    LINE_LIST = 5
    SPHERE_LIST = 7
    TEXT = 9
    TRIANGLE_LIST = 11


class Color(NamedTuple):
    r: float
    g: float
    b: float
    a: float = 1.0


_CHOSEN = Color(0.1, 0.8, 0.35)
_RIVAL = Color(1.0, 0.7, 0.1)
_VEHICLE = Color(0.25, 0.6, 1.0)
_RECKONED = Color(1.0, 0.5, 0.1)
_BIAS = Color(1.0, 0.35, 0.75)
_LABEL = Color(1.0, 1.0, 1.0)
_ALARM = Color(1.0, 0.3, 0.25)
_EDGE = Color(0.6, 0.6, 0.6)
_PAINT = Color(1.0, 1.0, 1.0)
_STOP = Color(1.0, 0.25, 0.2)
_DIRECTION = Color(0.55, 0.55, 0.55)


class Canvas:
    """One picture, which replaces the one before it.

    RViz holds points as 32-bit floats, whose steps are 0.5 m at UTM's northings. So points are given from an anchor
    near them, and only each marker's pose holds large numbers: whole metres, which those floats keep exactly.
    """

    def __init__(self, factory: MessageFactory, near: Sequence[float]) -> None:
        self._factory = factory
        self._anchor = np.round(near)
        self._counts: Counter[str] = Counter()
        self._markers = [factory.find(_MARKER)(header=factory.header(), action=_DELETE_ALL)]

    def draw(self, name: str, shape: Shape, points: ArrayLike, color: Color, scale: Sequence[float]) -> None:
        """`points` are rows of x, y and z in the map frame. No points draw nothing, as RViz takes them for an error."""
        rows = np.reshape(points, (-1, 3)) - self._anchor
        if len(rows):
            self._add(name, shape, self._anchor.tolist(), color, scale, points=self._factory.points(rows.tolist()))

    def write(self, name: str, text: str, position: Sequence[float], color: Color, height: float) -> None:
        self._add(name, Shape.TEXT, position, color, (0.0, 0.0, height), text=text)

    def message(self) -> Any:
        return self._factory.find(MARKER_ARRAY)(markers=self._markers)

    def _add(self, name: str, shape: Shape, position: Sequence[float], color: Color, scale: Sequence[float],
             **content: Any) -> None:
        factory = self._factory
        r, g, b, a = map(float, color)
        self._markers.append(factory.find(_MARKER)(
            header=factory.header(), ns=name, id=self._counts[name], type=int(shape), pose=factory.pose(position),
            scale=factory.vector(*scale), color=factory.find('std_msgs/msg/ColorRGBA')(r=r, g=g, b=b, a=a), **content))
        self._counts[name] += 1


class LaneMarkers:
    """Candidate lanes, the vehicle, its bias, its recent path and a label. `add` is cheap, and `draw` is not."""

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


class MapMarkers:
    """All lanes of a small map, and of a large one those around the vehicle."""

    def __init__(self, factory: MessageFactory, lane_map: LaneMap) -> None:
        self._factory, self._map = factory, lane_map
        self._drawn_at: tuple[float, float] | None = None
        self._leeway = 0.0  # m that the vehicle may move before it nears the drawing's rim

    def covers(self, x: float, y: float) -> bool:
        """Whether the last drawing still serves for a vehicle here."""
        return self._drawn_at is not None and math.dist(self._drawn_at, (x, y)) < self._leeway

    def draw(self, x: float, y: float) -> Any:
        lanes, lane_radius = self._lanes_around(x, y)
        styles = edge_segments(self._map, lanes)
        edges = np.concatenate(list(styles.values()))
        style_of = np.repeat(list(styles), [len(segments) for segments in styles.values()])
        near, edge_radius = nearest_shapes(edges, x, y, math.inf, MAX_SEGMENTS)
        self._drawn_at, self._leeway = (x, y), max(min(lane_radius, edge_radius) / 2, LEAST_TRAVEL)

        canvas = Canvas(self._factory, edges[near[0], 0].tolist())
        for style in styles:
            color, width = (_EDGE, 0.08) if style == PLAIN else (_PAINT, 0.15)
            canvas.draw(style, Shape.LINE_LIST, edges[near[style_of[near] == style]], color, (width, 0.0, 0.0))
        canvas.draw('stop_lines', Shape.LINE_LIST, stop_segments(self._map, lanes), _STOP, (0.5, 0.0, 0.0))
        canvas.draw('directions', Shape.LINE_LIST, direction_segments(self._map, lanes), _DIRECTION, (0.12, 0.0, 0.0))
        return canvas.message()

    def _lanes_around(self, x: float, y: float) -> tuple[Sequence[Lane], float]:
        """The nearest lanes, no more than can be drawn, and the radius within which none is missing."""
        if len(self._map.lanes) <= MAX_LANES:
            return self._map.lanes, math.inf
        gap = self._map.distance(x, y)
        for reach in REACHES:  # a query costs by the lanes that it finds, so a dense map gets a short one
            radius = gap + reach
            near = self._map.lanes_near(x, y, radius)
            if len(near) > MAX_LANES:
                break
        near = sorted(near, key=lambda point: point.distance)
        if len(near) > MAX_LANES:
            radius = near[MAX_LANES].distance
        return [self._map.lane(point.lane_id) for point in near[:MAX_LANES]], radius
