"""One lane: two edges in the map frame."""
from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats

MAX_COORDINATE = 1e8  # m; beyond any projection of the Earth
_MAX_MITRE = 3.0  # half widths; keeps a hairpin's corner from shooting off


class Lane:
    """Edges are rows of x, y and optionally z, in the direction of travel; their lengths may differ.

    `successors` are the lanes that follow this one's end. None leaves them to be inferred from geometry.
    """

    __slots__ = ('id', 'left', 'right', 'successors', 'two_way')

    def __init__(self, id: str, left: ArrayLike, right: ArrayLike, *, two_way: bool = False,
                 successors: Iterable[str] | None = None) -> None:
        if not isinstance(id, str) or not id:
            raise MapError(f'a lane id must be a string that is not empty, not {id!r}')
        self.id = id
        self.left = _polyline(id, 'left edge', left)
        self.right = _polyline(id, 'right edge', right)
        self.two_way = two_way
        self.successors = None if successors is None else tuple(successors)

    @classmethod
    def from_center(cls, id: str, center: ArrayLike, width: ArrayLike, *, two_way: bool = False,
                    successors: Iterable[str] | None = None) -> Lane:
        """From a centre line and a width: one for all, or one for each point."""
        points = _polyline(id, 'centre line', center)
        try:
            widths = np.broadcast_to(np.asarray(width, float), len(points))
        except (TypeError, ValueError, OverflowError) as error:
            raise MapError(f'lane {id!r}: the width must be one number, or one for each point') from error
        if not (widths.min() >= 0 and 0 < widths.max() < MAX_COORDINATE):
            raise MapError(f'lane {id!r}: the width must be positive and finite, not {width}')
        moves = np.append(True, np.diff(points[:, :2], axis=0).any(axis=1))
        points = points[moves]
        to_left = np.zeros_like(points)
        to_left[:, :2] = _mitres(points[:, :2]) * widths[moves, None] / 2
        return cls(id, points + to_left, points - to_left, two_way=two_way, successors=successors)

    @property
    def has_height(self) -> bool:
        return bool(self.left.shape[1] == self.right.shape[1] == 3)

    def __repr__(self) -> str:
        return f'Lane({self.id!r})'


def _polyline(lane_id: str, name: str, points: ArrayLike) -> Floats:
    shape_error = f'lane {lane_id!r}: the {name} must be a list of points, all with two or all with three numbers'
    try:
        line = np.array(points, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise MapError(shape_error) from error
    if line.ndim != 2 or line.shape[1] not in (2, 3):
        raise MapError(shape_error)
    if len(line) < 2 or not (line[:, :2] != line[0, :2]).any():
        raise MapError(f'lane {lane_id!r}: the {name} needs at least two different points')
    if not np.abs(line).max() < MAX_COORDINATE:
        index = int(np.argmin((np.abs(line) < MAX_COORDINATE).all(axis=1)))
        raise MapError(f'lane {lane_id!r}: point {index + 1} of the {name}, {line[index].tolist()}, is not on Earth')
    line.flags.writeable = False
    return line


def _mitres(points: Floats) -> Floats:
    """At each point, the step to the left that lies one unit from both adjoining segments."""
    steps = np.diff(points, axis=0)
    normals = steps[:, ::-1] * (-1, 1) / np.hypot(*steps.T)[:, None]
    before, after = np.vstack([normals[:1], normals]), np.vstack([normals, normals[-1:]])
    closeness = np.maximum(1 + (before * after).sum(axis=1), 2 / _MAX_MITRE**2)
    mitres: Floats = (before + after) / closeness[:, None]
    return mitres
