"""What a reader finds in one file, and several such parts as one."""
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.geodesy import Projection
from lane_hmm_ros.maps.frames import moved
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.rules import Rules

_SAME_POINT = 0.01  # m


class MapPart(NamedTuple):
    lanes: list[Lane]
    projection: Projection
    name: str = ''


def merge(labelled: Sequence[tuple[str, MapPart]]) -> MapPart:
    """One map in the first part's frame.

    A lane that several parts repeat, as tiles do, is kept once. Different lanes with one id become `label:id`.
    """
    labels, parts = zip(*labelled, strict=True)
    frame = parts[0].projection
    lanes_by_part = [part.lanes if part.projection is frame else moved(part.lanes, part.projection, frame)
                     for part in parts]
    copies: dict[str, list[Lane]] = defaultdict(list)
    for lanes in lanes_by_part:
        for lane in lanes:
            copies[lane.id].append(lane)
    clashing = {lane_id for lane_id, (first, *others) in copies.items()
                if not all(_same_lane(first, other) for other in others)}

    merged: list[Lane] = []
    for label, lanes in zip(distinct_labels(labels), lanes_by_part, strict=True):
        names = {lane.id: f'{label}:{lane.id}' for lane in lanes if lane.id in clashing}
        for lane in lanes:
            same = [lane] if lane.id in clashing else copies.pop(lane.id, [])
            if same:
                stated = dict.fromkeys(names.get(other, other) for copy in same for other in copy.successors or ())
                # A lane that ends with its file may go on in another, so there the links are left to geometry.
                merged.append(Lane(names.get(lane.id, lane.id), lane.left, lane.right, two_way=lane.two_way,
                                   successors=stated or None, markings=lane.markings,
                                   rules=_renamed(max((copy.rules for copy in same), key=_size), names)))
    return MapPart(merged, frame)


def pinned(labelled: Sequence[tuple[str, MapPart]], plane: Projection) -> list[tuple[str, MapPart]]:
    """With their point (0, 0) at the plane's. Those with a georeference keep their places relative to the first."""
    own = next((part.projection for _, part in labelled if part.projection is not plane), plane)
    return [(label, MapPart(lanes if frame in (plane, own) else moved(lanes, frame, own), plane, name))
            for label, (lanes, frame, name) in labelled]


def _size(rules: Rules) -> int:
    """A tile may lack the rules that lie in another."""
    return len(rules.speed_limits) + len(rules.stop_lines)


def _renamed(rules: Rules, names: Mapping[str, str]) -> Rules:
    return rules._replace(movements=tuple(way._replace(to=way.to and names.get(way.to, way.to))
                                          for way in rules.movements)) if rules.movements else rules


def _same_lane(one: Lane, other: Lane) -> bool:
    return all(len(edge) == len(copy) and np.abs(edge[:, :2] - copy[:, :2]).max() < _SAME_POINT
               for edge, copy in ((one.left, other.left), (one.right, other.right)))


def distinct_labels(labels: Sequence[str]) -> list[str]:
    counts = Counter(labels)
    return [label if counts[label] == 1 else f'{label}#{number}' for number, label in enumerate(labels, 1)]
