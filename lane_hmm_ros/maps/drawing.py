"""A picture of a map, to check it by eye."""
import io
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.stations import Edge, stop_lines_across
from lane_hmm_ros.sensors import LineType
from lane_hmm_ros.support import optional
from lane_hmm_ros.support.output_file import replacing

SUFFIXES = ('.png', '.svg', '.pdf')

_PURPOSE = 'Drawing a map'
_ONE_WAY, _TWO_WAY, _DOUBTFUL, _INK, _CURB = '#9ecae1', '#a1d99b', '#fd8d3c', '#252525', '#969696'
_STOP = '#d7191c'
_BY_PASSES = ('#fd8d3c', '#c6dbef', '#6baed6')  # one, two or three, and more
_STROKES = {LineType.SOLID: ['-'], LineType.DASHED: ['--'], LineType.DOUBLE_SOLID: ['-', '-'], LineType.CURB: ['curb'],
            LineType.SOLID_DASHED: ['-', '--'], LineType.DASHED_SOLID: ['--', '-'], LineType.UNMARKED: []}
_DOUBLE_LINE = 0.2  # m from an edge to each half
_FEW_LANES = 40
_MAX_LABELS = 500
_LONG_SIDE = 14.0  # inches
_LABEL_SHARES = (0.15, 0.45, 0.3, 0.6)  # of a lane's length, by turns, which keeps neighbours' ids apart


def check_drawing(path: str | Path) -> None:
    """Raise now what `draw_map` would raise after long work."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise OutputError(f'{path}: the name of a drawing must end in {", ".join(SUFFIXES)}')
    optional.require('matplotlib.figure', _PURPOSE)


def draw_map(lane_map: LaneMap, path: str | Path, doubtful: Collection[str] = (),
             passes: Mapping[str, NDArray[np.intp]] | None = None) -> None:
    """Lanes with their directions, ids, markings and stop lines. Two-way lanes are green, and `doubtful` ones orange.

    With the `passes` of a built map, the colours show those instead.
    """
    check_drawing(path)
    min_x, min_y, max_x, max_y = lane_map.bounds
    extent = np.array([max_x - min_x, max_y - min_y])
    size = np.maximum(extent / extent.max() * _LONG_SIDE, _LONG_SIDE / 4) + 1
    figure = optional.require('matplotlib.figure', _PURPOSE).Figure(figsize=size, dpi=150, constrained_layout=True)
    axes = figure.add_subplot(xlabel='x (m)', ylabel='y (m)')
    axes.set_aspect('equal', adjustable='datalim')
    axes.ticklabel_format(style='plain', useOffset=False)
    axes.set_title(_literal(lane_map.name), loc='left')
    axes.set_title('orange: a single pass    pale: 2 or 3 passes    blue: more' if passes else
                   'blue: one way    green: two-way    orange: doubtful    red: stop line',
                   loc='right', fontsize='small')

    collections = optional.require('matplotlib.collections', _PURPOSE)
    points_per_metre = 72 * _LONG_SIDE / extent.max()
    line_width = min(0.1 * points_per_metre, 0.6)
    outlines = [np.vstack([lane.left[:, :2], lane.right[::-1, :2]]) for lane in lane_map.lanes]
    if passes:
        areas, colours = zip(*_by_passes(lane_map, passes), strict=True)
        # The stroke keeps the colour visible where a lane is thinner than a pixel.
        axes.add_collection(collections.PolyCollection(areas, facecolors=colours, edgecolors=colours, linewidths=0.7))
    fills = [_DOUBTFUL if lane.id in doubtful else _TWO_WAY if lane.two_way else _ONE_WAY for lane in lane_map.lanes]
    is_marked = any(any(lane.markings) for lane in lane_map.lanes)
    axes.add_collection(collections.PolyCollection(
        outlines, facecolors='none' if passes else fills, edgecolors='white' if is_marked else _INK,
        linewidths=line_width, alpha=0.7))
    for style, lines in _markings(lane_map).items():
        axes.add_collection(collections.LineCollection(
            lines, colors=_CURB if style == 'curb' else _INK, linewidths=line_width * (3 if style == 'curb' else 1.5),
            linestyles=[(0, (10, 10))] if style == '--' else '-'))
    stop_lines = [line[:, :2] for lane in lane_map.lanes for line in stop_lines_across(lane)]
    axes.add_collection(collections.LineCollection(stop_lines, colors=_STOP, linewidths=max(0.5 * points_per_metre, 1)))
    _mark_lanes(axes, lane_map, points_per_metre, passes or {})
    axes.autoscale_view()
    picture = io.BytesIO()  # matplotlib's PDF writer hides a full disk behind an error of its own
    figure.savefig(picture, format=Path(path).suffix.lower()[1:])
    with replacing(path) as scratch:
        scratch.write_bytes(picture.getvalue())


def _by_passes(lane_map: LaneMap, passes: Mapping[str, NDArray[np.intp]]) -> Iterator[tuple[Floats, str]]:
    for lane in lane_map.lanes:
        classes = np.digitize(passes[lane.id], (2, 4))
        edges = Edge(lane.left), Edge(lane.right)
        for start, end in pairwise(np.flatnonzero(np.diff(classes, prepend=-1, append=-1))):
            left, right = (edge.between(*np.array([start, end]) * edge.length / len(classes)) for edge in edges)
            yield np.vstack([left, right[::-1]])[:, :2], _BY_PASSES[classes[start]]


def _markings(lane_map: LaneMap) -> dict[str, list[Floats]]:
    """Lines by their style."""
    lines: dict[str, list[Floats]] = defaultdict(list)
    for lane in lane_map.lanes:
        for points, stretches, outward in (lane.left, lane.markings.left, 1), (lane.right, lane.markings.right, -1):
            if not stretches:
                continue
            edge, length = Edge(points), lane_map.length(lane.id)
            marks = [min(stretch.start / length, 1) * edge.length for stretch in stretches] + [edge.length]
            for stretch, (start, end) in zip(stretches, pairwise(marks), strict=True):
                line = edge.between(start, end)[:, :2]
                styles = _STROKES[stretch.type] if stretch.type else []
                normals = np.gradient(line, axis=0)[:, ::-1] * (-outward, outward)
                normals /= np.maximum(np.hypot(*normals.T), 1e-9)[:, None]
                for style, shift in zip(styles, (-1, 1) if len(styles) == 2 else (0,), strict=False):
                    stroke = line + shift * _DOUBLE_LINE * normals
                    # Always from the same end, or oncoming lanes' dashes would fill each other's gaps.
                    lines[style].append(min(stroke, stroke[::-1], key=lambda points: tuple(points[0])))
    return lines


def _mark_lanes(axes: Any, lane_map: LaneMap, points_per_metre: float, passes: Mapping[str, NDArray[np.intp]]) -> None:
    """Few lanes get marks that can be read at once. Many get them to scale, so that zooming in untangles them."""
    lanes = lane_map.lanes
    font_size = np.clip(2 * points_per_metre, 7 if len(lanes) <= _FEW_LANES else 1, 9)
    lines = [Edge(lane_map.center_line(lane.id)) for lane in lanes]
    places, directions = np.array([_pose(line, 0.85) for line in lines]).swapaxes(0, 1)
    arrow = 1.5 * font_size / points_per_metre
    axes.quiver(*places.T, *directions.T * arrow, angles='xy', scale_units='xy', scale=1, units='xy', width=arrow / 10,
                pivot='middle', color=_INK)
    if len(lanes) <= _MAX_LABELS:
        for lane, line, share in zip(lanes, lines, cycle(_LABEL_SHARES)):
            place, (dx, dy) = _pose(line, share)
            upright = (np.degrees(np.arctan2(dy, dx)) + 90) % 180 - 90
            label = _literal(lane.id) + (f' ×{np.median(passes[lane.id]):.0f}' if passes else '')
            axes.text(*place, label, rotation=upright, rotation_mode='anchor', ha='center', va='center',
                      fontsize=font_size, color=_INK)


def _pose(line: Edge, share: float) -> tuple[Floats, Floats]:
    """The point at this share of the line's length, and the unit direction there."""
    return line.at(share * line.length)[:2], line.direction(share * line.length)[:2]


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return ''.join(filter(str.isprintable, text[:80])).replace('$', r'\$')
