"""Fit the priors of `bias-hmm` by the trials' loss, and score them on source drives that the fit never saw.

    python benchmarks/trials/fit.py DIR

DIR keeps the trials and each finished round, so a fit that was interrupted goes on. The result goes to fitted.json
beside this file, and from there by hand into lane_hmm_ros/model/bias/priors.py. A test compares the two.
"""

import argparse
import json
import pickle
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import make
import numpy as np
import run
from records import Records, record

from lane_hmm_ros import Priors
from lane_hmm_ros.evaluation.calibration.fit import Search
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.model.bias.doubt import Signs

HELD_OUT = 'berlin', 'nagoya_single', 'xuzhou'
FIT_SEED, FIT_COUNT, HELD_OUT_SEED, HELD_OUT_COUNT = 11, 600, 12, 200
ROUNDS = 8
CAMERA_CAUTION = 1.0  # above records.CAUTION: a camera holds a wrong lane as firmly as the right one, for minutes
OUTPUT = Path(__file__).with_name('fitted.json')

# What is physically plausible. The fit starts in the middle of each range, on a logarithmic scale.
RANGES = {
    'distance_walk': (0.015, 0.06),
    'heading_walk': (0.0008, 0.003),
    'turn_slip': (0.2, 0.6),
    'lag_jitter': (0.035, 0.07),
    'first_trouble': (0.05, 0.2),
    'size_spread': (0.5, 1.0),
    'trouble_memory': (50.0, 200.0),
    'troubled_switch_rate': (0.035, 0.14),
    'onset_rate': (0.00025, 0.001),
    'step_rate': (0.00075, 0.003),
    'line_sigma': (0.12, 0.27),
    'false_line_rate': (0.015, 0.06),
    'wrong_line_type': (0.035, 0.14),
    'wander_length': (30.0, 70.0),
    'tidy_edge_share': (0.01, 0.04),
    'keeping_sway': (0.1, 0.17),
    'steering_slack': (0.5, 2.0),
    'turning_density': (0.1, 0.22),
    'leave_rate': (0.0015, 0.006),
    'found_manoeuvring': (0.2, 0.45),
    'doubt_sigma': (2.5, 6.0),
    'doubt_off_road': (0.05, 0.2),
}


def drives(reference: Path, held_out: bool) -> list[Path]:
    return [drive for drive in make.drives_in(reference) if (drive.name in HELD_OUT) == held_out]


def trials(folder: Path, held_out: bool) -> list[Path]:
    """Makes them, unless they are there."""
    root = folder / ('held_out' if held_out else 'fit')
    seed, count = (HELD_OUT_SEED, HELD_OUT_COUNT) if held_out else (FIT_SEED, FIT_COUNT)
    if len(list(root.glob('*/trial.json'))) < count:
        if not (sources := drives(make.REFERENCE, held_out)):
            raise SystemExit(f'{make.REFERENCE} holds no drives; set LANE_HMM_REFERENCE')
        make.make(root, sources, seed, count)
    return sorted(path.parent for path in root.glob('*/trial.json'))


def probe(pool: Executor, folders: list[Path], turn: int, priors: Priors, search: Search) -> tuple[Floats, Records]:
    """Each trial's rise of the loss between the search's two probes, and the records of those runs."""
    ahead, behind = search.probes(priors, len(folders), turn)
    pairs = list(pool.map(record, folders, [turn] * len(folders), ahead, behind, chunksize=4))
    records = Records.joined([each for pair in pairs for each in pair])
    priors = records.calibrated(priors)
    return np.array([first.loss(priors) - second.loss(priors) for first, second in pairs]), records


def fit(pool: Executor, folders: list[Path], kept: Path, rounds: int = ROUNDS) -> Priors:
    no_doubt, search = Signs(-9.0, *[0.0] * (len(Signs._fields) - 1)), Search(RANGES)
    priors = search.best(Priors(lane_doubt=no_doubt, astray_doubt=no_doubt))
    for turn in range(rounds + 1):  # the first only gives the doubt, which the pose's covariance depends on
        if not (path := kept / f'rises_{turn}.pickle').exists():
            path.write_bytes(pickle.dumps(probe(pool, folders[:: 1 if turn else 4], turn, priors, search)))
        rises, records = pickle.loads(path.read_bytes())
        if turn:
            search.learn(rises, turn, len(records.signs))
        priors = records.calibrated(search.best(priors))
        print(f'round {turn}: loss {records.loss(priors) / len(records.signs):.4f}', flush=True)
    return priors


def calibrate(pool: Executor, folders: list[Path], priors: Priors) -> Priors:
    """The doubt's last weights, from the final priors with every set of sensors."""
    turns = [turn for turn in range(len(run.SETS)) for _ in folders]
    found = pool.map(record, folders * len(run.SETS), turns, [priors] * len(turns), chunksize=4)
    return Records.joined([records for (records,) in found]).calibrated(priors, CAMERA_CAUTION)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('folder', type=Path)
    folder = parser.parse_args().folder
    folders, held_out = trials(folder, held_out=False), trials(folder, held_out=True)
    with ProcessPoolExecutor() as pool:
        priors = calibrate(pool, folders, fit(pool, folders, folder))
    lines = [f'  "{name}": {json.dumps(getattr(priors, name))}' for name in (*RANGES, 'lane_doubt', 'astray_doubt')]
    OUTPUT.write_text(text := '{\n' + ',\n'.join(lines) + '\n}\n', encoding='utf-8')
    print(f'{text}\nHeld out: {", ".join(HELD_OUT)}')
    run.show(run.run(held_out[0].parent, priors=priors), worst=0)


if __name__ == '__main__':
    main()
