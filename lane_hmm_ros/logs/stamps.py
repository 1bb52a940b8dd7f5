"""Mending the order and the stamps of a file's samples."""
import dataclasses
import heapq
import itertools
import statistics
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeVar, cast

from lane_hmm_ros.drivers.order import with_due_times
from lane_hmm_ros.drivers.repeats import REPUBLISHED, Repeats
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import distance
from lane_hmm_ros.logs.source import LogSource, backwards
from lane_hmm_ros.sensors import Measurement

_Sample = TypeVar('_Sample', bound=Measurement)

_ENOUGH_TIMES, _MOST_SAMPLES = 12, 5000  # how much of a file's start is examined
_MOVED, _JITTER = 2.0, 0.5  # m


def mended(source: LogSource, samples: Iterator[_Sample]) -> Iterator[_Sample]:
    """Reverses a file that runs newest first, and spreads out samples that share a whole second."""
    first, times = _start(samples)
    steps = [later - earlier for earlier, later in pairwise(times)]
    if sum(step < 0 for step in steps) > max(0.75 * len(steps), 1):
        source.warn('it runs newest first, and is read from its end')
        samples = backwards(itertools.chain(first, samples))
        first, times = _start(samples)
    samples = itertools.chain(first, samples)
    sizes = [len(run) for run in _runs(iter(first))]
    if len(times) < 2 or any(time % 1 for time in times) or statistics.median_high(sizes) < 2:
        return samples
    period = statistics.median_low(abs(later - earlier) for earlier, later in pairwise(times))
    return _spread(source, samples, period, statistics.median_high(sizes[1:-1] or sizes))


def merged(streams: Sequence[Iterator[_Sample]]) -> Iterator[_Sample]:
    """One stream, in the order of time."""
    if len(streams) == 1:
        return streams[0]
    return (sample for _, sample in heapq.merge(*map(with_due_times, streams), key=lambda entry: entry[0]))


def without_repeats(source: LogSource, samples: Iterator[_Sample]) -> Iterator[_Sample]:
    """Drops republished fixes by the same rule as the tracker, so that other users of a log do not get them."""
    repeats = Repeats()
    for sample in samples:
        if isinstance(sample, Fix) and not sample.defect and repeats.add(sample):
            source.warn(REPUBLISHED)
        else:
            yield sample


def _start(samples: Iterator[_Sample]) -> tuple[list[_Sample], list[float]]:
    """The first samples, and each new time among them."""
    first: list[_Sample] = []
    times: list[float] = []
    for sample in samples:
        first.append(sample)
        if [sample.time] != times[-1:]:
            times.append(sample.time)
        if len(times) == _ENOUGH_TIMES or len(first) == _MOST_SAMPLES:
            break
    return first, times


def _runs(samples: Iterator[_Sample]) -> Iterator[list[_Sample]]:
    """Successive samples with the same stamp."""
    for _, run in itertools.groupby(samples, lambda sample: sample.time):
        while part := list(itertools.islice(run, _MOST_SAMPLES)):
            yield part


def _spread(source: LogSource, samples: Iterator[_Sample], period: float, usual: int) -> Iterator[_Sample]:
    """Spreads each run evenly over its period. A short run at a log's or a gap's edge keeps the usual spacing."""
    votes, earlier = 0, None
    for run, following in pairwise(itertools.chain(_runs(samples), [[]])):
        time = run[0].time
        votes += _vote(run, following[:1])
        is_first, is_last = earlier != time - period, not following or following[0].time != time + period
        earlier = time
        if votes <= 0:
            yield from run
            continue
        source.warn(f'it gives about {usual} samples the same stamp, so they are spread evenly up to the next one')
        count = max(usual, len(run)) if is_first or is_last else len(run)
        for index, sample in enumerate(run, count - len(run) if is_first and not is_last else 0):
            yield _at(sample, time + period * index / count)


def _vote(run: list[_Sample], following: list[_Sample]) -> int:
    """1 for successive fixes, which advance evenly; -1 for repeats or several vehicles; 0 if it does not show."""
    if not isinstance(run[0], Fix):
        return 1
    places = [(fix.lat, fix.lon) for fix in (*run, *following) if isinstance(fix, Fix) and not fix.defect]
    if len(places) < 3:
        return 0
    length, longest = distance(places[0], places[-1]), max(itertools.starmap(distance, pairwise(places)))
    if max(length, longest) < _MOVED:
        return int(len(set(places)) > 2)
    return 1 if longest < 1.5 * length / (len(places) - 1) + _JITTER else -1


def _at(sample: _Sample, time: float) -> _Sample:
    moved: Measurement = sample
    return cast(_Sample, dataclasses.replace(moved, time=time) if isinstance(moved, Fix) else moved._replace(time=time))
