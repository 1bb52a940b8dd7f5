"""One log while it is read: its lines or bytes, the progress, and the count of what was unreadable."""
import functools
import io
import itertools
import logging
import mmap
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.support.text_encoding import marked_encoding

logger = logging.getLogger(__name__)

MAX_LINE = 2**16  # characters
HEAD = 2**20  # bytes; a log shows its format within this many

Progress = Callable[[float], None]  # is called with the share that has been read
Bytes = bytes | mmap.mmap
_T = TypeVar('_T')


class LogSource:
    def __init__(self, name: Path, options: LogOptions, progress: Progress | None = None) -> None:
        self.name = name
        self.path = name  # of a temporary copy, if the log comes through a pipe
        self.options = options
        self.skipped = 0
        self.first_skip: str | None = None
        self._progress = progress
        self._warnings: set[str] = set()

    def error(self, cause: str) -> LogError:
        return LogError(f'{self.name}: {cause}')

    def warn(self, remark: str) -> None:
        """Says each remark once."""
        if remark not in self._warnings:
            self._warnings.add(remark)
            logger.warning('%s: %s', self.name, remark)

    def skip(self, place: str, cause: object, count: int = 1) -> None:
        self.skipped += count
        self.first_skip = self.first_skip or f'{place}: {cause}'

    def advance(self, share: float) -> None:
        if self._progress:
            self._progress(min(share, 1.0))

    @functools.cached_property
    def head(self) -> bytes:
        with self.path.open('rb') as file:
            return file.read(HEAD)

    @functools.cached_property
    def head_text(self) -> str:
        return self._as_text(io.BytesIO(self.head)).read()

    def lines(self, looking_ahead: bool = False) -> Iterator[tuple[int, str]]:
        """Numbered lines, with their newlines. A look ahead neither counts overlong lines nor reports progress."""
        size = self.path.stat().st_size
        with self.path.open('rb') as file, self._as_text(file) as text:
            number = 0
            while line := text.readline(MAX_LINE + 1):
                # Zeros are what a power cut leaves in a file, and the line after them is good.
                if not (line := line.lstrip('\0\ufeff')):
                    continue
                number += 1
                if len(line) <= MAX_LINE:
                    yield number, line
                else:
                    while line and not line.endswith('\n'):
                        line = text.readline(MAX_LINE)
                    if not looking_ahead:
                        self.skip(f'line {number}', f'it is longer than the limit of {MAX_LINE} characters')
                if number % 1024 == 0 and not looking_ahead:
                    self.advance(file.tell() / size)

    def blocks(self) -> Iterator[str]:
        """The text in pieces, for a format that needs no line ends."""
        size = self.path.stat().st_size
        with self.path.open('rb') as file, self._as_text(file) as text:
            while block := text.read(MAX_LINE):
                yield block
                self.advance(file.tell() / size)

    def _as_text(self, file: io.BufferedReader | io.BytesIO) -> io.TextIOWrapper:
        # Everything that is read is ASCII, so a legacy code page only garbles cells that nobody looks at.
        return io.TextIOWrapper(file, marked_encoding(self.head) or 'utf-8', errors='replace')


Source = LogSource  # a released name


def backwards(samples: Iterator[_T], batch_size: int = 50_000) -> Iterator[_T]:
    """The samples in reverse order. All but one batch wait in a temporary file."""
    with tempfile.TemporaryFile() as file:
        starts = []
        while len(batch := list(itertools.islice(samples, batch_size))) == batch_size:
            starts.append(file.tell())
            pickle.dump(batch, file)
        yield from reversed(batch)
        for start in reversed(starts):
            file.seek(start)
            yield from reversed(pickle.load(file))


@contextmanager
def mapped(path: Path) -> Iterator[Bytes]:
    """A file's bytes, which the system reads as they are touched."""
    if not path.stat().st_size:
        yield b''
        return
    with path.open('rb') as file:
        yield mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)  # closes when its last match object has gone
