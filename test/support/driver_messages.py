"""Drivers' messages as plain objects, and bags that hold them."""
from types import SimpleNamespace

import pytest

from lane_hmm_ros.drivers import DRIVERS, fill_message, messages_for, stamp_of


def plain_message(fields):
    return SimpleNamespace(**{name: plain_message(value) if isinstance(value, dict) else value
                              for name, value in fields.items()})


def shifted(fields, seconds):
    """The fields with a later stamp."""
    if 'header' not in fields:
        return fields
    stamp = fields['header']['stamp']
    sec, nanosec = divmod(stamp['sec'] * 10**9 + stamp['nanosec'] + round(seconds * 1e9), 10**9)
    return {**fields, 'header': {**fields['header'], 'stamp': {'sec': sec, 'nanosec': nanosec}}}


def recording(fixes, driver='generic', names=None):
    """(topic, type, fields, recorded time) of each message. `names` renames the topics, and picks them."""
    return [(names[topic.name] if names else f'/{topic.name}', topic.type.value, fields, stamp_of(fix) + order)
            for fix in fixes for order, (topic, fields) in enumerate(messages_for(fix, DRIVERS[driver]))
            if not names or topic.name in names]


def record_bag(path, messages, storage='MCAP', compression=None):
    """A ROS 2 bag folder; or, with storage 'ROS1', a file."""
    pytest.importorskip('rosbags')
    from rosbags import rosbag1, rosbag2

    from lane_hmm_ros.logs.bag.definitions import typestore
    from lane_hmm_ros.logs.bag.writer import blank_message

    if storage == 'ROS1':
        store, writer = typestore(1), rosbag1.Writer(path)
        serialize = store.serialize_ros1
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        store, writer = typestore(2), rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        serialize = store.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {(topic, kind): writer.add_connection(topic, kind, typestore=store)
                       for topic, kind in dict.fromkeys(message[:2] for message in messages)}
        for topic, kind, fields, time in sorted(messages, key=lambda message: message[3]):
            message = fill_message(blank_message(store, kind), fields)
            writer.write(connections[topic, kind], time, serialize(message, kind))
    return path
