"""A lanelet's left and right bounds: their nodes in the direction of travel, and the lines along them."""
from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.lines import Line
from lane_hmm_ros.maps.formats.lanelet2.osm import OsmFile, Relation
from lane_hmm_ros.maps.lane import Points, as_points, edge_fault, enclosed_area
from lane_hmm_ros.maps.syntax.fields import as_flag
from lane_hmm_ros.sensors import LineType

ASSUMED_RULE = 'lane_change_assumed'  # our export's tag, where `lane_change=no` stands for an unknown rule

_PAINTED = {'solid': LineType.SOLID, 'dashed': LineType.DASHED, 'solid_solid': LineType.DOUBLE_SOLID,
            'solid_dashed': LineType.SOLID_DASHED, 'dashed_solid': LineType.DASHED_SOLID}
_UNPAINTED = {'virtual': LineType.UNMARKED} | dict.fromkeys(
    ('curbstone', 'road_border', 'guard_rail', 'wall', 'fence', 'jersey_barrier'), LineType.CURB)
_MAX_GAP = 0.5  # m between two ways of one bound that share no node
_MAX_WAYS = 1000


class LineString(NamedTuple):
    """A way, or several joined end to end."""

    rows: list[int]  # of its nodes in the file
    lines: list[Line]  # from each node to the next

    def reversed(self) -> LineString:
        turned = {line: line.reversed() for line in set(self.lines)}
        return LineString(self.rows[::-1], [turned[line] for line in self.lines[::-1]])


Bound = LineString  # a released name


def ways_of(lanelet: Relation, side: str, osm: OsmFile) -> list[LineString]:
    ways = []
    for way_id in dict.fromkeys(lanelet.ways_as(side)):
        if way_id not in osm.ways:
            raise MapError(f'its {side} way {way_id} is not in the file')
        nodes, tags = osm.ways[way_id]
        try:
            rows = [osm.node_rows[node] for node in nodes]
        except KeyError as error:
            raise MapError(f'node {error.args[0]} of its {side} way {way_id} is not in the file') from error
        if not rows:
            raise MapError(f'its {side} way {way_id} has no nodes')
        ways.append(LineString(rows, [_line(tags)] * (len(rows) - 1)))
    if not 0 < len(ways) <= _MAX_WAYS:
        raise MapError(f'it needs one {side} way, and has {len(ways)}')
    return ways


def _line(tags: dict[str, str]) -> Line:
    """Lanelet2 forbids crossing whatever its rules do not allow. Only a way with no type at all is unknown."""
    kind = tags.get('type', '')
    line = Line.of(_PAINTED.get(tags.get('subtype', '')) if kind in ('line_thin', 'line_thick')
                   else _UNPAINTED.get(kind))
    if 'lane_change' in tags and not (ASSUMED_RULE in tags and tags['lane_change'] == 'no'):
        return Line(line.type, *[bool(as_flag(tags['lane_change']))] * 2)
    to_left, to_right = as_flag(tags.get('lane_change:left')), as_flag(tags.get('lane_change:right'))
    if to_left is False and to_right is None and kind:
        return Line(line.type, False, bool(line.to_right))
    if to_left is not None or to_right is not None:
        return Line(line.type, bool(to_left), bool(to_right))
    return Line(line.type, bool(line.to_left), bool(line.to_right)) if kind else line


def joined(ways: list[LineString], side: str, points: Floats) -> LineString:
    """End to end, in whatever order and direction they are listed."""
    whole, *rest = ways
    while rest:
        ends = as_points(points[[whole.rows[-1], whole.rows[0]]])
        starts = as_points(points[[way.rows[end] for way in rest for end in (0, -1)]])
        gaps = np.abs(ends[:, None] - starts)
        if gaps.min() > _MAX_GAP:
            raise MapError(f'its {side} ways do not meet end to end')
        at_start, nearest = divmod(int(gaps.argmin()), len(starts))
        first, second = whole.reversed() if at_start else whole, rest.pop(nearest // 2)
        second = second.reversed() if nearest % 2 else second
        whole = LineString(first.rows + second.rows[1:], first.lines + second.lines)
        whole = whole.reversed() if at_start else whole
    return whole


def aligned(left: LineString, right: LineString, points: Floats) -> tuple[LineString, LineString]:
    """The order of a way's nodes means nothing: each bound runs so that the other lies on its proper side."""
    on_left, on_right = as_points(points[left.rows]), as_points(points[right.rows])
    left = left.reversed() if _lies_left(_middle(on_right), on_left) else left
    right = right if _lies_left(_middle(on_left), on_right) else right.reversed()
    # Lanelet2's rule tests one point, which a kink can mislead. Then the nearest ends are paired instead.
    if edge_fault(points[left.rows], points[right.rows]):
        gaps = np.abs(as_points(points[[left.rows[0], left.rows[-1]]])[:, None]
                      - as_points(points[[right.rows[0], right.rows[-1]]]))
        right = right.reversed() if gaps[::-1].trace() < gaps.trace() else right
        if enclosed_area(points[left.rows], points[right.rows]) < 0:
            return left.reversed(), right.reversed()
    return left, right


def _middle(line: Points) -> complex:
    return complex(line[len(line) // 2] if len(line) > 2 else (line[0] + line[-1]) / 2)


def _lies_left(point: complex, line: Points) -> bool:
    """Judged from the nearest segment; at a corner, from the segment that the point faces more squarely."""
    steps = line[1:] - line[:-1]
    lengths = np.abs(steps)
    seen = (point - line[:-1]) * steps.conj() / np.maximum(lengths, 1e-12)  # along each segment, and to its left
    distances = np.abs(seen - np.minimum(np.maximum(seen.real, 0), lengths))
    distances[lengths == 0] = np.inf
    sides = seen.imag[distances <= distances.min(initial=np.inf) + 1e-9]
    return bool(sides.sum() > 0)
