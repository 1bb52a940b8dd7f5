"""Drawing a visualization_msgs/MarkerArray."""
from __future__ import annotations

import enum
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.messages.factory import MessageFactory

MARKER_ARRAY = 'visualization_msgs/msg/MarkerArray'

_MARKER = 'visualization_msgs/msg/Marker'
_DELETE_ALL = 3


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
