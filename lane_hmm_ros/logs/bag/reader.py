"""A bag's messages through the node's own epoch assembler."""
from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from lane_hmm_ros.drivers import DRIVERS, Driver, EpochAssembler, MessageType
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.bag import topics
from lane_hmm_ros.logs.bag.definitions import typestore
from lane_hmm_ros.logs.bag.salvage import Channel, Recorded
from lane_hmm_ros.logs.bag.storage import Storage, is_storage
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.source import HEAD, Source

_METADATA = 'metadata.yaml'
# No planner is waiting, so a recorder that fell behind on one topic need not cost a fix its velocity.
_MAX_WAIT, _PLENTY = 2.0, 100_000


def recognises(source: Source) -> bool:
    return source.path.is_dir() or source.path.name == _METADATA or is_storage(source.path)


def read(source: Source) -> Iterator[Fix]:
    folder = source.path.parent if source.path.name == _METADATA else source.path
    typestore(2)  # without rosbags, say so before unpacking anything
    with ExitStack() as cleanup:
        storages = [Storage(path, cleanup) for path in _files(source, folder)]
        counts: Counter[Channel] = Counter()
        for storage in storages:
            counts.update(storage.counts)
        chosen = topics.choose(source, counts)
        channels = [channel for channel in chosen.values() if counts[channel]]
        stored, found = sum(counts[channel] for channel in channels), 0
        steps = itertools.count(1)

        def advance() -> None:
            source.advance(next(steps) / (2 * stored))  # each message is verified, and then read

        for storage in storages:
            storage.verify(channels, advance)
        driver = replace(_driver(source, storages, chosen), velocity_frame=source.options.velocity_frame)
        assembler = EpochAssembler(driver, [topics.TYPES[channel.type] for channel in channels],
                                   max_wait=_MAX_WAIT, capacity=_PLENTY, patience=_PLENTY)
        for recorded, message in _messages(storages, channels):
            found += 1
            advance()
            if message is None:
                source.skip(f'{recorded.channel.topic} at {recorded.time / SECOND:.3f} s', 'the message is damaged')
                continue
            yield from (epoch.fix for epoch in assembler.drain(recorded.time / SECOND))
            assembler.add(topics.TYPES[recorded.channel.type], message, recorded.time / SECOND)
        yield from (epoch.fix for epoch in assembler.drain(math.inf))
        damaged = [storage.name for storage in storages if storage.is_damaged]
        if lost := max(max(stored, _promised(folder, channels)) - found, len(damaged)):
            source.skip(damaged[0] if damaged else folder.name, 'it is cut off, damaged or incomplete', lost)


def _files(source: Source, folder: Path) -> list[Path]:
    """By content and not by metadata.yaml, which a recorder writes last. drive_10 comes after drive_9."""
    if not folder.is_dir():
        return [folder]
    files = [path for path in folder.iterdir() if is_storage(path)]
    if not files:
        raise source.error('it is a folder that holds no bag (no MCAP, SQLite or ROS 1 file)')
    return sorted((path for path in files if path.with_suffix('') not in files),  # not x.db3.zstd beside x.db3
                  key=lambda path: re.sub(r'\d+', lambda digits: digits[0].zfill(20), path.name))


def _promised(folder: Path, channels: Collection[Channel]) -> int:
    """How many messages metadata.yaml counts on these topics, if it is there and readable."""
    import yaml

    names = [channel.topic for channel in channels]
    try:
        with (folder / _METADATA).open('rb') as file:
            entries = yaml.safe_load(file.read(HEAD))['rosbag2_bagfile_information']['topics_with_message_count']
        return sum(int(entry['message_count']) for entry in entries if entry['topic_metadata']['name'] in names)
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        return 0


def _messages(storages: list[Storage], channels: Collection[Channel]) -> Iterator[tuple[Recorded, Any]]:
    """Each with its content, or with None if that is unreadable."""
    for storage in storages:
        store = typestore(storage.ros_version)
        deserialize = store.deserialize_ros1 if storage.ros_version == 1 else store.deserialize_cdr
        for recorded in storage.messages(channels):
            try:
                message = deserialize(recorded.data, recorded.channel.type)
            except Exception:  # damage comes out of rosbags as errors of many kinds
                message = None
            if (header := getattr(message, 'header', None)) and not (header.stamp.sec or header.stamp.nanosec):
                header.stamp.sec, header.stamp.nanosec = divmod(recorded.time, SECOND)
            yield recorded, message


def _driver(source: Source, storages: list[Storage], chosen: dict[Role, Channel]) -> Driver:
    if source.options.driver != AUTO:
        return DRIVERS[source.options.driver]
    types = {topics.TYPES[channel.type] for channel in chosen.values()}
    packages = {kind.package for kind in types}
    if 'ublox_ubx_msgs' in packages:
        return DRIVERS['ublox_dgnss']
    if ('ublox_msgs' in packages or any('ublox_gps' in channel.topic for channel in chosen.values())
            or (MessageType.TWIST_WITH_COVARIANCE in types and _is_ublox_twist(storages, chosen[Role.VELOCITY]))):
        return DRIVERS['ublox_gps']
    return DRIVERS['nmea_navsat_driver' if MessageType.TWIST in types else 'generic']


def _is_ublox_twist(storages: list[Storage], channel: Channel) -> bool:
    """ublox_gps gives three equal variances, and marks the first angular one alone as unknown."""
    for _, message in _messages(storages, [channel]):
        if message:
            east, north, up, *angular = message.twist.covariance[::7].tolist()
            return bool(east == north == up and angular == [-1, 0, 0])
    return False
