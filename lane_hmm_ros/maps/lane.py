"""One lane: two edges in the map frame."""
from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.marking import Markings
from lane_hmm_ros.maps.rules import NO_RULES, Rules

Points = NDArray[np.complex128]  # x + iy

MAX_COORDINATE = 1e8  # m; beyond any projection of the Earth
_UNMARKED = Markings()
_LEAST_AREA = 1e-6  # m²; more than rounding leaves between an edge and itself
_MAX_MITRE = 3.0  # half widths; keeps a hairpin's corner from shooting off


class Lane:
    """Edges are rows of x, y and optionally z, in the direction of travel; their lengths may differ.

    `successors` are the lanes that follow this one's end. None leaves them to be inferred from geometry.
    """

    __slots__ = ('id', 'left', 'markings', 'right', 'rules', 'successors', 'two_way')

    def __init__(self, id: str, left: ArrayLike, right: ArrayLike, *, two_way: bool = False,
                 successors: Iterable[str] | None = None, markings: Markings = _UNMARKED,
                 rules: Rules = NO_RULES) -> None:
        if not isinstance(id, str) or not id:
            raise MapError(f'a lane id must be a string that is not empty, not {id!r}')
        if isinstance(successors, str):
            raise MapError(f'lane {id!r}: the successors must be a list of lane ids, not {successors!r}')
        self.id = id
        self.left = _polyline(id, 'left edge', left)
        self.right = _polyline(id, 'right edge', right)
        self.two_way = two_way
        self.successors = None if successors is None else tuple(successors)
        self.markings = markings
        self.rules = rules

    @classmethod
    def from_center(cls, id: str, center: ArrayLike, width: ArrayLike, *, two_way: bool = False,
                    successors: Iterable[str] | None = None, markings: Markings = _UNMARKED,
                    rules: Rules = NO_RULES) -> Lane:
        """From a centre line and a width: one for all, or one for each point."""
        points = _polyline(id, 'centre line', center)
        widths = np.empty(len(points))
        try:
            widths[:] = np.asarray(width, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise MapError(f'lane {id!r}: the width must be one number, or one for each point') from error
        if not (widths.min() >= 0 and 0 < widths.max() < MAX_COORDINATE):
            raise MapError(f'lane {id!r}: the width must be positive and finite, not {width!s}')
        line = as_points(points)
        if (stays := line[1:] == line[:-1]).any():
            moves = np.append(True, ~stays)
            points, line, widths = points[moves], line[moves], widths[moves]
        offsets = _mitres(line) * (widths / 2)
        to_left = np.zeros(points.shape)
        to_left[:, 0], to_left[:, 1] = offsets.real, offsets.imag
        return cls(id, points + to_left, points - to_left, two_way=two_way, successors=successors, markings=markings,
                   rules=rules)

    @property
    def has_height(self) -> bool:
        return bool(self.left.shape[1] == self.right.shape[1] == 3)

    @property
    def length(self) -> float:
        """The mean of both edges' lengths."""
        return float(distances_along(self.left)[-1] + distances_along(self.right)[-1]) / 2

    def middle(self, end: int) -> tuple[float, float]:
        """x and y between the edges, at the start (`end` 0) or at the end (-1)."""
        x, y = ((self.left[end, :2] + self.right[end, :2]) / 2).tolist()
        return x, y

    def __repr__(self) -> str:
        return f'Lane({self.id!r})'


def as_points(rows: Floats) -> Points:
    points: Points = rows[:, 0] + 1j * rows[:, 1]
    return points


def unit(vectors: Points) -> Points:
    """The same directions, with a length of 1. A zero vector points along x."""
    directions: Points = np.exp(1j * np.angle(vectors))
    return directions


def distances_along(line: Floats | Points) -> Floats:
    """Of each point from the first, on the plane."""
    steps = line[1:] - line[:-1]
    lengths = np.abs(steps) if line.ndim == 1 else np.hypot(steps.real[:, 0], steps.real[:, 1])
    return np.concatenate([[0.0], lengths.cumsum()])


def enclosed_area(left: Floats, right: Floats) -> float:
    """Positive where the left edge lies on the left."""
    x, y = (np.concatenate([right[:, :2], left[::-1, :2]]) - right[0, :2]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def edge_fault(left: Floats, right: Floats) -> str | None:
    """Why these two edges bound no lane, if they do not."""
    left_start, left_end, right_start, right_end = (edge[end, :2].tolist() for edge in (left, right) for end in (0, -1))
    as_given = math.dist(left_start, right_start) + math.dist(left_end, right_end)
    crosswise = math.dist(left_start, right_end) + math.dist(left_end, right_start)
    if crosswise < as_given / 2:
        return 'its edges run opposite ways; list both in the direction of travel'
    area = enclosed_area(left, right)
    if area < -_LEAST_AREA:
        return ('its left edge lies to the right of its right edge; '
                'swap them, or list the points in the direction of travel')
    return None if area > _LEAST_AREA else 'its edges enclose no area'


def _polyline(lane_id: str, name: str, points: ArrayLike) -> Floats:
    try:
        line = np.array(points, float)
    except (TypeError, ValueError, OverflowError):
        line = np.empty(0)
    if line.ndim != 2 or line.shape[1] not in (2, 3):
        raise MapError(f'lane {lane_id!r}: the {name} must be a list of points, all with two or all with three numbers')
    if len(line) < 2 or (line[0, 0] == line[1, 0] and (line[:, :2] == line[0, :2]).all()):
        raise MapError(f'lane {lane_id!r}: the {name} needs at least two different points')
    if not (np.vdot(line, line) < MAX_COORDINATE**2 or np.abs(line).max() < MAX_COORDINATE):  # the quick test first
        index = int(np.argmin((np.abs(line) < MAX_COORDINATE).all(axis=1)))
        raise MapError(f'lane {lane_id!r}: point {index + 1} of the {name}, {line[index].tolist()}, is not on Earth')
    line.setflags(write=False)
    return line


def _mitres(line: Points) -> Points:
    """At each point, the step to the left that lies one unit from both adjoining segments."""
    normals = 1j * unit(line[1:] - line[:-1])
    first, last = normals[:1], normals[-1:]
    if line[0] == line[-1] and (first[0] / last[0]).real > -0.5:  # a loop, not a way there and back
        first, last = last, first
    before, after = np.concatenate([first, normals]), np.concatenate([normals, last])
    mitres: Points = (before + after) / np.maximum(1 + (before / after).real, 2 / _MAX_MITRE**2)
    return mitres
