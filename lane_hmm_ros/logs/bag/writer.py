"""Measurements as a ROS 2 bag with a driver's topics."""
import functools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lane_hmm_ros.drivers import Driver, driver_named, fill_message, messages_for, stamp_of
from lane_hmm_ros.drivers.assembler import CLOCK_JUMP
from lane_hmm_ros.drivers.outgoing import Fields, fits_stamp
from lane_hmm_ros.drivers.vehicle import SAMPLE_TOPICS, message_for
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.bag.definitions import typestore
from lane_hmm_ros.sensors import Measurement
from lane_hmm_ros.support import optional
from lane_hmm_ros.support.output_file import is_stream, replacing

_BLANKS = {'string': '', 'bool': False, 'float32': 0.0, 'float64': 0.0}


def write_bag(fixes: Iterable[Measurement], path: str | Path, driver: Driver | str = 'generic') -> None:
    """Write the messages that this driver would have published, and any samples among them, in the order given."""
    preset = driver_named(driver) if isinstance(driver, str) else driver
    store = typestore(2)
    with bag_writer(path) as writer:
        @functools.cache
        def connection(topic: str, type_name: str) -> Any:
            return writer.add_connection(f'/{topic}', type_name, typestore=store)

        for topic in preset.topics:  # a reader recognises the driver by its topics, even by empty ones
            connection(topic.name, topic.type.value)
        recorded = -1
        offsets: dict[type, int] = {}  # ns from each sensor's clock to the recorder's
        for measurement in fixes:
            if not fits_stamp(measurement.time):
                raise OutputError(f'{path}: the time {measurement.time} does not fit a ROS stamp')
            stamp = stamp_of(measurement)
            has_own_clock = recorded >= 0 and abs(recorded - stamp) > CLOCK_JUMP
            offset = offsets.setdefault(type(measurement), recorded - stamp if has_own_clock else 0)
            for name, type_name, fields in _messages(measurement, preset):
                recorded = max(stamp + offset, recorded + 1)  # readers sort by this, so it keeps the order given
                message = fill_message(blank_message(store, type_name), fields)
                writer.write(connection(name, type_name), recorded, store.serialize_cdr(message, type_name))


def _messages(measurement: Measurement, driver: Driver) -> Iterator[tuple[str, str, Fields]]:
    """Each one's topic, type and fields."""
    if isinstance(measurement, Fix):
        yield from ((topic.name, topic.type.value, fields) for topic, fields in messages_for(measurement, driver))
    elif message := message_for(measurement):
        yield SAMPLE_TOPICS[message[0]], *message


@contextmanager
def bag_writer(path: str | Path) -> Iterator[Any]:
    """rosbags' Writer for a bag folder with MCAP storage, or for a bare file if the path ends in .mcap or .db3."""
    rosbag2 = optional.require('rosbags.rosbag2', 'Writing a bag')
    if is_stream(path):
        raise OutputError(f'{path}: a bag needs a file or a folder, not a pipe or a device')
    ending = Path(path).suffix.lower()
    is_bare = ending in ('.mcap', '.db3')
    plugin = rosbag2.StoragePlugin.SQLITE3 if ending == '.db3' else rosbag2.StoragePlugin.MCAP
    with replacing(path) as scratch:
        folder = scratch.with_name('bag' if scratch.name != 'bag' else 'bare') if is_bare else scratch
        try:
            with rosbag2.Writer(folder, version=8, storage_plugin=plugin) as writer:
                yield writer
        except sqlite3.Error as error:
            raise OSError(error) from error
        if is_bare:
            next(folder.glob(f'*{ending}')).rename(scratch)


def blank_message(store: Any, type_name: str) -> Any:
    """rosbags' message classes have no defaults."""
    return store.types[type_name](*(_blank(store, *field) for _, field in store.fielddefs[type_name][1]))


def _blank(store: Any, kind: Any, detail: Any) -> Any:
    if kind.name == 'BASE':
        return _BLANKS.get(detail[0], 0)
    if kind.name == 'NAME':
        return blank_message(store, detail)
    (element_kind, element), bound = detail
    length = bound if kind.name == 'ARRAY' else 0
    if element_kind.name == 'BASE' and element[0] != 'string':
        return np.zeros(length, element[0])
    return [_blank(store, element_kind, element) for _ in range(length)]
