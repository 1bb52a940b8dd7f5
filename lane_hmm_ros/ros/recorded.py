"""A recorded drive for the replay: a GNSS log, and the files of the other sensors."""
from __future__ import annotations

import heapq
from collections.abc import Iterator
from pathlib import Path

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
        return heapq.merge(*(log for _, log in self._logs), key=lambda measurement: measurement.time)

    def warnings(self) -> list[str]:
        """Of what was unreadable so far."""
        return [f'{file}: skipped {log.skipped} unreadable records (first: {log.first_skip})'
                for file, log in self._logs if log.skipped]
