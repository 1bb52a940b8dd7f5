"""Where a vehicle that is in no lane is heading: across an unmapped junction, or into a pocket or the next lane."""
from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lane_hmm_ros.estimate import Pose
from lane_hmm_ros.maps.ahead.network import REMEMBERED, Network, Place
from lane_hmm_ros.maps.bridges import bridge
from lane_hmm_ros.maps.stations import Edge
from lane_hmm_ros.maps.topology import JOINT_STEP, Link

_CROSSING_MISFIT = 8.0  # m; drivers cut corners, and leave a junction in the lane beside the one that is connected
_METRES_PER_RADIAN = 10.0  # that a wrong heading counts for
_LONGEST_TAPER = 60.0  # m before a pocket's start at which a driver may leave the lane for it
_SETTLING = 10.0  # m past a lane's start, in which the vehicle may not yet be found in it
_FARTHEST_POCKET = 2.5  # lane widths to the side; there may be two
_PARALLEL = math.cos(math.radians(30))


class Between:
    def __init__(self, network: Network) -> None:
        self._network, self._map = network, network.map
        self._paths = lru_cache(REMEMBERED)(self._paths_from)

    def ways(self, left: Place, pose: Pose) -> list[Place]:
        """The vehicle's place on each lane that it may go on in, having left this one."""
        heading = left.heading if pose.heading is None else pose.heading
        here = self._network.place(left.link.lane_id, pose.x, pose.y, heading)
        if here.link != left.link:
            here = self._network.place(left.link.lane_id, pose.x, pose.y, left.heading)
        if here.along >= self._map.length(left.link.lane_id):
            return list(self._crossings(here, pose, heading))
        if here.along < -_SETTLING or math.cos(heading - here.heading) < _PARALLEL:
            return []
        beside = list(self._beside(here, pose))
        return [here, *beside] if beside or abs(here.offset) < here.width / 2 else []

    def _crossings(self, here: Place, pose: Pose, heading: float) -> Iterator[Place]:
        for successor, path in self._paths(here.link):
            along, offset = path.locate(np.array(pose[:2]))
            direction = math.atan2(*path.direction(along)[1::-1])
            misfit = math.hypot(offset, _METRES_PER_RADIAN * math.remainder(heading - direction, math.tau))
            if misfit < _CROSSING_MISFIT and -_SETTLING < along < path.length + _SETTLING:
                yield Place(successor, along - path.length, offset, here.width, direction)

    def _paths_from(self, link: Link) -> list[tuple[Link, Edge]]:
        return [(successor, Edge((edges[0] + edges[1]) / 2)) for successor in self._map.successors(*link)
                if (edges := bridge(self._map, link, successor))]

    def _beside(self, here: Place, pose: Pose) -> Iterator[Place]:
        """The lanes that lie or start on the side to which the vehicle has left its own."""
        for point in self._map.lanes_near(pose.x, pose.y, _LONGEST_TAPER):
            lane = self._map.lane(point.lane_id)
            if point.remaining < 0 or lane.two_way or abs(point.z - pose.z) > JOINT_STEP:
                continue
            along, apart, heading = point.along, here.offset - point.offset, here.heading
            if along < 0:  # the vehicle's own lane shows how the road bends on the way there
                x, y = (lane.left[0, :2] + lane.right[0, :2]).tolist()
                start = self._network.place(here.link.lane_id, x / 2, y / 2, here.heading)
                along, apart, heading = here.along - start.along, start.offset, start.heading
            if (math.cos(point.heading - heading) > _PARALLEL
                    and here.width / 2 < abs(apart) < _FARTHEST_POCKET * here.width
                    and 0 < here.offset / apart < 1 + here.width / 2 / abs(apart)):
                yield Place(Link(lane.id), along, here.offset - apart, point.width, here.heading)
