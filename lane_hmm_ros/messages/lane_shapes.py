"""Lanes as lines and triangles. Shapes come as an array, each of corners, each of x, y and z."""
from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.stations import stop_lines_across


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
