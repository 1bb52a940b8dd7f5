"""The subscriptions to a GNSS driver. They only queue."""
from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from lane_hmm_ros.drivers import Driver, Epoch, EpochAssembler, MessageType, Topic, driver_named
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.settings import NodeSettings

_TWISTS = {kind.class_name: kind for kind in (MessageType.TWIST, MessageType.TWIST_WITH_COVARIANCE)}
_HEADROOM = 10  # DDS drops without a word, so its queue is the deeper one, and ours overflows first


class Inputs:
    def __init__(self, node: Node, settings: NodeSettings, on_queued: Callable[[], None]) -> None:
        driver = _driver(settings)
        self._node, self._on_queued = node, on_queued
        self._queue_size = settings.queue_size
        self.uninstalled = [topic.type for topic in driver.topics if message_class(topic.type.value) is None]
        topics = [topic for topic in driver.topics if topic.type not in self.uninstalled]
        self._assembler = EpochAssembler(driver, [topic.type for topic in topics], max_wait=settings.max_wait or None,
                                         capacity=settings.queue_size)
        self._subscriptions = {topic.type: self._subscribe(topic) for topic in topics}
        self._clock = 0
        self.drops = self._assembler.drops

    def epochs(self, now: float, clock: int) -> list[Epoch]:
        """Those that are complete or have waited long enough. `clock` is the ROS clock's reading."""
        if clock < self._clock:
            self._assembler.rewind()
        self._clock = clock
        self._collect(now)
        return self._assembler.drain(now)

    def topics(self, *roles: Role) -> dict[str, MessageType]:
        """The full names of the topics that play these roles."""
        return {subscription.topic_name: kind for kind, subscription in self._subscriptions.items()
                if kind.role in roles}

    def _subscribe(self, topic: Topic) -> Any:
        def queue(message: Any) -> None:
            self._assembler.add(topic.type, message, time.monotonic())
            self._on_queued()

        hears_every_driver = QoSProfile(depth=_HEADROOM * self._queue_size, reliability=ReliabilityPolicy.BEST_EFFORT)
        return self._node.create_subscription(message_class(topic.type.value), topic.name, queue, hears_every_driver)

    def _collect(self, now: float) -> None:
        """Queue what DDS still holds. An executor hands over one message a turn, which would let a backlog grow
        unseen, and let a fix give up on a velocity that has long arrived."""
        backlogs: dict[MessageType, list[bytes]] = {kind: [] for kind in self._subscriptions}
        for _ in range(_HEADROOM * self._queue_size):
            taken = {kind: data for kind, each in self._subscriptions.items() if (data := _take(each))}
            if not taken:
                break
            for kind, data in taken.items():
                backlogs[kind].append(data)
        for kind, backlog in backlogs.items():  # decoding costs far more than taking, so drop first
            self.drops.overflowed += max(len(backlog) - self._queue_size, 0)
            for data in backlog[-self._queue_size:]:
                self._assembler.add(kind, deserialize_message(data, message_class(kind.value)), now)


def _take(subscription: Any) -> bytes | None:
    """The oldest message that DDS holds, still serialised."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, True)
    return taken[0] if taken else None


def _driver(settings: NodeSettings) -> Driver:
    driver = driver_named(settings.driver)
    twist = _TWISTS.get(settings.velocity_type)
    topics = tuple(topic._replace(type=twist) if twist and topic.type in _TWISTS.values() else topic
                   for topic in driver.topics)
    return replace(driver, topics=topics, velocity_frame=settings.velocity_frame)
