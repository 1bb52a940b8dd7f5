"""The measurements behind the accuracy page."""
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from accuracy_recorded import Tally, epochs_of, map_of, run_recorded

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import Accuracy, accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.comparison import Result, compare
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.metrics import Metrics, Outcome, measure
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.tracker import MODES, match

LIKE_THE_PAPER = DriveSettings(duration=2000.0, lane_change_interval=9.0, mean_error=0.55)
VARIED = DriveSettings(duration=2000.0, lane_change_interval=15.0, mean_error=1.0)
SENSOR_SETS = ((), ('odometry',), ('markings',), ('odometry', 'markings'))

_CONFIG = TrackerConfig()
_REACH = 30.0  # m beyond the nearest lane, in which to look for one of the right direction


class PaperRun(NamedTuple):
    fixes: int
    off_road: int
    lane_changes: int
    results: list[Result]


class StreetRun(NamedTuple):
    lookup: Tally
    nearest_lane: Tally
    default: dict[tuple[tuple[str, ...], str], Tally]  # by sensor set and mode


class OpenSkyRun(NamedTuple):
    results: list[Result]
    default: Tally  # in real time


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


def run_street(folder: Path) -> StreetRun:
    default = {(sensors, mode): run_recorded(folder, sensors, mode) for sensors in SENSOR_SETS for mode in MODES}
    return StreetRun(run_baseline(folder, lookup), run_baseline(folder, nearest_lane), default)


def run_baseline(folder: Path, method: Callable[[LaneMap, Sequence[Fix]], Sequence[str | None]]) -> Tally:
    fixes, epochs = list(read_log(folder / 'gnss.csv')), epochs_of(folder)
    answers = {round(fix.time, 2): lane_id for fix, lane_id in zip(fixes, method(map_of(folder), fixes), strict=True)}
    right = sum(not epoch.in_tunnel and answers[round(epoch.time, 2)] in epoch.accepted for epoch in epochs)
    return Tally(len(epochs), len(epochs) - right)


def run_open_sky(folder: Path) -> OpenSkyRun:
    fixes = list(read_log(folder / 'gnss.csv'))
    truth = {round(epoch.time, 2): epoch.accepted for epoch in epochs_of(folder)}
    accepted = [truth.get(round(fix.time, 2)) for fix in fixes]
    return OpenSkyRun(compare(map_of(folder), fixes, accepted, _CONFIG, experiments=[1]), run_recorded(folder))


def lookup(lane_map: LaneMap, fixes: Sequence[Fix]) -> list[str | None]:
    return [lane_map.lookup(*observation.position, observation.heading) for observation in _observed(lane_map, fixes)]


def nearest_lane(lane_map: LaneMap, fixes: Sequence[Fix]) -> list[str]:
    """The nearest lane that runs the vehicle's way, or else the nearest."""
    def nearest(x: float, y: float, heading: float | None) -> str:
        points = lane_map.lanes_near(x, y, lane_map.distance(x, y) + _REACH, heading)
        aligned = [point for point in points if heading is None or math.cos(heading - point.heading) >= 0
                   or lane_map.lane(point.lane_id).two_way]
        return min(aligned or points, key=lambda point: point.distance).lane_id

    return [nearest(*observation.position, observation.heading) for observation in _observed(lane_map, fixes)]


def _observed(lane_map: LaneMap, fixes: Sequence[Fix]) -> Iterator[Observation]:
    trips = Trips(lane_map, _CONFIG, warn=lambda _: None)
    return (trips.add(fix)[1] for fix in fixes)
