"""Recorded streams as one, in the order in which they would have arrived on the vehicle."""
from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.stream import Intake
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

OTHER_CLOCK = 1800.0  # s; a stream that starts so much later than the fixes has a clock of its own

Sample = Odometry | LaneMarkings


def merged(intake: Intake, fixes: Iterable[Measurement], *others: Iterable[Sample]) -> Iterator[Measurement]:
    """`intake` must take each measurement before the next is asked for, since it finds the clocks."""
    streams: list[_Stream] | None = None
    for fix in fixes:
        if isinstance(fix, Fix) and math.isfinite(fix.time) and (streams is not None or not fix.defect):
            if streams is None:
                streams = [stream for each in others if (stream := _Stream(intake, each, fix.time)).head]
            if streams:
                yield from _until(streams, fix.time + 1e-4, fix.defect is not None)
        yield fix
    yield from _until(streams or [], math.inf, False)


def _until(streams: list[_Stream], time: float, is_unusable: bool) -> Iterator[Sample]:
    while streams:
        first = min(streams, key=_Stream.time) if len(streams) > 1 else streams[0]
        due = first.time()
        if not first.head or due > time or (is_unusable and time - due > OTHER_CLOCK):
            return
        yield first.pop()


class _Stream:
    def __init__(self, intake: Intake, samples: Iterable[Sample], first_fix: float) -> None:
        self._samples = (sample for sample in samples if math.isfinite(sample.time))
        self.head = next(self._samples, None)
        if not self.head:
            return
        self._channels = [part.channel for part in intake.sources[type(self.head)].parts.values()]
        lead = self.head.time - first_fix
        can_look_ahead = not isinstance(samples, Iterator)
        if lead > OTHER_CLOCK or (lead < 0 and (all(sample.time < first_fix for sample in samples) if can_look_ahead
                                                else lead < -24 * OTHER_CLOCK)):
            for channel in self._channels:  # the two were probably started together
                channel.coarse_offset = -lead

    def time(self) -> float:
        """Of the next sample, on the fixes' clock."""
        channels = self._channels
        channel = channels[0] if channels[0].has_samples else channels[-1]
        return self.head.time + channel.offset if self.head else math.inf

    def pop(self) -> Sample:
        head, self.head = self.head, next(self._samples, None)
        assert head
        return head
