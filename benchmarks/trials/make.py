"""Write random trials: short drives with real receivers' errors, ordinary equipment, and now and then a fault.

    python benchmarks/trials/make.py DIR --seed 1 --count 400

Needs `shapely`, and the reference drives in the folder that LANE_HMM_REFERENCE names.
"""

import argparse
import csv
import itertools
import json
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import equipment
import numpy as np
import pyproj
import roads
import yaml
from equipment import Table, rows
from numpy.random import Generator
from roads import DT, Floats, Motion, Road
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d as smooth

REFERENCE = Path(os.environ.get('LANE_HMM_REFERENCE', Path(__file__).resolve().parents[3] / 'shared'))
LEFT_OUT = 'mountain_view_tunnels', 'avenue_10hz', 'lot_corrected', 'lot_standalone'  # too short, or another's fixes
DURATION, SHORTEST, LONGEST_GAP = 180, 90, 20  # s
KINDS = (('logged', 'calm'), ('town', 'calm'), ('freeway', 'calm'), ('logged', 'rough'), ('town', 'rough'))
LONGEST_STOP = 15  # s of a stop that are scored, or one red light would decide a trial
ROUGH = 4.0  # m; a window whose 95th percentile of error exceeds this is `rough`, and else `calm`


class Plane:
    def __init__(self, lat: float, lon: float) -> None:
        self.origin = {'lat': lat, 'lon': lon}
        self.transform = pyproj.Transformer.from_pipeline(
            f'+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 '
            f'+lat_0={lat} +lon_0={lon}'
        ).transform

    def xy(self, table: Table) -> Floats:
        return np.stack(self.transform(table['lon'], table['lat'], 0 * table['lat'])[:2], -1)

    def degrees(self, xy: Floats) -> Table:
        lon, lat, _ = self.transform(*xy.T, np.zeros(len(xy)), direction='INVERSE')
        return {'lat': lat, 'lon': lon}


@cache
def read(path: Path) -> Table:
    with path.open(newline='') as file:
        titles, *cells = csv.reader(file)
    return {
        title: np.array(column)
        if title.endswith(('_type', 'lanes', 'lookup'))
        else np.array([float(x or 'nan') for x in column])
        for title, column in zip(titles, zip(*cells, strict=True), strict=False)
    }


def write(path: Path, table: Table) -> None:
    def cell(title: str, x: str | float) -> str:
        return (
            x
            if isinstance(x, str)
            else ''
            if np.isnan(x)
            else f'{x:.{9 if title in ("lat", "lon") else 3 if title != "yaw_rate" else 5}f}'
        )

    with path.open('w', newline='') as file:
        csv.writer(file, lineterminator='\n').writerows(
            [table, *zip(*([cell(t, x) for x in column] for t, column in table.items()), strict=True)]
        )


@cache
def stretches(drive: Path) -> list[tuple[float, float]]:
    """The parts of a drive that are long enough, and have no gap in the truth."""
    time = read(drive / 'rtk.csv')['time']
    parts = np.split(time, np.flatnonzero(np.diff(time) > LONGEST_GAP) + 1)
    return [(part[0], part[-1]) for part in parts if part[-1] - part[0] > SHORTEST]


def window(rng: Generator, drives: list[Path], sky: str) -> tuple[Path, Plane, Motion, Table]:
    """A random part of a drive that begins on the move: the drive, its plane, the true path and the fixes."""
    drives = [drive for drive in drives if stretches(drive)]
    attempts = itertools.count()
    while True:
        if next(attempts) % 3 == 0:
            parts = np.array(stretches(drive := drives[rng.integers(len(drives))]))
        odds = np.diff(parts)[:, 0]
        start, end = parts[rng.choice(len(parts), p=odds / odds.sum())]
        start = rng.uniform(start, end - SHORTEST)
        true, log = (
            rows(table, (table['time'] >= start) & (table['time'] <= min(start + DURATION, end)))
            for table in (read(drive / 'rtk.csv'), read(drive / 'gnss.csv'))
        )
        plane = Plane(round(float(true['lat'][0]), 4), round(float(true['lon'][0]), 4))
        path, gnss = Motion(true['time'], plane.xy(true)), {'time': log['time'], 'xy': plane.xy(log)}
        if 'vel_e' in log:
            gnss['velocity'] = np.c_[log['vel_e'], log['vel_n']]
        gnss |= {title: log[title] for title in ('h_acc', 's_acc') if title in log}
        is_rough = np.percentile(np.hypot(*(gnss['xy'] - path.at(gnss['time'])).T), 95) > ROUGH
        if path.speed.sum() * DT > 400 and path.speed[:100].mean() > 1 and is_rough == (sky == 'rough'):
            return drive, plane, path, gnss


def drive_along(route: Floats, time: Floats, wanted: Floats) -> Motion:
    """As fast as wanted, where the bends allow it."""
    angle = np.unwrap(np.arctan2(*np.gradient(route, axis=0).T[::-1]))
    limit = np.sqrt(2.5 / (np.abs(np.gradient(angle, roads.STEP)) + 1e-4))
    for k in reversed(range(len(limit) - 1)):
        limit[k] = min(limit[k], np.sqrt(limit[k + 1] ** 2 + 2 * 1.5 * roads.STEP))
    speed, along = [], 0.0
    for each in wanted:
        speed.append(min(each, limit[int(along / roads.STEP)], speed[-1] + 2 * DT if speed else each))
        along += speed[-1] * DT
    along = np.cumsum(smooth(np.array(speed), 3, mode='nearest')) * DT
    return Motion(time, CubicSpline(np.arange(len(route)) * roads.STEP, route)(along))


def replay(rng: Generator, kind: str, source: Motion, gnss: Table) -> tuple[Road, Motion]:
    """The window's errors, turned at random, on a random road. In town the vehicle stops where the real one did."""
    time = np.r_[source.time, source.time[-1] + DT * np.arange(1, 4)]
    wanted = (
        np.minimum(np.interp(time, source.time, source.speed), 17)
        if kind == 'town'
        else rng.uniform(22, 33) + roads.noise(rng, len(time), 2, 100)
    )
    road = (roads.town if kind == 'town' else roads.freeway)(rng, wanted.sum() * DT + 100)
    path, turn = drive_along(road.route, time, wanted), roads.rotation(rng.uniform(0, 7))
    if 'velocity' in gnss:  # beside a gap, the true velocity is not known
        gaps = np.diff(gnss['time'], prepend=-np.inf, append=np.inf) > 1.5
        gnss['velocity'][gaps[1:] | gaps[:-1]] = np.nan
    for title, order in (('xy', 0), ('velocity', 1)):
        if title in gnss:
            gnss[title] = path.at(gnss['time'], order) + (gnss[title] - source.at(gnss['time'], order)) @ turn
    return road, path


def write_map(path: Path, road: Road, plane: Plane) -> None:
    lanes = [
        {
            'id': name,
            'left': left.round(2).tolist(),
            'right': right.round(2).tolist(),
            **(
                {'markings': dict(zip(('left', 'right'), road.markings[name], strict=True))}
                if name in road.markings
                else {}
            ),
        }
        for name, (left, right) in road.edges.items()
    ]
    path.write_text(
        yaml.dump(
            {'format': 1, 'origin': plane.origin, 'lanes': lanes},
            Dumper=yaml.CSafeDumper,
            sort_keys=False,
            default_flow_style=None,
            width=200,
        )
    )


def trial(root: Path, drives: list[Path], seed: int, is_plain: bool, number: int) -> None:
    rng, (kind, sky), notes = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)], []
    drive, plane, path, gnss = window(rng, drives, sky)
    (out := root / f'{number:03}').mkdir(parents=True, exist_ok=True)

    def logged(name: str) -> Table | None:
        if kind == 'logged' and (drive / name).exists():
            table = read(drive / name)
            return rows(table, (table['time'] >= path.time[0] - 0.001) & (table['time'] <= path.time[-1]))
        return None

    if kind == 'logged':
        truth, markings, source = logged('truth.csv'), logged('markings.csv'), next(drive.glob('map.*'))
        truth = rows(truth, np.unique(np.floor(truth['time'] - truth['time'][0] + 0.02), return_index=True)[1])
        if source.suffix == '.yaml':
            (out / 'map.yaml').write_text(source.read_text().replace('x-markings:', 'markings:'))
        else:
            shutil.copyfile(source, out / source.name)
    else:
        road, path = replay(rng, kind, path, gnss)
        write_map(out / 'map.yaml', road, plane)
        survey, time = roads.Survey(road), gnss['time']
        time = time[np.unique(np.floor(time - time[0] + 0.02), return_index=True)[1]]
        truth = {
            'time': time,
            'lanes': np.array(
                [' '.join(survey.accepted(*place)) for place in zip(path.at(time), path.ahead(time), strict=True)]
            ),
        }
        markings = equipment.ideal_camera(rng, path, survey)

    faults = [
        (sensor, name) for sensor, names in equipment.FAULTS.items() for name in names if markings or sensor != 'camera'
    ]
    faulty, fault = (
        faults[rng.integers(len(faults))] if number // len(KINDS) % 4 == 3 and not is_plain else (None, None)
    )
    odometry = logged('odometry.csv') or equipment.ideal_odometry(rng, path)
    if not is_plain:
        gnss, odometry = (
            equipment.receiver(rng, gnss, path, notes, fault),
            equipment.odometry(rng, odometry, notes, fault),
        )
        markings = markings and equipment.camera(rng, markings, notes, fault)
    velocity = dict(zip(('vel_e', 'vel_n'), gnss.pop('velocity').T, strict=True)) if 'velocity' in gnss else {}
    write(out / 'gnss.csv', {'time': gnss.pop('time'), **plane.degrees(gnss.pop('xy')), **velocity, **gnss})
    write(out / 'odometry.csv', odometry)
    if markings:
        write(out / 'markings.csv', markings)
    moved = np.maximum.accumulate(np.where(path.speed > 0.3, path.time, path.time[0]))
    truth = rows(truth, truth['time'] - np.interp(truth['time'], path.time, moved) < LONGEST_STOP)
    write(out / 'truth.csv', {'time': truth['time'], 'lanes': truth['lanes'], **plane.degrees(path.at(truth['time']))})
    about = {'kind': kind, 'sky': sky, 'source': drive.name, 'faulty': faulty, 'fault': fault, 'notes': notes}
    (out / 'trial.json').write_text(json.dumps(about, indent=1))


def drives_in(reference: Path) -> list[Path]:
    return [
        path.parent
        for folder in ('drives', 'streets', 'trials')
        for path in sorted(reference.glob(f'{folder}/*/rtk.csv'))
        if path.parent.name not in LEFT_OUT
    ]


def make(root: Path, drives: list[Path], seed: int, count: int, is_plain: bool = False) -> None:
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(trial, root, drives, seed, is_plain), range(count)))


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('out', type=Path)
    parser.add_argument('--seed', type=int, default=0)
    parser.add_argument('--count', type=int, default=200)
    parser.add_argument('--plain', action='store_true', help='the same drives, with no habits and no faults')
    parser.add_argument('--drives', nargs='+', type=Path, default=drives_in(REFERENCE))
    args = parser.parse_args()
    if not args.drives:
        parser.error(f'{REFERENCE} holds no drives; set LANE_HMM_REFERENCE, or give --drives')
    make(args.out, args.drives, args.seed, args.count, args.plain)
