"""What the page's scripts draw: columns of plain numbers, in metres from a corner of the map."""
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.evaluation.metrics import Metrics, Outcome
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane, distances_along
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.maps.stations import stop_lines_across

OFF_ROAD, OUTSIDE_MAP = -1, -2  # in place of a lane's number

_WHOLE_MAP = 2000  # lanes; of a larger map only the drive's surroundings are drawn
_SURROUNDINGS = 150.0  # m
_LEAST_SHOWN = 0.005  # probability


def page_data(lane_map: LaneMap, outcomes: Sequence[Outcome], metrics: Metrics | None,
              map_margin: float = TrackerConfig.map_margin) -> dict[str, Any]:
    def answered(estimate: LaneEstimate, lane_id: str | None) -> int:
        if lane_id is None:
            return OUTSIDE_MAP if estimate.status is Status.OUTSIDE_MAP else OFF_ROAD
        return numbers[lane_id]

    def true_lane(estimate: LaneEstimate, true: Truth) -> int:
        if true.lane_id is None:
            return OUTSIDE_MAP if lane_map.distance(true.x, true.y) > map_margin else OFF_ROAD
        return answered(estimate, estimate.lane_id if estimate.lane_id in true.accepted else true.lane_id)

    lanes = _lanes_shown(lane_map, outcomes)
    numbers = {lane_id: number for number, lane_id in enumerate(lanes)}
    corner = lane_map.bounds[:2]
    estimates = [outcome.estimate for outcome in outcomes]
    unknown = (math.nan, math.nan)
    contexts = [estimate.context for estimate in estimates]
    received = [unknown if e.context.dead_reckoned else lane_map.projection.to_map(e.fix.lat, e.fix.lon)[:2]
                for e in estimates]
    return {
        'lanes': [_lane(lane_map, lane, corner) for lane in map(lane_map.lane, lanes)],
        'time': [estimate.time for estimate in estimates],
        'trip': [estimate.trip for estimate in estimates],
        'status': [int(estimate.status) for estimate in estimates],
        'answer': [answered(estimate, estimate.lane_id) for estimate in estimates],
        'probability': [round(estimate.probability, 3) for estimate in estimates],
        'candidates': [[(answered(estimate, lane_id), round(probability, 3))
                        for lane_id, probability in [*estimate.candidates, (None, estimate.off_road_probability)]
                        if probability >= _LEAST_SHOWN and estimate.status is not Status.STALE]
                       for estimate in estimates],
        'fix': _columns(received, corner),
        'pose': _columns([estimate.pose[:2] for estimate in estimates], corner),
        'bias': _columns([estimate.bias for estimate in estimates]),
        'deadReckoned': [int(context.dead_reckoned) for context in contexts],
        'distrusted': [int(not (context.receiver_trusted or context.dead_reckoned)) for context in contexts],
        'receiverError': [round(context.receiver_error, 2) for context in contexts],
        'speedScale': [context.speed_scale and round(context.speed_scale, 4) for context in contexts],
        'gyroBias': [context.gyro_bias and round(math.degrees(context.gyro_bias), 4) for context in contexts],
        'trueLane': [true_lane(estimate, true) if true else None for estimate, true, _ in outcomes],
        'wrong': [int(outcome.right is False) for outcome in outcomes],
        'truePosition': _columns([(true.x, true.y) if true else unknown for _, true, _ in outcomes], corner),
        'trueError': _columns([outcome.fix_error or unknown for outcome in outcomes]),
        'bins': [asdict(entry) for entry in metrics.calibration.bins] if metrics else [],
    }


def _lane(lane_map: LaneMap, lane: Lane, corner: tuple[float, float]) -> dict[str, Any]:
    edges = {'left': lane.left[:, :2], 'right': lane.right[:, :2]}
    lines = [{'side': side, 'type': marking.type.value, 'points': _columns(points, corner)}
             for (side, edge), markings in zip(edges.items(), lane.markings, strict=True) if markings
             for marking, points in _stretches(edge, markings, lane_map.length(lane.id)) if marking.type]
    return {'id': lane.id, 'twoWay': lane.two_way, 'lines': lines,
            'stops': [_columns(line[:, :2], corner) for line in stop_lines_across(lane)],
            **{side: _columns(edge, corner) for side, edge in edges.items()}}


def _stretches(edge: Floats, markings: Sequence[Marking], length: float) -> Iterator[tuple[Marking, Floats]]:
    stations = distances_along(edge)
    stations *= length / stations[-1]
    ends = [*(marking.start for marking in markings[1:]), length]
    for marking, end in zip(markings, ends, strict=True):
        marks = [marking.start, *stations[(marking.start < stations) & (stations < end)], end]
        yield marking, np.column_stack([np.interp(marks, stations, column) for column in edge.T])


def _lanes_shown(lane_map: LaneMap, outcomes: Sequence[Outcome]) -> list[str]:
    if len(lane_map.lanes) <= _WHOLE_MAP:
        return [lane.id for lane in lane_map.lanes]
    named = {candidate.lane_id for outcome in outcomes for candidate in outcome.estimate.candidates}
    named.update(lane_id for outcome in outcomes if outcome.truth for lane_id in outcome.truth.holding)
    places = np.unique(np.round(np.array([outcome.estimate.pose[:2] for outcome in outcomes]) / _SURROUNDINGS), axis=0)
    named.update(point.lane_id for x, y in (places * _SURROUNDINGS).tolist()
                 for point in lane_map.lanes_near(x, y, 2 * _SURROUNDINGS))
    return sorted(named)


def _columns(points: ArrayLike, origin: tuple[float, float] = (0.0, 0.0)) -> list[list[float | None]]:
    """All x and all y, to the centimetre, with None for what is unknown."""
    return [[value if math.isfinite(value) else None for value in column]
            for column in (np.asarray(points, float) - origin).round(2).T.tolist()]
