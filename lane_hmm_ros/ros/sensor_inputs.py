"""The subscriptions to the vehicle's other sensors, whose samples keep their place among the fixes."""
from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.utilities import get_rmw_implementation_identifier

from lane_hmm_ros.drivers import MessageType, driver_named, vehicle
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.settings import NodeSettings
from lane_hmm_ros.ros.unwatched import Unwatched
from lane_hmm_ros.sensors import LaneMarkings, Odometry

SILENCE = 2.0  # s without a message, after which a topic has stopped
SAMPLES_PER_FIX = 10  # a sensor's queue is this much longer than queue_size

Sample = Odometry | LaneMarkings


class _FixMark(NamedTuple):
    """The place of a fix among the samples."""

    stamp: int
    taken: float


def _sensors(settings: NodeSettings) -> list[tuple[str, str, tuple[str, ...], Callable[[Any], Sample]]]:
    """Each sensor's name, its topic, the types that this may have, and the sample in a message."""
    choice = vehicle.YawRateChoice(bool(settings.imu_topic), settings.imu_mounting)
    return [
        ('odometry', settings.odometry_topic, vehicle.ODOMETRY_TYPES, choice.from_odometry),
        ('IMU data', settings.imu_topic, (vehicle.IMU,), choice.from_imu),
        ('lane markings', settings.markings_topic, (vehicle.LANE_MARKINGS,), vehicle.markings_from),
    ]


class Feed:
    """One topic. It is polled, since waking the executor for each of 200 samples a second takes a fifth of a core."""

    def __init__(self, node: Node, name: str, topic: str, types: tuple[str, ...],
                 read: Callable[[Any], Sample | _FixMark], depth: int) -> None:
        try:
            self.topic: str = node.resolve_topic_name(topic)
        except (RuntimeError, InvalidTopicNameException) as error:
            raise ConfigError(f'the topic for {name} is {topic!r}, which is no valid name') from error
        self.name, self.types = name, types
        self.type = types[0] if len(types) == 1 else None  # until a publisher has shown it
        self.heard = -math.inf
        self._node, self._given_topic, self._read = node, topic, read
        self._qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = self.type and self._subscribe(self.type)

    def follow_publisher(self) -> None:
        """Subscribe with the type that is on offer."""
        offered = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(self.topic)}
        usable = [kind for kind in self.types if kind in offered and message_class(kind)]
        if usable and self.type not in usable:
            if self._subscription:
                self._node.destroy_subscription(self._subscription)
            self.type, self._subscription = usable[0], self._subscribe(usable[0])

    def take(self) -> tuple[bytes, Mapping[str, int]] | None:
        """The oldest message that DDS holds, still serialised, and when it was sent and received."""
        if not self._subscription:
            return None
        with self._subscription.handle:
            return self._subscription.handle.take_message(self._subscription.msg_type, True)  # type: ignore[no-any-return]

    def read(self, data: bytes) -> Sample | _FixMark:
        return self._read(deserialize_message(data, message_class(self.type)))

    def _subscribe(self, type_name: str) -> Any:
        return self._node.create_subscription(
            message_class(type_name), self._given_topic, lambda _: None, self._qos, callback_group=Unwatched())


class SensorInputs:
    """`collect` after the fixes have been taken, and then hand on the samples `before` each.

    DDS notes when each message came, but Humble does not tell a callback. So the fix topic is polled here too, only to
    mark the place of each fix, and the order holds however long the node was busy.
    """

    def __init__(self, node: Node, settings: NodeSettings, fix_topics: Mapping[str, MessageType]) -> None:
        self._capacity = SAMPLES_PER_FIX * settings.queue_size
        depth = 2 * self._capacity  # DDS drops without a word, so its queue is the deeper one
        self.feeds = [Feed(node, name, topic, types, read, depth)
                      for name, topic, types, read in _sensors(settings) if topic]
        self._polled = self.feeds and self.feeds + [
            Feed(node, 'fixes', topic, (kind.value,), _fix_mark, depth) for topic, kind in fix_topics.items()]
        self._patience = 2 * (settings.max_wait or driver_named(settings.driver).max_wait)
        # Cyclone DDS notes only when a message was sent.
        self._order = 'source_timestamp' if 'cyclone' in get_rmw_implementation_identifier() else 'received_timestamp'
        self._queue: deque[Sample | _FixMark] = deque()
        self._last_fix: int | None = None
        self.dropped = 0

    def follow_publishers(self, now: float) -> None:
        for feed in self.feeds:
            if len(feed.types) > 1 and now - feed.heard > SILENCE:
                feed.follow_publisher()

    def collect(self, now: float) -> None:
        """Queue what DDS holds. It goes round until all topics are empty at once, so nothing older is left behind."""
        backlogs: dict[Feed, list[tuple[bytes, Mapping[str, int]]]] = {feed: [] for feed in self._polled}
        for _ in range(2 * self._capacity):
            taken = [(feed, message) for feed in self._polled if (message := feed.take())]
            if not taken:
                break
            for feed, message in taken:
                backlogs[feed].append(message)
                feed.heard = now
        self.dropped += sum(max(len(backlogs[feed]) - self._capacity, 0) for feed in self.feeds)
        timed = [(times[self._order], feed, data)
                 for feed, backlog in backlogs.items() for data, times in backlog[-self._capacity:]]
        self._queue.extend(feed.read(data) for _, feed, data in sorted(timed, key=lambda entry: entry[0]))

    def before(self, stamp: int | None, now: float) -> Iterator[Sample]:
        """The samples that came before the fix with this stamp; with None, before any fix that is still to come."""
        is_marked = stamp is not None and any(type(item) is _FixMark and item.stamp == stamp for item in self._queue)
        self._last_fix = self._last_fix if stamp is None else stamp
        while self._queue:
            item = self._queue.popleft()
            if not isinstance(item, _FixMark):
                yield item
            elif item.stamp == stamp:
                return
            elif not is_marked and item.stamp != self._last_fix and now - item.taken < self._patience:
                self._queue.appendleft(item)  # this fix is waiting for its velocity
                return


def _fix_mark(fix: Any) -> _FixMark:
    return _FixMark(header_stamp(fix), time.monotonic())
