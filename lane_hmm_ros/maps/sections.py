"""Lanes cut and joined as Lanelet2 wants them: neighbours share a whole bound, and successors their corners."""
from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.contacts import SNAP, Contact, find_contacts
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.stations import Edge, Stations
from lane_hmm_ros.maps.topology import Link

_SAME_POINT = 0.05  # m
_LONGEST_WELD = 5.0  # m
_FOOT_REACH = 12.0  # m


class Bound(NamedTuple):
    first: int  # corners
    last: int
    points: Floats  # x, y and z, corners included


class Section(NamedTuple):
    lane: Lane
    start: float  # m along the lane
    end: float
    bounds: tuple[int, ...]  # left and right
    reversed: tuple[bool, ...]  # whether each runs against the lane


class Layout(NamedTuple):
    sections: list[Section]  # lane by lane, and each lane's in order
    bounds: list[Bound]
    unjoined: list[tuple[Link, Link]]  # links whose lanes do not meet

    def edge(self, section: Section, side: int) -> Floats:
        return self.bounds[section.bounds[side]].points[::-1 if section.reversed[side] else 1]


def lay_out(lanes: Sequence[Lane], links: Iterable[tuple[Link, Link]], halve_loops: bool = False) -> Layout:
    """A lane is cut where a marking or its limit changes, and beside a neighbour's start, end or cut."""
    edges = [Edge(edge) for lane in lanes for edge in (lane.left, lane.right)]
    contacts = find_contacts(edges)
    cuts = _Cuts(edges, [contact for contact in contacts if not contact.is_reversed
                         or lanes[contact.edge // 2].two_way or lanes[contact.other // 2].two_way])
    cuts.make(lanes, halve_loops)
    spans = [(number, *ends) for number in range(len(lanes)) for ends in pairwise(cuts.of_lane[number])]
    first_of = np.cumsum([0, *(len(of_lane) - 1 for of_lane in cuts.of_lane)]).tolist()
    # Side 2n is the left one of section n. Its corners are 4n at the start and 4n + 1 at the end.
    welder = _Welder([edges[2 * number + side].between(start[side], end[side])
                      for number, start, end in spans for side in (0, 1)])

    numbers = {lane.id: number for number, lane in enumerate(lanes)}

    def gate(link: Link, is_exit: bool) -> list[int]:
        at_end = is_exit != link.reverse
        corner = 4 * (first_of[numbers[link.lane_id] + at_end] - at_end) + at_end
        return [corner + 2, corner] if link.reverse else [corner, corner + 2]

    for section in range(len(spans) - 1):
        if spans[section][0] == spans[section + 1][0]:
            welder.weld([4 * section + 1, 4 * section + 3], [4 * section + 4, 4 * section + 6])
    joints = {link: (gate(link[0], True), gate(link[1], False)) for link in links}
    unjoined = [link for link in sorted(joints, key=lambda link: welder.gap(*joints[link]))
                if welder.gap(*joints[link]) > _LONGEST_WELD or not welder.weld(*joints[link])]
    for contact in contacts:
        for piece, other_piece in cuts.facing(contact):
            welder.share(2 * (first_of[contact.edge // 2] + piece) + contact.edge % 2,
                         2 * (first_of[contact.other // 2] + other_piece) + contact.other % 2, contact.is_reversed)

    bounds, uses = welder.bounds()
    return Layout([Section(lanes[number], sum(start) / 2, sum(end) / 2, *zip(*uses[2 * k:2 * k + 2], strict=True))
                   for k, (number, start, end) in enumerate(spans)], bounds, unjoined)


class _Cuts:
    """Each cut is a place on a lane's left edge and one on its right. A lane's ends count as cuts."""

    def __init__(self, edges: Sequence[Edge], contacts: Sequence[Contact]) -> None:
        self._edges, self._contacts = edges, contacts
        self._contacts_of: dict[int, list[Contact]] = defaultdict(list)
        for contact in contacts:
            self._contacts_of[contact.edge].append(contact)
        self.of_lane = [[(0.0, 0.0), (left.length, right.length)]
                        for left, right in zip(edges[::2], edges[1::2], strict=True)]

    def make(self, lanes: Sequence[Lane], halve_loops: bool) -> None:
        for number, lane in enumerate(lanes):
            length = sum(self.of_lane[number][-1]) / 2
            for side, stretches in enumerate(lane.markings):
                for stretch in stretches:
                    self._cut(2 * number + side, stretch.start / length * self._edges[2 * number + side].length)
            for start in (limit.start for limit in lane.rules.speed_limits if limit.start > 0):
                self._cut(2 * number, self._edges[2 * number].locate(Stations(lane).across(start)[0])[0])
        for contact in self._contacts:
            for along in contact.along[[0, -1]].tolist():
                self._cut(contact.edge, along)
        for number, left in enumerate(self._edges[::2] if halve_loops else ()):
            if len(self.of_lane[number]) == 2 and np.hypot(*(left.points[-1] - left.points[0])[:2]) < left.length / 20:
                self._cut(2 * number, left.length / 2)

    def facing(self, contact: Contact) -> Iterable[tuple[int, int]]:
        """The pieces of both edges that start and end together."""
        others = np.array(self.of_lane[contact.other // 2])[:, contact.other % 2]
        places = [contact.across(cut[contact.edge % 2]) for cut in self.of_lane[contact.edge // 2]]
        nearest = [None if place is None or np.abs(others - place).min() > 1.5 * SNAP
                   else int(np.abs(others - place).argmin()) for place in places]
        for piece, (start, end) in enumerate(pairwise(nearest)):
            if start is not None and end is not None and end - start == (-1 if contact.is_reversed else 1):
                yield piece, min(start, end)

    def _cut(self, edge: int, along: float) -> None:
        """Cut this lane, and then its neighbours at the same place, across the whole road."""
        pending = [(edge, along)]
        while pending:
            edge, along = pending.pop()
            cuts, own, opposite = self.of_lane[edge // 2], self._edges[edge], self._edges[edge ^ 1]
            if not 0 < along < own.length or any(abs(cut[edge % 2] - along) < SNAP for cut in cuts):
                continue
            reach = _FOOT_REACH + own.length / 50  # bends put one edge ahead of the other
            foot = opposite.foot(own.at(along), along / own.length * opposite.length, reach)
            left, right = (foot, along) if edge % 2 else (along, foot)
            if all((cut[0] - left) * (cut[1] - right) > SNAP**2 / 4 for cut in cuts):
                insort(cuts, (left, right))
                for side, place in enumerate((left, right)):
                    pending += [(contact.other, across) for contact in self._contacts_of[edge - edge % 2 + side]
                                if (across := contact.across(place)) is not None]


class _Welder:
    """Merges the corners that meet, and the sides that neighbours share. Both are kept as disjoint sets."""

    def __init__(self, sides: Sequence[Floats]) -> None:
        self._sides = sides
        self._corners = np.array([side[end] for side in sides for end in (0, -1)])
        self._welded = [[corner] for corner in range(len(self._corners))]  # all in a group hold the same list
        self._shared = [{side: False} for side in range(len(sides))]  # likewise; with whether each is reversed

    def gap(self, corners: Sequence[int], others: Sequence[int]) -> float:
        return float(np.hypot(*(self._corners[list(corners), :2] - self._corners[list(others), :2]).T).max())

    def weld(self, corners: Sequence[int], others: Sequence[int]) -> bool:
        """Pair by pair, unless that would draw two corners of one section together."""
        pairs = list(zip(corners, others, strict=True))
        if any(one // 4 == other // 4 and self.gap([one], [other]) > _SAME_POINT for pair in pairs
               for one in self._welded[pair[0]] for other in self._welded[pair[1]]):
            return False
        for corner, other in pairs:
            group, joining = self._welded[corner], self._welded[other]
            if group is not joining:
                group += joining
                for member in joining:
                    self._welded[member] = group
        return True

    def share(self, side: int, other: int, is_reversed: bool) -> None:
        group, joining = self._shared[side], self._shared[other]
        if group is not joining and self.weld([2 * side, 2 * side + 1], [2 * other + is_reversed,
                                                                         2 * other + 1 - is_reversed]):
            flip = group[side] ^ joining[other] ^ is_reversed
            for member, turned in joining.items():
                group[member], self._shared[member] = turned ^ flip, group

    def bounds(self) -> tuple[list[Bound], list[tuple[int, bool]]]:
        """The bounds, and for each side its bound and whether that is reversed."""
        bounds: list[Bound] = []
        uses: dict[int, tuple[int, bool]] = {}
        for side, group in enumerate(self._shared):
            if side not in uses:
                turned = {member: is_reversed ^ group[side] for member, is_reversed in group.items()}
                first, last = self._welded[2 * side], self._welded[2 * side + 1]
                line = _mean([Edge(self._sides[member][::-1 if is_reversed else 1])
                              for member, is_reversed in turned.items()])
                points = _with_ends(Edge(line), self._corners[first].mean(axis=0), self._corners[last].mean(axis=0))
                uses.update({member: (len(bounds), is_reversed) for member, is_reversed in turned.items()})
                bounds.append(Bound(first[0], last[0], points))
        return bounds, [uses[side] for side in range(len(self._sides))]


def _mean(edges: Sequence[Edge]) -> Floats:
    shares = np.sort(np.concatenate([edge.along / edge.length for edge in edges]))
    shares = shares[np.diff(shares, prepend=-1) * edges[0].length > (len(edges) > 1) * _SAME_POINT]
    shares = np.array([0, *shares[1:-1], 1])
    mean: Floats = np.mean([edge.at(shares * edge.length) for edge in edges], axis=0)
    return mean


def _with_ends(edge: Edge, first: Floats, last: Floats) -> Floats:
    """Points that a moved end would leave behind, or at a kink, are dropped."""
    start, end = (2 * np.hypot(*(edge.points[index] - corner)[:2]) for index, corner in ((0, first), (-1, last)))
    return np.vstack([first, edge.points[(edge.along > start) & (edge.along < edge.length - end)], last])
