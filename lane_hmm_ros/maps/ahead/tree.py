"""The lanes ahead as a tree, with their limits and their curvature."""
import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.ahead.graph import CACHED_LANES, MOST_LANES, LanePosition, RoadGraph
from lane_hmm_ros.maps.ahead.horizon import LaneAhead, LaneTree
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.rules import SpeedLimit
from lane_hmm_ros.maps.topology import Link

_STEP = 5.0  # m between two curvatures, at most
_LEAST_SEGMENT = 0.5  # m; the direction of a shorter one is noise
_CORNER_REACH = 15.0  # m to each side of a vertex over which its turn is spread, at most


class TreeSearch:
    def __init__(self, graph: RoadGraph, length: float) -> None:
        self._graph, self._map, self._length = graph, graph.map, length
        self._profile = lru_cache(CACHED_LANES)(self._curvature)

    def grow(self, roots: Sequence[LanePosition]) -> LaneTree:
        """Dijkstra's search, so each lane's successors follow it on the shortest way there."""
        waiting = sorted((-root.along, -1, root.link) for root in roots)
        lanes: list[LaneAhead] = []
        links: list[Link] = []
        seen, goes_on = set(), False
        while waiting and len(lanes) < MOST_LANES:
            start, parent, link = heapq.heappop(waiting)
            rejoins, onward = link in seen, self._graph.onward(link)
            lanes.append(self._lane(link, None if parent < 0 else parent, start, not onward, rejoins))
            links.append(link)
            if rejoins:
                goes_on = goes_on or _closes_loop(lanes, links)
                continue
            seen.add(link)
            goes_on = goes_on or lanes[-1].end > self._length
            for successor, gap in onward:
                if start + gap <= self._length:
                    heapq.heappush(waiting, (start + gap, len(lanes) - 1, successor))
                else:
                    goes_on = True
        ends = [lane.end for lane in lanes if lane.is_dead_end and not lane.rejoins]
        return LaneTree(tuple(lanes), None if goes_on or waiting else max(ends, default=None))

    def _lane(self, link: Link, parent: int | None, start: float, is_dead_end: bool, rejoins: bool) -> LaneAhead:
        rules, length = self._map.lane(link.lane_id).rules, self._map.length(link.lane_id)
        stretches = rules.speed_limits
        if link.reverse and stretches:
            stretches = (SpeedLimit(None), *stretches) if stretches[0].start > 0 else stretches
            ends = [*(limit.start for limit in stretches[1:]), length]
            stretches = tuple(SpeedLimit(limit.speed, length - end)
                              for limit, end in zip(stretches, ends, strict=True))[::-1]
        limits = tuple(SpeedLimit(speed, start + along) for speed, along in stretches
                       if along < length and start + along <= self._length)
        stations, curvatures = self._profile(link)
        shown = slice(bisect_left(stations, -start), bisect_right(stations, self._length - start))
        return LaneAhead(link.lane_id, parent, start, start + length, is_dead_end, rejoins,
                         rules.turn_driven(link.reverse), limits, tuple([start + each for each in stations[shown]]),
                         curvatures[shown])

    def _curvature(self, link: Link) -> tuple[list[float], tuple[float, ...]]:
        line, length = self._map.center_line(link.lane_id)[::-1 if link.reverse else 1], self._map.length(link.lane_id)
        count = math.ceil(length / _STEP)
        return ((np.arange(count) + 0.5) * length / count).tolist(), tuple(_mean_curvatures(line, count).tolist())


def _closes_loop(lanes: Sequence[LaneAhead], links: Sequence[Link]) -> bool:
    """Whether the last lane comes before itself."""
    place = lanes[-1].parent
    while place is not None and links[place] != links[-1]:
        place = lanes[place].parent
    return place is not None


def _mean_curvatures(line: Floats, count: int) -> Floats:
    """Over so many equal stretches of a polyline, whose heading turns evenly from one segment's middle to the next."""
    kept = [0]
    stations = distances_along(line).tolist()
    for number, station in enumerate(stations):
        if station - stations[kept[-1]] >= _LEAST_SEGMENT:
            kept.append(number)
    if len(kept) < 3:
        return np.zeros(count)
    along, steps = np.array(stations)[kept], np.diff(line[kept, :2], axis=0)
    headings, reach = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])), np.minimum(np.diff(along) / 2, _CORNER_REACH)
    knots = np.column_stack([along[:-1] + reach, along[1:] - reach]).ravel()
    # The outer half of an end segment shows no turn, so the turn next to it stands for it.
    marks = np.linspace(0, stations[-1], count + 1)
    width = min(marks[1], knots[-1] - knots[0])
    starts = marks[:-1].clip(knots[0], max(knots[-1] - width, knots[0]))
    before, after = (np.interp(each, knots, headings.repeat(2)) for each in (starts, starts + width))
    curvatures: Floats = (after - before) / width
    return curvatures
