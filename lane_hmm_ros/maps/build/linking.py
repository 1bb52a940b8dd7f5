"""Joining centre lines wherever a pass went from one to another, and not by changing lanes."""
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from lane_hmm_ros.maps.build.network import Network
from lane_hmm_ros.maps.build.poses import SAME_LANE, STEP, TURN, Indices, Poses, runs
from lane_hmm_ros.maps.build.traffic import Traffic
from lane_hmm_ros.maps.lane import distances_along

_ON_LINE = 0.6, 0.15  # m and rad from a line, within which a pass is on it
_LEAST_STAY = 3  # poses; a pass that is on a line for fewer only crosses it
_NEXT_LANE, _SHOULDER = 4.2, 6.0  # m from a line, up to which a pass may only be changing lanes, or pulling over
_SLACK = 15  # nodes by which passes differ in where they take a fork
_BLEND = 20.0  # m over which a new line is bent to meet an old one
_MANY = 4  # passes that change lanes at a dead end before it is linked
_OVERHANG = 2  # nodes by which a line may outlast its neighbour and still be trimmed to it
_STUB = 16.0  # m; a shorter dead end beside a way on is left over from tracing


def link_lines(lines: Sequence[Poses], traffic: Traffic, widest: float) -> Network:
    linker = _Linker(lines, traffic, widest)
    for each in runs(traffic.pass_number + 1):
        for stretch in linker.departures(each):
            # A link made for one pass serves the next, so look again.
            for departure in linker.departures(stretch):
                if linker.needs_link(departure):
                    linker.link(departure, each)
    return _evened(_without_stubs(linker.network()), widest)


class _Linker:
    def __init__(self, lines: Sequence[Poses], traffic: Traffic, widest: float) -> None:
        self._traffic = traffic
        self._position: list[complex] = []
        self._z: list[float] = []
        self._next: dict[int, list[int]] = defaultdict(list)
        self._previous: dict[int, list[int]] = defaultdict(list)
        self._node = np.full(len(traffic.poses), -1)  # that each pose is on
        self._aside = np.full(len(traffic.poses), np.inf)  # m to the nearest line of its direction
        seams = np.diff(traffic.pass_number, prepend=-1, append=-1) != 0
        self._is_end = seams[:-1] | seams[1:]  # of a pass, which cuts a stay on a line short
        self._users: Counter[int] = Counter()  # passes that left or entered the lines at each dead end
        for line in lines:
            self._join(self._add(line))
        traced = self.network()
        sides = (traced.beside(side, widest) for side in (1, -1))
        self._sides = [{node: other for node, other in zip(pairs.own.tolist(), pairs.other.tolist(), strict=True)
                        if abs(traced.nodes.curvature[node]) < TURN} for pairs in sides]
        self._match(np.arange(len(traffic.poses)), traced.nodes, 0)

    def network(self) -> Network:
        edges = [(node, other) for node, others in self._next.items() for other in others]
        return Network(np.array(self._position), np.array(self._z), np.array(edges))

    def departures(self, stretch: slice) -> Iterator[slice]:
        """The parts of a pass in which it follows no line, each with the poses before and after it."""
        nodes = self._node[stretch]
        marks = np.unique(np.concatenate([[0, len(nodes) - 1], np.flatnonzero(nodes >= 0)]))
        for start, end in pairwise(marks.tolist()):
            if end - start > 1 or not (nodes[start] == nodes[end] or nodes[end] in self._next[nodes[start]]):
                yield slice(stretch.start + start, stretch.start + end + 1)

    def needs_link(self, departure: slice) -> bool:
        start, end = self._node[[departure.start, departure.stop - 1]].tolist()
        limit = _SHOULDER if self._traffic.stopping[departure].any() else _NEXT_LANE
        if (self._aside[departure] > limit).sum() >= _LEAST_STAY:
            return True
        if min(start, end) < 0:
            return False
        # Where all traffic changes lanes at one place, a lane opens or closes.
        dead_ends = [node for near, following in ((start, self._next), (end, self._previous))
                     for node in _reached([near], _LEAST_STAY, following) if not following[node]]
        self._users.update(dead_ends)
        sides = [{}] if any(self._users[node] >= _MANY for node in dead_ends) else self._sides
        return not self._leads(start, end, departure.stop - departure.start, sides)

    def link(self, departure: slice, whole: slice) -> None:
        """Add the pass's own way, from where it was still well on a line."""
        first, last = departure.start, departure.stop - 1
        for _ in range(_LEAST_STAY - 1):
            # Not past a merge or a fork, which would cut off the way by which the pass came or goes on.
            first -= first > whole.start and self._node[first - 1] >= 0 and len(self._previous[self._node[first]]) < 2
            last += last + 1 < whole.stop and self._node[last + 1] >= 0 and len(self._next[self._node[last]]) < 2
        start, end = self._node[[first, last]].tolist()
        poses = self._traffic.poses[first:last + 1]
        line, along = poses.position.copy(), distances_along(poses.position)
        for node, index, away in (start, 0, along), (end, -1, along[-1] - along):
            if node >= 0:
                share = np.maximum(1 - away / min(_BLEND, along[-1]), 0)
                line += (self._position[node] - poses.position[index]) * share**2 * (3 - 2 * share)
        along = distances_along(line)
        stations = np.linspace(0, along[-1], max(round(along[-1] / STEP), 1) + 1)
        new = Poses.along(np.interp(stations, along, line), np.interp(stations, along, poses.z))
        new = new[int(start >= 0):len(new) - (end >= 0)]
        nodes = self._add(new)
        self._join([node for node in (start, *nodes, end) if node >= 0])
        if nodes:
            near = np.unique(np.concatenate(self._traffic.road.tree.query_ball_point(new.tree.data, _SHOULDER + STEP)))
            self._match(near.astype(np.intp), new, nodes[0])

    def _add(self, line: Poses) -> range:
        self._position += line.position.tolist()
        self._z += line.z.tolist()
        return range(len(self._z) - len(line), len(self._z))

    def _join(self, nodes: Sequence[int]) -> None:
        for node, other in pairwise(nodes):
            self._next[node].append(other)
            self._previous[other].append(node)

    def _match(self, chosen: Indices, nodes: Poses, first: int) -> None:
        pairs = self._traffic.poses[chosen].nearest(nodes, _SHOULDER)
        poses = chosen[pairs.own]
        self._aside[poses] = np.minimum(self._aside[poses], np.abs(pairs.offset))
        reach = np.where(self._traffic.keeps_lane[poses], SAME_LANE, _ON_LINE[0])
        on_line = (np.abs(pairs.offset) < reach) & (np.abs(pairs.turn) < _ON_LINE[1]) & (self._node[poses] < 0)
        for stay in runs(on_line, poses - np.arange(len(poses))):
            if stay.stop - stay.start >= _LEAST_STAY or self._is_end[poses[stay]].any():
                self._node[poses[stay]] = first + pairs.other[stay]
                self._traffic.keeps_lane[poses[stay]] |= first > 0  # what looked like a lane change is a lane after all

    def _leads(self, start: int, end: int, steps: int, sides: Sequence[Mapping[int, int]]) -> bool:
        """Whether the lines already lead there, with lane changes to one side only."""
        # A fork before the last merge is no way for this pass, which may have come by that merge.
        starts, ends = _unbranched(start, _SLACK, self._previous), _unbranched(end, _SLACK, self._next)
        # Round a small loop the two would meet on its far side, and a gap would count as closed.
        while max(len(starts), len(ends)) > _LEAST_STAY and not set(starts).isdisjoint(ends):
            max(starts, ends, key=len).pop()
        return any(_reached(starts, steps + _SLACK, self._next, side).intersection(ends) for side in sides)


def _unbranched(node: int, steps: int, following: Mapping[int, list[int]]) -> list[int]:
    """This node and those after it, as far as there is only one way on."""
    nodes = [node]
    while len(nodes) <= steps and len(following[nodes[-1]]) == 1:
        nodes += following[nodes[-1]]
    return nodes


def _reached(starts: Iterable[int], steps: int, following: Mapping[int, list[int]],
             beside: Mapping[int, int] | None = None) -> set[int]:
    reached = front = set(starts)
    for _ in range(steps):
        onward = {other for node in front for other in following[node]}
        front = (onward | {beside[node] for node in front if beside and node in beside}) - reached
        reached |= front
    return reached


def _without_stubs(network: Network) -> Network:
    """Prune short dead ends: of the branches that enter a line from nowhere, keep the longest. Likewise backwards."""
    reach = round(_STUB / STEP) - 1
    for sense in 1, -1:
        tail, head = network.edges.T[::sense]
        depth, way_in = np.zeros(len(network.nodes), np.intp), np.arange(len(network.nodes))
        for _ in range(reach):
            np.maximum.at(depth, head, depth[tail] + 1)
        order = np.argsort(depth[tail], kind='stable')
        way_in[head[order]] = tail[order]
        kept = (depth >= reach) | ~np.isin(np.arange(len(depth)), tail)
        for _ in range(reach):
            kept[way_in[kept]] = True
        network = network.without(np.flatnonzero(~kept).tolist())
    return network


def _evened(network: Network, widest: float) -> Network:
    """Lines that end almost abreast end together, so that no sliver of a lane is cut off."""
    degree = np.bincount(network.edges.ravel())
    beside_an_end = np.zeros(len(degree), bool)
    for side in 1, -1:
        pairs = network.beside(side, widest)
        beside_an_end[pairs.own[degree[pairs.other] == 1]] = True
    overhangs = []
    for chain in network.chains():
        for inward in (chain, chain[::-1]) if len(chain) * STEP > _STUB else ():
            abreast = np.flatnonzero(beside_an_end[inward[:_OVERHANG + 1]])
            if degree[inward[0]] == 1 and len(abreast):
                overhangs += inward[:abreast[0]]
    return network.without(overhangs)
