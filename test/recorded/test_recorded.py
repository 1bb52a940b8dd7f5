"""Replays of a few simulated drives against their recorded results, so that any change of behaviour shows as a diff.

After a change that is meant, record them again with `python test/recorded/test_recorded.py`, and commit the diff.

The filter merges hypotheses in the order of their weights, so rounding can break a tie the other way. The tolerances
allow for that, and for little more.
"""
import csv
import tempfile
from pathlib import Path

import pytest

from lane_hmm_ros.cli.main import main

FOLDER = Path(__file__).resolve().parent
AVENUE, JUNCTION = (FOLDER.parents[1] / 'maps' / name for name in ('avenue.yaml', 'junction.yaml'))
CITY = AVENUE, FOLDER / 'city.csv', '--odometry', FOLDER / 'city_odometry.csv'
REPLAYS = {
    'open_sky': (AVENUE, FOLDER / 'open_sky.csv'),
    'open_sky_batch': (AVENUE, FOLDER / 'open_sky.csv', '--mode', 'batch'),
    'open_sky_hmm': (AVENUE, FOLDER / 'open_sky.csv', '--method', 'hmm'),
    'junction': (JUNCTION, FOLDER / 'junction.csv', '--output-rate', '2'),
    'city_odometry': CITY,
    'city_camera': (*CITY, '--markings', FOLDER / 'city_markings.csv'),
}
WORDS = 'time', 'trip', 'status', 'lane_id', 'sensors', 'outlier', 'lane_sequence', 'signal_groups'
TOLERANCES = {'probability': 0.003, 'x': 0.01, 'y': 0.01, 'heading': 0.001, 'speed': 0.021, 'receiver_error': 0.01,
              'lateral_offset': 0.01, 'stop_distance': 0.01}


def read(path):
    with path.open(newline='', encoding='utf-8') as file:
        return list(csv.DictReader(file))


def replay(name):
    with tempfile.TemporaryDirectory() as scratch:
        assert main(['match', *map(str, REPLAYS[name]), '-o', f'{scratch}/lanes.csv']) == 0
        return read(Path(scratch, 'lanes.csv'))


@pytest.mark.parametrize('name', REPLAYS)
def test_a_replay_gives_the_recorded_results(name):
    rows, recorded = replay(name), read(FOLDER / 'results' / f'{name}.csv')
    for column in WORDS:
        assert [row[column] for row in rows] == [row[column] for row in recorded], column
    for column, tolerance in TOLERANCES.items():
        new, old = ([float(row[column] or 'nan') for row in table] for table in (rows, recorded))
        assert new == pytest.approx(old, abs=tolerance, nan_ok=True), column


if __name__ == '__main__':
    for name in REPLAYS:
        with (FOLDER / 'results' / f'{name}.csv').open('w', newline='', encoding='utf-8') as file:
            writer = csv.DictWriter(file, [*WORDS, *TOLERANCES], extrasaction='ignore', lineterminator='\n')
            writer.writeheader()
            writer.writerows(replay(name))
