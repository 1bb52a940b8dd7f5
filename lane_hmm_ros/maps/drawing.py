"""A picture of a map, to check it by eye."""
from __future__ import annotations

from collections.abc import Collection
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from lane_hmm_ros import optional
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.output_file import replacing

SUFFIXES = ('.png', '.svg', '.pdf')

_PURPOSE = 'Drawing a map'
_ONE_WAY, _TWO_WAY, _DOUBTFUL, _INK = '#9ecae1', '#a1d99b', '#fd8d3c', '#252525'
_FEW_LANES = 40
_MAX_LABELS = 500
_LONG_SIDE = 14.0  # inches
_LABEL_SHARES = (0.15, 0.45, 0.3, 0.6)  # of a lane's length, by turns, which keeps neighbours' ids apart


def draw_map(lane_map: LaneMap, path: str | Path, doubtful: Collection[str] = ()) -> None:
    """Lanes with their directions and ids. Two-way lanes are green, and `doubtful` ones orange."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise OutputError(f'{path}: the name of a drawing must end in {", ".join(SUFFIXES)}')
    min_x, min_y, max_x, max_y = lane_map.bounds
    extent = np.array([max_x - min_x, max_y - min_y])
    size = np.maximum(extent / extent.max() * _LONG_SIDE, _LONG_SIDE / 4) + 1
    figure = optional.require('matplotlib.figure', _PURPOSE).Figure(figsize=size, dpi=150, constrained_layout=True)
    axes = figure.add_subplot(xlabel='x (m)', ylabel='y (m)')
    axes.set_aspect('equal', adjustable='datalim')
    axes.ticklabel_format(style='plain', useOffset=False)
    axes.set_title(_literal(lane_map.name), loc='left')
    axes.set_title('blue: one way    green: two-way    orange: doubtful', loc='right', fontsize='small')

    points_per_metre = 72 * _LONG_SIDE / extent.max()
    colours = [_DOUBTFUL if lane.id in doubtful else _TWO_WAY if lane.two_way else _ONE_WAY for lane in lane_map.lanes]
    axes.add_collection(optional.require('matplotlib.collections', _PURPOSE).PolyCollection(
        [np.vstack([lane.left[:, :2], lane.right[::-1, :2]]) for lane in lane_map.lanes],
        facecolors=colours, edgecolors=_INK, linewidths=min(0.1 * points_per_metre, 0.6), alpha=0.7))
    _mark_lanes(axes, lane_map, points_per_metre)
    axes.autoscale_view()
    with replacing(path) as scratch:
        figure.savefig(scratch, format=suffix[1:])


def _mark_lanes(axes: Any, lane_map: LaneMap, points_per_metre: float) -> None:
    """Few lanes get marks that can be read at once. Many get them to scale, so that zooming in untangles them."""
    lanes = lane_map.lanes
    font_size = np.clip(2 * points_per_metre, 7 if len(lanes) <= _FEW_LANES else 1, 9)
    lines = [lane_map.center_line(lane.id) for lane in lanes]
    places, directions = np.array([_pose(line, 0.85) for line in lines]).swapaxes(0, 1)
    arrow = 1.5 * font_size / points_per_metre
    axes.quiver(*places.T, *directions.T * arrow, angles='xy', scale_units='xy', scale=1, units='xy', width=arrow / 10,
                pivot='middle', color=_INK)
    if len(lanes) <= _MAX_LABELS:
        for lane, line, share in zip(lanes, lines, cycle(_LABEL_SHARES)):
            place, (dx, dy) = _pose(line, share)
            upright = (np.degrees(np.arctan2(dy, dx)) + 90) % 180 - 90
            axes.text(*place, _literal(lane.id), rotation=upright, rotation_mode='anchor', ha='center', va='center',
                      fontsize=font_size, color=_INK)


def _pose(line: Floats, share: float) -> tuple[Floats, Floats]:
    """The point at this share of the line's length, and the unit direction there."""
    steps = np.diff(line[:, :2], axis=0)
    lengths = np.hypot(*steps.T)
    ends = lengths.cumsum()
    segment = np.searchsorted(ends, share * ends[-1])
    direction = steps[segment] / lengths[segment]
    return line[segment + 1, :2] - direction * (ends[segment] - share * ends[-1]), direction


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return ''.join(filter(str.isprintable, text[:80])).replace('$', r'\$')
