"""The accuracy page's table of the random trials, which trials/ makes and scores."""
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).with_name('trials')))

import run

SEED, COUNT = 1, 400
_SENSORS = {'gnss': 'GNSS alone', 'odometry': '+ odometry', 'camera': '+ odometry and camera'}

HEADER = ['Sensors', 'Group', 'Trials', 'Right', 'Sure', 'Wrong', 'Loss', 'Misled', 'Astray', 'Harmed']


def run_trials(reference: Path) -> list[dict]:
    """Nothing without the reference drives."""
    import make  # needs shapely

    if not (drives := make.drives_in(reference)):
        return []
    with tempfile.TemporaryDirectory() as folder:
        make.make(Path(folder), drives, SEED, COUNT)
        return run.run(Path(folder))


def trial_rows(results: list[dict]) -> list[list[str]]:
    return [[_SENSORS[sensors], '**all**' if group == 'all' else group, str(each['trials']),
             f'{100 * each["right"]:.1f}', f'{100 * each["sure"]:.0f}', f'{100 * each["wrong"]:.2f}',
             f'{each["loss"]:.3f}', str(each['misled']), str(each['astray']), str(each['harmed']) * (sensors != 'gnss')]
            for (sensors, group), each in run.table(results).items()]
