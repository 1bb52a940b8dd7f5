"""Opening a log of any format."""
import csv
from collections.abc import Callable, Iterator
from pathlib import Path

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.options import LogOptions

Progress = Callable[[float], None]


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.skipped = 0

    def __iter__(self) -> Iterator[Fix]:
        try:
            with self.path.open(newline='') as file:
                for row in csv.DictReader(file):
                    try:
                        yield _fix(row)
                    except (ValueError, TypeError):
                        self.skipped += 1
        except (OSError, KeyError) as error:
            raise LogError(f'{self.path}: cannot read it: {error}') from error


def _fix(row: dict[str, str]) -> Fix:
    quality = Quality(row.pop('quality', None) or 'unknown')
    cell = {name: float(text) for name, text in row.items() if text}
    position = Covariance.from_accuracy(cell['h_acc']) if 'h_acc' in cell else None
    velocity = Covariance.from_accuracy(cell['s_acc']) if 's_acc' in cell else None
    if 'cov_ee' in cell:
        position = Covariance(cell['cov_ee'], cell['cov_en'], cell['cov_nn'])
    if 'vel_cov_ee' in cell:
        velocity = Covariance(cell['vel_cov_ee'], cell['vel_cov_en'], cell['vel_cov_nn'])
    return Fix(cell['time'], cell['lat'], cell['lon'], cell.get('alt'),
               (cell['vel_e'], cell['vel_n']) if 'vel_e' in cell else None, position, velocity, quality)


def read_log(path: str | Path, options: LogOptions | None = None, progress: Progress | None = None) -> Log:
    return Log(Path(path))
