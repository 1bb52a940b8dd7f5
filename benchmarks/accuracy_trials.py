"""The accuracy page's tables and reliability diagram of the random trials, which trials/ makes and scores."""
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).with_name('trials')))

import run

SEED, COUNT, HELD_OUT_COUNT = 1, 400, 200
LEAST_ANSWERS = 100  # in a tenth that the diagram shows
_SENSORS = {'gnss': 'GNSS alone', 'odometry': '+ odometry', 'camera': '+ odometry and camera'}
_EPOCHS = {'tenths_of_one_lane': 'Where one lane is right', 'tenths': 'All epochs'}

HEADER = ['Sensors', 'Group', 'Trials', 'Right', 'Sure', 'Wrong', 'Loss', 'Misled', 'Astray', 'Harmed', 'Ellipse']
TENTHS = ['Probability from', *map(str, range(10, 100, 10))]


def run_trials(reference: Path, held_out: bool) -> list[dict]:
    """From the drives that the fit held out, or from all. Nothing without the reference drives."""
    import fit
    import make  # needs shapely

    if not (drives := fit.drives(reference, held_out=True) if held_out else make.drives_in(reference)):
        return []
    with tempfile.TemporaryDirectory() as folder:
        make.make(Path(folder), drives, SEED, HELD_OUT_COUNT if held_out else COUNT)
        return run.run(Path(folder))


def trial_rows(results: list[dict]) -> list[list[str]]:
    return [[_SENSORS[sensors], '**all**' if group == 'all' else group, str(each['trials']),
             f'{100 * each["right"]:.1f}', f'{100 * each["sure"]:.0f}', f'{100 * each["wrong"]:.2f}',
             f'{each["loss"]:.3f}', str(each['misled']), str(each['astray']), str(each['harmed']) * (sensors != 'gnss'),
             f'{100 * each["covered"]:.0f}']
            for (sensors, group), each in run.table(results).items()]


def reliability(results: list[dict], epochs: str) -> np.ndarray:
    """For each tenth with enough answers: their number, and their mean probability and share right in percent."""
    count, *sums = run.pooled(results)[epochs].T
    shown = count >= LEAST_ANSWERS
    return np.column_stack([count[shown], *(100 * each[shown] / count[shown] for each in sums)])


def reliability_rows(results: list[dict]) -> list[list[str]]:
    """The share right less the probability, in points, under the start of each tenth."""
    def cells(epochs: str) -> list[str]:
        gaps = {min(int(claimed // 10), 9): f'{right - claimed:+.0f} ({count:.0f})'
                for count, claimed, right in reliability(results, epochs)}
        return [gaps.get(tenth, '') for tenth in range(1, 10)]

    return [[title, *cells(epochs)] for epochs, title in _EPOCHS.items()]


def draw_reliability(results: list[dict], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.2), layout='constrained')
    for axes, (epochs, title) in zip(figure.subplots(1, 2, sharey=True), _EPOCHS.items(), strict=True):
        axes.fill_between([0, 100], [-5, 95], [5, 105], color='#dfe3e9', label='within 5 points')
        for sensors, name in _SENSORS.items():
            axes.plot(*reliability([each for each in results if each['sensors'] == sensors], epochs).T[1:], 'o-',
                      label=name)
        axes.set(xlim=(0, 100), ylim=(0, 100), title=title, xlabel="The answer's probability (%)")
    figure.axes[0].set_ylabel('Right (%)')
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=90, pil_kwargs={'optimize': True})
