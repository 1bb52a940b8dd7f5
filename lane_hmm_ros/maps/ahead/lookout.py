"""An answer's horizon, which is worked out when it is first read."""
from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from lane_hmm_ros.estimate import Candidate, LaneEstimate, Pose, Status
from lane_hmm_ros.maps.ahead.between import Between
from lane_hmm_ros.maps.ahead.horizon import Horizon, SignalAhead
from lane_hmm_ros.maps.ahead.network import Network, Place
from lane_hmm_ros.maps.ahead.stops import SAME_LINE, StopSearch, merged
from lane_hmm_ros.maps.ahead.tree import TreeSearch
from lane_hmm_ros.maps.lane_map import LaneMap

_LEAST_PROBABILITY = 1e-4  # of a candidate lane whose signals count
_LONGEST_WAY = 200.0  # m between two lanes

_Option = tuple[float, Sequence[Place]]  # a probability, and the ways on if that is where the vehicle is


class Lookout:
    def __init__(self, lane_map: LaneMap, length: float) -> None:
        self._map, self._network = lane_map, Network(lane_map)
        self._stops, self._tree = StopSearch(self._network, length), TreeSearch(self._network, length)
        self._between = Between(self._network)

    def horizon(self, estimate: LaneEstimate, last_in_lane: LaneEstimate | None = None) -> Horizon | None:
        """Out of every lane, there is one only while the vehicle goes from `last_in_lane` to a lane after it."""
        pose, limit = estimate.pose, None
        options: list[_Option]
        if estimate.lane_id is not None:
            place = self._network.place(estimate.lane_id, pose.x, pose.y, pose.heading)
            roots = [place] if self._network.is_driven(place, pose) else []
            options = [(estimate.probability, roots)]
            along = self._map.length(estimate.lane_id) - place.along if place.link.reverse else place.along
            limit = self._map.lane(estimate.lane_id).rules.speed_limit_at(along)
        elif last_in_lane and estimate.status is not Status.STALE:
            options = list(self._ways_on(last_in_lane, estimate))
            if not (roots := list(options[0][1]) if options else []):
                return None
        else:
            return None
        grow = partial(self._tree.grow, roots)
        if not self._map.lanes_with_stop_lines:
            return Horizon(limit, _grow=grow)
        found = [(root, self._stops.ahead_of(root)) for root in roots]
        stops = sorted((stop._replace(distance=stop.distance - root.along, sigma=_sigma(pose, root))
                        for root, (own, _) in found for stop in own), key=lambda stop: stop.distance)
        is_everywhere = bool(stops) and stops[-1].distance <= stops[0].distance + SAME_LINE and not any(
            each.has_open_branch for _, each in found)
        rivals = [each for each in estimate.candidates
                  if each.lane_id != estimate.lane_id and self._stops.any_after(each.lane_id)]
        options += [(probability, [place]) for probability, place in self._placed(rivals, pose)]
        return Horizon(limit, tuple(stops), merged(stops) if stops else None, is_everywhere, self._signals(options),
                       grow)

    def _placed(self, candidates: Sequence[Candidate], pose: Pose) -> Iterator[tuple[float, Place]]:
        for lane_id, probability in candidates:
            if probability >= _LEAST_PROBABILITY:
                place = self._network.place(lane_id, pose.x, pose.y, pose.heading)
                if self._network.is_driven(place, pose):
                    yield probability, place

    def _ways_on(self, last: LaneEstimate, estimate: LaneEstimate) -> Iterator[_Option]:
        """The probability of being in no lane is shared among the lanes that were left, as it was then."""
        if math.dist(last.pose[:2], estimate.pose[:2]) > _LONGEST_WAY:
            return
        total = sum(probability for _, probability in last.candidates)
        for probability, place in self._placed(last.candidates, last.pose):
            yield estimate.off_road_probability * probability / total, self._between.ways(place, estimate.pose)

    def _signals(self, options: Sequence[_Option]) -> tuple[SignalAhead, ...]:
        sums: dict[tuple[str | None, str], float] = defaultdict(float)
        for probability, places in options:
            for signal in dict.fromkeys((stop.junction_id, group) for place in places
                                        for stop in self._stops.ahead_of(place).stops
                                        for movement in stop.movements for group in movement.signal_groups):
                sums[signal] += probability
        signals = [SignalAhead(*signal, min(total, 1.0)) for signal, total in sums.items()]
        return tuple(sorted(signals, key=lambda signal: -signal.probability))


def _sigma(pose: Pose, place: Place) -> float:
    """Of the position along the lane."""
    return math.sqrt(max(pose.covariance.rotated(-place.heading).xx, 0.0))
