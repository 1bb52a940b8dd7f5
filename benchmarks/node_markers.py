"""What markers cost the node, unheard and heard, on maps of 100 to 100,000 lanes. Prints a Markdown table.

    scripts/with-ros python3 benchmarks/node_markers.py

Times are the CPU time of the node's thread, publishing included: the median over a drive at 10 Hz, and over five
drawings of the map. All lines are dashed, which is the costliest type of single line.
"""
import gc
import statistics
import time

from node_rig import rig_on, watch_markers
from support.ros_road import city, drive, road

from lane_hmm_ros.messages.factory import MAP_FRAME, VEHICLE_FRAME, MessageFactory
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.viewer import Viewer
from lane_hmm_ros.sensors import LineType
from lane_hmm_ros.tracker import match

SIZES = (100, 1000, 10_000, 100_000)
FIXES = 300


def microseconds(work, *arguments):
    start = time.thread_time()
    work(*arguments)
    return (time.thread_time() - start) * 1e6


def show(viewer, estimate, now):
    viewer.show(estimate)
    viewer.draw(now)


def measure(rig, lanes):
    lane_map = city(lanes, LineType.DASHED)
    estimates = list(match(lane_map, drive(FIXES, x=1500, y=1.8 + 3.6 * (lanes // 200), step=0.1)))
    viewer = Viewer(rig.probe, MessageFactory(message_class, MAP_FRAME), lane_map, VEHICLE_FRAME)
    gc.freeze()  # as the node's process does

    unheard = [microseconds(show, viewer, estimate, estimate.time) for estimate in estimates]
    sizes = watch_markers(rig)
    rig.until(lambda: rig.probe.count_subscribers('map_markers'))
    heard = [microseconds(show, viewer, estimate, estimate.time + 100) for estimate in estimates]
    redrawn = []
    for estimate in estimates[:5]:
        viewer.show_map(lane_map)
        redrawn.append(microseconds(show, viewer, estimate, estimate.time + 200))
    rig.until(lambda: len(sizes) == 2)
    return (f'| {lanes:,} | {statistics.median(unheard):.0f} | {statistics.median(heard):.0f} '
            f'| {statistics.median(redrawn) / 1e3:.0f} | {sizes["map_markers"] / 1e3:.0f} |')


def main():
    print('| lanes | a fix, unheard (µs) | a fix, heard (µs) | drawing the map (ms) | map message (kB) |')
    print('|---|---|---|---|---|')
    for lanes in SIZES:
        with rig_on(road()) as rig:
            print(measure(rig, lanes), flush=True)


if __name__ == '__main__':
    main()
