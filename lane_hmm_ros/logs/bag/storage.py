"""One file of a bag: through rosbags if it is whole, and salvaged if not."""
from __future__ import annotations

import contextlib
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs.bag import bounds, salvage_mcap, salvage_ros1, salvage_sqlite
from lane_hmm_ros.logs.bag.salvage import (
    MAX_CHUNK,
    MAX_EXPANSION,
    MAX_MESSAGE,
    TOO_EXPANDED,
    ZSTD_MAGIC,
    Channel,
    Recorded,
    TooLargeError,
    Unpacker,
)
from lane_hmm_ros.logs.source import mapped
from lane_hmm_ros.support import optional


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
        self._path = _unpacked(path, scratch) if _start(path).startswith(ZSTD_MAGIC) else path
        kind = _format(self._path)
        if kind is None:
            raise LogError(f'{path}: it is compressed with zstd, and holds no bag; unpack it first')
        self._format, self.ros_version = kind, kind.ros_version
        self._reader = self._open(scratch, cleanup)
        self.is_damaged = self._reader is None
        self.counts: Counter[Channel] = Counter()  # of messages; a channel may have none
        if self._reader:
            for connection in self._reader.connections:
                self.counts[Channel(connection.topic, connection.msgtype)] += connection.msgcount
        else:
            self.counts.update(message.channel for message in self._salvaged())

    def verify(self, channels: Collection[Channel], on_message: Callable[[], None]) -> None:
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

    def messages(self, channels: Collection[Channel]) -> Iterator[Recorded]:
        salvaged = (message for message in self._salvaged() if message.channel in channels)
        for message in salvaged if self.is_damaged else self._indexed(channels):
            is_packed = message.data.startswith(ZSTD_MAGIC) and self.ros_version == 2
            yield message._replace(data=_unpacked_message(message.data)) if is_packed else message

    def preview(self, channel: Channel) -> Iterator[Recorded]:
        """Needs no `verify`, but starts again if it meets damage."""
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
            if self._format.magic == salvage_sqlite.MAGIC and bounds.has_views(link):
                return None
            reader = bounds.bounded()(cleanup.enter_context, rosbag.Reader(link))
            return reader if bounds.held_at_once(reader) <= 2 * MAX_CHUNK else None
        except Exception:  # damage comes out of rosbags as errors of many kinds
            return None

    def _indexed(self, channels: Collection[Channel]) -> Iterator[Recorded]:
        connections = [one for one in self._reader.connections if Channel(one.topic, one.msgtype) in channels]
        entries, run = iter(self._reader.messages(connections) if connections else ()), bounds.bounded()
        while entry := run(next, entries, None):
            connection, time, data = entry
            yield Recorded(Channel(connection.topic, connection.msgtype), int(time), bytes(data))

    def _salvaged(self) -> Iterator[Recorded]:
        try:
            yield from self._format.salvage(self._path)
        except TooLargeError as error:
            raise LogError(f'{self._given}: {error}; if it is a real recording, decompress it first') from None


def _unpacked_message(data: bytes) -> bytes:
    try:
        return Unpacker().chunk('zstd', data, limit=MAX_MESSAGE)
    except TooLargeError:
        return b''


def _start(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(4096)


def _format(path: Path) -> _Format | None:
    """By the first bytes; by the suffix where they are damaged, and not text."""
    start = _start(path)
    return (next((kind for kind in _FORMATS if start.startswith(kind.magic)), None)
            or next((kind for kind in _FORMATS if path.suffix == kind.suffix and b'\0\0\0' in start), None))


def _unpacked(path: Path, folder: Path) -> Path:
    copy = folder / f'unpacked{Path(path.stem).suffix}'
    try:
        with mapped(path) as packed, copy.open('wb') as file, contextlib.suppress(ValueError):
            for piece in Unpacker().pieces('zstd', packed):
                file.write(piece)
                if file.tell() > MAX_EXPANSION * len(packed):
                    raise TooLargeError(TOO_EXPANDED)
    except TooLargeError as error:
        raise LogError(f'{path}: {error}') from None
    return copy
