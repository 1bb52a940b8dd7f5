"""The subscriptions to a GNSS driver and to the vehicle's other sensors. They only queue."""
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from lane_hmm_ros.drivers import AssembledFix, Driver, EpochAssembler, MessageType, Topic, driver_named, vehicle
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.stamps import Stamps
from lane_hmm_ros.drivers.yaw_rate import YawRateChoice
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.ros.inbox import Inbox
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.settings import NodeSettings
from lane_hmm_ros.sensors import LaneMarkings, Odometry

_TWISTS = {kind.class_name: kind for kind in (MessageType.TWIST, MessageType.TWIST_WITH_COVARIANCE)}
SILENCE = 2.0  # s without a message, after which a topic has stopped
SAMPLES_PER_FIX = 10  # a sensor's queue is this much longer than queue_size

Sample = Odometry | LaneMarkings


class Inputs:
    """The GNSS driver's subscriptions. `on_fix` gets the stamp and the arrival of each fix message."""

    def __init__(self, inbox: Inbox, stamps: Stamps, settings: NodeSettings,
                 on_fix: Callable[[int, float], None]) -> None:
        driver = _driver(settings)
        self._inbox, self._stamps, self._on_fix = inbox, stamps, on_fix
        self.uninstalled = [topic.type for topic in driver.topics if message_class(topic.type.value) is None]
        topics = [topic for topic in driver.topics if topic.type not in self.uninstalled]
        self._assembler = EpochAssembler(driver, [topic.type for topic in topics], max_wait=settings.max_wait or None,
                                         capacity=settings.queue_size)
        self._names = {topic.type: self._subscribe(topic, settings.queue_size) for topic in topics}
        self._clock = 0
        self.drops = self._assembler.drops

    def follow_clock(self, clock: int) -> None:
        """`clock` is the ROS clock's reading."""
        if clock < self._clock:
            self._assembler.rewind()
        self._clock = clock

    def epochs(self, now: float) -> list[AssembledFix]:
        """Those that are complete or have waited long enough."""
        return self._assembler.drain(now)

    def topics(self, *roles: Role) -> dict[str, MessageType]:
        """The full names of the topics that play these roles."""
        return {name: kind for kind, name in self._names.items() if kind.role in roles}

    def _subscribe(self, topic: Topic, capacity: int) -> str:
        kind, is_fix = topic.type, topic.type.role is Role.POSITION

        def queue(message: Any, arrival: float, host: int) -> None:
            self._stamps.mend_report(self._names[kind], message, arrival, host, is_fix)
            self._assembler.add(kind, message, arrival)
            if is_fix:
                self._on_fix(header_stamp(message), arrival)

        return str(self._inbox.subscribe(message_class(kind.value), topic.name, capacity, queue, True).topic_name)


def _driver(settings: NodeSettings) -> Driver:
    driver = driver_named(settings.driver)
    twist = _TWISTS.get(settings.velocity_type)
    topics = tuple(topic._replace(type=twist) if twist and topic.type in _TWISTS.values() else topic
                   for topic in driver.topics)
    return replace(driver, topics=topics, velocity_frame=settings.velocity_frame)


class Feed:
    """One sensor's topic, the types that this may have, and how to read the sample in a message."""

    def __init__(self, node: Node, name: str, topic: str, types: tuple[str, ...],
                 read: Callable[[Any], Sample]) -> None:
        try:
            self.topic: str = node.resolve_topic_name(topic)
        except (RuntimeError, InvalidTopicNameException) as error:
            raise ConfigError(f'the topic for {name} is {topic!r}, which is no valid name') from error
        if self.topic in {publisher.topic_name for publisher in node.publishers}:
            raise ConfigError(f"the topic for {name} is {topic!r}, which is the node's own output")
        self.name, self.given_topic, self.types, self.read = name, topic, types, read
        self.type: str | None = None  # of several, until a publisher has shown it
        self.subscription: Any = None
        self.heard = -math.inf


class SensorInputs:
    """The other sensors' subscriptions, whose samples keep their place among the fixes.

    A fix may wait for its velocity. So `mark` notes its place as it arrives, and `before` gives the samples up to it.
    """

    def __init__(self, node: Node, inbox: Inbox, stamps: Stamps, settings: NodeSettings) -> None:
        self._node, self._inbox, self._stamps = node, inbox, stamps
        self._capacity = SAMPLES_PER_FIX * settings.queue_size
        self._longest_wait = 2 * (settings.max_wait or driver_named(settings.driver).max_wait)
        self._queue: deque[tuple[Sample | int, float]] = deque()  # a sample or a fix's stamp, and its arrival
        self._last_fix: int | None = None
        self.choice = YawRateChoice(bool(settings.imu_topic), settings.imu_mounting)
        self.feeds = [Feed(node, name, topic, types, read) for name, topic, types, read in (
            ('odometry', settings.odometry_topic, (*vehicle.ODOMETRY_TYPES, *vehicle.VELOCITY_REPORTS),
             self.choice.from_odometry),
            ('IMU data', settings.imu_topic, (vehicle.IMU,), self.choice.from_imu),
            ('lane markings', settings.markings_topic, (vehicle.LANE_MARKINGS,), vehicle.markings_from)) if topic]
        for feed in self.feeds:
            if len(feed.types) == 1:
                self._subscribe(feed, feed.types[0])

    def follow_publishers(self, now: float) -> None:
        """Subscribe with the type that is on offer."""
        for feed in self.feeds:
            if len(feed.types) > 1 and now - feed.heard > SILENCE:
                offered = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(feed.topic)}
                usable = [kind for kind in feed.types if kind in offered and message_class(kind)]
                if usable and feed.type not in usable:
                    self._subscribe(feed, usable[0])

    def mark(self, stamp: int, arrival: float) -> None:
        if self.feeds:
            self._queue.append((stamp, arrival))

    def before(self, stamp: int | None, now: float) -> Iterator[tuple[Sample, float]]:
        """The samples that came before the fix with this stamp; with None, before any fix that is still to come."""
        is_marked = stamp is not None and any(item == stamp for item, _ in self._queue)
        self._last_fix = self._last_fix if stamp is None else stamp
        while self._queue:
            item, arrival = self._queue.popleft()
            if not isinstance(item, int):
                yield item, arrival
            elif item == stamp:
                return
            elif not is_marked and item != self._last_fix and now - arrival < self._longest_wait:
                self._queue.appendleft((item, arrival))  # this fix is waiting for its velocity
                return

    def _subscribe(self, feed: Feed, type_name: str) -> None:
        def queue(message: Any, arrival: float, host: int) -> None:
            self._stamps.mend_sample(feed.topic, message, arrival, host)
            self._queue.append((feed.read(message), arrival))
            feed.heard = arrival

        if feed.subscription:
            self._inbox.unsubscribe(feed.subscription)
        feed.type = type_name
        feed.subscription = self._inbox.subscribe(message_class(type_name), feed.given_topic, self._capacity, queue)
