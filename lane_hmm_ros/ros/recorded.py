"""A recorded drive for the replay: a GNSS log, and the files of the other sensors."""
from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from pathlib import Path

from lane_hmm_ros.drivers.order import with_due_times
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.merging import OTHER_CLOCK
from lane_hmm_ros.logs import Log, LogOptions, read_markings, read_measurements, read_odometry
from lane_hmm_ros.sensors import Measurement


class RecordedDrive:
    """Iterate it for all measurements, as `match` hands them to the tracker. An empty name is no file."""

    def __init__(self, log_file: str, odometry_file: str, markings_file: str, options: LogOptions) -> None:
        def is_the_log(file: str) -> bool:
            return bool(file) and Path(file).resolve() == Path(log_file).resolve()

        others = ((odometry_file, read_odometry), (markings_file, read_markings))
        self._logs: list[tuple[str, Log[Measurement]]] = [
            *((file, read(file, options)) for file, read in others if file and not is_the_log(file)),
            (log_file, read_measurements(log_file, options, odometry=is_the_log(odometry_file),
                                         markings=is_the_log(markings_file)))]

    def __iter__(self) -> Iterator[Measurement]:
        *others, log = (log for _, log in self._logs)
        start = next((fix.time for fix in log if isinstance(fix, Fix) and not fix.defect), 0.0) if others else 0.0
        streams = [*(_timed(other, _offset(other, start)) for other in others), _timed(log, 0.0)]
        return (measurement for _, measurement in heapq.merge(*streams, key=lambda entry: entry[0]))

    def warnings(self) -> list[str]:
        """Of what was unreadable so far."""
        return [f'{file}: skipped {log.skipped} unreadable records (first: {log.first_skip})'
                for file, log in self._logs if log.skipped]


def _offset(samples: Iterable[Measurement], first_fix: float) -> float:
    """A file whose times cannot be the fixes' is taken to have started with them."""
    lead = next((due for due, _ in with_due_times(samples)), first_fix) - first_fix
    return -lead if lead > OTHER_CLOCK or all(sample.time < first_fix for sample in samples) else 0.0


def _timed(measurements: Iterable[Measurement], offset: float) -> Iterator[tuple[float, Measurement]]:
    return ((due + offset, measurement) for due, measurement in with_due_times(measurements))
