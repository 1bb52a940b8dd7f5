"""An estimate as one flat record: a row of the CSV file, or the properties of a GeoJSON point."""
from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.maps.lane_map import LaneMap

_CHUNK = 256  # estimates for each call of the projection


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
    lat: float
    lon: float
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


def rows_from(estimates: Iterable[LaneEstimate], lane_map: LaneMap) -> Iterator[Row]:
    remaining = iter(estimates)
    axes = 3 if lane_map.has_height else 2
    while chunk := list(islice(remaining, _CHUNK)):
        places = lane_map.projection.points_to_wgs84([estimate.pose[:3][:axes] for estimate in chunk])
        for estimate, (lat, lon, _) in zip(chunk, places.tolist(), strict=True):
            yield _row(estimate, lat, lon)


def _row(estimate: LaneEstimate, lat: float, lon: float) -> Row:
    pose, placement = estimate.pose, estimate.placement
    cov_xx, cov_xy, cov_yy = (float(f'{entry:.4g}') for entry in pose.covariance)
    return Row(
        time=estimate.time,
        status=estimate.status.name.lower(),
        lane_id=estimate.lane_id,
        probability=round(estimate.probability, 6),
        off_road_probability=round(estimate.off_road_probability, 6),
        lateral_offset=round(placement.lateral_offset, 3) if placement else None,
        distance_along=round(placement.distance_along, 3) if placement else None,
        lane_width=round(placement.lane_width, 3) if placement else None,
        heading_error=round(placement.heading_error, 4) if placement else None,
        left_lane_id=placement.left_lane_id if placement else None,
        right_lane_id=placement.right_lane_id if placement else None,
        lane_change_left=round(estimate.lane_change_left, 6),
        lane_change_right=round(estimate.lane_change_right, 6),
        lat=round(lat, 9), lon=round(lon, 9),
        x=round(pose.x, 3), y=round(pose.y, 3), z=round(pose.z, 3),
        heading=None if pose.heading is None else round(pose.heading, 4),
        cov_xx=cov_xx, cov_xy=cov_xy, cov_yy=cov_yy,
        bias_x=round(estimate.bias[0], 3), bias_y=round(estimate.bias[1], 3),
        distance_to_map=round(estimate.distance_to_map, 3),
        outlier=estimate.outlier,
        trip=estimate.trip,
        candidates={lane_id: round(probability, 6) for lane_id, probability in estimate.candidates},
        lane_sequence=estimate.lane_sequence)
