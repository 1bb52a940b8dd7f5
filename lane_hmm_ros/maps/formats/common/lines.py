"""A line that a map draws once, as the marking of the lane on either side of it."""
from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.sensors import LineType

_MIRRORED: dict[LineType | None, LineType] = {LineType.SOLID_DASHED: LineType.DASHED_SOLID,
                                              LineType.DASHED_SOLID: LineType.SOLID_DASHED}


class Line(NamedTuple):
    """Left and right are as seen along the line, and a double line's left half is named first. None is unknown."""

    type: LineType | None = None
    to_left: bool | None = None  # whether it may be crossed that way
    to_right: bool | None = None

    @classmethod
    def of(cls, type: LineType | None) -> Line:
        """With the rules that such a line implies."""
        return cls(type, Marking.of(_MIRRORED.get(type, type)).may_cross, Marking.of(type).may_cross)

    def reversed(self) -> Line:
        return Line(_MIRRORED.get(self.type, self.type), self.to_right, self.to_left)


def stretches(lines: Iterable[tuple[float, Line]], side: str) -> tuple[Marking, ...]:
    """A lane's markings on this side, from lines that run its way, each with its start in metres along the lane."""
    markings: list[Marking] = []
    for start, line in {round(start, 3): line for start, line in lines}.items():
        outward = line.reversed() if side == 'left' else line
        marking = Marking(outward.type, outward.to_right, start)
        if marking[:2] != (markings[-1] if markings else Marking())[:2]:
            markings.append(marking)
    return tuple(markings)
