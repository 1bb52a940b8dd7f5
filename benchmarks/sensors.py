"""The cost of a second of driving on the Berlin drive, with each set of sensors. Prints a Markdown table.

    python benchmarks/sensors.py

Needs the reference drives and `lanelet2`. Each call counts with its least time over the rounds, so that the worst is
the tracker's and not the machine's.
"""
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
from step import DRIVE, FOLDER, lanelet2_query, microseconds

from lane_hmm_ros import Fix, Tracker, load_map, read_log, read_markings, read_odometry

BERLIN = FOLDER / 'streets' / 'berlin'
ROUNDS = 3


def call_times(lane_map, measurements):
    tracker, times = Tracker(lane_map), []
    for measurement in measurements:
        start = time.perf_counter()
        (tracker.update if isinstance(measurement, Fix) else tracker.add)(measurement)
        times.append(time.perf_counter() - start)
    return times


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        marked = Path(folder, 'map.yaml')
        marked.write_text((BERLIN / 'map.yaml').read_text().replace('x-markings:', 'markings:'))
        lane_map = load_map(marked)
    fixes, odometry = list(read_log(BERLIN / 'gnss.csv')), list(read_odometry(BERLIN / 'odometry.csv'))
    markings, yardstick = list(read_markings(BERLIN / 'markings.csv')), list(read_log(DRIVE / 'gnss.csv'))
    query, seconds = lanelet2_query(yardstick[0]), fixes[-1].time - fixes[0].time
    print('| sensors | a second of driving (ms) | Lanelet2 queries | worst call (ms) |\n|---|---|---|---|')
    for name, samples in {'GNSS': [], 'and odometry': odometry, 'and a camera': odometry + markings}.items():
        measurements = sorted(samples + fixes, key=lambda each: each.time)
        times = np.min([call_times(lane_map, measurements) for _ in range(ROUNDS)], axis=0)
        unit = min(microseconds(query, yardstick)[0] for _ in range(ROUNDS)) / 1e6
        cost = times.sum() / seconds
        print(f'| {name} | {cost * 1e3:.1f} | {cost / unit:.0f} | {times.max() * 1e3:.1f} |')


if __name__ == '__main__':
    main()
