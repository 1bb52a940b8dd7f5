"""The subscriptions to a GNSS driver. They only queue."""
from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lane_hmm_ros.drivers import Driver, Epoch, EpochAssembler, MessageType, Topic, driver_named
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.stamps import Stamps
from lane_hmm_ros.ros.inbox import Inbox
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.settings import NodeSettings

_TWISTS = {kind.class_name: kind for kind in (MessageType.TWIST, MessageType.TWIST_WITH_COVARIANCE)}


class Inputs:
    """`on_fix` gets the stamp and the arrival of each fix message."""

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

    def epochs(self, now: float) -> list[Epoch]:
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
