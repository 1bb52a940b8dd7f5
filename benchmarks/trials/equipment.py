"""What ordinary equipment does to a signal, and how it fails. Each function notes what it drew in `notes`.

A table is a dict of equally long arrays. Positions are in a plane, under the key `xy`.
"""

import numpy as np
from numpy.random import Generator
from roads import Floats, Motion, Survey, noise
from scipy.signal import lfilter

Table = dict[str, np.ndarray]

FAULTS = {
    'gnss': ('fix frozen', 'fixes far off'),
    'odometry': (
        'gyro upside down',
        'gyro in degrees',
        'gyro bias steps',
        'gyro frozen',
        'gyro reads zero',
        'speed in km/h',
        'speed frozen',
        'wheels slip',
        'odometry clock off',
        'odometry clock steps',
        'odometry stops',
    ),
    'camera': ('camera swapped', 'camera clock off', 'camera frozen', 'camera follows old lines'),
}


def rows(table: Table, keep: np.ndarray) -> Table:
    return {name: column[keep] for name, column in table.items()}


def receiver(rng: Generator, gnss: Table, path: Motion, notes: list[str], fault: str | None) -> Table:
    """The habits of receivers and drivers, on top of the errors that a real one made."""
    time = gnss['time']
    if np.median(np.diff(time)) < 0.5 and rng.random() < 0.5:
        notes.append('thinned to 1 Hz')
        gnss = rows(gnss, np.unique(np.floor(time - time[0] + 0.02), return_index=True)[1])
        time = gnss['time']
    if rng.random() < 0.25:
        notes.append(f'stamped on arrival, {(late := rng.uniform(0.03, 0.15)):.2f} s late')
        gnss['xy'] = gnss['xy'] + path.at(time - late - rng.normal(0, 0.005, len(time))) - path.at(time)
    if 'velocity' in gnss and rng.random() < 0.2:
        notes.append('no velocity')
        del gnss['velocity']
    elif 'velocity' in gnss and rng.random() < 0.4:
        notes.append(f'velocity lags {(lag := rng.uniform(0.1, 0.7)):.2f} s')
        gnss['velocity'] = gnss['velocity'] + path.at(time - lag, 1) - path.at(time, 1)
    if 'h_acc' in gnss and rng.random() < 0.25:
        notes.append('no accuracy')
        del gnss['h_acc']
    if rng.random() < 0.15:
        notes.append(f'the error steps by {(size := rng.uniform(0.5, 2)):.1f} m')
        way = rng.uniform(0, 7)
        gnss['xy'] = gnss['xy'] + (time > rng.choice(time))[:, None] * size * np.array([np.cos(way), np.sin(way)])
    since = time - rng.uniform(*np.quantile(time, [0.2, 0.6]))
    during = (since > 0) & (since < rng.uniform(3, 10))
    if fault == 'fix frozen':
        gnss['xy'] = np.where(during[:, None], gnss['xy'][during.argmax()], gnss['xy'])
        gnss |= {'velocity': gnss['velocity'] * ~during[:, None]} if 'velocity' in gnss else {}
    elif fault == 'fixes far off':
        gnss['xy'] = gnss['xy'] + during[:, None] * rng.normal(0, rng.choice([20, 300]), 2)
    if rng.random() < 0.15 and time[-1] - time[0] > 120:
        notes.append(f'tunnel of {(length := rng.uniform(10, 40)):.0f} s')
        start = time[0] + rng.uniform(40, 80)
        gnss = rows(gnss, (time < start) | (time > start + length))
    return gnss


def ideal_odometry(rng: Generator, path: Motion) -> Table:
    """The antenna is not over the rear axle, and nobody has said where it is."""
    time = np.arange(path.time[0], path.time[-1], 0.05)
    heading = np.interp(time, path.time, path.course - np.arctan(rng.uniform(0, 1.5) * path.curvature))
    speed, count = np.interp(time, path.time, path.speed), len(time)
    return {
        'time': time,
        'speed': speed * (1 + noise(rng, count, 0.003, 100)) + (speed > 0) * rng.normal(0, 0.02, count),
        'yaw_rate': np.gradient(heading, 0.05) + np.radians(noise(rng, count, 0.03, 600) + rng.normal(0, 0.12, count)),
    }


def odometry(rng: Generator, table: Table, notes: list[str], fault: str | None) -> Table:
    time = table['time']
    delay, gyro_delay = rng.uniform(0, 0.15), rng.uniform(0, 0.06)
    scale, bias = rng.normal(1, 0.015), rng.normal(0, 0.3 if rng.random() < 0.7 else 1.0)
    notes.append(f'speed x{scale:.3f}, {delay:.2f} s late; gyro {bias:+.2f} deg/s, {gyro_delay:.2f} s late')
    speed = scale * np.interp(time - delay, time, table['speed'])
    rate = rng.normal(1, 0.01) * np.interp(time - gyro_delay, time, table['yaw_rate']) + np.radians(bias)
    if rng.random() < 0.15:
        notes.append('OBD speed: whole km/h, held for 0.5 s')
        speed = np.round(np.interp(time[0] + (time - time[0]) // 0.5 * 0.5, time, speed) * 3.6) / 3.6
    if rng.random() < 0.3:
        notes.append(f'no speed below {(least := rng.uniform(0.3, 1.0)):.1f} m/s')
        speed = np.where(np.abs(speed) < least, 0, speed)
    if rng.random() < 0.3:
        notes.append(f'yaw rate in steps of {(step := rng.choice([0.1, 0.25]))} deg/s')
        rate = np.radians(np.round(np.degrees(rate) / step) * step)
    return failing(rng, time, speed, rate, fault)


def failing(rng: Generator, time: Floats, speed: Floats, rate: Floats, fault: str | None) -> Table:
    start = rng.uniform(*np.quantile(time, [0.2, 0.6]))
    since, keep = time - start, np.ones(len(time), bool)
    during = (since > 0) & (since < 30)
    rate = {
        'gyro upside down': -rate,
        'gyro in degrees': np.degrees(rate),
        'gyro reads zero': 0 * rate,
        'gyro frozen': np.where(during, np.interp(start, time, rate), rate),
    }.get(fault, rate)
    speed = {
        'speed in km/h': speed * 3.6,
        'speed frozen': np.where(during, np.interp(start, time, speed), speed),
        'wheels slip': speed * (1 + 0.2 * during * np.sin(since / 30 * np.pi) ** 2),
    }.get(fault, speed)
    if fault == 'gyro bias steps':
        rate = rate + (since > 0) * np.radians(rng.choice([-2, 2]))
    elif fault == 'odometry clock off':
        time = time + rng.choice([-1, 1]) * rng.uniform(0.3, 2)
    elif fault == 'odometry clock steps':
        time = time + (since > 0) * rng.uniform(0.3, 2)
    elif fault == 'odometry stops':
        keep = ~during
    return rows({'time': time, 'speed': speed, 'yaw_rate': rate}, keep)


def ideal_camera(rng: Generator, path: Motion, survey: Survey) -> Table:
    """Blind in tight turns and a fifth of the time, with false lines and wrong types that last."""
    time = path.time[::2]
    views = [
        survey.view(*place) or (np.nan, np.nan, '', '') for place in zip(path.at(time), path.ahead(time), strict=True)
    ]
    table, count = {'time': time}, len(time)
    for k, side in enumerate(('left', 'right')):
        seen = (noise(rng, count, 1, 25) < 0.85) & (np.abs(path.curvature[::2]) < 1 / 30)
        error = noise(rng, count, 0.07, 8) + np.where(noise(rng, count, 1, 5) > 2.3, rng.normal(0, 0.8), 0)
        distance = np.array([view[k] for view in views]) + error
        table[side] = np.where(seen & (distance > 0), distance, np.nan)
        solid = np.array([view[2 + k] == 'solid' for view in views]) ^ (noise(rng, count, 1, 10) > 1.65)
        table[f'{side}_type'] = np.where(np.isnan(table[side]), '', np.where(solid, 'solid', 'dashed'))
    return table


def camera(rng: Generator, table: Table, notes: list[str], fault: str | None) -> Table:
    time, table = table['time'], dict(table)
    delay, aside, keep = rng.uniform(0.05, 0.25), rng.normal(0, 0.1), np.exp(-0.2 / rng.uniform(0.05, 0.4))
    gain = rng.normal(1, 0.04) if rng.random() < 0.7 else rng.uniform(0.75, 1.15)
    notes.append(f'camera {delay:.2f} s late, {aside:+.2f} m aside, x{gain:.2f}')
    for side, sign in (('left', -1), ('right', 1)):
        distance = gain * table[side] + sign * aside
        for part in np.split(
            np.arange(len(time)), np.flatnonzero(~(np.abs(np.diff(distance)) < 1)) + 1
        ):  # it tracks each line
            distance[part] = lfilter([1 - keep], [1, -keep], distance[part], zi=[keep * distance[part[0]]])[0]
        table[side] = distance
    if rng.random() < 0.5:
        notes.append('blind while it crosses a line')
        is_blind = np.convolve(np.fmin(table['left'], table['right']) < 0.3, np.ones(7), 'same') > 0
        table |= {side: np.where(is_blind, np.nan, table[side]) for side in ('left', 'right')}
    if rng.random() < 0.4:
        notes.append('no line types')
        table['left_type'] = table['right_type'] = np.full(len(time), '')

    since = time - rng.uniform(*np.quantile(time, [0.2, 0.6]))
    during = (since > 0) & (since < 30)
    if fault == 'camera swapped':
        table |= {
            'left': table['right'],
            'right': table['left'],
            'left_type': table['right_type'],
            'right_type': table['left_type'],
        }
    elif fault == 'camera clock off':
        delay += rng.uniform(0.5, 1.5)
    elif fault == 'camera frozen':
        table = rows(table, np.where(during, during.argmax(), np.arange(len(time))))
    elif fault == 'camera follows old lines':  # as at road works
        shift = during * rng.choice([-1, 1]) * rng.uniform(0.6, 1.2)
        table |= {'left': table['left'] + shift, 'right': table['right'] - shift}
    for side in ('left', 'right'):
        table[side] = np.where(table[side] > 0, table[side], np.nan)
        table[f'{side}_type'] = np.where(np.isnan(table[side]), '', table[f'{side}_type'])
    return table | {'time': time + delay}
