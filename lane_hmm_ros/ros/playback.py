"""What a replay plays and when: the measurements of a recorded drive, and the simulated clock between them."""
import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.order import with_due_times
from lane_hmm_ros.drivers.outgoing import Fields
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.merging import OTHER_CLOCK
from lane_hmm_ros.intake.trips import MAX_LATENESS
from lane_hmm_ros.logs import Log, LogOptions
from lane_hmm_ros.logs.recordings import read_drive
from lane_hmm_ros.sensors import Measurement, Odometry

TICK = 0.01  # s of real time between readings of the clock
LONGEST_PAUSE = 10 * SECOND  # the clock skips the rest of a longer gap
SETTLING = 0.3  # s of real time around a jump back, which subscribers may hear out of order with the fixes
SAME_CLOCK = 1.5 * SECOND  # a sample that is farther from what was played before it has a clock of its own
MAX_BATCH = 20  # samples that go out at once

Messages = Sequence[tuple[str, Fields]]  # each with the name of its topic


class PlaybackStep(NamedTuple):
    delay: float  # s of real time since the step before
    clock: int  # ns
    messages: Messages = ()


Step = PlaybackStep  # a released name


def epochs(played: Iterable[tuple[Measurement, Messages]], rate: float) -> Iterator[tuple[int, Messages]]:
    """The stamps, on the fixes' clock, at which messages go out. Samples that fall within one tick go together."""
    offsets: dict[object, int] = defaultdict(int)
    batch: list[tuple[str, Fields]] = []
    latest = last_out = None
    for measurement, messages in played:
        stamp, is_fix = stamp_of(measurement), isinstance(measurement, Fix)
        if latest is not None and not is_fix:
            sensor = type(measurement), isinstance(measurement, Odometry) and measurement.speed is None
            if abs(stamp + offsets[sensor] - latest) > SAME_CLOCK:
                offsets[sensor] = latest - stamp
            stamp = max(stamp + offsets[sensor], latest)
        latest = stamp
        batch += messages
        if is_fix or last_out is None or stamp - last_out >= TICK * rate * SECOND or len(batch) >= MAX_BATCH:
            yield stamp, batch
            batch, last_out = [], stamp
    if batch and latest is not None:
        yield latest, batch


def steps(epochs: Iterable[tuple[int, Messages]], rate: float) -> Iterator[PlaybackStep]:
    """Play epochs, each a stamp and its messages, in the order given. A late one does not turn the clock back."""
    clock = None
    for stamp, messages in epochs:
        if clock is not None and stamp >= clock - MAX_LATENESS * SECOND:
            *ticks, last = _run(clock, min(max(stamp - clock, 0), LONGEST_PAUSE), rate)
            clock = max(clock, stamp)
            yield from ticks
            yield PlaybackStep(last.delay, clock, messages)
        else:
            yield from _run_out(clock)
            clock = stamp
            yield PlaybackStep(0.0, clock)
            yield PlaybackStep(SETTLING, clock, messages)
    yield from _run_out(clock)


def _run(start: int, duration: int, rate: float) -> list[PlaybackStep]:
    """Steps that only advance the clock, one for each TICK."""
    count = max(round(duration / SECOND / rate / TICK), 1)
    delay = duration / SECOND / rate / count
    return [PlaybackStep(delay, start + duration * tick // count) for tick in range(1, count + 1)]


def _run_out(clock: int | None) -> list[PlaybackStep]:
    """Lets timers that run on the simulated clock deal with the last epoch."""
    return [] if clock is None else _run(clock, round(SETTLING * SECOND), rate=1.0)


class RecordedDrive:
    """Iterate it for all measurements, as `match` hands them to the tracker. An empty name is no file."""

    def __init__(self, log_file: str, odometry_file: str, markings_file: str, options: LogOptions) -> None:
        drive, odometry, markings = read_drive(log_file, odometry_file, markings_file, options)
        files = (odometry_file, odometry), (markings_file, markings), (log_file, drive)
        self._logs: list[tuple[str, Log[Measurement]]] = [(file, log) for file, log in files if log]

    def __iter__(self) -> Iterator[Measurement]:
        *others, log = (log for _, log in self._logs)
        start = next((fix.time for fix in log if isinstance(fix, Fix) and not fix.defect), 0.0) if others else 0.0
        streams = [*(_timed(other, _offset(other, start)) for other in others), _timed(log, 0.0)]
        return (measurement for _, measurement in heapq.merge(*streams, key=lambda entry: entry[0]))

    def warnings(self) -> list[str]:
        """One for each file that has had unreadable records so far."""
        return [f'{file}: skipped {log.skipped} unreadable records (first: {log.first_skip})'
                for file, log in self._logs if log.skipped]


def _offset(samples: Iterable[Measurement], first_fix: float) -> float:
    """A file whose times cannot be the fixes' is taken to have started with them."""
    lead = next((due for due, _ in with_due_times(samples)), first_fix) - first_fix
    return -lead if lead > OTHER_CLOCK or all(sample.time < first_fix for sample in samples) else 0.0


def _timed(measurements: Iterable[Measurement], offset: float) -> Iterator[tuple[float, Measurement]]:
    return ((due + offset, measurement) for due, measurement in with_due_times(measurements))
