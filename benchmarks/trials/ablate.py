"""What each regime, start and rule of `bias-hmm` is worth: the rise of the trials' loss without it.

    python benchmarks/trials/ablate.py DIR

DIR is that of fit.py. Each rise is in thousandths, with its standard error, and with the doubt fitted anew.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import fit
import numpy as np
from records import Records, record

from lane_hmm_ros import Priors

COUNT = 150  # trials of each kind

RULES = {
    'swerves': {'swerve': 0.0, 'odometry_slip': 0.0},
    'steps in the error': {'step_rate': 0.0},
    "a step's end": {'step_ends': 0.0},
    'outliers': {'outlier': 0.0},
    'changes of mode': {'mode_change_ratio': 1e9},
    "the drift's bound": {'largest_drift': 100.0},
    'the memory of trouble': {'trouble_memory': 1e-3},
    'resets': {'reset_distance': 1e9},
    'smooth drift in the legs': {'smooth_drift': 0.0},
    'false lines': {'false_line_rate': 1e-9},
    'a swapped camera': {'swapped_camera': 0.0},
    'reversing': {'reversing': 0.0},
    'loose drivers': {'loose_drivers': 0.0},
    'the habit': {'habit_share': 0.0},
    'slack in curves': {'steering_slack': 0.0},
}


def ablations(priors: Priors) -> Iterator[tuple[str, Priors]]:
    for regime in priors.regimes[1:]:
        others = tuple(each for each in priors.regimes if each is not regime)
        starts = tuple(start for start in priors.starts if start.regime != regime.name)
        stepped = next(each.name for each in others if each.troubled)
        yield f'regime {regime.name}', replace(priors, regimes=others, starts=starts, stepped_regime=stepped)
    for number, start in enumerate(priors.starts):
        starts = tuple(each for each in priors.starts if each is not start)
        yield f'start {number}, {start.regime}', replace(priors, starts=starts)
    for name, changes in RULES.items():
        yield name, replace(priors, **changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('folder', type=Path)
    parser.add_argument('--only', default='', help='those whose name holds this')
    args = parser.parse_args()
    folders = [path for held_out in (False, True) for path in fit.trials(args.folder, held_out)[:COUNT]]
    with ProcessPoolExecutor() as pool:

        def losses(priors: Priors) -> np.ndarray:
            """Of each trial, over the mean number of epochs: a row for those of the fit, and one for those held out."""
            found = [each for (each,) in pool.map(record, folders, [0] * len(folders), [priors] * len(folders))]
            priors = Records.joined(found[:COUNT]).calibrated(priors)
            epochs = np.mean([len(each.signs) for each in found])
            return np.reshape([each.loss(priors) for each in found], (2, -1)) / epochs

        whole = losses(Priors())
        print(f'{"without":28}{"fitted on":>14}{"held out":>14}')
        for name, priors in ablations(Priors()):
            if args.only in name:
                rises = 1000 * (losses(priors) - whole)
                cells = [f'{row.mean():+6.1f} ± {row.std() / COUNT**0.5:4.1f}' for row in rises]
                print(f'{name:28}', *cells, flush=True)


if __name__ == '__main__':
    main()
