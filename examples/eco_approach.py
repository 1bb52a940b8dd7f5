"""An eco-approach: from LaneHorizon and a table of signal times, the speed at which to meet the green.

    python3 examples/eco_approach.py --ros-args -p map_file:=maps/junction.yaml -p times_file:=examples/signal_times.csv

Each row of the table is one green of a fixed plan, in seconds within its cycle. Cycles count from the time 0 of the
fixes' clock. A connected vehicle would take these times from SPaT messages instead.
"""
import csv
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lane_hmm_ros.msg import LaneHorizon, LaneMovement, StopAhead
from rclpy.node import Node
from std_msgs.msg import String

from lane_hmm_ros.ros.node import LaneHmmNode
from lane_hmm_ros.ros.process import run

CONFIDENT = 0.95
SLOWEST = 4.0  # m/s; crawling would hold up the traffic behind
MARGIN = 1.0  # s kept from each end of the green
ALWAYS_GREEN = '255'  # in J2735


class Green(NamedTuple):
    junction_id: str
    signal_group: str
    cycle: float
    start: float
    end: float


def read_times(path: str) -> list[Green]:
    with Path(path).open(encoding='utf-8-sig', newline='') as file:
        return [Green(row['junction_id'], row['signal_group'], *(float(row[key]) for key in ('cycle', 'start', 'end')))
                for row in csv.DictReader(file)]


def advice(horizon: LaneHorizon, greens: Sequence[Green], manoeuvre: int = LaneMovement.UNKNOWN) -> str:
    """`manoeuvre` is the route's at the junction. Without one, all movements must have the same signal."""
    stop = horizon.next_stop
    if stop.kind != StopAhead.SIGNAL:
        return 'no advice: no signal is next'
    ways = {tuple(way.signal_groups) for way in stop.movements if manoeuvre in (LaneMovement.UNKNOWN, way.manoeuvre)}
    if len(ways) != 1 or not horizon.stop_on_every_branch:
        return 'no advice: the signal depends on the way taken'
    groups = {signal.signal_group for signal in horizon.signals if signal.probability >= CONFIDENT
              and signal.junction_id == stop.junction_id}.intersection(*ways)
    if not groups:
        return 'no advice: the signal is not known'
    if not horizon.speed_limit:
        return 'no advice: the speed limit is not known'
    if ALWAYS_GREEN in groups:
        return f'drive {horizon.speed_limit:.1f} m/s'
    own = [green for green in greens if green.junction_id == stop.junction_id and green.signal_group in groups]
    if not own:
        return 'no advice: the signal has no times'
    now = horizon.header.stamp.sec + horizon.header.stamp.nanosec / 1e9
    speed = max(speed_for(green, now, stop, horizon.speed_limit) for green in own)
    return f'drive {speed:.1f} m/s' if speed >= min(SLOWEST, horizon.speed_limit) else 'prepare to stop'


def speed_for(green: Green, now: float, stop: StopAhead, limit: float) -> float:
    """The highest speed that meets the first green within reach, even if the line is two sigma nearer or farther."""
    nearest, farthest = (max(stop.distance + side * 2 * stop.distance_sigma, 0.0) for side in (-1, 1))
    cycles = math.ceil((now + farthest / limit - (green.end - MARGIN)) / green.cycle)
    wait = cycles * green.cycle + green.start + MARGIN - now
    return min(limit, nearest / wait) if wait > 0 else limit


class EcoApproach(Node):
    def __init__(self, **options) -> None:
        super().__init__('eco_approach', **options)
        greens = read_times(self.declare_parameter('times_file', 'examples/signal_times.csv').value)
        publisher = self.create_publisher(String, 'advice', 10)
        self.create_subscription(LaneHorizon, 'lane_horizon',
                                 lambda horizon: publisher.publish(String(data=advice(horizon, greens))), 10)


if __name__ == '__main__':
    sys.exit(run(lambda: [LaneHmmNode(), EcoApproach()]))
