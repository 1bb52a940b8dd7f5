"""Opening a log of any format."""
from __future__ import annotations

import functools
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Generic, TypeVar

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import nmea, rtklib, ubx
from lane_hmm_ros.logs.bag import reader as bag
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.logs.source import HEAD, MAX_LINE, Progress, Source
from lane_hmm_ros.logs.table import header, sensors
from lane_hmm_ros.logs.table import reader as table
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

T = TypeVar('T', bound=Measurement, covariant=True)

# In this order, because a UBX log or a table may hold NMEA too.
_FILE_READERS = ((ubx.recognises, ubx.read), (rtklib.recognises, rtklib.read), (table.recognises, table.read),
                 (nmea.recognises, nmea.read))
_NOT_LOGS = {
    b'\x1f\x8b': 'it is compressed with gzip; unpack it first',
    b'PK\x03\x04': 'it is a zip archive or a workbook; unpack it, or save the sheet as CSV',
    b'\xd0\xcf\x11\xe0': 'it is a workbook; save the sheet as CSV',
}


class Log(Generic[T]):
    """Iterate it for the fixes, in the order recorded. Epochs without a solution have `Quality.NO_FIX`."""

    def __init__(self, path: Path, options: LogOptions, progress: Progress | None,
                 read: Callable[[Source], Iterator[T]] | None = None) -> None:
        self._read = read or _fixes
        self._open = functools.partial(Source, path, options, progress)
        self._source = self._open()

    @property
    def skipped(self) -> int:
        """Unreadable records so far. A damaged stretch that hides how many it held counts as one."""
        return self._source.skipped

    @property
    def first_skip(self) -> str | None:
        """The place of the first unreadable record, and the cause."""
        return self._source.first_skip

    def __iter__(self) -> Iterator[T]:
        source = self._source = self._open()
        fix = None
        try:
            with ExitStack() as cleanup:
                if source.path.is_fifo():
                    source.path = _copy(source.path, Path(cleanup.enter_context(tempfile.TemporaryDirectory())))
                for fix in self._read(source):
                    yield fix  # type: ignore[misc]
        except OSError as error:
            raise source.error(f'cannot read it: {error.strerror or error}') from error
        source.advance(1.0)
        if fix is None:
            raise source.error(f'no fix in it is readable; {source.first_skip}' if source.skipped
                               else 'it holds no fixes')


def read_log(path: str | Path, options: LogOptions | None = None, progress: Progress | None = None) -> Log[Fix]:
    """A CSV, UBX, NMEA or RTKLIB file, or a bag. Iterating it raises LogError if it gives no fix at all."""
    return Log(Path(path), options or LogOptions(), progress)


def read_odometry(path: str | Path, options: LogOptions | None = None) -> Log[Odometry]:
    return Log(Path(path), options or LogOptions(), None, sensors.read_odometry)


def read_markings(path: str | Path, options: LogOptions | None = None) -> Log[LaneMarkings]:
    return Log(Path(path), options or LogOptions(), None, sensors.read_markings)


def read_measurements(path: str | Path, options: LogOptions | None = None, progress: Progress | None = None, *,
                      odometry: bool, markings: bool) -> Log[Measurement]:
    return read_log(path, options, progress)


def _fixes(source: Source) -> Iterator[Fix]:
    return _reader(source)(source)


def _copy(pipe: Path, folder: Path) -> Path:
    """Readers look ahead, which a pipe does not allow."""
    with pipe.open('rb') as stream, (folder / 'piped').open('wb') as copy:
        shutil.copyfileobj(stream, copy)
    return folder / 'piped'


def _reader(source: Source) -> Callable[[Source], Iterator[Fix]]:
    if bag.recognises(source):
        return bag.read
    for start, cause in _NOT_LOGS.items():
        if source.head.startswith(start):
            raise source.error(cause)
    if not source.path.is_file():
        raise source.error('it is a device, not a file; record it to one first')
    for recognises, read in _FILE_READERS:
        if recognises(source):
            return read
    raise source.error(_why_unknown(source))


def _why_unknown(source: Source) -> str:
    if not source.head_text.strip():
        return 'it is empty'
    if ubx.has_frames(source):
        return 'it holds UBX messages, but no NAV-PVT and no NMEA; enable UBX-NAV-PVT in the receiver'
    if len(source.head_text.partition('\n')[0]) > MAX_LINE:
        return f'line 1: it is longer than the limit of {MAX_LINE} characters'
    return header.what_is_missing(source) or (
        f'its first {HEAD // 2**20} MiB are not UBX, NMEA, an RTKLIB solution, a bag, '
        'or CSV with columns named time, lat and lon')
