"""Fixes as CSV that reads back unchanged."""
import csv
from collections.abc import Iterable
from pathlib import Path

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.output_file import replacing

COLUMNS = ('time', 'lat', 'lon', 'alt', 'vel_e', 'vel_n', 'cov_ee', 'cov_en', 'cov_nn',
           'vel_cov_ee', 'vel_cov_en', 'vel_cov_nn', 'quality')


def write_csv(fixes: Iterable[Fix], path: str | Path) -> None:
    """Write one row per fix. What a fix lacks stays empty."""
    with replacing(path) as scratch, scratch.open('w', newline='', encoding='utf-8') as file:
        writer = csv.writer(file, lineterminator='\n')
        writer.writerow(COLUMNS)
        for fix in fixes:
            numbers = (fix.time, fix.lat, fix.lon, fix.alt, *(fix.velocity or [None] * 2),
                       *(fix.position_covariance or [None] * 3), *(fix.velocity_covariance or [None] * 3))
            writer.writerow([*(None if number is None else float(number) for number in numbers), fix.quality.value])
