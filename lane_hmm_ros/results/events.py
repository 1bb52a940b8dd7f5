"""The lane changes of a drive, and their table."""
import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.evaluation.lane_changes import Change, ChangeDetector, Sample
from lane_hmm_ros.evaluation.truth import truth_at
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.rows import rows_from
from lane_hmm_ros.results.table import cell
from lane_hmm_ros.results.travel import Odometer, lane_index_of
from lane_hmm_ros.support.output_file import writing

_SETTLING = 5.0  # s from the line, within which the vehicle is well inside its lane


class Event(NamedTuple):
    """One lane change. The time and the place are those of the first estimate in the new lane."""

    time: float
    from_lane: str
    to_lane: str
    side: str  # left or right, as the driver sees it
    probability: float  # that the vehicle was in the one lane before, and in the other after
    kind: str  # pocket if the new lane has just opened, and otherwise change
    from_index: int | None
    to_index: int | None
    trip: int
    trip_distance: float
    speed: float | None
    lat: float | None
    lon: float | None


def events_from(estimates: Iterable[LaneEstimate], lane_map: LaneMap) -> list[Event]:
    """Trip by trip. No change spans a withdrawn answer."""
    trips = defaultdict(list)
    for estimate in estimates:
        trips[estimate.trip].append(estimate)
    detector, odometer, events = ChangeDetector(lane_map), Odometer(), []
    for trip in trips.values():
        distances = {estimate.time: odometer.advance(estimate) for estimate in trip}
        for _, stretch in groupby(trip, lambda estimate: estimate.status is Status.STALE):
            by_time = {estimate.time: estimate for estimate in stretch}
            for change in detector.changes([_sample(each, lane_map, detector) for each in by_time.values()]):
                (row,) = rows_from([by_time[change.after[0].time]], lane_map)
                events.append(Event(
                    row.time, change.from_lane, change.to_lane, change.side,
                    round(_probability(change), 6), change.kind,
                    lane_index_of(by_time[change.before[-1].time], lane_map), row.lane_index,
                    row.trip, round(distances[row.time], 2), row.speed, row.lat, row.lon))
    return events


def write_events(logs: Iterable[tuple[str, Sequence[Event]]], path: str | Path) -> None:
    """One table, whose first column names the log."""
    with writing(path) as file:
        writer = csv.writer(file, lineterminator='\n')
        writer.writerow(['log', *Event._fields])
        writer.writerows(map(cell, (log, *event)) for log, events in logs for event in events)


def _sample(estimate: LaneEstimate, lane_map: LaneMap, detector: ChangeDetector) -> Sample:
    """Lanes that overlap or follow one another share the probability."""
    (x, y, z, heading, _), candidates = estimate.pose, dict(estimate.candidates)
    sample = Sample.of(truth_at(lane_map, estimate.time, x, y, heading, z), heading, estimate.lane_id)
    same = detector.carried(sample, sample._replace(lanes=frozenset(candidates)))
    own = math.fsum(map(candidates.pop, same))
    return sample._replace(probability=min(own, 1.0), rival=max(candidates.values(), default=0.0))


def _probability(change: Change) -> float:
    """That the vehicle was in the old lane before the line, and in the new one after it.

    With a and b the highest probability of each, that is a b if the errors of both moments are independent, and
    a + b - 1 if they are one and the same. A receiver's error lasts for a while, so this takes the mean.
    """
    a, b = (max(sample.probability for sample in stay if abs(sample.time - stay[0].time) <= _SETTLING)
            for stay in (change.before[::-1], change.after))
    return (a * b + max(a + b - 1, 0.0)) / 2
