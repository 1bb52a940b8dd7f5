"""The map's markers: all lanes of a small map, and of a large one those around the vehicle."""
from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.canvas import Canvas, Color, Shape
from lane_hmm_ros.messages.edge_lines import PLAIN, edge_segments
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_shapes import direction_segments, nearest_shapes, stop_segments

# These bound a message to half a megabyte, and so the time for which drawing it holds the node up.
MAX_SEGMENTS = 8000
MAX_LANES = 1000
REACHES = (30.0, 60.0, 125.0, 250.0, 500.0, 1000.0)  # m beyond the nearest lane
LEAST_TRAVEL = 10.0  # m between two drawings

_EDGE = Color(0.6, 0.6, 0.6)
_PAINT = Color(1.0, 1.0, 1.0)
_STOP = Color(1.0, 0.25, 0.2)
_DIRECTION = Color(0.55, 0.55, 0.55)


class MapMarkers:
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
