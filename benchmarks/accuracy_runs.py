"""The measurements behind the accuracy page."""
import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import Accuracy, accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.comparison import Result, compare
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.metrics import Calibration, Metrics, Outcome, calibration, measure
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.evaluation.truth import Accepted
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.tracker import match
from lane_hmm_ros.trips import Trips

LIKE_THE_PAPER = DriveSettings(duration=2000.0, lane_change_interval=9.0, mean_error=0.55)
VARIED = DriveSettings(duration=2000.0, lane_change_interval=15.0, mean_error=1.0)

_CONFIG = TrackerConfig()


class PaperRun(NamedTuple):
    fixes: int
    off_road: int
    lane_changes: int
    results: list[Result]


class Score(NamedTuple):
    lookup: Accuracy
    realtime: Metrics  # of the default method, as is batch
    batch: Accuracy


class Variation(NamedTuple):
    road: dict[str, Any]
    drive: dict[str, Any]
    map_shift: float = 0.0  # m north


VARIATIONS = {
    'as it is': Variation({}, {}),
    'lanes of 3.0 m': Variation({'lane_width': 3.0}, {}),
    'lanes of 4.2 m': Variation({'lane_width': 4.2}, {}),
    'three lanes each way': Variation({'lanes': 3}, {}),
    'no median': Variation({'median': 0.0}, {}),
    'a driver 0.6 m to the right': Variation({}, {'keep_left': -0.6}),
    'a driver 1 m to the left': Variation({}, {'keep_left': 1.0}),
    '`h_acc` 3 times too small': Variation({}, {'accuracy_factor': 1 / 3}),
    '`h_acc` 3 times too large': Variation({}, {'accuracy_factor': 3.0}),
    'the map 0.5 m too far north': Variation({}, {}, 0.5),
    'a stop of 10 minutes': Variation({}, {'long_stop': 600.0}),
    'a fix every 5 s': Variation({}, {'rate': 0.2}),
    'positions only': Variation({}, {'positions_only': True}),
    'positions only, mean error 2 m': Variation({}, {'positions_only': True, 'mean_error': 2.0}),
    'RTK, mean error 0.02 m': Variation({}, {'mean_error': 0.02}),
}


def run_like_the_paper(seed: int) -> PaperRun:
    road = avenue()
    drive = simulate(road, replace(LIKE_THE_PAPER, seed=seed))
    lanes = [true.lane_id for true in drive.truth]
    return PaperRun(len(lanes), lanes.count(None), score_lane_changes(road, drive.truth, lanes).driven,
                    compare(road, drive.fixes, [true.accepted for true in drive.truth], _CONFIG))


def run_variation(variation: Variation, seed: int) -> Score:
    road = avenue(**variation.road)
    drive = simulate(road, replace(VARIED, seed=seed, **variation.drive))
    origin = road.projection.points_to_wgs84([0.0, variation.map_shift])[0]
    surveyed = LaneMap(road.lanes, TangentPlane(*origin))
    received = [surveyed.projection.to_map(fix.lat, fix.lon)[:2] for fix in drive.fixes]
    errors = [(x - true.x, y - true.y) for (x, y), true in zip(received, drive.truth, strict=True)]
    outcomes = list(map(Outcome, match(surveyed, drive.fixes, _CONFIG), drive.truth, errors))
    batch = [estimate.lane_id for estimate in match(surveyed, drive.fixes, _CONFIG, 'batch')]
    return Score(accuracy(drive.truth, lookup(surveyed, drive.fixes)), measure(surveyed, outcomes),
                 accuracy(drive.truth, batch))


def run_reference(folder: Path) -> tuple[list[Result], Calibration]:
    """Scored by the drive's own truth.csv, which lists the accepted lanes of each scored fix."""
    lane_map, fixes = load_map(next(folder.glob('map.*'))), list(read_log(folder / 'gnss.csv'))
    with (folder / 'truth.csv').open(newline='') as file:
        truth: dict[float, Accepted] = {
            round(float(row['time']), 2): frozenset(None if name == 'off' else name for name in row['lanes'].split())
            for row in csv.DictReader(file)}
    scored = [(estimate.probability, estimate.lane_id in accepted) for estimate in match(lane_map, fixes, _CONFIG)
              if (accepted := truth.get(round(estimate.time, 2)))]
    return (compare(lane_map, fixes, [truth.get(round(fix.time, 2)) for fix in fixes], _CONFIG, experiments=[1]),
            calibration(*zip(*scored, strict=True)))


def lookup(lane_map: LaneMap, fixes: Sequence[Fix]) -> list[str | None]:
    trips = Trips(lane_map, _CONFIG, warn=lambda _: None)
    return [lane_map.lookup(*observation.position, observation.heading) for _, observation in map(trips.add, fixes)]
