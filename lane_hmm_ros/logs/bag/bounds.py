"""Our limits for rosbags, which unpacks chunks of any size and has no hook to stop it."""
from __future__ import annotations

import contextlib
import contextvars
import functools
import importlib
import itertools
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lane_hmm_ros.logs.bag.salvage import Unpacker

_UNPACKER: contextvars.ContextVar[Unpacker] = contextvars.ContextVar('unpacker')


def bounded() -> Callable[..., Any]:
    """Runs a function that calls rosbags, for one pass through a file. Other users of rosbags are not affected."""
    _install()
    context = contextvars.copy_context()
    context.run(_UNPACKER.set, Unpacker())
    return context.run


def has_views(database: Path) -> bool:
    """No recorder makes one, and a query of one may never end."""
    with contextlib.closing(sqlite3.connect(f'{database.as_uri()}?immutable=1', uri=True)) as connection:
        return any(connection.execute("SELECT 1 FROM sqlite_master WHERE type = 'view'"))


def held_at_once(reader: Any) -> int:
    """Bytes. To sort an MCAP file's messages, rosbags keeps all chunks that overlap in time."""
    chunks = getattr(getattr(reader, 'storage', None), 'chunks', ())
    edges = sorted(edge for chunk in chunks for edge in ((chunk.message_start_time, 0, chunk.uncompressed_size),
                                                         (chunk.message_end_time, 1, -chunk.uncompressed_size)))
    return max(itertools.accumulate(size for _, _, size in edges), default=0)


@functools.cache
def _install() -> None:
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
