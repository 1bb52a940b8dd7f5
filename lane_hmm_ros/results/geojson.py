"""Estimates as GeoJSON: a point for each, at the corrected position."""
import json
from collections.abc import Iterable
from pathlib import Path

from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.rows import rows_from
from lane_hmm_ros.support.output_file import writing


def write_geojson(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> None:
    with writing(path) as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, row in enumerate(rows_from(estimates, lane_map)):
            point = None if row.lat is None else {'type': 'Point', 'coordinates': [row.lon, row.lat]}
            feature = {'type': 'Feature', 'geometry': point, 'properties': row._asdict()}
            file.write((',\n' if number else '\n') + json.dumps(feature))
        file.write('\n]}\n')
