"""The lines that bound a lane."""
from __future__ import annotations

from typing import NamedTuple

from lane_hmm_ros.sensors import LineType


class Marking(NamedTuple):
    """One stretch of a lane's edge, which lasts until the next one starts. None is unknown."""

    type: LineType | None = None
    may_cross: bool | None = None  # out of this lane
    start: float = 0.0  # m from the lane's start

    @classmethod
    def of(cls, type: LineType | None, start: float = 0.0) -> Marking:
        """With the rule that such a line implies."""
        is_silent = type in (None, LineType.UNMARKED)
        return cls(type, None if is_silent else type in (LineType.DASHED, LineType.DASHED_SOLID), start)


class Markings(NamedTuple):
    """A lane's stretches on each side, in the order of its points."""

    left: tuple[Marking, ...] = ()
    right: tuple[Marking, ...] = ()

    def at(self, along: float) -> tuple[Marking, Marking]:
        """Left and right, this far from the lane's start."""
        left, right = self
        return _stretch_at(left, along) if left else _UNKNOWN, _stretch_at(right, along) if right else _UNKNOWN


_UNKNOWN = Marking()


def _stretch_at(stretches: tuple[Marking, ...], along: float) -> Marking:
    for stretch in stretches[::-1]:
        if stretch.start <= along or stretch.start <= 0:
            return stretch
    return _UNKNOWN
