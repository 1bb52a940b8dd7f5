"""The messages of a ROS 1 bag, read front to back without its index."""
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.logs.bag.salvage import MAX_MESSAGE, BagChannel, Record, Recorded, records
from lane_hmm_ros.logs.source import Bytes, mapped

MAGIC = b'#ROSBAG V2.0\n'

_MESSAGE, _CHUNK, _CONNECTION = b'\x02', b'\x05', b'\x07'
_MAX_HEADER, _MOST_FIELDS = 2**12, 24
_MARKS = re.compile(rb'..\0\0.\0\0\0(?:op|conn|compression|time|topic|size)=', re.DOTALL)


def salvage(path: Path) -> Iterator[Recorded]:
    with mapped(path) as file:
        channels = dict(_channels(file))
        for data, record in records(file, len(MAGIC), _parse, _MARKS):
            channel, time = channels.get(record.fields.get(b'conn')), record.fields.get(b'time', b'')
            if record.opcode == _MESSAGE and channel and len(time) == 8 and record.end - record.start <= MAX_MESSAGE:
                seconds, nanoseconds = struct.unpack('<II', time)
                yield Recorded(channel, seconds * SECOND + nanoseconds, data[record.start:record.end])


def _channels(file: Bytes) -> Iterator[tuple[bytes | None, BagChannel]]:
    for data, record in records(file, len(MAGIC), _parse, _MARKS):
        if record.opcode == _CONNECTION and (kind := _fields(data, record.start, record.end).get(b'type')):
            topic = record.fields.get(b'topic', b'').decode(errors='replace')
            yield record.fields.get(b'conn'), BagChannel(topic, kind.decode(errors='replace').replace('/', '/msg/'))


def _parse(data: Bytes, position: int) -> Record | None:
    header_length = _length(data, position)
    start = position + 4 + header_length + 4
    if header_length > _MAX_HEADER or start > len(data):
        return None
    fields = _fields(data, position + 4, start - 4)
    end = start + _length(data, start - 4)
    if fields.get(b'op') != _CHUNK:
        return Record(fields[b'op'], start, end, fields=fields) if b'op' in fields and end <= len(data) else None
    compression = fields.get(b'compression', b'').decode(errors='replace')
    if compression == 'none':
        return Record(_CHUNK, start, start)  # the records of a plain chunk simply follow its header
    return Record(_CHUNK, start, min(end, len(data)), compression)


def _fields(data: Bytes, start: int, end: int) -> dict[bytes, bytes]:
    """Empty unless a few name=value pairs fill the stretch exactly."""
    fields = {}
    for _ in range(_MOST_FIELDS):
        stop = start + 4 + _length(data, start)
        name, equals, value = data[start + 4:min(stop, start + _MAX_HEADER)].partition(b'=')
        if not equals or stop > end:
            break
        fields[name], start = value, stop
        if stop == end:
            return fields
    return {}


def _length(data: Bytes, position: int) -> int:
    return int.from_bytes(data[position:position + 4], 'little')
