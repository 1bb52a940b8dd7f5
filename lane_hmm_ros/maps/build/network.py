"""Centre lines as a directed graph of points."""
from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.poses import SAME_LANE, STEP, Abreast, Indices, Poses, gathered
from lane_hmm_ros.maps.lane import Points, unit

_PARALLEL = 0.045  # rad
_LONGEST_SMOOTHING = 20.0  # m
_ROUNDS = 4


class Network:
    def __init__(self, position: Points, z: Floats, edges: Indices) -> None:
        """`edges` are rows of a node and its successor."""
        self.edges = edges
        count = len(position)
        self._next = sparse.csr_matrix((np.ones(len(edges)), tuple(edges.T)), (count, count))
        heading = unit(position[edges[:, 1]] - position[edges[:, 0]])
        # At a fork the straightest way through sets the direction.
        triples = self._paths(3)
        first, second = (position[triples[:, k + 1]] - position[triples[:, k]] for k in (0, 1))
        turn = np.angle(second * first.conj())
        order = np.argsort(-np.abs(turn), kind='stable')
        direction, curvature = np.ones(count, complex), np.zeros(count)
        direction[edges[:, 0]] = direction[edges[:, 1]] = heading
        direction[triples[order, 1]] = np.exp(1j * (np.angle(first) + turn / 2))[order]
        curvature[triples[order, 1]] = turn[order] / STEP
        self.nodes = Poses(position, z, direction, curvature)

    def chains(self) -> Iterator[list[int]]:
        """The nodes from each fork, merge or end to the next, and round each loop that has none."""
        count = len(self.nodes)
        plain = ((np.bincount(self.edges[:, 0], minlength=count) == 1)
                 & (np.bincount(self.edges[:, 1], minlength=count) == 1)).tolist()
        edges = self.edges.tolist()
        following = dict(edges)
        for start, node in sorted(edges, key=lambda edge: plain[edge[0]]):
            if not plain[start] or start in following:
                chain = [start, node]
                while plain[node] and node in following:
                    node = following.pop(node)
                    chain.append(node)
                yield chain[:-1] if plain[start] else chain

    def without(self, nodes: list[int]) -> Network:
        edges = self.edges[~np.isin(self.edges, nodes).any(axis=1)]
        kept, numbers = np.unique(edges.ravel(), return_inverse=True)
        return Network(self.nodes.position[kept], self.nodes.z[kept], numbers.reshape(-1, 2))

    def smoothed(self, position: Points, error: Floats) -> Network:
        """Through these places, with a penalty on the change of curvature, which leaves an arc as it is.

        Where that moves a node by more than `error`, it is done again over a shorter length.
        """
        paths, ones = self._paths(4), np.ones(len(position))
        lengths = np.sqrt(error / np.maximum(self.spread(np.abs(self.spread(self.nodes.curvature, 10.0)), 5.0), 1e-9))
        lengths = np.minimum(lengths, _LONGEST_SMOOTHING)
        for _ in range(_ROUNDS):
            stiffness = np.maximum(lengths[paths].min(axis=1) / STEP, 0.7)[:, None] ** 3
            x, y = self._fit(paths, stiffness * (-1, 3, -3, 1), ones, np.column_stack([position.real, position.imag])).T
            too_far = np.abs(((x + 1j * y - position) / self.nodes.direction).imag) > error
            if not too_far.any():
                break
            lengths /= 1 + 2 * np.minimum(4 * self.spread(too_far * 1.0, 6.0), 1)
        return Network(x + 1j * y, self._fit(self._paths(3), (10.0, -20.0, 10.0), ones, self.nodes.z), self.edges)

    def spread(self, values: Floats, length: float, weights: Floats | None = None) -> Floats:
        """A weighted running mean along the lines, over about this many metres."""
        weights = np.ones(len(values)) if weights is None else weights
        return self._fit(self.edges, (-length / STEP, length / STEP), weights, values)

    def beside(self, side: int, widest: float, opposite: bool = False) -> Abreast:
        """For the nodes that have one, the line that runs along on the left (`side` 1) or on the right (-1)."""
        nodes = self.nodes
        others = Poses(nodes.position, nodes.z, -nodes.direction, -nodes.curvature) if opposite else nodes
        pairs = gathered(pairs.where(pairs.offset * side > SAME_LANE).nearest()
                         for pairs in nodes.abreast(others, widest, 4 * _PARALLEL))
        parallel = np.zeros(len(nodes))
        parallel[pairs.own] = np.abs(pairs.turn) < _PARALLEL + STEP * np.abs(nodes.curvature[pairs.own])
        return pairs.where(self.spread(parallel, 10.0)[pairs.own] > 0.45)  # lines that part do so sooner

    def _paths(self, length: int) -> Indices:
        paths = self.edges
        while paths.shape[1] < length:
            rows, following = self._next[paths[:, -1]].nonzero()
            paths = np.column_stack([paths[rows], following])
        return paths

    def _fit(self, paths: Indices, stencil: Any, weights: Floats, values: Floats) -> Floats:
        """x that minimises Σ weight·(x − value)² + Σ (stencil · x[path])²."""
        rows = np.repeat(np.arange(len(paths)), paths.shape[1])
        penalty = sparse.csr_matrix((np.broadcast_to(stencil, paths.shape).ravel(), (rows, paths.ravel())),
                                    (len(paths), len(weights)))
        fitted: Floats = splu((sparse.diags(weights) + penalty.T @ penalty).tocsc()).solve((values.T * weights).T)
        return fitted
