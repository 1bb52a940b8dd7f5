"""What each further fix costs `lane-hmm match`, from the CSV log to the CSV result, beside one Lanelet2 query.

    python benchmarks/match.py

Needs the reference drives and `lanelet2`. The command runs on the Karlsruhe drive and on that drive repeated, and the
difference leaves out the start and the map. The contenders take turns, and each figure is the CPU time of its
median round.
"""
import csv
import gc
import logging
import tempfile
import time
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
from step import DRIVE, lanelet2_query

from lane_hmm_ros import load_map, match, read_log
from lane_hmm_ros.cli.main import main as lane_hmm
from lane_hmm_ros.results.table import write_table

ROUNDS = 7
FURTHER_LAPS = 4
LAP_TIME = 100_000  # s; longer than the drive


def write_laps(path, laps):
    """The drive's own columns, again and again at later times."""
    with (DRIVE / 'gnss.csv').open(newline='') as file:
        rows = list(csv.DictReader(file))
    with path.open('w', newline='') as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows({**row, 'time': float(row['time']) + lap * LAP_TIME} for lap in range(laps) for row in rows)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def further(prepare, short, long):
    """Returns what times the work on the long log, less that on the short one."""
    on_short, on_long = prepare(short), prepare(long)
    return lambda: seconds(on_long) - seconds(on_short)


def contenders(output):
    """For each, a function from a log to the work that is timed."""
    lane_map = load_map(DRIVE / 'map.osm')
    query = lanelet2_query(next(iter(read_log(DRIVE / 'gnss.csv'))))

    def exhaust(produce, *arguments):
        deque(produce(*arguments), maxlen=0)

    def command(log):
        if lane_hmm(['match', str(DRIVE / 'map.osm'), str(log), '-o', str(output)]):
            raise SystemExit('lane-hmm match failed')

    return {'Lanelet2 query': lambda log: partial(exhaust, map, query, list(read_log(log))),
            '`lane-hmm match`': lambda log: partial(command, log),
            'reading alone': lambda log: partial(exhaust, read_log, log),
            'the tracker alone': lambda log: partial(exhaust, match, lane_map, list(read_log(log))),
            'writing alone': lambda log: partial(write_table, list(match(lane_map, read_log(log))), lane_map, output)}


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        short, long, output = (Path(folder, name) for name in ('short.csv', 'long.csv', 'lanes.csv'))
        write_laps(short, 1)
        write_laps(long, 1 + FURTHER_LAPS)
        fixes = FURTHER_LAPS * len(list(read_log(short)))
        timers = {name: further(prepare, short, long) for name, prepare in contenders(output).items()}
        gc.freeze()  # or each collection would walk through the other contenders' inputs
        figures = np.median([[timer() for timer in timers.values()] for _ in range(ROUNDS)], axis=0) / fixes * 1e6
    print('| for each further fix | µs | Lanelet2 queries |\n|---|---|---|')
    for name, figure in zip(timers, figures, strict=True):
        print(f'| {name} | {figure:.0f} | {figure / figures[0]:.1f} |')


if __name__ == '__main__':
    main()
