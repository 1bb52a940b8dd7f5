"""Points with a direction, STEP apart along passes or lanes, and the search for those that lie side by side."""
from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points, distances_along

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

STEP = 2.0  # m
SAME_LEVEL = 2.5  # m of height
SAME_WAY = 0.35  # rad
SAME_LANE = 2.2  # m; no two lanes' centres are closer
TURN = 0.025  # 1/m; nobody changes lanes in a tighter bend
ROAD_REACH = 8.0  # m to each side: two lanes over

_CHUNK = 4096


class Abreast(NamedTuple):
    """Pairs of poses, each seen from the first."""

    own: Indices
    other: Indices
    offset: Floats  # m to the left
    turn: Floats  # rad, counter-clockwise

    def where(self, chosen: Flags | Indices) -> Abreast:
        return Abreast(self.own[chosen], self.other[chosen], self.offset[chosen], self.turn[chosen])

    def nearest(self) -> Abreast:
        order = np.lexsort((np.abs(self.offset), self.own))
        return self.where(order[np.unique(self.own[order], return_index=True)[1]])


@dataclass(frozen=True)
class Poses:
    position: Points
    z: Floats
    direction: Points  # of length 1
    curvature: Floats  # 1/m, positive to the left

    @classmethod
    def along(cls, line: Points, z: Floats) -> Poses:
        ahead = np.gradient(line, edge_order=2 if len(line) > 2 else 1)
        heading = np.unwrap(np.angle(ahead))
        return cls(line, z, np.exp(1j * heading), np.gradient(heading) / STEP)

    @classmethod
    def joined(cls, parts: list[Poses]) -> Poses:
        return cls(*map(np.concatenate, zip(*(part._columns for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, chosen: Any) -> Poses:
        return Poses(*(column[chosen] for column in self._columns))

    @property
    def _columns(self) -> tuple[Any, ...]:
        return self.position, self.z, self.direction, self.curvature

    @cached_property
    def tree(self) -> Any:
        return cKDTree(np.column_stack([self.position.real, self.position.imag, self.z]))

    def seen_from(self, position: Any, direction: Any, chosen: Indices) -> tuple[Floats, Floats, Floats]:
        """How far ahead the chosen poses are, and the offset and turn of their arcs where these come abreast."""
        place = (self.position[chosen] - position) * np.conj(direction)
        bend = self.curvature[chosen] * place.real
        turn = np.angle(self.direction[chosen] * np.conj(direction)) - bend
        return place.real, place.imag - np.sin(turn + bend / 2) * place.real, turn

    def abreast(self, others: Poses, reach: float, max_turn: float = SAME_WAY) -> Iterator[Abreast]:
        """Those of `others` that pass within `reach` of each pose, on its level. It comes in chunks, to save memory."""
        for start in range(0, len(self), _CHUNK):
            pairs = self[start:start + _CHUNK].tree.sparse_distance_matrix(
                others.tree, np.hypot(reach, SAME_LEVEL), output_type='ndarray')
            own, other = pairs['i'] + start, pairs['j']
            ahead, offset, turn = others.seen_from(self.position[own], self.direction[own], other)
            yield Abreast(own, other, offset, turn).where(
                (np.abs(ahead) <= 0.6 * STEP) & (np.abs(offset) <= reach) & (np.abs(turn) <= max_turn)
                & (np.abs(self.z[own] - others.z[other]) <= SAME_LEVEL))

    def nearest(self, others: Poses, reach: float) -> Abreast:
        """For each pose that has any, the nearest of `others` that is abreast and goes its way."""
        return gathered(pairs.nearest() for pairs in self.abreast(others, reach))


def gathered(chunks: Iterator[Abreast]) -> Abreast:
    return Abreast(*map(np.concatenate, zip(*chunks, strict=True)))


def runs(values: NDArray[Any], *more: NDArray[Any]) -> list[slice]:
    """The stretches in which `values` is not zero, and neither it nor any of `more` changes."""
    changes = np.any([column[1:] != column[:-1] for column in (values, *more)], axis=0)
    bounds = [0, *(np.flatnonzero(changes) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in pairwise(bounds) if stop > start and values[start]]


distances = distances_along  # a released name
