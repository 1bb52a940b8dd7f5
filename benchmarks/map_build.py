"""How the time and memory of `lane-hmm map build` grow, up to ten hours at 10 Hz. Prints a Markdown table.

    python benchmarks/map_build.py [HOURS ...]
    python benchmarks/map_build.py picture      # redraws docs/images/built-map.png instead

Both drives are simulated: one goes up and down the avenue, and one never comes to the same road twice.
"""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.reference import REPOSITORY
from support.surveys import circle, drives, road, shifted

from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps import build_map
from lane_hmm_ros.maps.drawing import draw_map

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


def table(all_hours):
    print('| drive | hours | CPU time (s) | peak memory (MB) |\n|---|---|---|---|')
    with tempfile.TemporaryDirectory() as scratch:
        for drive in same_road, new_road:
            for hours in all_hours:
                seconds, memory = cost(drive(round(hours * 3600 * RATE)), Path(scratch))
                print(f'| {drive.__name__.replace("_", " ")} | {hours:g} | {seconds:.0f} | {memory:.0f} |', flush=True)


def picture():
    """Two lanes east with lane changes, one west, and a side road that was driven once each way."""
    left, right, west = road(0, -90, 90), road(-3.3, -90, 90), road(3.4, 90, -90)
    turning_off = np.concatenate([road(-3.3, -90, 10), circle(10, 89, 1, 10 - 13.3j), 20 + 1j * road(0, -14, -35)])
    turning_in = np.concatenate([23.4 + 1j * road(0, -35, -14), circle(10, 179, 91, 33.4 - 13.3j), road(-3.3, 34, 90)])
    changes = shifted(left, -70, -25, -3.3), shifted(right, -50, 0, 3.3)
    paths = [*[left, right, west] * 3, *changes, turning_off, turning_in]
    built = build_map(*drives(*paths, speed=7, wander=0.2), name='Simulated passes')
    draw_map(built.lane_map, REPOSITORY / 'docs/images/built-map.png', passes=built.passes)


if __name__ == '__main__':
    if sys.argv[1:] == ['picture']:
        picture()
    else:
        table([float(hours) for hours in sys.argv[1:]] or HOURS)
