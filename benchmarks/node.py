"""The node's latency and CPU over DDS, beside a bare rclpy echo node. Prints a Markdown table.

    scripts/with-ros python3 benchmarks/node.py [--seconds 30]

Each node is a process of its own with default parameters, on a simulated drive. Latency runs from publishing a fix to
receiving its answer.
"""
import argparse
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from node_rig import rig_on, watch_markers, watch_states
from support.processes import executable
from support.ros import stamp
from support.ros_road import city

from lane_hmm_ros.drivers import MessageType, stamp_of
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.ros.settings import NodeSettings

WARM_UP = 3.0  # s of fixes that are not counted
ECHO = [sys.executable, Path(__file__).with_name('node_echo.py')]
NODE = [executable('lane_hmm_node')]


class Case(NamedTuple):
    name: str
    command: list
    rate: float
    viewer: bool = False
    lanes: int = 0  # of a grid; 0 for the avenue


CASES = (Case('bare echo node', ECHO, 10), Case('lane node', NODE, 10),
         Case('lane node, markers subscribed', NODE, 10, viewer=True),
         Case('lane node, 100,000 lanes, markers subscribed', NODE, 10, viewer=True, lanes=100_000),
         Case('bare echo node', ECHO, 100), Case('lane node', NODE, 100))


def measure(case, seconds):
    lane_map = city(case.lanes) if case.lanes else avenue()
    fixes = simulate(lane_map, DriveSettings(duration=WARM_UP + seconds, rate=case.rate)).fixes
    warm_up = round(WARM_UP * case.rate)
    with rig_on(lane_map) as rig:
        rig.spawn(*case.command, fix_timeout=NodeSettings.fix_timeout, max_wait=NodeSettings.max_wait)
        received = {}
        watch_states(rig, lambda state: received.update({stamp(state): time.perf_counter()}), depth=1000)
        if case.viewer:
            watch_markers(rig)
        receiver = rig.open_receiver(only=[MessageType.NAV_SAT_FIX] if case.command is ECHO else MessageType)

        play(rig, receiver, fixes[:warm_up], case.rate)
        cpu, start = cpu_seconds(rig.process.pid), time.perf_counter()
        sent = play(rig, receiver, fixes[warm_up:], case.rate)
        load = (cpu_seconds(rig.process.pid) - cpu) / (time.perf_counter() - start)
        spin_until(rig, time.perf_counter() + 1.0)
    latencies = [(received[key] - sent[key]) * 1e3 for key in sent if key in received]
    median, p99, longest = np.percentile(latencies, [50, 99, 100])
    return (f'| {case.name} | {case.rate} Hz | {len(latencies)} of {len(sent)} | {median:.1f} | {p99:.1f} '
            f'| {longest:.1f} | {load:.1%} |')


def play(rig, receiver, fixes, rate):
    """When each fix was sent."""
    sent, start = {}, time.perf_counter()
    for index, fix in enumerate(fixes):
        messages = receiver.messages(fix)
        spin_until(rig, start + index / rate)
        sent[stamp_of(fix)] = time.perf_counter()
        receiver.publish(messages)
    spin_until(rig, start + len(fixes) / rate)
    return sent


def spin_until(rig, moment):
    while (left := moment - time.perf_counter()) > 0:
        rig.executor.spin_once(timeout_sec=left)


def cpu_seconds(pid):
    """User and system time of all threads, DDS's included."""
    fields = Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf('SC_CLK_TCK')


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition('\n')[0])
    parser.add_argument('--seconds', type=float, default=30.0, help='length of each run')
    parser.add_argument('--only', type=int, nargs='+', default=range(len(CASES)), help='rows to run, from 0')
    options = parser.parse_args()
    print(f'Timer period {NodeSettings.timer_period * 1e3:g} ms.\n')
    print('| node | fixes | answered | median (ms) | 99th percentile (ms) | longest (ms) | CPU, of one core |')
    print('|---|---|---|---|---|---|---|')
    for row in options.only:
        print(measure(CASES[row], options.seconds), flush=True)


if __name__ == '__main__':
    main()
