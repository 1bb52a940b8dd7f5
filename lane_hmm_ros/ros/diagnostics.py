"""What is wrong, in words, on /diagnostics and in the log."""
import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.stamps import Stamps
from lane_hmm_ros.errors import FrozenFixError, InvalidFixError
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.intake.observer import MAX_SPEED
from lane_hmm_ros.ros.inbox import Inbox
from lane_hmm_ros.ros.inputs import SILENCE, Inputs, SensorInputs
from lane_hmm_ros.ros.live_tracker import LiveTracker
from lane_hmm_ros.ros.map_service import MapService, describe
from lane_hmm_ros.sensors import Fault, Sensor

RECENT = 5.0  # s for which an incident is still reported
NOTABLE_OFFSET = 5.0  # s between the stamps and the node's clock

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Notice(NamedTuple):
    """One clause of a diagnostic status's message."""

    kind: str  # stays the same while the numbers in the text change
    level: bytes
    text: str


Finding = Notice  # a released name


class Diagnostics:
    def __init__(self, node: Node, inbox: Inbox, stamps: Stamps, inputs: Inputs, sensors: SensorInputs,
                 live: LiveTracker, maps: MapService) -> None:
        self._inbox, self._stamps = inbox, stamps
        self._node, self._inputs, self._sensors, self._live, self._maps = node, inputs, sensors, live, maps
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._rises: dict[str, tuple[int, float]] = {}  # of each count: its value, and when it reached that
        self._logged: dict[str, set[str]] = {}

    def publish(self) -> None:
        now, counts = time.monotonic(), self._counts()
        lane_map, config = self._live.tracker.lane_map, self._live.tracker.config
        inputs = [*self._stream(now), *self._other_sensors(now), *self._incidents(counts, now)]
        report = DiagnosticArray(status=[
            self._status('input', inputs, {**counts, **self._health()}),
            self._status('lane', [*self._lane(now)], {'map': describe(lane_map), 'method': config.method})])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _counts(self) -> dict[str, int]:
        counts, drops = self._live.counts, self._inputs.drops
        return {'answered fixes': counts['answered'], 'invalid fixes': counts['invalid'],
                'late or repeated fixes': counts['late'] + drops.repeated, 'wild fixes': counts['outliers'],
                'jumps in time': counts['jumps'], 'late companions': drops.late,
                'dropped messages': drops.overflowed + self._inbox.dropped, 'hold-ups': counts['hold-ups'],
                'dead-reckoned answers': counts['reckoned'], 'estimator failures': counts['failures'],
                'filter resets': counts['resets'], 'clock steps': self._stamps.steps}

    def _health(self) -> dict[str, str]:
        values: dict[str, str] = {}
        for health in self._live.tracker.health.values():
            if health.is_present:
                values |= {f'{health.name}: {title}': text for title, text in health.summary().items()}
        return values

    def _stream(self, now: float) -> Iterator[Notice]:
        live, latest, (topic,) = self._live, self._live.latest, self._inputs.topics(Role.POSITION)
        if isinstance(live.answer, LaneEstimate) and live.answer.context.dead_reckoned:
            yield Notice('reckoning', WARN, f'dead reckoning: no usable fix on {topic} for '
                                            f'{live.answer.context.time_since_fix:.1f} s')
        elif latest and latest.is_in_outage and not (latest.context.dead_reckoned or live.timed_out):
            yield Notice('repeating', WARN, f'dead reckoning: {topic} has repeated an old position for '
                                            f'{latest.context.time_since_fix:.1f} s, while the vehicle drives on')
        elif isinstance(live.answer, LaneEstimate):
            yield Notice('fixes', OK, f'receiving fixes on {topic}')
            yield from self._shortcomings(live.answer)
        elif live.answer is Status.NO_FIX and isinstance(live.refusal, InvalidFixError):
            yield Notice('invalid', ERROR, f'no usable fix on {topic}: {live.refusal}')
        elif live.latest is None:
            yield Notice('no fix yet', ERROR, f'no fix yet on {topic}{self._why_silent(Role.POSITION)}')
        elif not live.timed_out:
            yield Notice('restarted', OK, f'starting afresh with the next fix on {topic}')
        else:
            yield Notice('stale', ERROR, f'stale: no fix on {topic} for {now - live.fix_arrival:.1f} s'
                                         f'{self._why_silent(Role.POSITION)}')
        if isinstance(live.refusal, FrozenFixError) and now - live.refusal_arrival < RECENT:
            yield Notice('frozen', WARN, f'{topic} repeats an old position, though the vehicle was driving')
        if self._node.get_clock().now().nanoseconds == 0:
            yield Notice('no clock', WARN, 'use_sim_time is set, but no time has come on /clock')

    def _shortcomings(self, estimate: LaneEstimate) -> Iterator[Notice]:
        fix, context = estimate.fix, estimate.context
        if not context.receiver_trusted:
            yield Notice('distrusted', WARN, 'the receiver is not to be trusted: its error is judged to be '
                                             f'{context.receiver_error:.1f} m per axis')
        if fix.velocity is None or math.hypot(*fix.velocity) >= MAX_SPEED:
            topics = ' or '.join(self._inputs.topics(Role.VELOCITY, Role.SOLUTION))
            packages = ' and '.join(sorted({kind.package for kind in self._inputs.uninstalled}))
            cause = (f'on {topics}{self._why_silent(Role.VELOCITY)}' if topics else f'as {packages} is not installed')
            yield Notice('no velocity', WARN, f'no velocity {cause}, so motion is taken from the positions')
        if fix.position_covariance is None:
            sigma = self._live.tracker.config.default_position_sigma
            yield Notice('no covariance', WARN, f'no valid covariance in the fixes, so assuming {sigma} m per axis')
        if abs(lead := self._live.stamp_lead) > NOTABLE_OFFSET:
            yield Notice('offset', OK, f'their stamps are {abs(lead):.0f} s {"ahead of" if lead > 0 else "behind"} '
                                       "the node's clock")

    def _other_sensors(self, now: float) -> Iterator[Notice]:
        for health in self._live.tracker.health.values():
            if fault := health.fault:
                level = OK if fault is Fault.CLOCK_OFFSET else WARN
                yield Notice(f'{health.name} {fault.value}', level, health.describe(fault))
        if Sensor.SPEED in (heard := self._live.tracker.health) and Sensor.YAW_RATE not in heard:
            yield Notice('no yaw rate', OK, 'no yaw rate comes, so dead reckoning lasts only seconds')
        for kind, text in (self._sensors.choice.remarks | self._stamps.remarks).items():
            yield Notice(kind, WARN, text)
        for feed in self._sensors.feeds:
            if now - feed.heard < SILENCE:
                yield Notice(feed.name, OK, f'receiving {feed.name} on {feed.topic}')
                continue
            hint = why_silent(self._node, feed.topic, feed.type or ' or '.join(feed.types))
            text = (f'no {feed.name} yet on {feed.topic}' if math.isinf(feed.heard)
                    else f'no {feed.name} on {feed.topic} for {now - feed.heard:.1f} s')
            yield Notice(f'no {feed.name}', WARN, f'{text} ({hint})' if hint else text)

    def _incidents(self, counts: Mapping[str, int], now: float) -> Iterator[Notice]:
        texts = {
            'invalid fixes': 'ignored invalid fixes',
            'late or repeated fixes': 'ignored fixes whose stamps were late or repeated',
            'wild fixes': 'set aside wild positions',
            'jumps in time': f'the stamps jumped by {self._live.last_jump:+.1f} s, so a new trip began',
            'clock steps': self._stamps.last_step,
            'late companions': 'velocities or covariances came after their fix was answered; see max_wait',
            'dropped messages': 'dropped messages, as the queue was full',
            'hold-ups': f'the node was held up for {self._live.last_hold_up:.1f} s, so its answers were late',
            'filter resets': 'the filter had strayed from the fixes, and started afresh from them',
            'estimator failures': f'withdrew the lane: {self._live.last_failure}'}
        for kind, text in texts.items():
            if self._rose_recently(kind, counts[kind], now):
                yield Notice(kind, ERROR if kind == 'estimator failures' else WARN, f'{text} ({counts[kind]} so far)')

    def _lane(self, now: float) -> Iterator[Notice]:
        answer = self._live.answer
        if isinstance(answer, Status):
            yield Notice('no lane', DiagnosticStatus.STALE, 'no lane without a current fix')
        elif answer.status is Status.OUTSIDE_MAP:
            fix = answer.fix
            place = '' if answer.context.dead_reckoned else f', at latitude {fix.lat:.6f}, longitude {fix.lon:.6f}'
            yield Notice('outside', WARN,
                         f'outside the map, {_length(answer.distance_to_map)} from the nearest lane{place}')
        elif answer.status is Status.OFF_ROAD:
            yield Notice('off road', OK, f'off the road, {_length(answer.distance_to_map)} from the nearest lane')
        else:
            yield Notice('in lane', OK, f'in lane {answer.lane_id} with probability {answer.probability:.2f}')
        if self._rose_recently('failed loads', self._maps.failures, now):
            yield Notice(f'failed load {self._maps.failures}', WARN, self._maps.last_failure)

    def _why_silent(self, role: Role) -> str:
        hints = [why_silent(self._node, topic, kind.value) for topic, kind in self._inputs.topics(role).items()]
        return ''.join(f' ({hint})' for hint in hints if hint)

    def _rose_recently(self, kind: str, count: int, now: float) -> bool:
        before, since = self._rises.get(kind, (0, -math.inf))
        if count > before:
            self._rises[kind] = count, (since := now)
        return now - since < RECENT

    def _status(self, part: str, notices: list[Notice], values: Mapping[str, object]) -> Any:
        notices.sort(key=lambda notice: notice.level, reverse=True)
        self._log(part, [notice for notice in notices if notice.level in (WARN, ERROR)])
        return DiagnosticStatus(
            name=f'{self._node.get_fully_qualified_name().lstrip("/")}: {part}', hardware_id='gnss',
            level=notices[0].level, message='; '.join(notice.text for notice in notices),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()])

    def _log(self, part: str, problems: list[Notice]) -> None:
        """Each problem once, when it appears."""
        for problem in problems:
            if problem.kind not in self._logged.get(part, ()):
                self._node.get_logger().warning(problem.text)
        self._logged[part] = {problem.kind for problem in problems}


def _length(metres: float) -> str:
    return f'{metres:.1f} m' if metres < 1000 else f'{metres / 1000:.1f} km'


def why_silent(node: Node, topic: str, type_name: str) -> str | None:
    """What the ROS graph tells about a topic on which nothing arrives. None if it has a publisher of this type."""
    offered = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(topic)}
    if type_name in offered:
        return None
    if offered:
        return f'it carries {", ".join(sorted(offered))}, not {type_name}'
    own = {publisher.topic_name for publisher in node.publishers}
    others = [name for name, types in node.get_topic_names_and_types()
              if type_name in types and name not in own and node.count_publishers(name)]
    return 'nobody publishes there' + (f', but {", ".join(sorted(others))} has that type' if others else '')
