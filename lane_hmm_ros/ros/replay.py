"""The replay node: any log, published as a GNSS driver would publish it, with /clock."""
from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs import msg as rosgraph_msgs

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.drivers import DRIVERS, Topic, fill_message, messages_for, stamp_of
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import Log, LogOptions, read_log
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.parameters import declare_settings
from lane_hmm_ros.ros.playback import Messages, Step, steps
from lane_hmm_ros.ros.process import run

QUEUE = 1000
FASTEST = 1e6
POLL = 0.05  # s between two counts of the subscribers
SHORTEST_DELAY = 1e-4  # s
MAX_CATCH_UP = 0.05  # s; a longer delay is not made up for, as the burst could overrun subscribers


@dataclass(frozen=True)
class ReplaySettings:
    log_file: str = setting('', 'The bag or log to play. Required.')
    driver: str = setting('generic', 'The driver whose topics and messages to play it as.', choices=tuple(DRIVERS))
    rate: float = setting(1.0, 'Seconds of the log for each second of real time.', limits=(0.01, FASTEST))
    loop: bool = setting(False, 'Start again at the end.')
    subscribers: int = setting(1, 'Start once the fix topic has this many subscribers.', limits=(0, 1000))
    start_delay: float = setting(
        1.0, 'Then wait this long, for them to discover the replay in turn (s).', limits=(0.0, 3600.0))

    def __post_init__(self) -> None:
        check_settings(self)


class ReplayNode(Node):
    """Takes the arguments of rclpy's Node, and `fixes` in place of a log. Raises LaneHmmError for bad input."""

    def __init__(self, node_name: str = 'replay', *, fixes: Iterable[Fix] | None = None,
                 on_end: Callable[[], object] = lambda: None, **options: Any) -> None:
        super().__init__(node_name, **options)
        try:
            self._settings = declare_settings(self, ReplaySettings)
            self._driver = DRIVERS[self._settings.driver]
            self._fixes = self._open_log() if fixes is None else fixes
            self._steps = self._passes()
            self._next = next(self._steps)  # a bad log fails now, not once a subscriber comes
        except BaseException:
            self.destroy_node()
            raise
        self._on_end = on_end
        self._outputs = {topic: self._advertise(topic) for topic in self._driver.topics if self._is_installed(topic)}
        self._clock_output = self.create_publisher(rosgraph_msgs.Clock, '/clock', 10)
        self._fix_output = next(self._outputs[topic] for topic in self._outputs if topic.name == self._driver.fix_topic)
        self._due: float | None = None
        self._pacer = self.create_timer(POLL, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._settings.subscribers:
            self.get_logger().info(f'waiting for subscribers to {self._fix_output.topic_name}')

    def _open_log(self) -> Log:
        if not self._settings.log_file:
            raise ConfigError('log_file is not set; give the path of a log, as in -p log_file:=drive.ubx')
        return read_log(self._settings.log_file, declare_settings(self, LogOptions, prefix='log.'))

    def _is_installed(self, topic: Topic) -> bool:
        installed = message_class(topic.type.value) is not None
        if not installed:
            self.get_logger().warning(f'not playing {topic.name}, as {topic.type.value} is not installed')
        return installed

    def _advertise(self, topic: Topic) -> Any:
        reliability = ReliabilityPolicy.RELIABLE if topic.reliable else ReliabilityPolicy.BEST_EFFORT
        return self.create_publisher(
            message_class(topic.type.value), topic.name, QoSProfile(depth=QUEUE, reliability=reliability))

    def _advance(self) -> None:
        """One step a call, so that nodes on the same executor keep up at any rate."""
        self._publish(self._next)
        if self._due is None:  # the first step, which only sets the clock, repeats until the start
            if self._fix_output.get_subscription_count() >= self._settings.subscribers:
                self._due = time.monotonic()
                self._wake_after(self._settings.start_delay)
        elif step := next(self._steps, None):
            self._next = step
            self._wake_after(step.delay)
        else:
            self._pacer.cancel()
            self._on_end()

    def _wake_after(self, delay: float) -> None:
        now = time.monotonic()
        self._due = max((self._due or now) + delay, now - MAX_CATCH_UP)
        self._pacer.timer_period_ns = round(max(self._due - now, SHORTEST_DELAY) * SECOND)
        self._pacer.reset()

    def _publish(self, step: Step) -> None:
        clock = rosgraph_msgs.Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(step.clock, SECOND)
        self._clock_output.publish(clock)
        for topic, fields in step.messages:
            if output := self._outputs.get(topic):
                output.publish(fill_message(output.msg_type(), fields))

    def _passes(self) -> Iterator[Step]:
        for _ in itertools.count() if self._settings.loop else range(1):
            yield from steps(self._epochs(), self._settings.rate)

    def _epochs(self) -> Iterator[tuple[int, Messages]]:
        played = unplayable = 0
        for fix in self._fixes:
            if messages := messages_for(fix, self._driver):
                played += 1
                yield stamp_of(fix), messages
            else:
                unplayable += 1
        if not played:
            raise LogError(f'{self._settings.log_file or "the log"}: no fix has a time that fits a ROS stamp')
        self.get_logger().info(f'played {played} epochs')
        if unplayable:
            self.get_logger().warning(f'left out {unplayable} epochs whose time fits no ROS stamp')
        if isinstance(self._fixes, Log) and self._fixes.skipped:
            self.get_logger().warning(
                f'skipped {self._fixes.skipped} unreadable records (first: {self._fixes.first_skip})')


def main(args: list[str] | None = None) -> int:
    return run(lambda: [ReplayNode(on_end=sys.exit)], args)
