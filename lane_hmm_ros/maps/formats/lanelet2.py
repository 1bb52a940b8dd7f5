"""Lanelet2 maps: the lanelets that a car may use."""
from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps.formats.autoware import place_nodes
from lane_hmm_ros.maps.formats.osm import NodeRows, OsmFile, Relation
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.parts import MapPart
from lane_hmm_ros.maps.syntax.fields import as_flag, within

_Points = NDArray[np.complex128]  # x + iy

_CAR_SUBTYPES = ('road', 'highway', 'play_street', 'exit', '')


class _Lanelet(NamedTuple):
    id: str
    left: NodeRows
    right: NodeRows
    two_way: bool


def read_lanelet2(text: str, path: Path, origin: TangentPlane | None) -> MapPart:
    osm = OsmFile(text)
    relations = [relation for relation in osm.relations if relation.tags.get('type') == 'lanelet']
    lanelets = [_lanelet(relation, osm) for relation in relations if _open_to_cars(relation.tags)]
    if not lanelets:
        raise MapError(f'none of its {len(relations)} lanelets is open to cars' if relations else
                       'it has no lanelets; plain OpenStreetMap data holds no lane edges')

    edges = [edge for lanelet in lanelets for edge in (lanelet.left, lanelet.right)]
    rows = np.flatnonzero(np.bincount(np.concatenate(edges)))
    frame, placed = place_nodes(osm, rows, path, origin)
    points = np.zeros((len(osm.nodes), placed.shape[1]))
    points[rows] = placed

    flat = points[:, 0] + 1j * points[:, 1]
    lanelets = [_aligned(lanelet, flat) for lanelet in lanelets]
    entering: dict[tuple[int, int], list[str]] = defaultdict(list)
    for lanelet in lanelets:
        entering[lanelet.left[0], lanelet.right[0]].append(lanelet.id)
        if lanelet.two_way:
            entering[lanelet.right[-1], lanelet.left[-1]].append(lanelet.id)
    return MapPart([Lane(lanelet.id, points[lanelet.left], points[lanelet.right], two_way=lanelet.two_way,
                         successors=entering[lanelet.left[-1], lanelet.right[-1]]) for lanelet in lanelets], frame)


def _open_to_cars(tags: dict[str, str]) -> bool:
    """Any `participant:` tag shuts out all whom no such tag names."""
    if any(key.startswith('participant:') for key in tags):
        return bool(_for_cars(tags, 'participant'))
    return tags.get('subtype', '') in _CAR_SUBTYPES


def _for_cars(tags: dict[str, str], key: str) -> bool | None:
    """The most specific of a tag's forms that concerns a car."""
    return as_flag(tags.get(f'{key}:vehicle:car') or tags.get(f'{key}:vehicle') or tags.get(key))


def _lanelet(relation: Relation, osm: OsmFile) -> _Lanelet:
    with within(f'lane {relation.id!r}'):
        return _Lanelet(relation.id, _bound(relation, 'left', osm), _bound(relation, 'right', osm),
                        two_way=_for_cars(relation.tags, 'one_way') is False)


def _bound(relation: Relation, side: str, osm: OsmFile) -> NodeRows:
    ways = [way for role, way in relation.ways if role == side]
    if len(ways) != 1:
        raise MapError(f'it needs one {side} way, and has {len(ways)}')
    if ways[0] not in osm.ways:
        raise MapError(f'its {side} way {ways[0]} is not in the file')
    try:
        rows = [osm.node_rows[node] for node in osm.ways[ways[0]]]
    except KeyError as error:
        raise MapError(f'node {error.args[0]} of its {side} way {ways[0]} is not in the file') from error
    if len(rows) < 2:
        raise MapError(f'its {side} way {ways[0]} needs at least two nodes')
    return np.array(rows)


def _aligned(lanelet: _Lanelet, points: _Points) -> _Lanelet:
    """The order of a way's nodes means nothing: each edge runs so that the other lies on its proper side."""
    left, right = points[lanelet.left], points[lanelet.right]
    return lanelet._replace(left=lanelet.left[::-1] if _lies_left(_middle(right), left) else lanelet.left,
                            right=lanelet.right if _lies_left(_middle(left), right) else lanelet.right[::-1])


def _middle(line: _Points) -> complex:
    return complex(line[len(line) // 2] if len(line) > 2 else (line[0] + line[1]) / 2)


def _lies_left(point: complex, line: _Points) -> bool:
    """Judged from the nearest segment; at a corner, from the segment that the point faces more squarely."""
    steps = line[1:] - line[:-1]
    lengths = np.abs(steps)
    seen = (point - line[:-1]) * steps.conj() / np.maximum(lengths, 1e-12)  # along each segment, and to its left
    distances = np.abs(seen - np.minimum(np.maximum(seen.real, 0), lengths))
    distances[lengths == 0] = np.inf
    sides = seen.imag[distances <= distances.min() + 1e-9]
    return bool(sides.sum() > 0)
