"""What the readers of damaged bags share. rosbags needs a file's index, which a crash leaves unwritten."""
from __future__ import annotations

import bz2
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

from lane_hmm_ros import optional
from lane_hmm_ros.logs.source import Bytes

MAX_CHUNK = 2**28  # bytes, unpacked; recorders write chunks of about 1 MiB
MAX_MESSAGE = 2**16  # bytes; a GNSS message has a few hundred
ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'
_STEP = 2**12


class Channel(NamedTuple):
    topic: str
    type: str


class Recorded(NamedTuple):
    channel: Channel
    time: int  # ns, on the recorder's clock
    data: bytes


class Record(Protocol):
    @property
    def end(self) -> int:
        """Where the next record starts."""


R = TypeVar('R', bound=Record)


def walk(data: Bytes, start: int, parse: Callable[[Bytes, int], R | None], marks: re.Pattern[bytes]) -> Iterator[R]:
    """Records one after another. Where the next is implausible, the search goes on at the next of the `marks`."""
    record = parse(data, start)
    while True:
        if record:
            yield record
            if record.end == len(data):
                return
            if following := parse(data, record.end):
                start, record = record.end, following
                continue
        # From within the last record, because the damage may be in its length.
        if not (mark := marks.search(data, start + 1)):
            return
        start = mark.start()
        record = parse(data, start)
        if record and record.end < len(data) and not parse(data, record.end):
            record = None


def unpack(compression: str, data: Bytes, start: int = 0, end: int | None = None) -> Iterator[bytes]:
    """Pieces of a compressed stream, up to the place where it is cut off. Raises ValueError where it is damaged."""
    stream = _decompressor(compression)
    end = len(data) if end is None else min(end, len(data))
    while stream and not stream.eof and (start < end or not stream.needs_input):
        stop = min(start + _STEP, end) if stream.needs_input else start
        try:
            yield stream.decompress(data[start:stop], max_length=2**20)
        except Exception as error:  # each library has its own
            raise ValueError(error) from error
        start = stop


def unpack_chunk(compression: str, data: Bytes, start: int = 0, end: int | None = None,
                 limit: int = MAX_CHUNK) -> bytes:
    """Nothing if it is damaged: that shows late, and by then has spread through what came before."""
    chunk = bytearray()
    try:
        for piece in unpack(compression, data, start, end):
            chunk += piece
            if len(chunk) > limit:
                break
    except ValueError:
        return b''
    return bytes(chunk)


def _decompressor(compression: str) -> Any:
    if compression == 'zstd':
        module = 'compression.zstd' if sys.version_info >= (3, 14) else 'backports.zstd'
        return optional.require(module, 'Reading a compressed bag').ZstdDecompressor()
    if compression == 'lz4':
        return optional.require('lz4.frame', 'Reading a compressed bag').LZ4FrameDecompressor()
    return bz2.BZ2Decompressor() if compression == 'bz2' else None
