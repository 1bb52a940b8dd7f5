"""The flags and the reading that every command with a LOG shares."""
import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import LogOptions, read_log

logger = logging.getLogger(__name__)


def add_log_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group('reading logs')


def log_options_from(options: argparse.Namespace) -> LogOptions:
    return LogOptions()


def fixes_from(path: str | Path, log_options: LogOptions, show_progress: bool = True) -> Iterator[Fix]:
    log = read_log(path, log_options)
    yield from log
    if log.skipped:
        logger.warning('%s: skipped %d unreadable records', path, log.skipped)
