"""The map as a graph of directed lanes, and the vehicle's position on it, in a lane or between two."""
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.estimate import Pose
from lane_hmm_ros.maps.bridges import bridge, gap_between
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.stations import Edge
from lane_hmm_ros.maps.topology import JOINT_STEP, Link

MOST_LANES = 256  # of one search; in a town, a kilometre of forks leads to thousands
CACHED_LANES = 2048  # in each cache, which bounds its memory

_CROSSING_MISFIT = 8.0  # m; drivers cut corners, and leave a junction in the lane beside the one that is connected
_METRES_PER_RADIAN = 10.0  # that a wrong heading counts for
_LONGEST_TAPER = 60.0  # m before a pocket's start at which a driver may leave the lane for it
_SETTLING = 10.0  # m past a lane's start, in which the vehicle may not yet be found in it
_FARTHEST_POCKET = 2.5  # lane widths to the side; there may be two
_PARALLEL = math.cos(math.radians(30))


class LanePosition(NamedTuple):
    """A point in a lane's frame, in the direction driven."""

    link: Link
    along: float  # the centre line; negative before the lane's start
    offset: float
    width: float
    heading: float  # of the lane


class RoadGraph:
    def __init__(self, lane_map: LaneMap) -> None:
        self.map = lane_map
        self.onward = lru_cache(CACHED_LANES)(self._onward)
        self._paths = lru_cache(CACHED_LANES)(self._junction_paths)

    def place(self, lane_id: str, x: float, y: float, heading: float | None) -> LanePosition:
        link, along, offset, width, direction = self.map.frame(lane_id, x, y, heading)
        if abs(offset) > 0.1:  # in a bend, the way along the outside is longer
            x, y = x + offset * math.sin(direction), y - offset * math.cos(direction)
            along = self.map.frame(lane_id, x, y, direction)[1]
        return LanePosition(link, along, offset, width, direction)

    def driven(self, lane_id: str, pose: Pose) -> list[LanePosition]:
        """The position in this lane. Empty against a one-way lane, and on a two-way one until the heading is known."""
        place = self.place(lane_id, pose.x, pose.y, pose.heading)
        if pose.heading is None:
            return [] if self.map.lane(lane_id).two_way else [place]
        return [place] if math.cos(pose.heading - place.heading) > 0 else []

    def entering(self, last: LanePosition, pose: Pose) -> list[LanePosition]:
        """For a vehicle in no lane, its position on each lane that it may be entering after `last`."""
        heading = last.heading if pose.heading is None else pose.heading
        here = self.place(last.link.lane_id, pose.x, pose.y, heading)
        if here.link != last.link:
            here = self.place(last.link.lane_id, pose.x, pose.y, last.heading)
        if here.along >= self.map.length(last.link.lane_id):
            return list(self._across_junction(here, pose, heading))
        if here.along < -_SETTLING or math.cos(heading - here.heading) < _PARALLEL:
            return []
        beside = list(self._beside(here, pose))
        return [here, *beside] if beside or abs(here.offset) < here.width / 2 else []

    def _onward(self, link: Link) -> list[tuple[Link, float]]:
        """Each successor, with the distance from this lane's start to its own."""
        length = self.map.length(link.lane_id)
        return [(successor, length + gap_between(self.map, link, successor))
                for successor in self.map.successors(*link)]

    def _junction_paths(self, link: Link) -> list[tuple[Link, Edge]]:
        """Each successor beyond an unmapped junction, with the centre line that leads there."""
        return [(successor, Edge((edges[0] + edges[1]) / 2)) for successor in self.map.successors(*link)
                if (edges := bridge(self.map, link, successor))]

    def _across_junction(self, here: LanePosition, pose: Pose, heading: float) -> Iterator[LanePosition]:
        for successor, path in self._paths(here.link):
            along, offset = path.locate(np.array(pose[:2]))
            direction = math.atan2(*path.direction(along)[1::-1])
            misfit = math.hypot(offset, _METRES_PER_RADIAN * math.remainder(heading - direction, math.tau))
            if misfit < _CROSSING_MISFIT and -_SETTLING < along < path.length + _SETTLING:
                yield LanePosition(successor, along - path.length, offset, here.width, direction)

    def _beside(self, here: LanePosition, pose: Pose) -> Iterator[LanePosition]:
        """The lanes that lie or start on the side to which the vehicle has left its own."""
        for point in self.map.lanes_near(pose.x, pose.y, _LONGEST_TAPER):
            lane = self.map.lane(point.lane_id)
            if point.remaining < 0 or lane.two_way or abs(point.z - pose.z) > JOINT_STEP:
                continue
            along, apart, heading = point.along, here.offset - point.offset, here.heading
            if along < 0:  # the vehicle's own lane shows how the road bends on the way there
                start = self.place(here.link.lane_id, *lane.middle(0), here.heading)
                along, apart, heading = here.along - start.along, start.offset, start.heading
            if (math.cos(point.heading - heading) > _PARALLEL
                    and here.width / 2 < abs(apart) < _FARTHEST_POCKET * here.width
                    and 0 < here.offset / apart < 1 + here.width / 2 / abs(apart)):
                yield LanePosition(Link(lane.id), along, here.offset - apart, point.width, here.heading)
