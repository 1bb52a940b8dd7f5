"""One file of a bag: read through rosbags, within our limits, if it is whole, and salvaged if it is not."""
import contextlib
import contextvars
import functools
import importlib
import itertools
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs.bag import salvage, salvage_mcap, salvage_ros1, salvage_sqlite
from lane_hmm_ros.logs.bag.salvage import MAX_CHUNK, BagChannel, Recorded, TooLargeError, Unpacker
from lane_hmm_ros.support import optional

ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'

_UNPACKER: contextvars.ContextVar[Unpacker] = contextvars.ContextVar('unpacker')


class _Format(NamedTuple):
    magic: bytes
    suffix: str
    ros_version: int
    salvage: Callable[[Path], Iterator[Recorded]]


_FORMATS = (_Format(salvage_mcap.MAGIC, '.mcap', 2, salvage_mcap.salvage),
            _Format(salvage_sqlite.MAGIC, '.db3', 2, salvage_sqlite.salvage),
            _Format(salvage_ros1.MAGIC, '.bag', 1, salvage_ros1.salvage))


def is_storage(path: Path) -> bool:
    return path.is_file() and (_start(path).startswith(ZSTD_MAGIC) or _format(path) is not None)


class Storage:
    def __init__(self, path: Path, cleanup: contextlib.ExitStack) -> None:
        self.name, self._given = path.name, path
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._path = salvage.unpacked_file(path, scratch) if _start(path).startswith(ZSTD_MAGIC) else path
        kind = _format(self._path)
        if kind is None:
            raise LogError(f'{path}: it is compressed with zstd, and holds no bag; unpack it first')
        self._format, self.ros_version = kind, kind.ros_version
        self._reader = self._open(scratch, cleanup)
        self.is_damaged = self._reader is None
        self.counts: Counter[BagChannel] = Counter()  # of messages; a channel may have none
        if self._reader:
            for connection in self._reader.connections:
                self.counts[BagChannel(connection.topic, connection.msgtype)] += connection.msgcount
        else:
            self.counts.update(message.channel for message in self._salvaged())

    def verify(self, channels: Collection[BagChannel], on_message: Callable[[], None]) -> None:
        """Call this before `messages`. After damage within a chunk, rosbags may pass over the rest in silence."""
        if self.is_damaged:
            return
        missing = sum(self.counts[channel] for channel in channels)
        try:
            for _ in self._indexed(channels):
                missing -= 1
                on_message()
        except Exception:
            self.is_damaged = True
        self.is_damaged |= missing > 0

    def messages(self, channels: Collection[BagChannel]) -> Iterator[Recorded]:
        salvaged = (message for message in self._salvaged() if message.channel in channels)
        for message in salvaged if self.is_damaged else self._indexed(channels):
            is_packed = message.data.startswith(ZSTD_MAGIC) and self.ros_version == 2
            yield message._replace(data=salvage.unpacked_message(message.data)) if is_packed else message

    def preview(self, channel: BagChannel) -> Iterator[Recorded]:
        """As `messages`, with no need for `verify`. If it meets damage, it starts again from the first message."""
        try:
            yield from self.messages([channel])
        except Exception:
            self.is_damaged = True
            yield from self.messages([channel])

    def _open(self, scratch: Path, cleanup: contextlib.ExitStack) -> Any:
        rosbag = optional.require(f'rosbags.rosbag{self.ros_version}', 'Reading a bag')
        if salvage_sqlite.journal_of(self._path):
            return None  # rosbags would pass over it
        link = scratch / f'link{self._format.suffix}'  # rosbags goes by the suffix
        link.symlink_to(self._path.resolve())
        try:
            if self._format.magic == salvage_sqlite.MAGIC and _has_views(link):
                return None
            reader = _bounded()(cleanup.enter_context, rosbag.Reader(link))
            return reader if _held_at_once(reader) <= 2 * MAX_CHUNK else None
        except Exception:  # damage comes out of rosbags as errors of many kinds
            return None

    def _indexed(self, channels: Collection[BagChannel]) -> Iterator[Recorded]:
        connections = [one for one in self._reader.connections if BagChannel(one.topic, one.msgtype) in channels]
        entries, run = iter(self._reader.messages(connections) if connections else ()), _bounded()
        while entry := run(next, entries, None):
            connection, time, data = entry
            yield Recorded(BagChannel(connection.topic, connection.msgtype), int(time), bytes(data))

    def _salvaged(self) -> Iterator[Recorded]:
        try:
            yield from self._format.salvage(self._path)
        except TooLargeError as error:
            raise LogError(f'{self._given}: {error}; if it is a real recording, decompress it first') from None


def _start(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(4096)


def _format(path: Path) -> _Format | None:
    """By the first bytes; by the suffix where they are damaged, and not text."""
    start = _start(path)
    return (next((kind for kind in _FORMATS if start.startswith(kind.magic)), None)
            or next((kind for kind in _FORMATS if path.suffix == kind.suffix and b'\0\0\0' in start), None))


def _bounded() -> Callable[..., Any]:
    """Gives `run(function, *arguments)`, under which rosbags unpacks within our limits for one pass through a file."""
    _patch_rosbags()
    context = contextvars.copy_context()
    context.run(_UNPACKER.set, Unpacker())
    return context.run


def _has_views(database: Path) -> bool:
    """No recorder makes an SQL view, and a query of one may never end."""
    with contextlib.closing(sqlite3.connect(f'{database.as_uri()}?immutable=1', uri=True)) as connection:
        return any(connection.execute("SELECT 1 FROM sqlite_master WHERE type = 'view'"))


def _held_at_once(reader: Any) -> int:
    """In bytes. To sort an MCAP file's messages, rosbags keeps all chunks that overlap in time."""
    chunks = getattr(getattr(reader, 'storage', None), 'chunks', ())
    edges = sorted(edge for chunk in chunks for edge in ((chunk.message_start_time, 0, chunk.uncompressed_size),
                                                         (chunk.message_end_time, 1, -chunk.uncompressed_size)))
    return max(itertools.accumulate(size for _, _, size in edges), default=0)


@functools.cache
def _patch_rosbags() -> None:
    """It unpacks chunks of any size, and has no hook to stop that. Outside `_bounded` it works as before."""
    mcap, sqlite, ros1 = (vars(importlib.import_module(f'rosbags.{name}'))
                          for name in ('rosbag2.storage_mcap', 'rosbag2.storage_sqlite3', 'rosbag1.reader'))
    for name in ('zstd', 'lz4', 'bz2'):
        for table in (mcap.get('DECOMPRESSORS', {}), ros1.get('decompressors', {})):
            _divert(table, name, functools.partial(_unpack, name))
    for module in (mcap, sqlite):
        _divert(module, 'parse_qos', lambda _: [])  # YAML of any length and depth, which we do not need


def _unpack(compression: str, data: bytes, *_: int) -> bytes:
    return _UNPACKER.get().chunk(compression, data)


def _divert(table: dict[str, Any], name: str, ours: Callable[..., Any]) -> None:
    if theirs := table.get(name):
        table[name] = lambda *arguments: (ours if _UNPACKER.get(None) else theirs)(*arguments)
