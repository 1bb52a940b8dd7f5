"""The cost of a second of driving on the Berlin drive, with each set of sensors. Prints a Markdown table.

    python benchmarks/sensors.py [--against CHECKOUT]

Needs the reference drives and `lanelet2`. Each call counts with its least time over the rounds, so that the worst is
the tracker's and not the machine's. CHECKOUT is another version, with its kernel built in place; the two take turns.
"""
import argparse
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from step import DRIVE, FOLDER, lanelet2_query, microseconds

from lane_hmm_ros import Fix, Tracker, load_map, read_log, read_markings, read_odometry

BERLIN = FOLDER / 'streets' / 'berlin'
HERE = Path(__file__).resolve().parent
ROUNDS = 3


def call_times(lane_map, measurements):
    tracker, times = Tracker(lane_map), []
    for measurement in measurements:
        start = time.perf_counter()
        (tracker.update if isinstance(measurement, Fix) else tracker.add)(measurement)
        times.append(time.perf_counter() - start)
    return times


def berlin():
    """The map, and the measurements for each set of sensors."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        marked = Path(folder, 'map.yaml')
        marked.write_text((BERLIN / 'map.yaml').read_text().replace('x-markings:', 'markings:'))
        lane_map = load_map(marked)
    fixes, odometry = list(read_log(BERLIN / 'gnss.csv')), list(read_odometry(BERLIN / 'odometry.csv'))
    sets = {'GNSS': [], 'and odometry': odometry, 'and a camera': [*odometry, *read_markings(BERLIN / 'markings.csv')]}
    return lane_map, {name: sorted(samples + fixes, key=lambda each: each.time) for name, samples in sets.items()}


def least_times(lane_map, measurements):
    return np.min([call_times(lane_map, measurements) for _ in range(ROUNDS)], axis=0)


def with_every_sensor(checkout):
    """The seconds that the whole drive takes, in a fresh process."""
    script = 'from sensors import *; city, sets = berlin(); print(least_times(city, sets["and a camera"]).sum())'
    path = os.pathsep.join([str(checkout), str(HERE), *sys.path])
    return float(subprocess.check_output([sys.executable, '-c', script], cwd=checkout,
                                         env={**os.environ, 'PYTHONPATH': path}))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--against', type=Path, metavar='CHECKOUT')
    other = parser.parse_args().against
    if other and not (other / 'lane_hmm_ros').is_dir():
        parser.error(f'{other} is no checkout of lane_hmm_ros')
    (lane_map, sets), yardstick = berlin(), list(read_log(DRIVE / 'gnss.csv'))
    query, seconds = lanelet2_query(yardstick[0]), sets['GNSS'][-1].time - sets['GNSS'][0].time
    print('| sensors | a second of driving (ms) | Lanelet2 queries | worst call (ms) |\n|---|---|---|---|')
    for name, measurements in sets.items():
        times = least_times(lane_map, measurements)
        unit = min(microseconds(query, yardstick)[0] for _ in range(ROUNDS)) / 1e6
        cost = times.sum() / seconds
        print(f'| {name} | {cost * 1e3:.1f} | {cost / unit:.0f} | {times.max() * 1e3:.1f} |')
    if other:
        ratios = [with_every_sensor(HERE.parent) / with_every_sensor(other.resolve()) for _ in range(ROUNDS)]
        print(f'\nWith every sensor, this checkout takes {np.median(ratios):.2f} of the time of the other.')


if __name__ == '__main__':
    main()
