"""The messages of an MCAP file, read front to back without its index."""
import contextlib
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from lane_hmm_ros.logs.bag.salvage import MAX_MESSAGE, BagChannel, Record, Recorded, records
from lane_hmm_ros.logs.source import Bytes, mapped

MAGIC = b'\x89MCAP0\r\n'

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _LAST_OPCODE = 3, 4, 5, 6, 15
_PREFIX = struct.Struct('<BQ')  # opcode, length
_MESSAGE_START = struct.Struct('<H4xQ8x')  # channel, log time
_COMPRESSION = re.compile(rb'\0{4}|\x03\0{3}(lz4)|\x04\0{3}(zstd)')
_CHECKSUM_OFFSET, _COMPRESSION_OFFSET = 24, 28
_MARKS = re.compile(rb'[\x03-\x06]...\0{5}', re.DOTALL)


def salvage(path: Path) -> Iterator[Recorded]:
    with mapped(path) as file:
        channels = _channels(file)
        for data, record in records(file, len(MAGIC), _parse, _MARKS):
            if record.opcode == _MESSAGE and _MESSAGE_START.size <= record.end - record.start <= MAX_MESSAGE:
                channel, time = _MESSAGE_START.unpack_from(data, record.start)
                if channel in channels:
                    yield Recorded(channels[channel], time, data[record.start + _MESSAGE_START.size:record.end])


def _channels(file: Bytes) -> dict[int, BagChannel]:
    """Searches the whole file: the summary at its end repeats the channels that a damaged first chunk has lost."""
    types: dict[int, str] = {}
    topics: dict[int, tuple[str, int]] = {}
    for data, record in records(file, len(MAGIC), _parse, _MARKS):
        with contextlib.suppress(struct.error, ValueError):
            if record.opcode == _SCHEMA:
                types[struct.unpack_from('<H', data, record.start)[0]] = _name(data, record.start + 2)
            elif record.opcode == _CHANNEL:
                channel, schema = struct.unpack_from('<HH', data, record.start)
                topics[channel] = _name(data, record.start + 4), schema
    return {channel: BagChannel(topic, types[schema]) for channel, (topic, schema) in topics.items() if schema in types}


def _parse(data: Bytes, position: int) -> Record | None:
    start = position + _PREFIX.size
    if start > len(data):
        return None
    opcode, length = _PREFIX.unpack_from(data, position)
    if opcode != _CHUNK:
        plausible = 1 <= opcode <= _LAST_OPCODE and 4 <= length <= len(data) - start
        return Record(opcode, start, start + length) if plausible else None
    if not (compression := _COMPRESSION.match(data, start + _COMPRESSION_OFFSET)):
        return None
    content = compression.end() + 8
    name = (compression[1] or compression[2] or b'').decode()
    if not name:
        return Record(opcode, content, content)  # the records of a plain chunk simply follow its header
    if start + length > len(data):
        return Record(opcode, content, len(data), name)
    if start + length <= content:
        return Record(opcode, content, content)
    checksum, = struct.unpack_from('<I', data, start + _CHECKSUM_OFFSET)
    return Record(opcode, content, start + length, name, checksum)


def _name(data: Bytes, position: int) -> str:
    length, = struct.unpack_from('<I', data, position)
    if not re.fullmatch(rb'[\w/]+', name := data[position + 4:position + 4 + min(length, 256)]):
        raise ValueError('not the name of a topic or a type')
    return name.decode()
