"""Opening a log of any format."""
import functools
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Generic, TypeVar, cast

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import gpx, nmea, rtklib, stamps, ubx
from lane_hmm_ros.logs.bag import reader as bag
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.logs.source import HEAD, MAX_LINE, LogSource, Progress
from lane_hmm_ros.logs.table import header, sensors
from lane_hmm_ros.logs.table import reader as table
from lane_hmm_ros.logs.table.columns import FIXES, MARKINGS, ODOMETRY, READINGS, Vocabulary
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

_Sample = TypeVar('_Sample', bound=Measurement, covariant=True)

# In this order, because a UBX log or a table may hold NMEA too.
_FILE_READERS = ((ubx.recognises, ubx.read), (gpx.recognises, gpx.read), (rtklib.recognises, rtklib.read),
                 (table.recognises, table.read), (nmea.recognises, nmea.read))
_NOT_LOGS = {
    b'\x1f\x8b': 'it is compressed with gzip; unpack it first',
    b'PK\x03\x04': 'it is a zip archive or a workbook; unpack it, or save the sheet as CSV',
    b'\xd0\xcf\x11\xe0': 'it is a workbook; save the sheet as CSV',
}


class Log(Generic[_Sample]):
    """Iterate it for the samples, in the order recorded. Epochs without a solution have `Quality.NO_FIX`."""

    def __init__(self, path: Path, options: LogOptions, progress: Progress | None, *, fixes: bool = True,
                 odometry: bool = False, markings: bool = False) -> None:
        self.path = path
        self._open = functools.partial(LogSource, path, options, progress)
        self._source = self._open()
        self._wanted = {'fixes': fixes, 'odometry': odometry, 'markings': markings}

    @property
    def skipped(self) -> int:
        """Unreadable records so far. A damaged stretch that hides how many it held counts as one."""
        return self._source.skipped

    @property
    def first_skip(self) -> str | None:
        """The place of the first unreadable record, and the cause."""
        return self._source.first_skip

    def __iter__(self) -> Iterator[_Sample]:
        source = self._source = self._open()
        try:
            with ExitStack() as cleanup:
                if source.path.is_fifo():
                    source.path = _copy(source.path, Path(cleanup.enter_context(tempfile.TemporaryDirectory())))
                read = bag.read_samples if bag.recognises(source) else _read_file
                samples = cast('Iterator[_Sample]', stamps.without_repeats(source, read(source, **self._wanted)))
                if (first := next(samples, None)) is not None:
                    yield first
                    yield from samples
        except OSError as error:
            raise source.error(f'cannot read it: {error.strerror or error}') from error
        source.advance(1.0)
        if first is None:
            kind = 'fix' if self._wanted['fixes'] else 'sample'
            if source.skipped:
                raise source.error(f'no {kind} in it is readable; {source.first_skip}')
            if kind == 'fix':
                raise source.error('it holds no fixes')
            source.warn('it holds no samples')  # no error: the drive can be matched without this sensor


def read_log(path: str | Path, options: LogOptions | None = None, progress: Progress | None = None) -> Log[Fix]:
    """A CSV, UBX, NMEA, GPX or RTKLIB file, or a bag. Iterating it raises LogError if it gives no fix at all."""
    return Log(Path(path), options or LogOptions(), progress)


def read_odometry(path: str | Path, options: LogOptions | None = None) -> Log[Odometry]:
    """The speeds and yaw rates in a CSV file or a bag."""
    return Log(Path(path), options or LogOptions(), None, fixes=False, odometry=True)


def read_markings(path: str | Path, options: LogOptions | None = None) -> Log[LaneMarkings]:
    """A camera's lane markings in a CSV file or a bag."""
    return Log(Path(path), options or LogOptions(), None, fixes=False, markings=True)


def read_measurements(path: str | Path, options: LogOptions | None = None, progress: Progress | None = None, *,
                      odometry: bool, markings: bool) -> Log[Measurement]:
    """A log's fixes together with its own samples: a bag's as they were recorded, and a table's by their times."""
    return Log(Path(path), options or LogOptions(), progress, odometry=odometry, markings=markings)


def _copy(pipe: Path, folder: Path) -> Path:
    """Readers look ahead, which a pipe does not allow."""
    with pipe.open('rb') as stream, (folder / 'piped').open('wb') as copy:
        shutil.copyfileobj(stream, copy)
    return folder / 'piped'


def _read_file(source: LogSource, *, fixes: bool, odometry: bool, markings: bool) -> Iterator[Measurement]:
    for start, cause in _NOT_LOGS.items():
        if source.head.startswith(start):
            raise source.error(cause)
    if not source.path.is_file():
        raise source.error('it is a device, not a file; record it to one first')
    streams = []
    if odometry:
        streams.append(stamps.mended(source, _read_sensor(source, 'odometry', ODOMETRY, sensors.read_odometry)))
    if markings:
        streams.append(stamps.mended(source, _read_sensor(source, 'markings', MARKINGS, sensors.read_markings)))
    if fixes:
        streams.append(stamps.mended(source, _read_fixes(source)))
    return stamps.merged(streams)


def _read_sensor(source: LogSource, name: str, vocabulary: Vocabulary,
                 read: Callable[[LogSource], Iterator[Measurement]]) -> Iterator[Measurement]:
    """If the file turns out to be a receiver's log, the error says so."""
    def refusal(kind: str) -> LogError:
        return source.error(f'it is {kind}, which gives fixes but no {name}; give --{name} a bag, or a CSV file with '
                            f'columns named time and {" or ".join(vocabulary.needs[0])}, or leave that flag out')

    if gpx.recognises(source):  # its tags can pass for titles
        raise refusal('a GPX track')
    try:
        yield from read(source)
    except LogError as error:
        if header.find(source, vocabulary) or header.find(source, READINGS):
            raise
        kind = _receiver_format(source)
        raise (refusal(kind) if kind else LogError(f'{error}{_title_limit(source)}')) from None


def _receiver_format(source: LogSource) -> str | None:
    if ubx.has_frames(source):
        return 'a UBX log'
    if rtklib.recognises(source):
        return 'an RTKLIB solution'
    return 'an NMEA log' if nmea.recognises(source) and not table.recognises(source) else None


def _title_limit(source: LogSource) -> str:
    """A remark for an error, if the file goes on beyond where titles are looked for."""
    if source.head_text.count('\n') <= header.MAX_TITLE_LINES and len(source.head) <= header.MAX_TITLE_CELLS:
        return ''
    return (f'; titles must stand within the limit of the first {header.MAX_TITLE_LINES} lines, '
            f'{header.MAX_TITLE_CELLS} cells and {HEAD // 2**20} MiB')


def _read_fixes(source: LogSource) -> Iterator[Fix]:
    for recognises, read in _FILE_READERS:
        if recognises(source):
            return read(source)
    raise source.error(_why_unknown(source))


def _why_unknown(source: LogSource) -> str:
    if not source.head_text.strip():
        return 'it is empty'
    if ubx.has_frames(source):
        return 'it holds UBX messages, but none with a latitude and no NMEA; enable UBX-NAV-PVT in the receiver'
    if len(source.head_text.partition('\n')[0]) > MAX_LINE:
        return f'line 1: it is longer than the limit of {MAX_LINE} characters'
    cause = header.what_is_missing(source, FIXES) or (
        f'its first {HEAD // 2**20} MiB are not UBX, NMEA, GPX, an RTKLIB solution, a bag, '
        'or CSV with columns named time, lat and lon; --column names others')
    return cause + _title_limit(source)
