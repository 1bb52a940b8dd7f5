"""Fixes, odometry and lane markings as CSV that reads back unchanged. What a sample lacks stays empty."""
import csv
import enum
from collections.abc import Iterable
from pathlib import Path
from typing import SupportsFloat

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.support.output_file import writing

COLUMNS = ('time', 'lat', 'lon', 'alt', 'vel_e', 'vel_n', 'cov_ee', 'cov_en', 'cov_nn',
           'vel_cov_ee', 'vel_cov_en', 'vel_cov_nn', 'quality')

_Value = SupportsFloat | enum.Enum | None


def write_csv(fixes: Iterable[Fix], path: str | Path) -> None:
    """Write one row per fix."""
    _write(path, COLUMNS, ((fix.time, fix.lat, fix.lon, fix.alt, *(fix.velocity or [None] * 2),
                            *(fix.position_covariance or [None] * 3), *(fix.velocity_covariance or [None] * 3),
                            fix.quality) for fix in fixes))


def write_odometry_csv(samples: Iterable[Odometry], path: str | Path) -> None:
    _write(path, Odometry._fields, samples)


def write_markings_csv(samples: Iterable[LaneMarkings], path: str | Path) -> None:
    _write(path, LaneMarkings._fields, samples)


def _write(path: str | Path, titles: Iterable[str], rows: Iterable[Iterable[_Value]]) -> None:
    with writing(path) as file:
        writer = csv.writer(file, lineterminator='\n')
        writer.writerow(titles)
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: _Value) -> object:
    if isinstance(value, enum.Enum):
        return value.value
    return None if value is None else float(value)
