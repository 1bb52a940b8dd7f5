"""The lines of an OpenDRIVE road. Each lane holds the one on its outer border, and the centre lane the innermost."""
from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.lines import Line, stretches
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields
from lane_hmm_ros.sensors import LineType

Marks = list[tuple[float, Line]]  # each from this s on, as seen along the reference line

_TYPES = {'none': LineType.UNMARKED, 'solid': LineType.SOLID, 'broken': LineType.DASHED,
          'solid solid': LineType.DOUBLE_SOLID, 'broken broken': LineType.DASHED,
          'solid broken': LineType.SOLID_DASHED, 'broken solid': LineType.DASHED_SOLID,
          'curb': LineType.CURB, 'grass': LineType.CURB, 'edge': LineType.CURB}
# Whether the line may be crossed to the left, where lane numbers increase, and to the right
_LANE_CHANGES = {'both': (True, True), 'increase': (True, False), 'decrease': (False, True), 'none': (False, False)}


def road_marks(lane: Element, side: str, start: float, road_id: str, source: MapFile) -> Marks:
    """Of a lane whose section starts at `start`."""
    try:
        marks = sorted(_marks(lane, side, start), key=lambda mark: mark[0])
    except MapError as error:
        source.remark('road', road_id, f'has a roadMark that is not read: {error}')
        marks = []
    return [(start, Line()), *marks]


def _marks(lane: Element, side: str, start: float) -> Iterator[tuple[float, Line]]:
    for mark in lane.iterfind('roadMark'):
        line = Line.of(_TYPES.get(mark.get('type', '').strip().lower().replace('_', ' ')))
        if side == 'left':  # a double line is named from the inside out, and the centre lane's from left to right
            line = line.reversed()
        # The standard's default is `both`, but files leave the attribute out on solid lines too.
        if rule := _LANE_CHANGES.get(mark.get('laneChange', '').lower()):
            line = Line(line.type, *rule)
        yield start + max(Fields(mark.attrib).number('sOffset', 0.0), 0.0), line


def markings(marks: Marks, side: str, s: Floats, along: Floats, is_reversed: bool) -> tuple[Marking, ...]:
    """On this side of a lane that has come `along` metres at the stations `s`, and is driven that way or back."""
    starts = np.interp([start for start, _ in marks], s, along).tolist()
    length = float(along[-1])
    return stretches(sorted(
        ((length - end, line.reversed()) if is_reversed else (start, line)
         for start, end, (_, line) in zip(starts, [*starts, length][1:], marks, strict=True) if end - start > 1e-3),
        key=lambda stretch: stretch[0]), side)
