"""What the readers of damaged bags share: walking through records, and unpacking within limits.

rosbags needs a file's index, which a crash leaves unwritten.
"""
import bz2
import contextlib
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs.source import Bytes, mapped
from lane_hmm_ros.support import optional

MAX_CHUNK = 2**28  # bytes, unpacked; recorders write chunks of about 1 MiB
MAX_MESSAGE = 2**16  # bytes; a GNSS message has a few hundred
MAX_EXPANSION = 1000  # recordings reach about 20
FREE_BYTES = 2**26  # may unpack beyond that, as a blank image or map does
_TOO_EXPANDED = f'it unpacks to more than the limit of {MAX_EXPANSION} times its size'
_STEP = 2**17  # bytes, in and out


class TooLargeError(LogError):
    """Whoever catches it adds the file's name to the message."""


class BagChannel(NamedTuple):
    topic: str
    type: str


Channel = BagChannel  # a released name


class Recorded(NamedTuple):
    channel: BagChannel
    time: int  # ns, on the recorder's clock
    data: bytes


class Record(NamedTuple):
    """Of an MCAP file or a ROS 1 bag."""

    opcode: int | bytes
    start: int  # of its content
    end: int
    compression: str = ''  # of a chunk, whose content is further records
    checksum: int = 0  # of a chunk's unpacked records, if its writer gave one and it is not cut off
    fields: Mapping[bytes, bytes] = {}  # of a ROS 1 record's header


_Parser = Callable[[Bytes, int], Record | None]


def records(file: Bytes, start: int, parse: _Parser, marks: re.Pattern[bytes]) -> Iterator[tuple[Bytes, Record]]:
    """As `walk`, but also through compressed chunks. Each record comes with the bytes that it lies in."""
    unpacker = Unpacker()
    for record in walk(file, start, parse, marks):
        if record.compression:
            end = record.end if record.end > record.start else None  # ROS 1 fills in a chunk's length last
            chunk = unpacker.chunk(record.compression, file, record.start, end)
            if not record.checksum or record.checksum == zlib.crc32(chunk):
                yield from ((chunk, inner) for inner in walk(chunk, 0, parse, marks))
        else:
            yield file, record


def walk(data: Bytes, start: int, parse: _Parser, marks: re.Pattern[bytes]) -> Iterator[Record]:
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
        # The search starts within the last record, because the damage may be in its length.
        if not (mark := marks.search(data, start + 1)):
            return
        start = mark.start()
        record = parse(data, start)
        if record and record.end < len(data) and not parse(data, record.end):
            record = None


class Unpacker:
    """Use one for a whole pass through a file, so that many small decompression bombs add up. Raises TooLargeError."""

    def __init__(self) -> None:
        self._allowance = FREE_BYTES

    def pieces(self, compression: str, data: Bytes, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """A stream of frames, unpacked up to the place where it is cut off. Raises ValueError where it is damaged."""
        stream, magic = _decompressor(compression), data[start:start + 4]
        end = len(data) if end is None else min(end, len(data))
        while stream and (start < end or not stream.needs_input):
            stop = min(start + _STEP, end) if stream.needs_input else start
            try:
                piece = stream.decompress(data[start:stop], max_length=_STEP)
            except Exception as error:  # each library has its own
                raise ValueError(error) from error
            if stream.eof:
                stop -= len(stream.unused_data or b'')
                stream = _decompressor(compression) if stop < end and data[stop:stop + 4] == magic else None
            self._allowance += MAX_EXPANSION * (stop - start) - len(piece)
            if self._allowance < 0:
                raise TooLargeError(_TOO_EXPANDED)
            yield piece
            start = stop

    def chunk(self, compression: str, data: Bytes, start: int = 0, end: int | None = None,
              limit: int = MAX_CHUNK) -> bytes:
        """Empty if it is damaged: a decompressor notices damage late, so its earlier output may be wrong too."""
        pieces, size = [], 0
        try:
            for piece in self.pieces(compression, data, start, end):
                pieces.append(piece)
                if (size := size + len(piece)) > limit:
                    raise TooLargeError(f'a chunk of it unpacks to more than the limit of {limit // 2**20} MiB')
        except ValueError:
            return b''
        return b''.join(pieces)


def unpacked_message(data: bytes) -> bytes:
    """Of a bag that compresses each message with zstd. Empty if it is damaged or too large."""
    try:
        return Unpacker().chunk('zstd', data, limit=MAX_MESSAGE)
    except TooLargeError:
        return b''


def unpacked_file(path: Path, folder: Path) -> Path:
    """A copy in this folder of a file that is compressed with zstd, as far as it is intact."""
    copy = folder / f'unpacked{Path(path.stem).suffix}'
    try:
        with mapped(path) as packed, copy.open('wb') as file, contextlib.suppress(ValueError):
            for piece in Unpacker().pieces('zstd', packed):
                file.write(piece)
                if file.tell() > MAX_EXPANSION * len(packed):
                    raise TooLargeError(_TOO_EXPANDED)
    except TooLargeError as error:
        raise LogError(f'{path}: {error}') from None
    return copy


def _decompressor(compression: str) -> Any:
    if compression == 'zstd':
        module = 'compression.zstd' if sys.version_info >= (3, 14) else 'backports.zstd'
        return optional.require(module, 'Reading a compressed bag').ZstdDecompressor()
    if compression == 'lz4':
        return optional.require('lz4.frame', 'Reading a compressed bag').LZ4FrameDecompressor()
    return bz2.BZ2Decompressor() if compression == 'bz2' else None
