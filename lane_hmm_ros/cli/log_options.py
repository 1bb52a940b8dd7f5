"""The flags and the reading that every command with a LOG shares."""
from __future__ import annotations

import argparse
import logging
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import Log, LogOptions, read_log
from lane_hmm_ros.sensors import Measurement

logger = logging.getLogger(__name__)

_Sample = TypeVar('_Sample', bound=Measurement)


def add_log_options(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, 'reading logs', LogOptions)


def log_options_from(options: argparse.Namespace) -> LogOptions:
    return settings_from(options, LogOptions)


def fixes_from(path: str | Path, log_options: LogOptions, show_progress: bool = True) -> Iterator[Fix]:
    """The log's fixes, with a progress bar on a terminal and a warning of what was unreadable."""
    bar = ProgressBar(Path(path).name)
    return streamed(read_log(path, log_options, bar.show if show_progress and sys.stderr.isatty() else None), bar)


def streamed(log: Log[_Sample], bar: ProgressBar) -> Iterator[_Sample]:
    """At the log's end, clears the bar and warns of what was unreadable."""
    try:
        yield from log
    finally:
        bar.clear()
    if log.skipped:
        records = 'record' if log.skipped == 1 else 'records'
        logger.warning('%s: skipped %d unreadable %s (first: %s)', log.path, log.skipped, records, log.first_skip)


class ProgressBar:
    """One line on standard error, for work that takes long enough to need it."""

    DELAY, INTERVAL = 1.0, 0.2  # s
    WIDTH = 30

    def __init__(self, label: str) -> None:
        self._label = label[:self.WIDTH]
        self._due = time.monotonic() + self.DELAY
        self._is_shown = False

    def __enter__(self) -> Callable[[float], None]:
        """What takes the share of the work that is done. It shows the bar only on a terminal."""
        return self.show if sys.stderr.isatty() else lambda _: None

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, share: float) -> None:
        if time.monotonic() >= self._due:
            self._due, self._is_shown = time.monotonic() + self.INTERVAL, True
            # The cursor goes back to the margin, so that a warning overwrites the bar.
            self._write(f'{self._label} [{"#" * round(share * self.WIDTH):<{self.WIDTH}}] {share:4.0%}')

    def clear(self) -> None:
        if self._is_shown:
            self._write('')

    @staticmethod
    def _write(text: str) -> None:
        print(f'\x1b[K{text}', end='\r', file=sys.stderr, flush=True)
