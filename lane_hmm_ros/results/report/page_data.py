"""What the page's scripts draw: columns of plain numbers, in metres from a corner of the map."""
from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.evaluation.metrics import Metrics, Outcome
from lane_hmm_ros.maps.lane_map import LaneMap

OFF_ROAD = -1  # in place of a lane's number

_WHOLE_MAP = 2000  # lanes; of a larger map only the drive's surroundings are drawn
_SURROUNDINGS = 150.0  # m
_LEAST_SHOWN = 0.005  # probability


def page_data(lane_map: LaneMap, outcomes: Sequence[Outcome], metrics: Metrics | None) -> dict[str, Any]:
    lanes = _lanes_shown(lane_map, outcomes)
    numbers: dict[str | None, int] = {None: OFF_ROAD, **{lane_id: number for number, lane_id in enumerate(lanes)}}
    corner = lane_map.bounds[:2]
    estimates = [outcome.estimate for outcome in outcomes]
    unknown = (math.nan, math.nan)
    received = lane_map.projection.points_to_map([e.fix.lat for e in estimates], [e.fix.lon for e in estimates])
    return {
        'lanes': [{'id': lane.id, 'twoWay': lane.two_way, 'left': _columns(lane.left[:, :2], corner),
                   'right': _columns(lane.right[:, :2], corner)} for lane in map(lane_map.lane, lanes)],
        'time': [estimate.time for estimate in estimates],
        'trip': [estimate.trip for estimate in estimates],
        'status': [int(estimate.status) for estimate in estimates],
        'answer': [numbers[estimate.lane_id] for estimate in estimates],
        'probability': [round(estimate.probability, 3) for estimate in estimates],
        'candidates': [[(numbers[lane_id], round(probability, 3))
                        for lane_id, probability in [*estimate.candidates, (None, estimate.off_road_probability)]
                        if probability >= _LEAST_SHOWN] for estimate in estimates],
        'fix': _columns(received[:, :2], corner),
        'pose': _columns([estimate.pose[:2] for estimate in estimates], corner),
        'bias': _columns([estimate.bias for estimate in estimates]),
        'trueLane': [numbers[estimate.lane_id if estimate.lane_id in true.accepted else true.lane_id] if true else None
                     for estimate, true, _ in outcomes],
        'truePosition': _columns([(true.x, true.y) if true else unknown for _, true, _ in outcomes], corner),
        'trueError': _columns([outcome.fix_error or unknown for outcome in outcomes]),
        'bins': [asdict(entry) for entry in metrics.calibration.bins] if metrics else [],
    }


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
            for column in np.subtract(points, origin).round(2).T.tolist()]
