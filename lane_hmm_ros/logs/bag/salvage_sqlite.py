"""The messages of a rosbag2 database, read page by page.

SQLite reaches rows through pages that it keeps rewriting near the file's end, so it often finds none in a cut-off file.
"""
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from lane_hmm_ros.logs.bag.salvage import BagChannel, Recorded
from lane_hmm_ros.logs.source import Bytes, mapped

MAGIC = b'SQLite format 3\0'

_TABLE_LEAF = 13
_DEFAULT_PAGE = 4096
_FRAME_HEADER = 24
_FIRST_JOURNAL_PAGE = 32 + _FRAME_HEADER
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by SQLite's serial type
_TYPE_NAME = re.compile(r'\w+/msg/\w+')

Value = int | str | bytes | None


def journal_of(path: Path) -> Path | None:
    """The write-ahead log that a killed recorder leaves, with its last messages."""
    journal = path.with_name(path.name + '-wal')
    return journal if journal.is_file() and journal.stat().st_size else None


def salvage(path: Path) -> Iterator[Recorded]:
    journal = journal_of(path)
    with mapped(path) as file, mapped(journal) if journal else contextlib.nullcontext(b'') as frames:
        size = int.from_bytes(file[16:18], 'big')
        size = 2**16 if size == 1 else size if size >= 512 and size.bit_count() == 1 else _DEFAULT_PAGE
        places = [(file, start) for start in range(size, len(file), size)]
        places += [(frames, start) for start in range(_FIRST_JOURNAL_PAGE, len(frames), _FRAME_HEADER + size)]
        channels, pages = _survey(places, size)
        for data, start in pages:
            for _, row in _rows(data[start:start + size]):
                match row:
                    case [None, int(topic), int(time), bytes(message)] if topic in channels:
                        yield Recorded(channels[topic], time, message)


def _survey(places: list[tuple[Bytes, int]], size: int) -> tuple[dict[int, BagChannel], list[tuple[Bytes, int]]]:
    """The topics, and the pages of messages in the order written. Of a page's copies, the last is the fullest."""
    channels = {}
    pages = {}
    for data, start in places:
        for row_id, row in _rows(data[start:start + size]):
            match row:
                case [None, str(topic), str(kind), *_] if _TYPE_NAME.fullmatch(kind):
                    channels[row_id] = BagChannel(topic, kind)
                case [None, int(), int(), *_]:
                    pages[row_id] = data, start
                    break
    return channels, [pages[row_id] for row_id in sorted(pages)]


def _rows(page: bytes) -> Iterator[tuple[int, list[Value]]]:
    """Each row's id and its first four values, as far as they lie on this page."""
    if page[0] != _TABLE_LEAF:
        return
    count = min(int.from_bytes(page[3:5], 'big'), len(page) // 8)
    for start in dict.fromkeys(int.from_bytes(page[at:at + 2], 'big') for at in range(8, 8 + 2 * count, 2)):
        with contextlib.suppress(IndexError):
            _, position = _varint(page, start)
            row_id, position = _varint(page, position)
            yield row_id, list(_values(page, position))


def _values(page: bytes, start: int) -> Iterator[Value]:
    header_length, header = _varint(page, start)
    body = start + header_length
    for _ in range(4):
        if header >= start + header_length:
            return
        kind, header = _varint(page, header)
        size = _INTEGER_SIZES[kind] if kind < 12 else (kind - 12) // 2
        content, body = page[body:body + size], body + size
        if len(content) < size:
            return
        if kind >= 12:
            yield content.decode(errors='replace') if kind % 2 else content
        else:
            yield {0: None, 9: 1}.get(kind, int.from_bytes(content, 'big', signed=True))


def _varint(page: bytes, start: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for position in range(start, start + 8):
        value = value << 7 | page[position] & 0x7f
        if page[position] < 0x80:
            break
    return value, position + 1
