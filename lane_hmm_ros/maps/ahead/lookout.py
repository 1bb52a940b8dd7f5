"""An answer's horizon, which is worked out when it is first read."""
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from lane_hmm_ros.estimate import LaneEstimate, Pose, Status
from lane_hmm_ros.maps.ahead.graph import LanePosition, RoadGraph
from lane_hmm_ros.maps.ahead.horizon import Horizon, LaneTree, SignalAhead, StopAhead
from lane_hmm_ros.maps.ahead.stops import SAME_LINE, Signal, StopSearch, merged
from lane_hmm_ros.maps.ahead.tree import TreeSearch
from lane_hmm_ros.maps.lane_map import LaneMap

_LEAST_PROBABILITY = 1e-4  # of a candidate lane whose signals count
_LONGEST_WAY = 200.0  # m between two lanes

_Hypothesis = tuple[float, list[LanePosition]]  # a probability, and the positions from which the vehicle then goes on


class Lookout:
    """Finding the position in a lane is most of the cost, so that is done only where the result depends on it."""

    def __init__(self, lane_map: LaneMap, length: float) -> None:
        self._map, self._graph = lane_map, RoadGraph(lane_map)
        self._stops, self._tree = StopSearch(self._graph, length), TreeSearch(self._graph, length)

    def horizon(self, estimate: LaneEstimate, last_in_lane: LaneEstimate | None = None) -> Horizon | None:
        """Out of every lane, there is one only while the vehicle goes from `last_in_lane` to a lane after it."""
        lane_id, pose = estimate.lane_id, estimate.pose
        if lane_id is not None:
            if not self._map.has_lane(lane_id):  # a program may have renamed it
                return None
            roots = self._graph.driven(lane_id, pose) if self._stops.any_after(lane_id) else []
            hypotheses = [(estimate.probability, roots)] if roots else []
            limit, grow = self._speed_limit(lane_id, pose), partial(self._tree_from, lane_id, pose)
        elif last_in_lane and estimate.status is not Status.STALE:
            hypotheses = list(self._between_lanes(last_in_lane, estimate))
            roots = hypotheses[0][1] if hypotheses else []
            if not roots:
                return None
            limit, grow = None, partial(self._tree.grow, roots)
        else:
            return None
        for rival, probability in estimate.candidates:
            if probability >= _LEAST_PROBABILITY and rival != lane_id and self._stops.any_after(rival):
                hypotheses.append((probability, self._graph.driven(rival, pose)))
        if not hypotheses:
            return Horizon(limit, _grow=grow)
        stops, on_every_branch = self._stops_from(roots, pose)
        return Horizon(limit, stops, merged(stops) if stops else None, on_every_branch, self._signals(hypotheses), grow)

    def _speed_limit(self, lane_id: str, pose: Pose) -> float | None:
        rules, along = self._map.lane(lane_id).rules, 0.0
        if rules.speed_limits and rules.speed_limits[-1].start > 0:  # it changes along the lane
            place = self._graph.place(lane_id, pose.x, pose.y, pose.heading)
            along = self._map.length(lane_id) - place.along if place.link.reverse else place.along
        return rules.speed_limit_at(along)

    def _tree_from(self, lane_id: str, pose: Pose) -> LaneTree:
        return self._tree.grow(self._graph.driven(lane_id, pose))

    def _between_lanes(self, last: LaneEstimate, estimate: LaneEstimate) -> Iterator[_Hypothesis]:
        """The probability of being in no lane is shared among the last answer's candidates, in their proportions."""
        if math.dist(last.pose[:2], estimate.pose[:2]) > _LONGEST_WAY:
            return
        total = sum(probability for _, probability in last.candidates)
        for lane_id, probability in last.candidates:
            if probability >= _LEAST_PROBABILITY:
                for place in self._graph.driven(lane_id, last.pose):
                    share = estimate.off_road_probability * probability / total
                    yield share, self._graph.entering(place, estimate.pose)

    def _stops_from(self, roots: Sequence[LanePosition], pose: Pose) -> tuple[tuple[StopAhead, ...], bool]:
        """The first stop line on each branch, and whether every branch has one at the same distance."""
        stops, has_open_branch = [], False
        for root in roots:
            found = self._stops.ahead_of(root)
            sigma = math.sqrt(max(pose.covariance.rotated(-root.heading).xx, 0.0))  # along the lane
            stops += [stop._replace(distance=stop.distance - root.along, sigma=sigma) for stop in found.stops]
            has_open_branch |= found.has_open_branch
        stops.sort(key=lambda stop: stop.distance)
        return tuple(stops), bool(stops) and not has_open_branch and stops[-1].distance <= stops[0].distance + SAME_LINE

    def _signals(self, hypotheses: Sequence[_Hypothesis]) -> tuple[SignalAhead, ...]:
        sums: dict[Signal, float] = defaultdict(float)
        for probability, places in hypotheses:
            for signal in dict.fromkeys(each for place in places for each in self._stops.ahead_of(place).signals):
                sums[signal] += probability
        signals = [SignalAhead(*signal, min(total, 1.0)) for signal, total in sums.items()]
        return tuple(sorted(signals, key=lambda signal: -signal.probability))
