"""Lanes as lines and triangles. Shapes come as an array, each of corners, each of x, y and z."""
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.maps.stations import stop_lines_across
from lane_hmm_ros.sensors import LineType

PLAIN, SOLID, DASHED = 'edges', 'solid', 'dashed'

DASH_PERIOD = 9.0  # m, of which a third is painted
MAX_DASHES = 200_000  # beyond this they grow longer
_HALF = 0.15  # m from the middle of a double line to each of its halves

# The lines of each type, with how far each lies into the lane. All other edges are plain.
_LINES: dict[LineType | None, list[tuple[str, float]]] = {
    LineType.SOLID: [(SOLID, 0.0)],
    LineType.DASHED: [(DASHED, 0.0)],
    LineType.DOUBLE_SOLID: [(SOLID, _HALF), (SOLID, -_HALF)],
    LineType.SOLID_DASHED: [(SOLID, _HALF), (DASHED, -_HALF)],
    LineType.DASHED_SOLID: [(DASHED, _HALF), (SOLID, -_HALF)]}


def edge_segments(lane_map: LaneMap, lanes: Sequence[Lane]) -> dict[str, Floats]:
    """For each style, the two ends of each segment. All edges are strung into one line, which numpy cuts up at once."""
    edges = [edge for lane in lanes for edge in (lane.left, lane.right)]
    points = joined(lane_map, edges)
    ends = np.cumsum([len(edge) for edge in edges])
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    steps[ends[:-1] - 1] = 1.0  # from one edge to the next
    along = np.append(0.0, np.cumsum(steps))

    extents = iter(np.column_stack([along[np.append(0, ends[:-1])], along[ends - 1]]).tolist())
    spans = defaultdict(list)
    for lane in lanes:
        for markings, inward in ((lane.markings.left, -1.0), (lane.markings.right, 1.0)):
            for kind, start, end in _stretches(lane_map, lane, markings, *next(extents)):
                for style, inset in _LINES.get(kind, [(PLAIN, 0.0)]):
                    spans[style].append((start, end, inward * inset))
    return {style: _segments(points, along, style, *np.transpose(rows)) for style, rows in spans.items()}


def _stretches(lane_map: LaneMap, lane: Lane, markings: Sequence[Marking], start: float,
               end: float) -> Iterator[tuple[LineType | None, float, float]]:
    """The type of each part of an edge that runs from `start` to `end`, and where that part does."""
    kind, since = None, start
    for marking in markings:
        if marking.start > 0 and marking.type is not kind:
            change = start + (end - start) * min(marking.start / lane_map.length(lane.id), 1.0)
            if change > since:
                yield kind, since, change
                since = change
        kind = marking.type
    if end > since:
        yield kind, since, end


def _segments(points: Floats, along: Floats, style: str, starts: Floats, ends: Floats, to_left: Floats) -> Floats:
    if style == DASHED:  # the same from either end, so that two lanes which share an edge do not fill its gaps
        period = max(DASH_PERIOD, (ends - starts).sum() / MAX_DASHES)
        counts = np.maximum(np.round((ends - starts) / period), 1).astype(int)
        span, number = _numbered(counts)
        cuts = starts[span] + ((ends - starts) / counts)[span] * (number + np.array([[1 / 3], [2 / 3]]))
    else:
        first = np.searchsorted(along, starts, 'right') - 1
        span, number = _numbered(np.searchsorted(along, ends) - first)
        cuts = np.clip(along[first[span] + number + np.array([[0], [1]])], starts[span], ends[span])
    segments = np.stack([np.interp(cuts.T, along, axis) for axis in points.T], axis=2)
    east, north, _ = (segments[:, 1] - segments[:, 0]).T
    angle = np.arctan2(north, east)
    segments[:, :, :2] += (to_left[span] * [-np.sin(angle), np.cos(angle)]).T[:, None]
    return segments


def _numbered(counts: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For groups of these sizes, each member's group and its number within it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def surface_triangles(lane_map: LaneMap, lane: Lane) -> Floats:
    """Zips the two edges together, always across the shorter diagonal."""
    left, right = (joined(lane_map, [edge[::-1]]).tolist() for edge in (lane.left, lane.right))
    triangles = []
    while len(left) + len(right) > 2:
        left_is_next = len(right) == 1 or (
            len(left) > 1 and math.dist(left[-2], right[-1]) < math.dist(left[-1], right[-2]))
        edge = left if left_is_next else right
        triangles.append((left[-1], right[-1], edge[-2]))
        edge.pop()
    return np.array(triangles)


def direction_segments(lane_map: LaneMap, lanes: Sequence[Lane]) -> Floats:
    """A chevron at the start of each one-way lane, which points along it."""
    one_way = [not lane.two_way for lane in lanes]
    left = joined(lane_map, [lane.left[:1] for lane in lanes])[one_way]
    right = joined(lane_map, [lane.right[:1] for lane in lanes])[one_way]
    middle, across = (left + right) / 2, (left - right) / 5
    tip = middle + np.cross(across, (0.0, 0.0, 1.0))
    return np.concatenate([np.stack([middle + side, tip], axis=1) for side in (across, -across)])


def stop_segments(lane_map: LaneMap, lanes: Sequence[Lane]) -> Floats:
    lines = [line for lane in lanes for line in stop_lines_across(lane)]
    return joined(lane_map, lines).reshape(-1, 2, 3) if lines else np.empty((0, 2, 3))


def nearest_shapes(shapes: Floats, x: float, y: float, radius: float, most: int) -> tuple[NDArray[np.intp], float]:
    """Which shapes are within `radius`, at most `most` of them; and the radius within which none was left out."""
    corners = shapes[:, :, :2] - (x, y)
    distances = np.hypot(*np.clip(0.0, corners.min(axis=1), corners.max(axis=1)).T)  # to each bounding box
    order = np.argsort(distances)
    kept = order[:most]
    if len(order) > most:
        radius = min(radius, float(distances[order[most]]))
    return kept[distances[kept] <= radius], radius


def joined(lane_map: LaneMap, lines: Sequence[Floats]) -> Floats:
    """The points of all these lines. z is 0 throughout unless the whole map has heights."""
    axes = 3 if lane_map.has_height else 2
    return np.pad(np.concatenate([line[:, :axes] for line in lines]), ((0, 0), (0, 3 - axes)))
