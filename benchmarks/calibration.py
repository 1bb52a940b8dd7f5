"""What `lane-hmm calibrate` recovers of simulated vehicles, and how long an hour's drive takes. Prints Markdown tables.

    python benchmarks/calibration.py
"""
import logging
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from lane_hmm_ros import TrackerConfig, match
from lane_hmm_ros.evaluation.calibration import calibrate
from lane_hmm_ros.evaluation.metrics import judge, measure
from lane_hmm_ros.logs import write_csv, write_markings_csv, write_odometry_csv

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.command_line import AVENUE_FILE, COMMAND
from support.vehicles import AVENUE, DEFAULTS, driven, reference_of

SEEDS = range(1000, 1030)
DRIVES = {'5 minutes': {'duration': 300.0}, '15 minutes': {'duration': 900.0},
          '15 minutes, positions only': {'duration': 900.0, 'positions_only': True},
          '15 minutes in a city': {'duration': 900.0, 'city_error': 5.0}}
FAST = {'rate': 10.0, 'odometry_rate': 50.0, 'camera_rate': 10.0}
HOURS = {'fixes at 1 Hz': {}, 'fixes and a camera at 10 Hz, odometry at 50 Hz': FAST,
         'the same in a city': {**FAST, 'city_error': 5.0}}
FAULTY = TrackerConfig(fix_delay=0.12, antenna_forward=-1.0, antenna_left=0.4, velocity_delay=0.2, speed_delay=0.2,
                       speed_factor=1.03, yaw_rate_factor=0.95, camera_delay=0.2, camera_factor=1.1)


def recovery(seed, settings):
    """The errors of the written delay and antenna, and the pose's on another drive, before and after."""
    random = np.random.default_rng(seed)
    vehicle = TrackerConfig(fix_delay=random.uniform(0.05, 0.3), antenna_forward=random.uniform(-2, 2),
                            antenna_left=random.uniform(-0.8, 0.8))
    streams, true_fixes = driven(vehicle, seed=seed, **settings)
    found = calibrate(AVENUE, streams, reference_of(true_fixes), DEFAULTS).config
    streams, true_fixes = driven(vehicle, seed=seed + 1000, **{**settings, 'city_error': 0.0})
    before, after = (measure(AVENUE, judge(list(match(AVENUE, streams.fixes, config)), reference_of(true_fixes)))
                     for config in (DEFAULTS, found))
    return (abs(found.fix_delay - vehicle.fix_delay),
            math.hypot(found.antenna_forward - vehicle.antenna_forward, found.antenna_left - vehicle.antenna_left),
            before.pose_error.mean, after.pose_error.mean)


def seconds_for_an_hour(settings, folder):
    streams, true_fixes = driven(FAULTY, duration=3600.0, accuracy_factor=0.3, lane_change_interval=10.0, **settings)
    command = [*COMMAND, 'calibrate', AVENUE_FILE]
    for number, (flag, write, samples) in enumerate([
            ([], write_csv, streams.fixes), (['--truth'], write_csv, true_fixes),
            (['--odometry'], write_odometry_csv, streams.odometry), (['--odometry'], write_odometry_csv, streams.gyro),
            (['--markings'], write_markings_csv, streams.markings)]):
        if samples:
            write(samples, path := Path(folder, f'{number}.csv'))
            command += [*flag, path]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    logging.disable()
    print('| calibration drive | delay within 20 ms | antenna within 0.15 m | pose error before (m) | after (m) |\n'
          '|---|---|---|---|---|')
    for name, settings in DRIVES.items():
        delay, antenna, before, after = np.array([recovery(seed, settings) for seed in SEEDS]).T
        print(f'| {name} | {np.sum(delay <= 0.02)} of {len(SEEDS)} | {np.sum(antenna <= 0.15)} | {before.mean():.2f} | '
              f'{after.mean():.2f} |', flush=True)
    print('\n| an hour of | time (s) |\n|---|---|')
    for name, settings in HOURS.items():
        with tempfile.TemporaryDirectory() as folder:
            print(f'| {name} | {seconds_for_an_hour(settings, folder):.0f} |', flush=True)


if __name__ == '__main__':
    main()
