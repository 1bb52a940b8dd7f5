"""Scoring a recorded drive: a folder with map.*, gnss.csv, rtk.csv and truth.csv, and any other sensor's CSV file."""
import bisect
import csv
import math
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from lane_hmm_ros.evaluation.metrics import SURE
from lane_hmm_ros.evaluation.truth import Accepted
from lane_hmm_ros.logs import read_log, read_markings, read_odometry
from lane_hmm_ros.maps import LaneMap, load_map
from lane_hmm_ros.results.rows import Row, rows_from
from lane_hmm_ros.tracker import match

_READERS = {'odometry': read_odometry, 'markings': read_markings}
_SAME_TIME = 0.005  # s
_METRES_PER_DEGREE = 111_200


class Epoch(NamedTuple):
    """A moment that is scored."""

    time: float
    accepted: Accepted
    in_tunnel: bool  # it has no fix
    lat: float
    lon: float


class Tally(NamedTuple):
    """Counts of epochs."""

    epochs: int
    errors: int
    sure: int = 0
    sure_errors: int = 0
    covered: int = 0  # the true position is within 2σ of the pose, across the path


def pooled(tallies: Iterable[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies, strict=True)))


def epochs_of(folder: Path) -> list[Epoch]:
    places = {round(float(row['time']), 2): (float(row['lat']), float(row['lon'])) for row in _read(folder / 'rtk.csv')}
    return [Epoch(float(row['time']), frozenset(None if name == 'off' else name for name in row['lanes'].split()),
                  row['lookup'] == 'none', *places[round(float(row['time']), 2)])
            for row in _read(folder / 'truth.csv')]


def map_of(folder: Path, with_markings: bool = False) -> LaneMap:
    """The maps hold their lines' types under a key that is ignored, and only a run with the camera gets them."""
    path = next(folder.glob('map.*'))
    if not with_markings:
        return load_map(path)
    with tempfile.TemporaryDirectory() as scratch:
        marked = Path(scratch, path.name)
        marked.write_text(path.read_text(encoding='utf-8').replace('x-markings:', 'markings:'), encoding='utf-8')
        return load_map(marked)


def run_recorded(folder: Path, sensors: Sequence[str] = (), mode: str = 'realtime') -> Tally:
    """The default method, scored on the rows that `lane-hmm match` writes."""
    lane_map = map_of(folder, 'markings' in sensors)
    samples = {name: _READERS[name](folder / f'{name}.csv') for name in sensors}
    estimates = match(lane_map, read_log(folder / 'gnss.csv'), mode=mode, **samples)
    return tally(epochs_of(folder), rows_from(estimates, lane_map))


def tally(epochs: Sequence[Epoch], rows: Iterable[Row]) -> Tally:
    """No answer is a wrong one. In a tunnel, the newest answer of the last second counts."""
    rows = sorted(rows, key=lambda row: row.time)

    def judged(epoch: Epoch) -> Tally:
        newest = bisect.bisect(rows, epoch.time + _SAME_TIME, key=lambda row: row.time) - 1
        if newest < 0 or epoch.time - rows[newest].time >= (1 - _SAME_TIME if epoch.in_tunnel else _SAME_TIME):
            return Tally(epochs=1, errors=1)
        row = rows[newest]
        wrong, sure = row.lane_id not in epoch.accepted, row.probability >= SURE
        return Tally(1, wrong, sure, sure and wrong, _covers(row, epoch))

    return pooled(map(judged, epochs))


def _covers(row: Row, true: Epoch) -> bool:
    north = (row.lat - true.lat) * _METRES_PER_DEGREE
    east = (row.lon - true.lon) * _METRES_PER_DEGREE * math.cos(math.radians(true.lat))
    x, y = -math.sin(row.heading or 0.0), math.cos(row.heading or 0.0)
    return (x * east + y * north) ** 2 <= 4 * (x * x * row.cov_xx + 2 * x * y * row.cov_xy + y * y * row.cov_yy)


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(newline='', encoding='utf-8') as file:
        return list(csv.DictReader(file))
