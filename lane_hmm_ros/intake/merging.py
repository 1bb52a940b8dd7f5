"""Recorded streams as one, in the order in which they would have arrived on the vehicle."""
from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TypeVar

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.clocks import WINDOWS
from lane_hmm_ros.intake.stream import Intake
from lane_hmm_ros.model.legs import LONGEST_LEG
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

OTHER_CLOCK = 1800.0  # s; a stream that starts so much later than the fixes has a clock of its own

Sample = Odometry | LaneMarkings
_Each = TypeVar('_Each', bound=Measurement)


def merged(intake: Intake, fixes: Iterable[Measurement], *others: Iterable[Sample]) -> Iterator[Measurement]:
    """`intake` must take each measurement before the next is asked for, since it finds the clocks."""
    fixes = iter(fixes)
    for first in fixes:
        if isinstance(first, Fix) and not first.defect:
            break
        yield first
    else:
        return
    fixes = itertools.chain([first], fixes)
    streams = [stream for samples in others if (stream := _Stream(intake, samples)).head]
    if apart := [stream for stream in streams if abs(stream.time() - first.time) > LONGEST_LEG]:  # on other clocks?
        opening, fixes = _opening(fixes, first.time)
        known: tuple[float, float] | None = None
        for stream in apart:
            known = stream.time(), stream.find_clock(opening, known)
    for fix in fixes:
        if streams and isinstance(fix, Fix) and math.isfinite(fix.time):
            yield from _until(streams, fix.time + 1e-4, fix.defect is not None)
        yield fix
    yield from _until(streams, math.inf, False)


def _opening(stream: Iterator[_Each], start: float) -> tuple[list[_Each], Iterator[_Each]]:
    """Its first minutes, and the whole of it."""
    opening = []
    for each in stream:
        opening.append(each)
        if abs(each.time - start) > WINDOWS:  # each lasts about a second
            break
    return opening, itertools.chain(opening, stream)


def _until(streams: list[_Stream], time: float, is_unusable: bool) -> Iterator[Sample]:
    while streams:
        first = min(streams, key=_Stream.time) if len(streams) > 1 else streams[0]
        due = first.time()
        if not first.head or due > time or (is_unusable and time - due > OTHER_CLOCK):
            return
        yield first.pop()


class _Stream:
    def __init__(self, intake: Intake, samples: Iterable[Sample]) -> None:
        self._intake, self._all = intake, samples
        self._samples: Iterator[Sample] = (sample for sample in samples if math.isfinite(sample.time))
        self.head = next(self._samples, None)
        self._channels = [part.channel for part in intake.sources[type(self.head)].parts.values()] if self.head else []

    def find_clock(self, fixes: list[Measurement], known: tuple[float, float] | None) -> float:
        """Set and return the offset, if the logs were started together. `known` is another's start and offset."""
        assert self.head
        start, first_fix = self.head.time, fixes[0].time
        opening, self._samples = _opening(self._samples, start)
        offset = self._intake.offset_between(fixes, [self.head, *opening])
        if offset is None and known and abs(known[0] - start) < LONGEST_LEG:
            offset = known[1]
        if offset is None:
            ends_before = (start < first_fix - 24 * OTHER_CLOCK if isinstance(self._all, Iterator)
                           else not any(sample.time >= first_fix for sample in self._all))
            offset = first_fix - start if ends_before or start > first_fix + OTHER_CLOCK else 0.0
        for channel in self._channels:
            channel.coarse_offset = offset if abs(offset) > 1 else 0.0
        return offset

    def time(self) -> float:
        """Of the next sample, on the fixes' clock."""
        channels = self._channels
        channel = channels[0] if channels[0].has_samples else channels[-1]
        return self.head.time + channel.offset if self.head else math.inf

    def pop(self) -> Sample:
        head, self.head = self.head, next(self._samples, None)
        assert head
        return head
