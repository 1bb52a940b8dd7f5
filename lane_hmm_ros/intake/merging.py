"""Recorded streams as one, in the order in which they would have arrived on the vehicle."""
from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from lane_hmm_ros.drivers.order import MOST_WILD, with_due_times
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.channel import GRACE
from lane_hmm_ros.intake.clocks import WINDOWS
from lane_hmm_ros.intake.legs import LONGEST_LEG
from lane_hmm_ros.intake.stream import Intake
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry, Sensor

OTHER_CLOCK = 1800.0  # s; a stream that starts so much later than the fixes has a clock of its own

Sample = Odometry | LaneMarkings
_Each = TypeVar('_Each', bound=Measurement)


def merged(intake: Intake, fixes: Iterable[Measurement], *others: Iterable[Sample],
           gyro: Iterable[Odometry] | None = None) -> Iterator[Measurement]:
    """`intake` must take each measurement before the next is asked for, since it finds the clocks."""
    ignored = Sensor.NONE if gyro is None else Sensor.YAW_RATE
    streams = [stream for stream in (*(_Stream(intake, samples, ignored) for samples in others),
                                     _Stream(intake, gyro or (), Sensor.SPEED)) if stream.head]
    fixes = iter(fixes) if gyro is None else (_without(each, ignored) for each in fixes)
    if not streams:
        yield from fixes
        return
    early, fixes = _settled(fixes, _is_usable_fix)
    yield from early
    if (first := next(fixes, None)) is None:
        return
    fixes = itertools.chain([first], fixes)
    if apart := [stream for stream in streams if abs(stream.time() - first.time) > LONGEST_LEG]:  # on other clocks?
        opening, fixes = _opening(fixes, first.time)
        known: tuple[float, float] | None = None
        for stream in apart:
            known = stream.time(), stream.find_clock(opening, known)
    for due, fix in with_due_times(fixes, _is_usable_fix):
        if isinstance(fix, Fix) and math.isfinite(due):
            yield from _until(streams, due + 1e-4, fix.defect is not None)
        yield fix
    yield from _until(streams, math.inf, False)


def _is_usable_fix(each: Measurement) -> bool:
    return isinstance(each, Fix) and not each.defect


def _without(each: _Each, sensor: Sensor) -> _Each:
    is_stripped = sensor is not Sensor.NONE and isinstance(each, Odometry)
    return each._replace(**{sensor.name.lower(): None}) if is_stripped else each  # type: ignore


def _settled(stream: Iterator[_Each], counts: Callable[[_Each], bool]) -> tuple[list[_Each], Iterator[_Each]]:
    """What comes before the first that counts and whose stamp is not wild, and the rest."""
    first, times = [], []
    for each in stream:
        first.append(each)
        times += [each.time] if counts(each) else []
        if len(times) > 2 * MOST_WILD:
            break
    usual = statistics.median_low(times or [0.0])
    start = next((k for k, each in enumerate(first) if counts(each) and abs(each.time - usual) < WINDOWS), len(first))
    return first[:start], itertools.chain(first[start:], stream)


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
    head: Sample | None

    def __init__(self, intake: Intake, samples: Iterable[Sample], ignored: Sensor) -> None:
        self._intake, self._all = intake, samples
        finite = (_without(sample, ignored) for sample in samples if math.isfinite(sample.time))
        self._go_on(_settled(finite, lambda _: True)[1])
        parts = intake.sources[type(self.head)].parts if self.head else {}
        self._channels = [part.channel for sensor, part in parts.items() if sensor is not ignored]

    def _go_on(self, samples: Iterator[Sample]) -> None:
        self._samples = (entry for entry in with_due_times(samples) if entry[1].time - entry[0] < GRACE)
        self._due, self.head = next(self._samples, (math.inf, None))

    def find_clock(self, fixes: list[Measurement], known: tuple[float, float] | None) -> float:
        """Set and return the offset, if the logs were started together. `known` is another's start and offset."""
        assert self.head
        start, first_fix = self.head.time, fixes[0].time
        opening, whole = _opening(itertools.chain([self.head], (sample for _, sample in self._samples)), start)
        self._go_on(whole)
        offset = self._intake.offset_between(fixes, opening)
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
        return self._due + channel.offset

    def pop(self) -> Sample:
        head, (self._due, self.head) = self.head, next(self._samples, (math.inf, None))
        assert head
        return head
