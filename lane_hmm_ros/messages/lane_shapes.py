"""A lane as lines and triangles. Each function gives an array of shapes, each of corners, each of x, y and z."""
from __future__ import annotations

import math

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap


def edge_segments(lane_map: LaneMap, lane: Lane) -> Floats:
    return np.concatenate([np.stack([edge[:-1], edge[1:]], axis=1) for edge in _edges(lane_map, lane)])


def surface_triangles(lane_map: LaneMap, lane: Lane) -> Floats:
    """Zips the two edges together, always across the shorter diagonal."""
    left, right = (edge.tolist()[::-1] for edge in _edges(lane_map, lane))
    triangles = []
    while len(left) + len(right) > 2:
        left_is_next = len(right) == 1 or (
            len(left) > 1 and math.dist(left[-2], right[-1]) < math.dist(left[-1], right[-2]))
        edge = left if left_is_next else right
        triangles.append((left[-1], right[-1], edge[-2]))
        edge.pop()
    return np.array(triangles)


def direction_segments(lane_map: LaneMap, lane: Lane) -> Floats:
    """A chevron at the start of a one-way lane, which points along it."""
    left, right = _edges(lane_map, lane)
    middle, across = (left[0] + right[0]) / 2, (left[0] - right[0]) / 5
    tip = middle + np.array([across[1], -across[0], 0.0])
    return np.empty((0, 2, 3)) if lane.two_way else np.array([[middle + across, tip], [middle - across, tip]])


def nearest_shapes(shapes: Floats, x: float, y: float, radius: float, most: int) -> tuple[Floats, float]:
    """The shapes within `radius`, at most `most` of them; and the radius within which none was left out."""
    corners = shapes[:, :, :2] - (x, y)
    distances = np.hypot(*np.clip(0.0, corners.min(axis=1), corners.max(axis=1)).T)  # to each bounding box
    order = np.argsort(distances)
    kept = order[:most]
    if len(order) > most:
        radius = min(radius, float(distances[order[most]]))
    return shapes[kept[distances[kept] <= radius]], radius


def _edges(lane_map: LaneMap, lane: Lane) -> tuple[Floats, Floats]:
    """With z, which is 0 throughout unless the whole map has heights."""
    if lane_map.has_height:
        return lane.left, lane.right
    left, right = np.zeros((len(lane.left), 3)), np.zeros((len(lane.right), 3))
    left[:, :2], right[:, :2] = lane.left[:, :2], lane.right[:, :2]
    return left, right
