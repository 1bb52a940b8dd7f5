"""The files of each drive on the command line: a GNSS log, and those of the other sensors."""
import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from lane_hmm_ros.cli.log_options import ProgressBar, streamed
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.logs import Log, LogOptions, read_odometry
from lane_hmm_ros.logs.recordings import read_drive
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

_READ_AHEAD = 1024  # samples; taking turns at each, the reader and the tracker would evict each other from the caches

_Sample = TypeVar('_Sample', bound=Measurement)
_Value = TypeVar('_Value')


class DriveFiles(NamedTuple):
    log: Path
    odometry: Path | None = None
    markings: Path | None = None
    second_odometry: Path | None = None

    def read(self, options: LogOptions, show_progress: bool) -> tuple[
            Iterable[Measurement], Iterable[Odometry], Iterable[LaneMarkings]]:
        """What `match` takes. Samples in the fixes' own log stay among them, in the order recorded."""
        bar = ProgressBar(self.log.name)
        log, odometry, markings = read_drive(self.log, None if self.second_odometry else self.odometry, self.markings,
                                             options, bar.show if show_progress and sys.stderr.isatty() else None)
        if self.odometry and self.second_odometry:  # split_odometry needs it apart, even if it is in the log
            odometry = read_odometry(self.odometry, options)
        return (_read_ahead(log, bar), _read_ahead(odometry, bar) if odometry else (),
                _read_ahead(markings, bar) if markings else ())

    def split_odometry(self, first: Iterable[Odometry], options: LogOptions) -> tuple[
            Iterable[Odometry], Iterable[Odometry] | None]:
        """The wheels and the gyro, in whichever order their files were given."""
        if not self.second_odometry:
            return first, None
        streams = iter(first), _read_ahead(read_odometry(self.second_odometry, options), ProgressBar(''))
        openings = [list(islice(stream, _READ_AHEAD)) for stream in streams]
        # 1 for a file with only yaw rates, -1 for one with only speeds, and 0 for one with both.
        contents = [any(each.yaw_rate is not None for each in opening) - any(each.speed is not None for each in opening)
                    for opening in openings]
        one, other = map(chain, openings, streams)
        if not all(openings):  # a sensor that was off
            return chain(one, other), None
        if contents[0] == contents[1]:
            raise ConfigError(f'--odometry names {self.odometry} and {self.second_odometry}, which hold the same '
                              'signals; give one file with the speed and one with the yaw rate')
        return (one, other) if contents[0] < contents[1] else (other, one)


Recording = DriveFiles  # a released name


def add_recording_options(parser: argparse.ArgumentParser, several: bool = True) -> None:
    parser.add_argument('logs', metavar='LOG', nargs='+' if several else 1, type=Path,
                        help='a GNSS log in any format' + ', or several' * several)
    for flag, content, more in (('--odometry', 'speed and yaw rate', '; twice as often for a gyro in its own file'),
                                ('--markings', "a camera's lane markings", '')):
        parser.add_argument(flag, metavar='FILE', type=Path, nargs='?', action='append', default=[],
                            help=f'a CSV file or bag with {content}; with no FILE, LOG itself. '
                                 + f'Give it once for all logs, or once for each{more}' * several)


def recordings_from(options: argparse.Namespace) -> list[DriveFiles]:
    def files(flag: str, given: Sequence[Path | None]) -> Sequence[Path | None]:
        if not given:
            return [None] * len(logs)
        return [path or log for path, log in zip(for_each(logs, given, flag), logs, strict=True)]

    logs = options.logs
    is_paired = len(options.odometry) == 2 * len(logs)
    first, second = (options.odometry[::2], options.odometry[1::2]) if is_paired else (options.odometry, [])
    return list(map(DriveFiles, logs, files('--odometry', first), files('--markings', options.markings),
                    files('--odometry', second)))


def for_each(logs: Sequence[Path], given: Sequence[_Value], flag: str) -> list[_Value]:
    if len(given) not in (1, len(logs)):
        raise ConfigError(f'{flag} names {len(given)} logs for {len(logs)}; give one for all, or one for each')
    return list(given) * (len(logs) // len(given))


def _read_ahead(log: Log[_Sample], bar: ProgressBar) -> Iterator[_Sample]:
    samples = streamed(log, bar)
    return chain.from_iterable(iter(lambda: list(islice(samples, _READ_AHEAD)), []))
