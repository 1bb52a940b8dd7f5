"""Random road networks, and a driver's route through each. Metres, in a plane."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d as smooth

Floats = NDArray[np.float64]
Node = tuple[int, int]  # of a town's grid

DT = 0.1  # s between the points of a motion
STEP = 0.5  # m between the points of a route
ON_THE_LINE = 0.25  # m from a line, within which both sides are right
AT_THE_JOINT = 10.0  # m from a lane's end, within which the lane beyond is right too
SIZE, WAYS = 5, np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])  # of a town's grid


@dataclass
class Road:
    edges: dict = field(default_factory=dict)  # id: (left, right)
    markings: dict = field(default_factory=dict)  # id: (left, right); none in a junction
    route: np.ndarray = None

    def add(self, name: str, centre: Floats, width: float, markings: tuple[str, str] | None = None) -> None:
        side = normals(centre) * width / 2
        self.edges[name] = centre + side, centre - side
        if markings:
            self.markings[name] = markings

    def bend(self, move: Callable[[Floats], Floats], mirrored: bool) -> None:
        self.edges = {name: tuple(map(move, pair[::-1] if mirrored else pair)) for name, pair in self.edges.items()}
        self.markings = {name: pair[::-1] if mirrored else pair for name, pair in self.markings.items()}
        self.route = move(self.route)


class Motion:
    """A true path, ten times a second. The course comes from its shape, so that it holds through a stop."""

    def __init__(self, time: Floats, xy: Floats) -> None:
        self.at, self.time = CubicSpline(time, xy), np.arange(time[0], time[-1], DT)
        speed = np.hypot(*smooth(self.at(self.time, 1), 1, axis=0, mode='nearest').T)
        self.speed = np.where(speed > 0.1, speed, 0)
        along = np.r_[0, np.cumsum(self.speed[1:] + self.speed[:-1]) * DT / 2]
        grid = np.arange(0, max(along[-1], 2), 0.5)
        step = np.gradient(np.stack([np.interp(grid, along, axis) for axis in self.at(self.time).T], -1), axis=0)
        angle = smooth(np.unwrap(np.arctan2(step[:, 1], step[:, 0])), 2, mode='nearest')
        self.course, self.curvature = (
            np.interp(along, grid, angle),
            np.interp(along, grid, smooth(np.gradient(angle, 0.5), 2)),
        )

    def ahead(self, time: Floats) -> Floats:
        course = np.interp(time, self.time, self.course)
        return np.c_[np.cos(course), np.sin(course)]


def normals(line: Floats) -> Floats:
    step = np.gradient(line, axis=0, edge_order=2)
    return step[:, ::-1] * [-1, 1] / np.linalg.norm(step, axis=1)[:, None]


def noise(rng: Generator, count: int, sigma: float, length: float) -> Floats:
    """Smooth, with a correlation length in samples."""
    pad = int(4 * length) + 1
    return sigma * smooth(rng.normal(size=count + 2 * pad), length)[pad:-pad] * np.sqrt(2 * np.sqrt(np.pi) * length)


def ease(u: Floats) -> Floats:
    u = np.clip(u, 0, 1)
    return 10 * u**3 - 15 * u**4 + 6 * u**5


def lines(lane: int, count: int) -> tuple[str, str]:
    return 'solid' if lane == 0 else 'dashed', 'solid' if lane == count - 1 else 'dashed'


def driven(rng: Generator, line: Floats, rounding: float, looseness: float) -> Floats:
    """The driver cuts corners, wanders, and keeps to one side."""
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    line = np.stack([np.interp(np.arange(0, along[-1], STEP), along, axis) for axis in line.T], -1)
    line = smooth(line, rounding / STEP, axis=0)[40:-40]
    offset = looseness * (rng.normal(0, 0.22) + noise(rng, len(line), 0.27, rng.uniform(15, 45) / STEP))
    return (line + normals(line) * 1.5 * np.tanh(offset / 1.5)[:, None])[rng.integers(100, 400) :]


def beyond(node: Node, way: int) -> Node | None:
    there = tuple(node + WAYS[way])
    return there if min(there) >= 0 and max(there) < SIZE else None


def curve(a: Floats, b: Floats, way: int, on: int) -> Floats:
    """Through a junction, from one way into another."""
    u, middle = np.linspace(0, 1, 15)[:, None], (a + b) / 2 if on == way else a + WAYS[way] * ((b - a) @ WAYS[way])
    return (1 - u) ** 2 * a + 2 * u * (1 - u) * middle + u**2 * b


def town(rng: Generator, length: float) -> Road:
    """A grid of two-way streets with one to three lanes each way. A turn may end in any lane."""
    size, width = SIZE, rng.uniform(2.9, 3.6)
    places = np.cumsum(rng.uniform(120, 280, (2, size)), axis=1)
    counts, medians = rng.choice([1, 2, 2, 3], (2, size)), rng.choice([0, 0, 0.5, 3], (2, size))
    corner = rng.uniform(3, 7)

    def count(node: Node, way: int) -> int:
        return counts[way % 2, node[1 - way % 2]]

    def point(node: Node, way: int, lane: int, sign: int) -> Floats:
        """Where a lane enters the junction (-1) or leaves it (+1). Lane 0 is the innermost."""
        axis, ahead = way % 2, WAYS[way]
        setback = medians[1 - axis, node[axis]] / 2 + count(node, way + 1) * width + corner
        right = medians[axis, node[1 - axis]] / 2 + (lane + 0.5) * width
        return (
            np.array([places[0, node[0]], places[1, node[1]]]) + sign * setback * ahead + right * ahead[::-1] * [1, -1]
        )

    def block(node: Node, way: int, lane: int) -> Floats:
        return np.linspace(point(node, way, lane, 1), point(beyond(node, way), way, lane, -1), 25)

    def exits(node: Node, way: int) -> list[tuple[int, int, int]]:
        """Each as the lane before the junction, the way on, and the lane after."""
        last = count(node, way) - 1
        return [
            (before, on, after)
            for on, fixed in ((way, None), ((way + 1) % 4, 0), ((way - 1) % 4, last))
            if beyond(node, on)
            for after in range(count(node, on))
            for before in [after if fixed is None else fixed]
        ]

    road, has_junctions = Road(), rng.random() > 0.15
    for node in np.ndindex(size, size):
        for way in range(4):
            street = f'{node[0]}{node[1]}{"enws"[way]}'
            for lane in range(count(node, way) if beyond(node, way) else 0):
                road.add(f'{street}{lane}', block(node, way, lane), width, lines(lane, count(node, way)))
            for before, on, after in exits(node, way) if has_junctions and beyond(node, (way + 2) % 4) else ():
                road.add(
                    f'j{street}{before}{"enws"[on]}{after}',
                    curve(point(node, way, before, -1), point(node, on, after, 1), way, on),
                    width,
                )

    node, way, parts, streets = (2, 2), rng.integers(4), [], []
    lane = rng.integers(count(node, way))
    while sum(np.linalg.norm(part[-1] - part[0]) for part in parts) < length + 300:
        choices = exits(there := beyond(node, way), way)
        odds = np.array(
            [
                (3 if on == way else 1) / count(there, on) * (0.4 if on == way and before != lane else 1)
                for before, on, _ in choices
            ]
        )
        before, on, after = choices[rng.choice(len(choices), p=odds / odds.sum())]
        old, new = (np.linspace(*block(node, way, k)[[0, -1]], 200) for k in (lane, before))
        span = min(rng.uniform(30, 60) * max(abs(before - lane), 1) / np.linalg.norm(old[-1] - old[0]), 0.9)
        share = ease((np.linspace(0, 1, 200) - rng.uniform(0, 1 - span)) / span)[:, None]
        parts += [old + share * (new - old), curve(point(there, way, before, -1), point(there, on, after, 1), way, on)]
        streets.append(f'{node[0]}{node[1]}{"enws"[way]}')
        node, way, lane = there, on, after
    road.route = driven(rng, np.concatenate(parts), rng.uniform(2, 5), rng.uniform(1, 2.3))
    return spoil(rng, road, streets, places[:, 2])


def spoil(rng: Generator, road: Road, streets: list[str], centre: Floats) -> Road:
    """Bends, turns and mirrors a town."""
    if rng.random() < 0.15:  # a street that the map lacks
        lacking = streets[min(2, len(streets) - 1)]
        road.edges = {name: pair for name, pair in road.edges.items() if not name.startswith(lacking)}

    sway, phase, mirror = rng.choice([0, 5, 12]), rng.uniform(0, 7, 2), rng.choice([1, -1])
    turn = rotation(rng.uniform(0, 7))
    road.bend(lambda p: ((p + sway * np.sin(p[:, ::-1] / 120 + phase) - centre) * [mirror, 1]) @ turn, mirror < 0)
    return road


def freeway(rng: Generator, length: float) -> Road:
    """Two carriageways of two to five lanes."""
    points, count, width = int(length + 500) // 10, rng.integers(2, 6), rng.uniform(3.4, 3.75)
    angle = rng.uniform(0, 7) + np.cumsum(noise(rng, points, 10 / rng.uniform(1500, 6000), 25))
    spine = np.cumsum(10 * np.c_[np.cos(angle), np.sin(angle)], axis=0)
    spine -= spine[points // 2]
    left, median, road, piece = normals(spine), rng.uniform(2, 10), Road(), rng.integers(15, 50)
    for start in range(0, points - 3, piece):
        for lane in range(count):
            offset = left * (median / 2 + (lane + 0.5) * width)
            road.add(f'a{start}_{lane}', (spine - offset)[start : start + piece + 1], width, lines(lane, count))
            road.add(f'b{start}_{lane}', (spine + offset)[start : start + piece + 1][::-1], width, lines(lane, count))
    lane, start = rng.integers(count), rng.uniform(10, 80)
    across = np.full(points, lane + 0.5)
    while start < points:
        side, span = rng.choice([k for k in (-1, 1) if 0 <= lane + k < count]), rng.uniform(10, 22)
        across += side * ease((np.arange(points) - start) / span)
        lane, start = lane + side, start + span + rng.exponential(90)
    road.route = driven(rng, spine - left * (median / 2 + across * width)[:, None], 10, rng.uniform(0.7, 1.6))
    return road


def rotation(angle: float) -> Floats:
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


class Survey:
    """What is true at a place on a road."""

    def __init__(self, road: Road) -> None:
        self.road, self.names = road, list(road.edges)
        self.areas = [
            shapely.make_valid(shapely.Polygon(np.r_[left, right[::-1]])) for left, right in road.edges.values()
        ]
        self.centres = [shapely.LineString((left + right) / 2) for left, right in road.edges.values()]
        self.ends = np.array([np.array(centre.coords)[[0, -1]] for centre in self.centres])
        self.tree = shapely.STRtree(self.areas)

    def lanes(self, point: Floats, ahead: Floats, reach: float = 0.0) -> list[int]:
        def runs_along(k: int) -> bool:
            at = self.centres[k].project(here)
            a, b = (np.array(self.centres[k].interpolate(max(at + d, 0)).coords[0]) for d in (-0.5, 0.5))
            return (b - a) @ ahead > 0

        here = shapely.Point(point)
        found = self.tree.query(here, predicate='dwithin', distance=reach)
        return [k for k in found if runs_along(k)] or list(found)

    def accepted(self, point: Floats, ahead: Floats) -> list[str]:
        lanes = self.lanes(point, ahead, ON_THE_LINE)
        joined = [
            j
            for k in lanes
            for end in (0, 1)
            if np.linalg.norm(self.ends[k, end] - point) < AT_THE_JOINT
            for j in np.flatnonzero(np.linalg.norm(self.ends[:, 1 - end] - self.ends[k, end], axis=1) < 0.3)
        ]
        around = [point + ON_THE_LINE * k * ahead[::-1] * [-1, 1] + 3 * j * ahead for k in (-1, 1) for j in (-1, 0, 1)]
        is_off = not all(len(self.tree.query(shapely.Point(p), predicate='dwithin', distance=0.02)) for p in around)
        return sorted({self.names[k] for k in lanes + joined}) + ['off'] * is_off

    def view(self, point: Floats, ahead: Floats) -> tuple[float, float, str, str] | None:
        """The distance to each line and its type, or None where there is no paint."""
        for name in (self.names[k] for k in self.lanes(point, ahead)):
            if name in self.road.markings:
                distances = [shapely.LineString(edge).distance(shapely.Point(point)) for edge in self.road.edges[name]]
                return *distances, *self.road.markings[name]
        return None
