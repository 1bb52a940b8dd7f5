"""Fixes as a ROS 2 bag with a driver's topics."""
from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lane_hmm_ros import optional
from lane_hmm_ros.drivers import Driver, driver_named, fill_message, messages_for, stamp_of
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.bag.definitions import typestore
from lane_hmm_ros.output_file import replacing

_BLANKS = {'string': '', 'bool': False, 'float32': 0.0, 'float64': 0.0}


def write_bag(fixes: Iterable[Fix], path: str | Path, driver: Driver | str = 'generic') -> None:
    """A bag folder with MCAP storage, or a bare file if the path ends in .mcap or .db3."""
    preset = driver_named(driver) if isinstance(driver, str) else driver
    store = typestore(2)
    rosbag2 = optional.require('rosbags.rosbag2', 'Writing a bag')
    with replacing(path) as scratch:
        is_bare = scratch.suffix in ('.mcap', '.db3')
        folder = scratch.with_suffix('') if is_bare else scratch
        plugin = rosbag2.StoragePlugin.SQLITE3 if scratch.suffix == '.db3' else rosbag2.StoragePlugin.MCAP
        with rosbag2.Writer(folder, version=8, storage_plugin=plugin) as writer:
            connections = {topic: writer.add_connection(f'/{topic.name}', topic.type.value, typestore=store)
                           for topic in preset.topics}
            recorded = 0
            for fix in fixes:
                if not (messages := messages_for(fix, preset)):
                    raise OutputError(f'{path}: the time {fix.time} does not fit a ROS stamp')
                for topic, fields in messages:
                    recorded = max(stamp_of(fix), recorded + 1)  # readers sort by this, so it keeps the order given
                    message = fill_message(blank_message(store, topic.type.value), fields)
                    writer.write(connections[topic], recorded, store.serialize_cdr(message, topic.type.value))
        if is_bare:
            next(folder.glob(f'*{scratch.suffix}')).rename(scratch)


def blank_message(store: Any, type_name: str) -> Any:
    """rosbags' message classes have no defaults."""
    return store.types[type_name](*(_blank(store, *field) for _, field in store.fielddefs[type_name][1]))


def _blank(store: Any, kind: Any, detail: Any) -> Any:
    if kind.name == 'NAME':
        return blank_message(store, detail)
    if kind.name == 'ARRAY':
        (_, (element, _)), length = detail
        return np.zeros(length, element)
    return _BLANKS.get(detail[0], 0)
