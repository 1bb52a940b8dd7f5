"""Where the edges of two lanes run along each other."""
from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import as_points, unit
from lane_hmm_ros.maps.stations import Edge

SNAP = 2.0  # m along an edge, within which two ends or cuts are one

_SPACING = 1.0  # m between the samples of an edge
_GAP = (-0.75, 0.6)  # m; from overlap to clearance, as for the map's neighbours
_PARALLEL = 0.9  # cosine
_OTHER_LEVEL = 3.0  # m
_STEADY = 0.25  # m by which the gap varies before two edges count as parting
_SHORTEST = 10.0  # m, unless it is a whole edge; lanes that fork or cross touch for less


class Contact(NamedTuple):
    """Edge 2n is the left one of lane n, and 2n + 1 the right one."""

    edge: int
    other: int
    along: Floats  # rising
    other_along: Floats

    @property
    def is_reversed(self) -> bool:
        return self.edge % 2 == self.other % 2

    def mirrored(self) -> Contact:
        order = np.argsort(self.other_along)
        return Contact(self.other, self.edge, self.other_along[order], self.along[order])

    def overlaps(self, other: Contact) -> bool:
        shared = min(self.along[-1], other.along[-1]) - max(self.along[0], other.along[0])
        return bool(shared > min(2 * SNAP, np.ptp(self.along) / 2))

    def across(self, along: float) -> float | None:
        """The place on the other edge, if the contact reaches this far."""
        if not self.along[0] - SNAP <= along <= self.along[-1] + SNAP:
            return None
        beyond = along - min(max(along, self.along[0]), self.along[-1])
        return float(np.interp(along, self.along, self.other_along) + (-beyond if self.is_reversed else beyond))


def find_contacts(edges: Sequence[Edge]) -> list[Contact]:
    """Each is listed from both edges. Of contacts that overlap, as at a fork, the longest wins, then the widest."""
    def rank(contact: Contact) -> tuple[int, float]:
        ends = [edges[edge].points[[0, -1]] - edges[edge ^ 1].points[[0, -1]] for edge in (contact.edge, contact.other)]
        return -len(contact.along), -float(np.linalg.norm(ends, axis=2).min(axis=1).sum())

    of_edge: dict[int, list[Contact]] = defaultdict(list)
    for contact in sorted(_candidates(edges), key=rank):
        both = contact, contact.mirrored()
        if not any(each.overlaps(old) for each in both for old in of_edge[each.edge]):
            for each in both:
                of_edge[each.edge].append(each)
    return [contact for edge in sorted(of_edge) for contact in of_edge[edge]]


def _candidates(edges: Sequence[Edge]) -> Iterator[Contact]:
    """Sample all edges, pair each sample with the nearest on every edge that faces it, and split into runs."""
    from scipy.spatial import cKDTree

    marks = [np.linspace(0, edge.length, max(round(edge.length / _SPACING), 2) + 1) for edge in edges]
    lines = [edge.at(along) for edge, along in zip(edges, marks, strict=True)]
    number = np.repeat(np.arange(len(edges)), [len(along) - 1 for along in marks])
    along = np.concatenate([(along[1:] + along[:-1]) / 2 for along in marks])
    points = np.concatenate([(line[1:] + line[:-1]) / 2 for line in lines])
    direction = unit(np.concatenate([np.diff(as_points(line)) for line in lines]))
    outward = direction * np.where(number % 2, -1j, 1j)
    del marks, lines

    near = cKDTree(points / (1, 1, _OTHER_LEVEL)).query_pairs(1.1 * _SPACING, output_type='ndarray')
    near = near[(outward[near[:, 0]] * outward[near[:, 1]].conj()).real < -_PARALLEL]
    own, other = near.T
    arm = as_points(points[other, :2] - points[own, :2])
    gap, foot = (arm * outward[own].conj()).real, along[other] - (arm * direction[other].conj()).real
    order = np.lexsort((np.abs(arm), own, number[other], number[own]))
    order = order[(gap[order] > _GAP[0]) & (gap[order] < _GAP[1])]
    order = order[(np.diff(own[order], prepend=-1) != 0) | (np.diff(number[other[order]], prepend=-1) != 0)]
    own, other, gap, foot = own[order], other[order], gap[order], foot[order]
    breaks = ((np.diff(number[own]) != 0) | (np.diff(number[other]) != 0) | (np.diff(along[own]) > _SHORTEST)
              | (np.abs(np.diff(foot)) > 2 * _SHORTEST))
    for run in np.split(np.arange(len(own)), np.flatnonzero(breaks) + 1) if len(own) else ():
        contact = Contact(int(number[own[run[0]]]), int(number[other[run[0]]]), along[own[run]], foot[run])
        yield from _steady_part(contact, gap[run], edges[contact.edge].length, edges[contact.other].length)


def _steady_part(contact: Contact, gap: Floats, length: float, other_length: float) -> Iterator[Contact]:
    """Without the ends at which the edges part, if enough is left."""
    to_end = np.minimum(np.minimum(contact.along, length - contact.along),
                        np.minimum(contact.other_along, other_length - contact.other_along))
    steady = np.abs(gap - np.sort(gap)[len(gap) // 2]) < _STEADY
    steady[[0, -1]] |= to_end[[0, -1]] < SNAP
    first, last = np.flatnonzero(steady)[[0, -1]]
    shorter = min(length, other_length)
    if contact.along[last] - contact.along[first] + _SPACING >= min(_SHORTEST, max(shorter - SNAP, 0.8 * shorter)):
        yield contact._replace(along=contact.along[first:last + 1], other_along=contact.other_along[first:last + 1])
