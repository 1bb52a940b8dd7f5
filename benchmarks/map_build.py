"""How the time and memory of `lane-hmm map build` grow, up to ten hours at 10 Hz. Prints a Markdown table.

    python benchmarks/map_build.py [HOURS ...]

Both drives are simulated: one goes up and down the avenue, and one never comes to the same road twice.
"""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.geodesy import TangentPlane

HOURS = (2.5, 5.0, 10.0)
RATE = 10  # Hz
SPEED = 20.0  # m/s on the new road
NOISE = 0.02 / 111_000  # degrees


def same_road(count):
    """Half an hour over and over, each time a few decimetres aside."""
    fixes = simulate(avenue(), DriveSettings(duration=1800, rate=RATE)).true_fixes
    rows = np.array([(fix.time - fixes[0].time, fix.lat, fix.lon) for fix in fixes])
    rounds = np.arange(count // len(rows) + 1)
    shifts = np.column_stack([rounds * (rows[-1, 0] + 60), 10 * NOISE * np.sin(rounds), 0 * rounds])
    return (rows + shifts[:, None]).reshape(-1, 3)[:count]


def new_road(count):
    """A winding spiral."""
    along = np.arange(count) * SPEED / RATE
    heading = np.sqrt(along / 50) + 0.4 * np.sin(along / 170)
    path = np.exp(1j * heading).cumsum() * SPEED / RATE
    places = TangentPlane(48.1, 11.6).points_to_wgs84(np.column_stack([path.real, path.imag]))
    return np.column_stack([np.arange(count) / RATE, places[:, :2]])


def cost(rows, folder):
    """Seconds of CPU time and the peak memory in MB, of the whole command."""
    rows = rows + np.random.default_rng(0).normal((1.75e9, 0, 0), (0, NOISE, NOISE), rows.shape)
    np.savetxt(folder / 'log.csv', rows, fmt='%.2f,%.9f,%.9f', header='time,lat,lon', comments='')
    command = [sys.executable, '-m', 'lane_hmm_ros.cli', 'map', 'build', folder / 'log.csv', '-o', folder / 'map.yaml']
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit('the build failed')
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == '__main__':
    print('| drive | hours | CPU time (s) | peak memory (MB) |\n|---|---|---|---|')
    with tempfile.TemporaryDirectory() as scratch:
        for drive in same_road, new_road:
            for hours in map(float, sys.argv[1:] or HOURS):
                seconds, memory = cost(drive(round(hours * 3600 * RATE)), Path(scratch))
                print(f'| {drive.__name__.replace("_", " ")} | {hours:g} | {seconds:.0f} | {memory:.0f} |', flush=True)
