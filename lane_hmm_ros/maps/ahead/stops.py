"""The first stop line on each branch of the road ahead."""
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import count
from typing import NamedTuple

from lane_hmm_ros.maps.ahead.graph import CACHED_LANES, MOST_LANES, LanePosition, RoadGraph
from lane_hmm_ros.maps.ahead.horizon import StopAhead
from lane_hmm_ros.maps.rules import Manoeuvre, Movement, Rules, StopKind, StopLine, united
from lane_hmm_ros.maps.topology import Link

SAME_LINE = 1.0  # m; a light and a sign, or the branches of a fork, may each have their own copy of one line

_JUNCTION_REACH = 30.0  # m from a stop line to the lanes of its junction
_STRICTNESS = list(StopKind)

Signal = tuple[str | None, str]  # a junction's id and a signal group


class FirstStops(NamedTuple):
    stops: Sequence[StopAhead]  # nearest first, in metres from the start of the lane that was searched from
    has_open_branch: bool  # one with no stop line
    signals: Sequence[Signal]  # of all those stops


class StopSearch:
    def __init__(self, graph: RoadGraph, length: float) -> None:
        self._graph, self._map, self._length = graph, graph.map, length
        self.any_after = lru_cache(CACHED_LANES)(self._any_after)
        self._first_beyond = lru_cache(CACHED_LANES)(self._search)
        self._own = lru_cache(CACHED_LANES)(self._on_lane)

    def ahead_of(self, place: LanePosition) -> FirstStops:
        """The answer changes only where a line is passed, so it is worked out once for each stretch."""
        found = self._first_beyond(place.link, -math.inf)
        while found.stops and found.stops[0].distance < place.along:
            found = self._first_beyond(place.link, found.stops[0].distance)
        if found.stops and found.stops[-1].distance - place.along > self._length:
            return _with_signals([stop for stop in found.stops if stop.distance - place.along <= self._length], True)
        return found

    def _any_after(self, lane_id: str) -> bool:
        """Whether a vehicle in this lane can have a line ahead, which is quicker to tell than where the vehicle is."""
        if not self._map.has_lane(lane_id):
            return False
        directions = (False, True) if self._map.lane(lane_id).two_way else (False,)
        return any(self._first_beyond(Link(lane_id, reverse), -math.inf).stops for reverse in directions)

    def _search(self, first: Link, passed: float) -> FirstStops:
        """Dijkstra's search beyond `passed` metres. A branch goes on just past its line, for others at that place."""
        if not self._map.lanes_with_stop_lines:
            return FirstStops((), True, ())
        reach, order = self._map.length(first.lane_id) + self._length, count(1)
        waiting = [(0.0, 0, first, [stop for stop in self._inherited(first) if stop.distance > passed])]
        stops: set[StopAhead] = set()
        seen, has_open_branch = set(), False
        for _ in range(MOST_LANES):
            if not waiting:
                break
            start, number, link, met = heapq.heappop(waiting)  # `met` holds the lines on this branch so far
            if number and not met:
                if link in seen:
                    continue
                seen.add(link)
            if own := self._own(link):
                met = met + [stop._replace(distance=start + stop.distance) for stop in own
                             if start + stop.distance > passed]
            limit = min(stop.distance for stop in met) + SAME_LINE if met else reach
            onward = self._graph.onward(link)
            ends_here = not onward
            for successor, gap in onward:
                if start + gap <= limit:
                    heapq.heappush(waiting, (start + gap, next(order), successor, met))
                else:
                    ends_here = True
            if ends_here and met:
                stops.add(merged([stop for stop in met if stop.distance <= limit]))
            has_open_branch |= ends_here and not met
        return _with_signals(sorted(stops, key=lambda stop: (stop.distance, stop.lane_id)),
                             has_open_branch or bool(waiting))

    def _inherited(self, link: Link) -> list[StopAhead]:
        """The lines on or after this lane that an earlier lane carries, beyond its own end."""
        return [self._stop(owner, line)._replace(distance=distance)
                for owner, line, distance in self._overhanging.get(link, ())]

    @cached_property
    def _overhanging(self) -> dict[Link, list[tuple[Link, StopLine, float]]]:
        lines = defaultdict(list)
        for link, line in self._map.stop_lines_beyond_lanes:
            distance = _distance(line, self._map.length(link.lane_id))
            for start, successor in self._within(link, distance):
                lines[successor].append((link, line, distance - start))
        return lines

    def _within(self, link: Link, distance: float) -> list[tuple[float, Link]]:
        """The lanes that start within this distance of the lane's start, each with its own."""
        reached = [(0.0, link)]
        for start, each in reached:
            reached += [(start + gap, successor) for successor, gap in self._graph.onward(each)
                        if start + gap < distance and all(successor != other for _, other in reached)]
        return reached[1:]

    def _on_lane(self, link: Link) -> list[StopAhead]:
        return [self._stop(link, line) for line in self._rules(link).stop_lines if line.reverse == link.reverse]

    def _stop(self, link: Link, line: StopLine) -> StopAhead:
        """Where the lane states no junction or movements, they are taken from the lanes just after the line."""
        rules, distance = self._rules(link), _distance(line, self._map.length(link.lane_id))
        after = [each for _, each in self._within(link, distance + _JUNCTION_REACH)]
        ways = () if link.reverse else rules.movements
        ways = ways or tuple(self._turns(link, after)) or (Movement(),)
        movements = tuple(way._replace(signal_groups=united(line.signal_groups, way.signal_groups)
                                       if line.kind is StopKind.SIGNAL else ()) for way in ways)
        junctions = {self._rules(each).junction_id for each in after} - {None}
        junction_id = rules.junction_id or (junctions.pop() if len(junctions) == 1 else None)
        return StopAhead(link.lane_id, distance, 0.0, line.kind, junction_id, rules.ingress_lane, movements)

    def _turns(self, link: Link, after: Sequence[Link]) -> Iterator[Movement]:
        """The first lane on each branch that states its turn. Where none does, the successors."""
        reached = [link]
        for each in reached:
            if turn := self._rules(each).turn_driven(each.reverse):
                yield Movement(each.lane_id, turn)
            else:
                reached += [successor for successor in self._map.successors(*each)
                            if successor in after and successor not in reached]
        if not any(self._rules(each).turn for each in reached):
            yield from (Movement(successor.lane_id) for successor in self._map.successors(*link) if successor in after)

    def _rules(self, link: Link) -> Rules:
        return self._map.lane(link.lane_id).rules


def merged(stops: Sequence[StopAhead]) -> StopAhead:
    """The nearest, with the movements of all. What they disagree on is unknown."""
    if len(stops) == 1:
        return stops[0]
    nearest = min(stops, key=lambda stop: stop.distance)
    kind = min((stop.kind for stop in stops if stop.distance <= nearest.distance + SAME_LINE), key=_STRICTNESS.index)
    groups: dict[tuple[str | None, Manoeuvre | None], list[tuple[str, ...]]] = defaultdict(list)
    for to, manoeuvre, own in (movement for stop in stops for movement in stop.movements):
        groups[to, manoeuvre].append(own)
    junctions, numbers = {stop.junction_id for stop in stops}, {stop.ingress_lane for stop in stops}
    return nearest._replace(kind=kind, junction_id=nearest.junction_id if len(junctions) == 1 else None,
                            ingress_lane=nearest.ingress_lane if len(junctions) == len(numbers) == 1 else None,
                            movements=tuple(Movement(*way, united(*own)) for way, own in groups.items()))


def _with_signals(stops: Sequence[StopAhead], has_open_branch: bool) -> FirstStops:
    return FirstStops(stops, has_open_branch, [(stop.junction_id, group) for stop in stops
                                               for movement in stop.movements for group in movement.signal_groups])


def _distance(line: StopLine, length: float) -> float:
    """In the direction driven."""
    return length - line.place(length) if line.reverse else line.place(length)
