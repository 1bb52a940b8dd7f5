"""A whole bag, which may be split into several files: its topics, and their messages in the order recorded."""
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.logs.bag.definitions import typestore
from lane_hmm_ros.logs.bag.salvage import BagChannel, Recorded
from lane_hmm_ros.logs.bag.storage import Storage, is_storage
from lane_hmm_ros.logs.source import LogSource

METADATA = 'metadata.yaml'
MAX_METADATA = 2**18  # bytes of it that are parsed, which takes seconds


class Recording:
    def __init__(self, source: LogSource, cleanup: ExitStack) -> None:
        typestore(2)  # without rosbags, say so before unpacking anything
        self.source = source
        self._folder = source.path.parent if source.path.name == METADATA else source.path
        self._storages = [Storage(path, cleanup) for path in _files(source, self._folder)]
        self.counts: Counter[BagChannel] = Counter()  # of messages; a channel may have none
        for storage in self._storages:
            self.counts.update(storage.counts)

    def channels(self, *types: str) -> list[BagChannel]:
        """Those that have messages: of these types, or of any."""
        return [channel for channel, count in self.counts.items() if count and (not types or channel.type in types)]

    def preview(self, channel: BagChannel) -> Iterator[Any]:
        """A channel's readable messages, to tell what it carries. It shows no progress, and counts no damage."""
        for storage in self._storages:
            yield from filter(None, (_decoded(storage, recorded) for recorded in storage.preview(channel)))

    def messages(self, channels: Collection[BagChannel]) -> Iterator[tuple[Recorded, Any]]:
        """Each readable message with its content. The source counts the others."""
        stored, found = sum(self.counts[channel] for channel in channels), 0
        steps = itertools.count(1)

        def advance() -> None:
            self.source.advance(next(steps) / (2 * stored))  # each message is verified, and then read

        for storage in self._storages:
            storage.verify(channels, advance)
        for storage in self._storages:
            for recorded in storage.messages(channels):
                found += 1
                advance()
                if message := _decoded(storage, recorded):
                    yield recorded, message
                else:
                    self.source.skip(f'{recorded.channel.topic} at {recorded.time / SECOND:.3f} s',
                                     'the message is damaged')
        damaged = [storage.name for storage in self._storages if storage.is_damaged]
        if lost := max(max(stored, _promised(self._folder, channels)) - found, len(damaged)):
            self.source.skip(damaged[0] if damaged else self._folder.name, 'it is cut off, damaged or incomplete', lost)


def _decoded(storage: Storage, recorded: Recorded) -> Any:
    """None if it is unreadable. Every stamp of 0 becomes the recorder's time, so `Stamps` never sees one."""
    store = typestore(storage.ros_version)
    deserialize = store.deserialize_ros1 if storage.ros_version == 1 else store.deserialize_cdr
    try:
        message = deserialize(recorded.data, recorded.channel.type)
    except Exception:  # damage comes out of rosbags as errors of many kinds
        return None
    if (header := getattr(message, 'header', None)) and not (header.stamp.sec or header.stamp.nanosec):
        header.stamp.sec, header.stamp.nanosec = divmod(recorded.time, SECOND)
    return message


def _files(source: LogSource, folder: Path) -> list[Path]:
    """Found by content, as a killed recorder leaves no metadata.yaml. drive_10 comes after drive_9."""
    if not folder.is_dir():
        return [folder]
    files = [path for path in folder.iterdir() if is_storage(path)]
    if not files:
        raise source.error('it is a folder that holds no bag (no MCAP, SQLite or ROS 1 file)')
    return sorted((path for path in files if path.with_suffix('') not in files),  # not x.db3.zstd beside x.db3
                  key=lambda path: re.sub(r'\d+', lambda digits: digits[0].zfill(20), path.name))


def _promised(folder: Path, channels: Collection[BagChannel]) -> int:
    """How many messages metadata.yaml counts on these topics, if it is there and readable."""
    import yaml

    names = [channel.topic for channel in channels]
    try:
        with (folder / METADATA).open('rb') as file:
            metadata = yaml.safe_load(file.read(MAX_METADATA))
        entries = metadata['rosbag2_bagfile_information']['topics_with_message_count']
        return sum(int(entry['message_count']) for entry in entries if entry['topic_metadata']['name'] in names)
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        return 0
