"""The demo's nodes: a replay, the lane node, and a listener that prints what the latter publishes."""
import itertools
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ament_index_python.packages import get_package_share_path
from rclpy.node import Node
from rclpy.parameter import Parameter

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.drivers.vehicle import LANE_MARKINGS, ODOMETRY, SAMPLE_TOPICS
from lane_hmm_ros.estimate import Status
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.messages.lane_state import LANE_STATE
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.node import LaneHmmNode
from lane_hmm_ros.ros.playback import LONGEST_PAUSE
from lane_hmm_ros.ros.replay import FASTEST, QUEUE, ReplayNode
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry

PLAYING_TIME = 10.0  # s
_DOMAINS = 100  # higher ids use ports that Linux also hands out at random
_SENSORS = {Odometry: ('odometry_topic', ODOMETRY), LaneMarkings: ('markings_topic', LANE_MARKINGS)}
_ROW = '{:>8}  {:<24}  {:>11}  {:>8}  {}'


def default_map() -> str:
    return str(get_package_share_path('lane_hmm_ros') / 'maps' / 'avenue.yaml')


def private_network() -> dict[str, str]:
    """Environment variables that keep ROS on this machine, and off the user's domain."""
    in_use = os.environ.get('ROS_DOMAIN_ID')
    domains = [str(domain) for domain in range(1, _DOMAINS + 1) if str(domain) != in_use]
    loopback = {'ROS_LOCALHOST_ONLY': '1'} if os.environ.get('ROS_DISTRO') == 'humble' else {
        'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}
    return {'ROS_DOMAIN_ID': domains[os.getpid() % len(domains)], 'ROS_STATIC_PEERS': '', 'ROS_DISCOVERY_SERVER': '',
            **loopback}


def demo_nodes(parameters: Mapping[str, object], fixes: Sequence[Measurement], truth: Mapping[int, Truth],
               rate: float | None) -> list[Node]:
    """They end the process with the drive. `parameters` are the lane node's; `truth` is by stamp.

    `fixes` may hold the samples of other sensors among them.
    """
    def options(values: Mapping[str, object]) -> dict[str, Any]:
        return {'namespace': f'demo_{os.getpid()}',
                'parameter_overrides': [Parameter(name, value=value) for name, value in values.items()]}

    def finish() -> None:
        print(f'\n{listener.summary()}')
        sys.exit()

    gnss = [fix for fix in fixes if isinstance(fix, Fix)]
    sensors = dict(_SENSORS[kind] for kind in set(map(type, fixes)) if kind in _SENSORS)
    rate = _rate_for(gnss) if rate is None else rate
    lane_node = LaneHmmNode(**options({**parameters, **{name: SAMPLE_TOPICS[kind] for name, kind in sensors.items()}}))
    listener = Listener(truth, **options({}))
    replay = ReplayNode(fixes=fixes, on_end=finish, sample_types=sensors.values(),
                        **options({'rate': rate, 'subscribers': 0, 'start_delay': 0.2}))
    print(f'Playing {len(gnss)} fixes at {rate:g} times real time, with a line wherever the answer changes.\n')
    print(_ROW.format('time', 'lane', 'probability', 'offset', 'truth' if truth else '').rstrip(), flush=True)
    return [lane_node, listener, replay]


def _rate_for(fixes: Sequence[Fix]) -> float:
    steps = (later.time - earlier.time for earlier, later in itertools.pairwise(fixes))
    duration = sum(min(step, LONGEST_PAUSE / SECOND) for step in steps if step > 0)
    return float(min(max(round(duration / PLAYING_TIME), 1), FASTEST))


class Listener(Node):
    def __init__(self, truth: Mapping[int, Truth], **options: Any) -> None:
        super().__init__('listener', **options)
        self._truth = truth
        self._answers: list[tuple[Status, bool | None]] = []  # the status, and whether it was right
        self._start = 0
        self._shown: tuple[str, bool | None] | None = None
        self.create_subscription(message_class(LANE_STATE), 'lane_state', self._hear, QUEUE)

    def summary(self) -> str:
        in_lane = sum(status is Status.IN_LANE for status, _ in self._answers)
        scores = [right for _, right in self._answers if right is not None]
        text = f'{len(self._answers)} answers, {in_lane} of them in a lane.\n'
        if not scores:
            return text + 'No accuracy, as there is no truth for these fixes; --truth takes an RTK log of the drive.'
        return text + f'Accuracy: {sum(scores) / len(scores):.2%} ({sum(scores)} of {len(scores)} right)'

    def _hear(self, state: Any) -> None:
        status = Status(state.status)
        if status in (Status.NO_FIX, Status.STALE):
            return
        stamp = header_stamp(state)
        true = self._truth.get(stamp)
        right = None if true is None else (state.lane_id or None) in true.accepted
        self._start = self._start if self._answers else stamp
        self._answers.append((status, right))
        answer = state.lane_id or f'({status.name.lower().replace("_", " ")})'
        if (answer, right) != self._shown:
            self._shown = answer, right
            offset = f'{state.lateral_offset:+.2f} m' if state.lane_id else ''
            verdict = '' if true is None else 'right' if right else f'WRONG: {true.lane_id or "(off road)"}'
            print(_ROW.format(f'{(stamp - self._start) / SECOND:.1f} s', answer, f'{state.probability:.2f}', offset,
                              verdict).rstrip(), flush=True)
