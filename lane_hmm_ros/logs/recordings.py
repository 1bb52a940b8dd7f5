"""Opening the files of one drive: a GNSS log, and those of the other sensors."""
from pathlib import Path

from lane_hmm_ros.logs.log import Log, read_markings, read_measurements, read_odometry
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.logs.source import Progress
from lane_hmm_ros.sensors import LaneMarkings, Measurement, Odometry


def read_drive(log: str | Path, odometry: str | Path | None, markings: str | Path | None, options: LogOptions,
               progress: Progress | None = None) -> tuple[
                   Log[Measurement], Log[Odometry] | None, Log[LaneMarkings] | None]:
    """A sensor whose file is `log` itself gets None: its samples stay among the fixes, in the order recorded."""
    has_odometry, has_markings = _is_same_file(odometry, log), _is_same_file(markings, log)
    return (read_measurements(log, options, progress, odometry=has_odometry, markings=has_markings),
            read_odometry(odometry, options) if odometry and not has_odometry else None,
            read_markings(markings, options) if markings and not has_markings else None)


def _is_same_file(path: str | Path | None, log: str | Path) -> bool:
    try:
        return Path(path).samefile(log) if path else False
    except OSError:
        return False  # the reader will name the cause
