"""How time and memory grow with the map, and with the log in batch mode. Prints two Markdown tables.

    python benchmarks/scaling.py

The maps are rows of 30 m lanes, and the drives are simulated. Memory is measured in a fresh process for each size.
"""
import multiprocessing
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.ros_road import PLANE

from lane_hmm_ros import Lane, LaneMap, Tracker, load_map, match, save_map
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate

MAP_SIZES = (100, 1_000, 10_000, 100_000)
LOG_SIZES = (25_000, 50_000, 100_000, 200_000)
ROUNDS = 7


def town(lanes):
    """Parallel roads 20 m apart, each of two lanes in 50 parts with five points an edge."""
    def part(road, side, column):
        x = 30 * column + np.linspace(0, 30, 5)
        left, right = (np.column_stack([x, np.full(5, 20 * road + 3.6 * (side + edge))]) for edge in (1, 0))
        return Lane(f'{road}_{side}_{column}', left, right)

    return LaneMap([part(road, side, column) for road in range(lanes // 100) for side in (0, 1)
                    for column in range(50)], PLANE)


def peak_megabytes():
    line = next(line for line in Path('/proc/self/status').read_text().splitlines() if line.startswith('VmHWM'))
    return int(line.split()[1]) / 1024


def cost(work, *arguments):
    """Seconds, and the growth of the peak memory in MB."""
    before, start = peak_megabytes(), time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start, peak_megabytes() - before


def cost_in_fresh_process(work, *arguments):
    with multiprocessing.get_context('spawn').Pool(1) as pool:
        return pool.apply(cost, (work, *arguments))


def step_microseconds(lane_map, fixes):
    tracker, start = Tracker(lane_map), time.perf_counter()
    for fix in fixes:
        tracker.update(fix)
    return (time.perf_counter() - start) / len(fixes) * 1e6


def match_in_batch(count, lane_map, fixes):
    """One trip: the same fixes over and over, with time running on."""
    log = (replace(fixes[k % len(fixes)], time=fixes[0].time + k) for k in range(count))
    for _ in match(lane_map, log, mode='batch'):
        pass


def map_table():
    maps = [town(lanes) for lanes in MAP_SIZES]
    fixes = simulate(maps[0], DriveSettings(duration=1000, rate=2)).fixes
    steps = np.median([[step_microseconds(lane_map, fixes) for lane_map in maps] for _ in range(ROUNDS)], axis=0)
    print('| lanes | step (µs) | against 100 lanes | loading the YAML (s) | peak memory (MB) |\n|---|---|---|---|---|')
    with tempfile.TemporaryDirectory() as folder:
        for lane_map, step in zip(maps, steps, strict=True):
            save_map(lane_map, Path(folder, 'map.yaml'))
            seconds, memory = cost_in_fresh_process(load_map, Path(folder, 'map.yaml'))
            print(f'| {len(lane_map.lanes):,} | {step:.0f} | {step / steps[0]:.2f} | {seconds:.2f} | {memory:.0f} |')


def batch_table():
    road = avenue()
    fixes = simulate(road, DriveSettings(duration=1000)).fixes
    print('| fixes in batch mode | time (s) | peak memory (MB) |\n|---|---|---|')
    for count in LOG_SIZES:
        seconds, memory = cost_in_fresh_process(match_in_batch, count, road, fixes)
        print(f'| {count:,} | {seconds:.1f} | {memory:.0f} |')


if __name__ == '__main__':
    map_table()
    print()
    batch_table()
