"""Where the simulated driver means to go: centre lines, lane changes, and the turns between lanes."""
import cmath
import math
from collections import deque
from collections.abc import Sequence
from functools import cache, partial
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.evaluation.simulation.turns import shortest_turn
from lane_hmm_ros.evaluation.truth import directions
from lane_hmm_ros.maps.lane import as_points
from lane_hmm_ros.maps.lane_map import LONGEST_STEP, LONGEST_STRAY, LaneMap
from lane_hmm_ros.maps.stations import Edge
from lane_hmm_ros.maps.topology import JOINT_GAP, Link

STEP = 1.0  # m between waypoints

_LANE_CHANGE_TIME = (3.5, 5.5)  # s
_MIN_LANE_CHANGE = 15  # waypoints
_RETRY = 10  # waypoints after a lane change that had no room
_JUNCTION_REACH = 60.0  # m from a lane's end to the start of one across an unmapped junction
_OPEN_GROUND = 3.0  # m beyond a lane's end
_NARROWEST = 2.0  # m
_U_TURN_REACH = 30.0  # m
_U_TURN_SHARE = 0.1  # where the road also goes on
_TURNING_RADIUS = 6.0  # m
_STRAIGHT_ON = math.radians(30)
_TURNING_BACK = math.radians(120)

_Option = TypeVar('_Option')


class Waypoint(NamedTuple):
    position: complex  # x + iy
    z: float
    heading: float
    width: float
    link: Link | None  # None while the driver holds no lane


class RoutePlanner:
    def __init__(self, lane_map: LaneMap, settings: DriveSettings, random: np.random.Generator) -> None:
        self._map, self._settings, self._random = lane_map, settings, random
        self._links = [link for lane in lane_map.lanes for link in directions(lane_map, lane.id)]
        lengths = np.array([lane_map.length(link.lane_id) for link in self._links])
        self._start_shares = lengths / lengths.sum()
        followers = {follower for link in self._links for follower in lane_map.successors(*link)}
        self._along = cache(partial(_lane_waypoints, lane_map))
        self._entries = [link for link in self._links
                         if link not in followers and self._road_ends(self._along(link)[0], -_OPEN_GROUND)]
        self._entry_positions = np.array([self._along(link)[0].position for link in self._entries])

    def plan(self, length: float) -> list[Waypoint]:
        """A trip from the start of a random lane. It is shorter than `length` if it comes to a dead end."""
        ahead = deque(self._along(self._links[self._random.choice(len(self._links), p=self._start_shares)]))
        route: list[Waypoint] = []
        next_change = self._stay()
        while ahead and len(route) * STEP < length:
            self._extend(ahead, 2)
            if len(route) >= next_change:
                crossing, ahead = self._lane_change(ahead)
                route += crossing
                next_change = len(route) + (self._stay() if crossing else _RETRY)
            route.append(ahead.popleft())
        return route

    def _stay(self) -> float:
        """Waypoints until the driver wants another lane."""
        interval = self._settings.lane_change_interval
        if not interval:
            return math.inf
        holding = max(interval - sum(_LANE_CHANGE_TIME) / 2, 1.0)
        return self._random.gamma(3, holding / 3) * self._settings.speed / STEP

    def _lane_change(self, ahead: deque[Waypoint]) -> tuple[list[Waypoint], deque[Waypoint]]:
        """The waypoints of a change to a neighbour and those after it; none and `ahead` if there is no room."""
        count = max(round(self._random.uniform(*_LANE_CHANGE_TIME) * self._settings.speed / STEP), _MIN_LANE_CHANGE)
        target = self._beside(ahead[0])
        if not (target and self._has_room(ahead, count) and self._has_room(target, count)):
            return [], ahead
        pairs = list(islice(zip(ahead, target, strict=False), count))
        if any(abs(new.position - old.position) > old.width + new.width for old, new in pairs):
            return [], ahead
        crossing = [_between(old, new, (1 - math.cos(math.pi * i / count)) / 2) for i, (old, new) in enumerate(pairs)]
        return crossing, deque(islice(target, count, None))

    def _beside(self, here: Waypoint) -> deque[Waypoint]:
        """The rest of a neighbouring lane, from abreast of this waypoint."""
        if here.link is None:
            return deque()
        placement, _ = self._map.place(here.link.lane_id, here.position.real, here.position.imag, here.heading)
        neighbours = [lane_id for lane_id in (placement.left_lane_id, placement.right_lane_id) if lane_id]
        if not neighbours:
            return deque()
        lane_id = self._pick(neighbours)
        abreast = int(np.argmin([abs(point.position - here.position) for point in self._along(Link(lane_id))]))
        if math.cos(self._along(Link(lane_id))[abreast].heading - here.heading) > 0:
            return deque(self._along(Link(lane_id))[abreast:])
        return deque(self._along(Link(lane_id, True))[-1 - abreast:])

    def _has_room(self, ahead: deque[Waypoint], count: int) -> bool:
        self._extend(ahead, count + 1)
        return len(ahead) > count and all(point.link for point in islice(ahead, count + 1))

    def _extend(self, ahead: deque[Waypoint], count: int) -> None:
        """Add whole lanes until there are `count` waypoints, or the road ends."""
        while len(ahead) < count:
            end = ahead[-1]
            assert end.link is not None
            successors = self._map.successors(*end.link)
            options = successors or self._unmapped_successors(end)
            if not options:
                return
            lane = self._along(self._pick(options))
            if abs(lane[0].position - end.position) > LONGEST_STEP:
                return
            if not successors or abs(lane[0].position - end.position) > 2 * (STEP + JOINT_GAP):
                ahead.extend(_bridge(end, lane[0]))
            ahead.extend(lane)

    def _unmapped_successors(self, end: Waypoint) -> list[Link]:
        """Lanes that start across a junction from this lane's end, or after a U-turn."""
        if not self._road_ends(end, _OPEN_GROUND):
            return []
        straight, turns, u_turns = {}, [], []
        for number in np.flatnonzero(np.abs(self._entry_positions - end.position) < _JUNCTION_REACH):
            link = self._entries[number]
            start = self._along(link)[0]
            gap = (start.position - end.position) / cmath.rect(1, end.heading)
            turn = abs(math.remainder(start.heading - end.heading, math.tau))
            if turn > _TURNING_BACK and abs(gap) < _U_TURN_REACH:
                u_turns.append(link)
            elif _STRAIGHT_ON < turn <= _TURNING_BACK and gap.real > _TURNING_RADIUS:
                turns.append(link)
            elif turn <= _STRAIGHT_ON and gap.real > abs(gap.imag):
                straight[link] = abs(gap.imag)
        onward = sorted(straight, key=straight.__getitem__)[:1] + turns
        return u_turns if u_turns and (not onward or self._random.random() < _U_TURN_SHARE) else onward

    def _road_ends(self, point: Waypoint, ahead: float) -> bool:
        """Whether there is open ground this far ahead, and the lane does not merely taper into its neighbour."""
        beyond = point.position + cmath.rect(ahead, point.heading)
        return self._map.lookup(beyond.real, beyond.imag) is None and point.width > _NARROWEST

    def _pick(self, options: Sequence[_Option]) -> _Option:
        return options[int(self._random.integers(len(options)))]


def _lane_waypoints(lane_map: LaneMap, link: Link) -> list[Waypoint]:
    line = lane_map.center_line(link.lane_id)
    if link.lane_id in lane_map.stray_points and lane_map.length(link.lane_id) > LONGEST_STRAY:
        line = Edge(line).between(0.0, LONGEST_STEP)
    line = line[::-1 if link.reverse else 1]
    corners = as_points(line)
    stations = np.append(0.0, np.abs(np.diff(corners)).cumsum())
    count = max(round(stations[-1] / STEP), 2)
    marks = (np.arange(count) + 0.5) * stations[-1] / count
    positions, heights = np.interp(marks, stations, corners), np.interp(marks, stations, line[:, 2])
    headings = np.angle(np.gradient(positions))
    return [Waypoint(position, z, heading,
                     lane_map.place(link.lane_id, position.real, position.imag, heading)[0].lane_width, link)
            for position, z, heading in zip(positions.tolist(), heights.tolist(), headings.tolist(), strict=True)]


def _bridge(end: Waypoint, start: Waypoint) -> list[Waypoint]:
    """From one lane's end to another's start, where they do not meet."""
    radius = max(_TURNING_RADIUS, abs(start.position - end.position) / 4)
    points = shortest_turn(end.position, end.heading, start.position, start.heading, radius, STEP)
    return [_between(end, start, i / len(points))._replace(position=point) for i, point in enumerate(points)]


def _between(old: Waypoint, new: Waypoint, share: float) -> Waypoint:
    return Waypoint(old.position + share * (new.position - old.position), old.z + share * (new.z - old.z),
                    old.heading, old.width + share * (new.width - old.width), None)
