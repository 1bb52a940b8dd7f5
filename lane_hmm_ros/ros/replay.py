"""The replay node: any log, published as a GNSS driver and the vehicle's other sensors would, with /clock."""
import itertools
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs import msg as rosgraph_msgs

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.drivers import DRIVERS, Topic, fill_message, messages_for
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.vehicle import LANE_MARKINGS, ODOMETRY, SAMPLE_TOPICS, message_for
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import LogOptions
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.parameters import declare_settings
from lane_hmm_ros.ros.playback import Messages, PlaybackStep, RecordedDrive, epochs, steps
from lane_hmm_ros.ros.process import run
from lane_hmm_ros.sensors import Measurement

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
    odometry_file: str = setting('', 'A CSV file or bag with speed and yaw rate to play too; it may be log_file.')
    markings_file: str = setting('', "A CSV file or bag with a camera's lane markings to play too; it may be log_file.")

    def __post_init__(self) -> None:
        check_settings(self)


class ReplayNode(Node):
    """Takes the arguments of rclpy's Node, and `fixes` in place of a log. Raises LaneHmmError for bad input.

    `fixes` may hold the samples of other sensors among them, whose message types are then given as `sample_types`.
    """

    def __init__(self, node_name: str = 'replay', *, fixes: Iterable[Measurement] | None = None,
                 on_end: Callable[[], object] = lambda: None, sample_types: Container[str] = (),
                 **options: Any) -> None:
        super().__init__(node_name, **options)
        try:
            self._settings = declare_settings(self, ReplaySettings)
            self._driver = DRIVERS[self._settings.driver]
            self._drive = self._open_log() if fixes is None else fixes
            self._steps = self._passes()
            self._next = next(self._steps)  # a bad log fails now, not once a subscriber comes
        except BaseException:
            self.destroy_node()
            raise
        self._on_end = on_end
        self._outputs = {topic.name: self._advertise(topic.name, topic.type.value, topic.reliable)
                         for topic in self._driver.topics if self._is_installed(topic)}
        files = {ODOMETRY: self._settings.odometry_file, LANE_MARKINGS: self._settings.markings_file}
        self._outputs |= {name: self._advertise(name, kind, reliable=True)
                          for kind, name in SAMPLE_TOPICS.items() if files[kind] or kind in sample_types}
        self._clock_output = self.create_publisher(rosgraph_msgs.Clock, '/clock', 10)
        self._fix_output = self._outputs[self._driver.fix_topic]
        self._due: float | None = None
        self._pacer = self.create_timer(POLL, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._settings.subscribers:
            self.get_logger().info(f'waiting for subscribers to {self._fix_output.topic_name}')

    def _open_log(self) -> RecordedDrive:
        if not self._settings.log_file:
            raise ConfigError('log_file is not set; give the path of a log, as in -p log_file:=drive.ubx')
        return RecordedDrive(self._settings.log_file, self._settings.odometry_file, self._settings.markings_file,
                             declare_settings(self, LogOptions, prefix='log.'))

    def _is_installed(self, topic: Topic) -> bool:
        installed = message_class(topic.type.value) is not None
        if not installed:
            self.get_logger().warning(f'not playing {topic.name}, as {topic.type.value} is not installed')
        return installed

    def _advertise(self, name: str, type_name: str, reliable: bool) -> Any:
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        return self.create_publisher(message_class(type_name), name, QoSProfile(depth=QUEUE, reliability=reliability))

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

    def _publish(self, step: PlaybackStep) -> None:
        clock = rosgraph_msgs.Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(step.clock, SECOND)
        self._clock_output.publish(clock)
        for topic, fields in step.messages:
            if output := self._outputs.get(topic):
                output.publish(fill_message(output.msg_type(), fields))

    def _passes(self) -> Iterator[PlaybackStep]:
        for _ in itertools.count() if self._settings.loop else range(1):
            yield from steps(epochs(self._playable(), self._settings.rate), self._settings.rate)

    def _playable(self) -> Iterator[tuple[Measurement, Messages]]:
        played = unplayable = 0
        for measurement in self._drive:
            if messages := self._messages(measurement):
                played += isinstance(measurement, Fix)
                yield measurement, messages
            else:
                unplayable += 1
        if not played:
            raise LogError(f'{self._settings.log_file or "the log"}: no fix has a time that fits a ROS stamp')
        self.get_logger().info(f'played {played} epochs')
        if unplayable:
            self.get_logger().warning(f'left out {unplayable} fixes or samples whose time fits no ROS stamp')
        if isinstance(self._drive, RecordedDrive):
            for warning in self._drive.warnings():
                self.get_logger().warning(warning)

    def _messages(self, measurement: Measurement) -> Messages:
        if isinstance(measurement, Fix):
            return [(topic.name, fields) for topic, fields in messages_for(measurement, self._driver)]
        message = message_for(measurement)
        return [(SAMPLE_TOPICS[message[0]], message[1])] if message else []


def main(args: list[str] | None = None) -> int:
    return run(lambda: [ReplayNode(on_end=sys.exit)], args)
