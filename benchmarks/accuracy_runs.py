"""The measurements behind the accuracy page."""
import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.comparison import Result, compare
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.metrics import Calibration, calibration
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
    """Of the default method in real time."""

    lookup_share: float
    share: float
    calibration: Calibration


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
    'accuracy reported 3 times too small': Variation({}, {'accuracy_factor': 1 / 3}),
    'accuracy reported 3 times too large': Variation({}, {'accuracy_factor': 3.0}),
    'the map 0.5 m too far north': Variation({}, {}, 0.5),
    'a stop of 10 minutes': Variation({}, {'long_stop': 600.0}),
    'positions only': Variation({}, {'positions_only': True}),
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
    estimates = list(match(surveyed, drive.fixes, _CONFIG))
    right = [estimate.lane_id in true.accepted for estimate, true in zip(estimates, drive.truth, strict=True)]
    return Score(accuracy(drive.truth, lookup(surveyed, drive.fixes)).share, sum(right) / len(right),
                 calibration([estimate.probability for estimate in estimates], right))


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
