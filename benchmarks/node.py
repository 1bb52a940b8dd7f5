"""The node's latency and CPU over DDS, beside a bare rclpy echo node. Prints Markdown tables.

    scripts/with-ros python3 benchmarks/node.py [--seconds 15]

Each node is a process of its own with default parameters, on a simulated drive. They take turns, half a period apart.
Latency runs from publishing a fix to receiving its answer. The echo node gets no velocity and no other sensor.
The second table is for `output_rate`, with odometry and an IMU at 100 Hz each: a period is the time between two
LaneStates as a subscriber hears them.
"""
import argparse
import contextlib
import gc
import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from node_rig import resident_megabytes, rig_on, watch_markers, watch_states
from sensor_msgs.msg import NavSatFix
from support.processes import started
from support.ros import LaneState, stamp
from support.ros_rig import SENSORS
from support.ros_road import city

from lane_hmm_ros.drivers import MessageType, stamp_of
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.outputs import TYPES
from lane_hmm_ros.ros.settings import NodeSettings

WARM_UP = 3.0  # s of fixes that are not counted
SAMPLE_RATE = 100.0  # Hz, of odometry and of the IMU
OUTPUT_RATE = 50.0  # Hz
FIX_LATENCY = 0.03  # s
ECHO = [sys.executable, Path(__file__).with_name('node_echo.py')]


class Case(NamedTuple):
    name: str
    rate: float = 10
    viewer: bool = False
    lanes: int = 0  # of a grid; 0 for the avenue
    sensors: bool = False


CASES = (Case('GNSS alone'), Case('odometry and an IMU at 100 Hz each', sensors=True),
         Case('markers subscribed', viewer=True), Case('markers, on 100,000 lanes', viewer=True, lanes=100_000),
         Case('GNSS alone', rate=100))


class PacedCase(NamedTuple):
    name: str
    rate: float  # of the fixes
    topics: tuple[str, ...] = ()  # that are subscribed to beside lane_state


PACED_CASES = (PacedCase('`lane_state`', 10), PacedCase('`lane_state`', 1),
               PacedCase('every output but the markers', 10, tuple(TYPES)[1:]))


class Stopwatch:
    """The time from sending each fix to hearing its answer."""

    def __init__(self):
        self.sent, self.heard = {}, {}

    def send(self, key, publish, messages):
        self.sent[key] = time.perf_counter()
        publish(messages)

    def hear(self, state):
        self.heard[stamp(state)] = time.perf_counter()

    def milliseconds(self):
        return [(self.heard[key] - sent) * 1e3 for key, sent in self.sent.items() if key in self.heard]


def measure(case, seconds):
    lane_map = city(case.lanes) if case.lanes else avenue()
    drive = simulate(lane_map, DriveSettings(duration=WARM_UP + seconds, rate=case.rate,
                                             odometry_rate=SAMPLE_RATE * case.sensors))
    node, echo = Stopwatch(), Stopwatch()
    with rig_on(lane_map) as rig, echo_beside(rig, echo.hear) as (echo_process, to_echo):
        topics = {name: SENSORS[name] for name in ('odometry_topic', 'imu_topic') if case.sensors}
        rig.spawn(fix_timeout=NodeSettings.fix_timeout, max_wait=NodeSettings.max_wait, **topics)
        watch_states(rig, node.hear, depth=1000)
        if case.viewer:
            watch_markers(rig)
        receiver, events = rig.open_receiver(), []
        if case.sensors:
            sensors = rig.connect_sensors(camera=False)
            events = [(sample.time, partial(sensors.publish, sensors.messages(sample))) for sample in drive.odometry]
        for fix in drive.fixes:
            key, messages = stamp_of(fix), receiver.messages(fix)
            events += [(fix.time, partial(node.send, key, receiver.publish, messages)),
                       (fix.time + 0.5 / case.rate,
                        partial(echo.send, key, to_echo.publish, messages[MessageType.NAV_SAT_FIX]))]
        events.sort(key=lambda event: event[0])
        counted = next(index for index, (moment, _) in enumerate(events) if moment >= events[0][0] + WARM_UP)

        play(rig, events[:counted])
        node.sent, echo.sent = {}, {}
        pids = rig.process.pid, echo_process.pid
        before, start = np.array([*map(cpu_seconds, pids)]), time.perf_counter()
        play(rig, events[counted:])
        loads = (np.array([*map(cpu_seconds, pids)]) - before) / (time.perf_counter() - start)
        spin_until(rig, time.perf_counter() + 0.5)
    (median, p99), (echo_median, _) = (np.percentile(each.milliseconds(), [50, 99]) for each in (node, echo))
    return (f'| {case.name} | {case.rate} Hz | {len(node.milliseconds())} of {len(node.sent)} | {median:.1f} '
            f'| {echo_median:.1f} | {median / echo_median:.2f} | {p99:.1f} | {loads[0]:.1%} | {loads[1]:.1%} |')


def measure_paced(case, seconds):
    drive = simulate(avenue(), DriveSettings(duration=WARM_UP + seconds, rate=case.rate, odometry_rate=SAMPLE_RATE))
    heard = []
    with rig_on(avenue()) as rig:
        rig.spawn(fix_timeout=NodeSettings.fix_timeout, max_wait=NodeSettings.max_wait, output_rate=OUTPUT_RATE,
                  **{name: SENSORS[name] for name in ('odometry_topic', 'imu_topic')})
        watch_states(rig, lambda state: heard.append((time.perf_counter(), state.probability > 0)), depth=1000)
        for topic in case.topics:
            rig.probe.create_subscription(message_class(TYPES[topic]), topic, lambda _: None, 1, raw=True)
        receiver, sensors = rig.open_receiver(), rig.connect_sensors(camera=False)
        events = sorted([(each.time, partial(sensors.publish, sensors.messages(each))) for each in drive.odometry]
                        + [(fix.time + FIX_LATENCY, partial(receiver.publish, receiver.messages(fix)))
                           for fix in drive.fixes], key=lambda event: event[0])
        gc.freeze()  # or a collection in this process would pass for the node's jitter
        pid, begin = rig.process.pid, events[0][0] + WARM_UP
        marks = []  # the time, the CPU time and the memory: after the warm-up, halfway and at the end
        events += [(moment, lambda: marks.append((time.perf_counter(), cpu_seconds(pid), resident_megabytes(pid))))
                   for moment in (begin, begin + seconds / 2, events[-1][0])]
        play(rig, sorted(events, key=lambda event: event[0]))
    (start, cpu, first), (_, _, middle), (end, cpu_after, last) = marks
    times, answered = zip(*[each for each in heard if each[0] >= start], strict=True)
    misses = np.abs(np.diff(times) - 1 / OUTPUT_RATE) * 1e3
    return (f'| {case.name} | {case.rate} Hz | {sum(answered)} of {len(answered)} | {np.mean(misses < 10):.2%} '
            f'| {np.percentile(misses, 99):.1f} | {(cpu_after - cpu) / (end - start):.1%} '
            f'| {first:.1f}, {middle:.1f}, {last:.1f} |')


@contextlib.contextmanager
def echo_beside(rig, hear):
    """The echo node's process, and the publisher of its fixes."""
    rig.probe.create_subscription(LaneState, 'echo/lane_state', hear, 1000)
    publisher = rig.probe.create_publisher(NavSatFix, 'echo/fix', 1)
    with contextlib.redirect_stdout(sys.stderr), started(*ECHO, '--ros-args', '-r',
                                                         f'__ns:={rig.namespace}/echo') as process:
        rig.until(publisher.get_subscription_count)
        yield process, publisher


def play(rig, events):
    start = time.perf_counter() - events[0][0]
    for moment, action in events:
        spin_until(rig, start + moment)
        action()


def spin_until(rig, moment):
    while (left := moment - time.perf_counter()) > 0:
        rig.executor.spin_once(timeout_sec=left)


def cpu_seconds(pid):
    """User and system time of all threads, DDS's included."""
    fields = Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf('SC_CLK_TCK')


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition('\n')[0])
    parser.add_argument('--seconds', type=float, default=15.0, help='length of each run')
    parser.add_argument('--only', type=int, nargs='+', default=range(len(CASES) + len(PACED_CASES)),
                        help='rows to run, from 0')
    options = parser.parse_args()
    print(f'Timer period {NodeSettings.timer_period * 1e3:g} ms.\n')
    print('| lane node | fixes | answered | median (ms) | echo node (ms) | ratio | 99th percentile (ms) '
          '| CPU, of one core | echo node |')
    print('|---' * 9 + '|')
    for row in options.only:
        if row < len(CASES):
            print(measure(CASES[row], options.seconds), flush=True)
    print(f'\n| at {OUTPUT_RATE:g} Hz, subscribed to | fixes | states with an answer | periods within 10 ms '
          '| 99th percentile of the miss (ms) | CPU, of one core | memory: start, middle, end (MB) |')
    print('|---' * 7 + '|')
    for row in options.only:
        if row >= len(CASES):
            print(measure_paced(PACED_CASES[row - len(CASES)], options.seconds), flush=True)


if __name__ == '__main__':
    main()
