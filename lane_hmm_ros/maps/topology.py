"""Which lane follows which."""
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.frames import stacked
from lane_hmm_ros.maps.lane import Lane, Points, as_points, unit
from lane_hmm_ros.maps.syntax.limits import LINKS

_Numbers = NDArray[np.intp]

JOINT_GAP = 1.0  # m between the middles of two lane ends that meet
JOINT_STEP = 3.0  # m of height; lanes farther apart are on different levels
JOINT_TURN = math.radians(60)


class Link(NamedTuple):
    """A lane as it is driven. `reverse` is a two-way lane driven against the order of its points."""

    lane_id: str
    reverse: bool = False


class _Gates(NamedTuple):
    """By link: the middle of one of its ends, and the direction in which that is passed."""

    place: Points
    z: Floats  # NaN without a height
    direction: Points


def find_successors(lanes: Sequence[Lane]) -> dict[Link, tuple[Link, ...]]:
    """A lane's declared successors where it has them, and otherwise the lanes that start where it ends."""
    links = [Link(lane.id) for lane in lanes] + [Link(lane.id, True) for lane in lanes if lane.two_way]
    entries, exits, is_short = _gates(lanes)
    found: list[list[Link]] = [[] for _ in links]
    declared = {number: lane.successors for number, lane in enumerate(lanes) if lane.successors is not None}
    inferred = np.setdiff1d(np.arange(len(links)), list(declared), assume_unique=True)
    for number, other in _adjoining(inferred, entries, exits, is_short):
        found[number].append(links[other])
    for successors in found:
        successors.sort()

    numbers = {link: number for number, link in enumerate(links)} if declared else {}
    for number, lane_ids in declared.items():
        for lane_id in lane_ids:
            way, back = numbers.get(Link(lane_id)), numbers.get(Link(lane_id, True))
            if way is None:
                raise MapError(f'lane {lanes[number].id!r}: its successor {lane_id!r} is not in the map')
            end = exits.place[number]
            is_back = back is not None and abs(entries.place[back] - end) < abs(entries.place[way] - end)
            found[number].append(Link(lane_id, bool(is_back)))
    return dict(zip(links, map(tuple, found), strict=True))


def _gates(lanes: Sequence[Lane]) -> tuple[_Gates, _Gates, NDArray[np.bool_]]:
    """Each link's entry and exit, and whether it is shorter than a joint's gap."""
    edges = [edge for lane in lanes for edge in (lane.left, lane.right)]
    rows = stacked(edges)
    points = as_points(rows)
    last = np.cumsum([len(edge) for edge in edges]) - 1
    first = np.append(0, last[:-1] + 1)
    steps = np.diff(points)
    moves = np.flatnonzero(steps)  # a point may be repeated
    first_moves, last_moves = moves[np.searchsorted(moves, first)], moves[np.searchsorted(moves, last) - 1]

    two_way = np.flatnonzero([lane.two_way for lane in lanes])
    ends = []
    for end, at, moving in (0, first, first_moves), (-1, last, last_moves):
        z = rows[at, 2] if rows.shape[1] == 3 else np.array([edge[end, 2] if edge.shape[1] == 3 else math.nan
                                                             for edge in edges])
        directions = unit(steps[moving]).reshape(-1, 2).sum(axis=1)
        ends.append(_Gates(points[at].reshape(-1, 2).mean(axis=1), z.reshape(-1, 2).mean(axis=1), unit(directions)))
    is_short = np.abs(ends[0].place - ends[1].place) <= JOINT_GAP
    for number in np.flatnonzero(is_short).tolist():  # a loop's ends are close too
        is_short[number] = np.ptp(lanes[number].left[:, :2], axis=0).max() < 3 * JOINT_GAP
    entries, exits = (_Gates(np.append(own.place, other.place[two_way]), np.append(own.z, other.z[two_way]),
                             np.append(own.direction, -other.direction[two_way])) for own, other in (ends, ends[::-1]))
    return entries, exits, np.append(is_short, is_short[two_way])


def _adjoining(numbers: _Numbers, entries: _Gates, exits: _Gates,
               is_short: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Pairs of one of these links and the nearest that start at its end.

    A link shorter than a joint's gap must not follow its own successor, and must not be skipped.
    """
    near, onto = _close_pairs(exits.place[numbers], entries.place)
    off = numbers[near]
    end, backward = exits.place[off], exits.direction[off].conj()
    gaps = np.abs(entries.place[onto] - end)
    meets = ((gaps <= JOINT_GAP) & ((entries.direction[onto] * backward).real > math.cos(JOINT_TURN))
             & ~(np.abs(entries.z[onto] - exits.z[off]) >= JOINT_STEP)
             & (~is_short[onto] | (((exits.place[onto] - end) * backward).real > 0)))
    off, onto, gaps = off[meets], onto[meets], gaps[meets]
    least = np.full(len(is_short), np.inf)
    np.minimum.at(least, off, gaps)
    is_next = gaps <= least[off] + JOINT_GAP / 4
    for short in np.flatnonzero(is_short[onto]):
        rivals = slice(*np.searchsorted(off, [off[short], off[short] + 1]))
        beyond = np.abs(entries.place[onto[rivals]] - exits.place[onto[short]])
        is_next[rivals] &= (gaps[rivals] <= gaps[short]) | (gaps[rivals] <= beyond)
    return zip(off[is_next].tolist(), onto[is_next].tolist(), strict=True)


def _close_pairs(ends: Points, starts: Points) -> tuple[_Numbers, _Numbers]:
    """The numbers of each end, in order, and of each start in the nine cells of a grid around it."""
    def cells(points: Points) -> Points:
        return np.floor(points.real / JOINT_GAP) + 1j * np.floor(points.imag / JOINT_GAP)

    order = np.argsort(cells(starts))  # by column, then by row
    ranked, columns = cells(starts[order]), (cells(ends)[:, None] + [-1, 0, 1]).ravel()
    low, high = np.searchsorted(ranked, columns - 1j), np.searchsorted(ranked, columns + 1j, 'right')
    counts = high - low
    LINKS.check(int(counts.sum()))
    ranks = np.arange(counts.sum()) + np.repeat(high - counts.cumsum(), counts)
    return np.repeat(np.arange(len(columns)) // 3, counts), order[ranks]
