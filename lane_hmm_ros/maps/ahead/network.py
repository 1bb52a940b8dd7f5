"""The map as ways that are driven: what follows each, and how far on."""
from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from lane_hmm_ros.estimate import Pose
from lane_hmm_ros.maps.bridges import gap_between
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.topology import Link

MOST_LANES = 256  # of one search; in a town, a kilometre of forks leads to thousands
REMEMBERED = 2048  # lanes, of which what was worked out is kept


class Place(NamedTuple):
    """A point in a lane's frame, in the direction driven."""

    link: Link
    along: float  # the centre line; negative before the lane's start
    offset: float
    width: float
    heading: float  # of the lane


class Network:
    def __init__(self, lane_map: LaneMap) -> None:
        self.map = lane_map
        self.onward = lru_cache(REMEMBERED)(self._onward)

    def _onward(self, link: Link) -> tuple[tuple[Link, float], ...]:
        """Each successor, with the distance from this lane's start to its own."""
        length = self.map.length(link.lane_id)
        return tuple((successor, length + gap_between(self.map, link, successor))
                     for successor in self.map.successors(*link))

    def place(self, lane_id: str, x: float, y: float, heading: float | None) -> Place:
        link, along, offset, width, direction = self.map.frame(lane_id, x, y, heading)
        if abs(offset) > 0.1:  # in a bend, the way along the outside is longer
            x, y = x + offset * math.sin(direction), y - offset * math.cos(direction)
            along = self.map.frame(lane_id, x, y, direction)[1]
        return Place(link, along, offset, width, direction)

    def is_driven(self, place: Place, pose: Pose) -> bool:
        """Not against a one-way lane, nor on a two-way lane before the direction is known."""
        if pose.heading is None:
            return not self.map.lane(place.link.lane_id).two_way
        return math.cos(pose.heading - place.heading) > 0
