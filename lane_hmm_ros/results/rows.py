"""An estimate as one flat record: a row of the CSV file, or the properties of a GeoJSON point."""
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from lane_hmm_ros.estimate import Candidate, LaneEstimate, Placement, Status
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.ahead.horizon import Horizon, SignalAhead, StopAhead
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.travel import Odometer, lane_index_of, speed_of
from lane_hmm_ros.sensors import Sensor

_BLOCK = 1024  # estimates that are converted at once

_DECIMALS = {
    **dict.fromkeys(['speed', 'trip_distance'], 2),
    **dict.fromkeys(['lateral_offset', 'distance_along', 'lane_width', 'x', 'y', 'z', 'bias_x', 'bias_y'], 3),
    **dict.fromkeys(['distance_to_map', 'time_since_fix', 'receiver_error', 'stop_distance', 'stop_distance_sigma'], 3),
    **dict.fromkeys(['heading', 'heading_error', 'speed_limit'], 4),
    **dict.fromkeys(['probability', 'off_road_probability', 'lane_change_left', 'lane_change_right', 'gyro_bias'], 6),
    'speed_scale': 5, 'lat': 9, 'lon': 9}
_NO_PLACEMENT = Placement(math.nan, math.nan, math.nan, math.nan, None, None)
_NO_HORIZON = Horizon()
_STATUS_NAMES = {status: status.name.lower() for status in Status}
_SENSORS = {name.lower(): sensor for name, sensor in Sensor.__members__.items()}
_SENSOR_NAMES = [' '.join(name for name, sensor in _SENSORS.items() if sensor.value & bits)
                 for bits in range(2 * max(sensor.value for sensor in Sensor))]

Records = list[dict[str, Any]] | None


class Row(NamedTuple):
    """Metres and radians in the map frame, rounded to what they can mean. None is unknown, or no lane."""

    time: float
    status: str
    lane_id: str | None
    probability: float
    off_road_probability: float
    lateral_offset: float | None
    distance_along: float | None
    lane_width: float | None
    heading_error: float | None
    left_lane_id: str | None
    right_lane_id: str | None
    lane_change_left: float
    lane_change_right: float
    lat: float | None
    lon: float | None
    x: float
    y: float
    z: float
    heading: float | None
    cov_xx: float
    cov_xy: float
    cov_yy: float
    bias_x: float
    bias_y: float
    distance_to_map: float
    outlier: bool
    trip: int
    candidates: dict[str, float]
    lane_sequence: tuple[str | None, ...]
    dead_reckoned: bool = False
    left_marking: str | None = None
    right_marking: str | None = None
    left_change_allowed: bool | None = None
    right_change_allowed: bool | None = None
    time_since_fix: float = 0.0
    sensors: str = 'gnss'
    receiver_error: float = 0.0
    receiver_trusted: bool = True
    speed_scale: float | None = None
    gyro_bias: float | None = None
    reversing: bool = False
    speed_limit: float | None = None
    stop_distance: float | None = None
    stop_kind: str | None = None
    junction_id: str | None = None
    signal_groups: tuple[str, ...] | None = None
    manoeuvres: tuple[str, ...] | None = None
    stop_distance_sigma: float | None = None
    ingress_lane: str | None = None
    stop_on_every_branch: bool | None = None
    stops: Records = None
    signals: Records = None
    speed: float | None = None
    trip_distance: float = 0.0
    lane_index: int | None = None


class CandidateColumn(NamedTuple):
    """The candidates of a block's rows, end to end."""

    counts: list[int]  # for each row
    lane_ids: list[str]
    probabilities: Floats


Column = Floats | CandidateColumn | Sequence[Any]  # in an array, a number that is not finite is unknown


def rows_from(estimates: Iterable[LaneEstimate], lane_map: LaneMap) -> Iterator[Row]:
    for columns in columns_from(estimates, lane_map):
        yield from map(Row._make, zip(*columns, strict=True))


def columns_from(estimates: Iterable[LaneEstimate], lane_map: LaneMap) -> Iterator[list[Sequence[Any]]]:
    """Row's fields for a thousand estimates at a time, which costs a fraction of making each row alone."""
    for columns in blocks_from(estimates, lane_map):
        yield list(map(_as_values, columns))


def blocks_from(estimates: Iterable[LaneEstimate], lane_map: LaneMap) -> Iterator[list[Column]]:
    """As `columns_from`, but the numbers stay in arrays."""
    remaining, odometer = iter(estimates), Odometer()
    while block := list(islice(remaining, _BLOCK)):
        columns = _columns(block, lane_map, odometer)
        yield [_rounded(columns[name], _DECIMALS[name]) if name in _DECIMALS else columns[name] for name in Row._fields]


def _as_values(column: Column) -> Sequence[Any]:
    if isinstance(column, CandidateColumn):
        pairs = zip(column.lane_ids, _as_values(column.probabilities), strict=True)
        return [dict(islice(pairs, count)) for count in column.counts]
    if isinstance(column, np.ndarray):
        return [number if math.isfinite(number) else None for number in column.tolist()]
    return column


def _columns(block: list[LaneEstimate], lane_map: LaneMap, odometer: Odometer) -> dict[str, Any]:
    """By name, not yet rounded. Most are fields of the estimate or of one of its parts."""
    estimate, context = _transposed(block), _transposed([estimate.context for estimate in block])
    pose = _transposed(estimate.pose)
    placement = _transposed([placement or _NO_PLACEMENT for placement in estimate.placement])
    lat, lon = _places(block, np.array(pose[:3]).T, np.array(estimate.distance_to_map), lane_map).T.tolist()
    cov_xx, cov_xy, cov_yy = map(_significant, zip(*pose.covariance, strict=True))
    bias_x, bias_y = zip(*estimate.bias, strict=True)
    return {
        **estimate._asdict(), **context._asdict(), **pose._asdict(), **placement._asdict(), **_horizon_columns(block),
        'time': np.array([fix.time for fix in estimate.fix], float),
        'status': [_STATUS_NAMES[status] for status in estimate.status],
        'lat': lat, 'lon': lon,
        'cov_xx': cov_xx, 'cov_xy': cov_xy, 'cov_yy': cov_yy,
        'bias_x': bias_x, 'bias_y': bias_y,
        'candidates': _candidates(estimate.candidates),
        # An enum's `_value_` is its `value`, and quicker to read.
        'left_marking': [line and line._value_ for line in context.left_marking],
        'right_marking': [line and line._value_ for line in context.right_marking],
        'sensors': [_SENSOR_NAMES[used._value_] for used in context.sensors],
        'speed': list(map(speed_of, block)),
        'trip_distance': list(map(odometer.advance, block)),
        'lane_index': [lane_index_of(each, lane_map) for each in block],
    }


def _horizon_columns(block: list[LaneEstimate]) -> dict[str, Column]:
    """The flat ones describe the row's lane, so between two lanes only the lists are filled in."""
    horizons = [estimate.horizon or _NO_HORIZON for estimate in block]
    stops = [horizon.next_stop if estimate.lane_id else None for estimate, horizon in zip(block, horizons, strict=True)]
    return {
        'speed_limit': [horizon.speed_limit for horizon in horizons],
        'stop_distance': [stop and stop.distance for stop in stops],
        'stop_kind': [stop and stop.kind.value for stop in stops],
        'junction_id': [stop and stop.junction_id for stop in stops],
        'signal_groups': [(stop and stop.signal_groups) or None for stop in stops],
        'manoeuvres': [(stop and tuple(each.value for each in stop.manoeuvres)) or None for stop in stops],
        'stop_distance_sigma': [stop and stop.sigma for stop in stops],
        'ingress_lane': [stop and stop.ingress_lane for stop in stops],
        'stop_on_every_branch': [stop and horizon.stop_on_every_branch
                                 for stop, horizon in zip(stops, horizons, strict=True)],
        'stops': [list(map(_stop_record, horizon.stops)) if horizon.stops else None for horizon in horizons],
        'signals': [list(map(_signal_record, horizon.signals)) if horizon.signals else None for horizon in horizons],
    }


def _signal_record(signal: SignalAhead) -> dict[str, Any]:
    junction_id, group, probability = signal
    return {'junction_id': junction_id, 'signal_group': group, 'probability': round(probability, 6)}


def _stop_record(stop: StopAhead) -> dict[str, Any]:
    return {'lane_id': stop.lane_id, 'distance': round(stop.distance, 3), 'kind': stop.kind.value,
            'junction_id': stop.junction_id,
            'movements': [{'to': to, 'manoeuvre': manoeuvre and manoeuvre.value, 'signal_groups': groups}
                          for to, manoeuvre, groups in stop.movements]}


def _transposed(records: Sequence[Any]) -> Any:
    """Named tuples, as one that holds a column in each field."""
    return records[0]._make(zip(*records, strict=True))


def _places(block: list[LaneEstimate], points: Floats, distances: Floats, lane_map: LaneMap) -> Floats:
    """Latitude and longitude of each pose. Far from the map they are the fix's own, which dead reckoning lacks."""
    places = lane_map.unproject(points, distances)[:, :2]
    for number in np.flatnonzero(np.isnan(places[:, 0])):
        fix = block[number].fix
        places[number] = fix.lat, fix.lon - 360 * (fix.lon > 180)
    return places


def _candidates(column: Sequence[Sequence[Candidate]]) -> CandidateColumn:
    candidates = list(chain.from_iterable(column))
    return CandidateColumn(list(map(len, column)), [each.lane_id for each in candidates],
                           _rounded([each.probability for each in candidates], 6))


def _significant(column: Sequence[float]) -> Floats:
    """To four digits. Powers of ten are exact only above 1, so the scale is split into a multiplier and a divisor."""
    values = np.fromiter(column, float)
    decimals = 3 - np.floor(np.log10(np.abs(values).clip(1e-19, None)))
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    return np.asarray(np.rint(values * up / down) * down / up)


def _rounded(column: Iterable[float | None], decimals: int) -> Floats:
    """None becomes NaN."""
    return np.fromiter(column, float).round(decimals)
