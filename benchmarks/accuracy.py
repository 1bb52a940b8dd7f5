"""Regenerate docs/accuracy.md: python benchmarks/accuracy.py"""
import argparse
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby
from pathlib import Path
from statistics import fmean
from string import Template

from accuracy_paper import FINDINGS, M4, MARGIN, PUBLISHED, Figures, Finding, figures_of
from accuracy_recorded import Tally, pooled
from accuracy_runs import (
    LIKE_THE_PAPER,
    SENSOR_SETS,
    VARIATIONS,
    VARIED,
    OpenSkyRun,
    PaperRun,
    Score,
    StreetRun,
    run_like_the_paper,
    run_open_sky,
    run_street,
    run_variation,
)
from accuracy_trials import (
    COUNT,
    HEADER,
    HELD_OUT_COUNT,
    SEED,
    TENTHS,
    draw_reliability,
    reliability_rows,
    run_trials,
    trial_rows,
)

from lane_hmm_ros.evaluation.comparison import PROPOSED, Result
from lane_hmm_ros.evaluation.tables import EXPERIMENTS
from lane_hmm_ros.support.output_file import replacing
from lane_hmm_ros.tracker import MODES

HERE = Path(__file__).resolve().parent
REFERENCE = Path(os.environ.get('LANE_HMM_REFERENCE', HERE.parents[1] / 'shared'))
PAPER_SEEDS, VARIED_SEEDS = range(5), range(3)

_ABSENT = 'This page was generated without these drives.'
_MODE_NAMES = {'realtime': 'real time', 'batch': 'batch'}
_SENSOR_NAMES = dict(zip(SENSOR_SETS, [
    'GNSS alone', '+ odometry (mostly simulated)', '+ camera (simulated)', '+ both (mostly simulated)'], strict=True))
_STREETS = {  # the receiver, and the odometry
    'berlin': ('u-blox M8T, 5 Hz', '**real**'),
    'freeway': ('u-blox, 10 Hz', '**real**'),
    'mountain_view': ('u-blox F9K', 'simulated'),
    'mountain_view_tunnels': ('the same, cut 30 s in 120', 'simulated'),
    'nagoya_float': ('RTK float, 5 Hz', 'simulated'),
    'nagoya_single': ('single point', 'simulated'),
    'nagoya_sparse': ('single point, long gaps', 'simulated'),
    'xuzhou': ('single point', 'simulated')}
_OPEN_SKY = {
    'avenue_10hz': 'replayed errors, interpolated',
    'avenue_poor': 'replayed errors, tripled',
    'avenue_sbas': 'replayed errors',
    'avenue_standalone': 'replayed errors',
    'karlsruhe': 'map; replayed errors',
    'lot_corrected': '**all**',
    'lot_standalone': '**all**',
    'us101': 'map, path; replayed errors'}
_WHY_HMM_LOSES = {
    1: "Where fixes are dense, a lane change's probability is spread over many possible moments, so the single "
       'likeliest path avoids the change.',
    2: 'Its emission is a ratio to the prior, so a window that starts from equal probabilities overrates the states '
       'that the prior had all but ruled out.'}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in 'drives', 'streets':
        parser.add_argument(name, metavar=name.upper(), type=Path, nargs='?',
                            default=REFERENCE / name if (REFERENCE / name).is_dir() else None,
                            help=f'a folder of recorded drives; default: {name} in $LANE_HMM_REFERENCE, or in shared '
                                 'beside the checkout')
    parser.add_argument('-o', '--output', type=Path, default=HERE.parent / 'docs/accuracy.md')
    parser.add_argument('--trials', metavar='FOLDER', type=Path, default=REFERENCE,
                        help='holds the folders drives, streets and trials, from which the random trials are made')
    options = parser.parse_args()

    def drives_in(folder: Path | None) -> list[Path]:
        drives = sorted(truth.parent for truth in folder.glob('*/truth.csv')) if folder else []
        if folder and not drives:
            parser.error(f'{folder} holds no folder with a truth.csv')
        return drives

    street_drives, open_sky_drives = drives_in(options.streets), drives_in(options.drives)
    trials, held_out = (run_trials(options.trials, held_out) for held_out in (False, True))
    with ProcessPoolExecutor(initializer=logging.disable) as pool:  # some drives lack velocities on purpose
        streets = {drive.name: pool.submit(run_street, drive) for drive in street_drives}
        open_sky = {drive.name: pool.submit(run_open_sky, drive) for drive in open_sky_drives}
        paper = pool.map(run_like_the_paper, PAPER_SEEDS)
        varied = {name: pool.map(run_variation, [variation] * len(VARIED_SEEDS), VARIED_SEEDS)
                  for name, variation in VARIATIONS.items()}
        text = page({name: run.result() for name, run in streets.items()},
                    {name: run.result() for name, run in open_sky.items()},
                    list(paper), {name: list(scores) for name, scores in varied.items()}, trials, held_out)
    with replacing(options.output) as scratch:
        scratch.write_text(text, encoding='utf-8')
    if trials:
        (images := options.output.with_name('images')).mkdir(exist_ok=True)
        draw_reliability(trials, images / 'reliability.png')


def page(streets: Mapping[str, StreetRun], open_sky: Mapping[str, OpenSkyRun], paper: Sequence[PaperRun],
         varied: Mapping[str, list[Score]], trials: Sequence[dict] = (), held_out: Sequence[dict] = ()) -> str:
    shown, figures = paper[0], [figures_of(run.results) for run in paper]
    return Template((HERE / 'accuracy_page.md').read_text(encoding='utf-8')).substitute(
        trials=_table(HEADER, trial_rows(trials), text_columns=2) if trials else _ABSENT, seed=SEED, count=COUNT,
        held_out=_table(HEADER, trial_rows(held_out), text_columns=2) if held_out else _ABSENT,
        held_out_count=HELD_OUT_COUNT,
        reliability=_table(TENTHS, reliability_rows(trials)) if trials else '',
        streets=street_tables(streets) if streets else _ABSENT,
        open_sky=_open_sky_table(open_sky) if open_sky else _ABSENT,
        every_method=_every_method(open_sky) if open_sky else '',
        paper_seeds=len(paper), fixes=shown.fixes, off_road=shown.off_road, lane_changes=shown.lane_changes,
        mean_error=LIKE_THE_PAPER.mean_error, interval=LIKE_THE_PAPER.lane_change_interval,
        experiments=_experiment_table(shown.results),
        findings=_table(['Finding', 'Measure, and its test', 'DS 1', 'DS 2', 'Here', 'Reproduced'],
                        [_finding_row(finding, figures) for finding in FINDINGS], text_columns=2),
        verdicts=_verdicts(figures),
        varied_seeds=min(map(len, varied.values())), varied_duration=round(VARIED.duration),
        varied_error=VARIED.mean_error,
        varied=_table(['Variation', 'Lookup', 'Right', 'Worst drive', 'Batch', 'Sure', 'Wrong', 'Pose error (m)'],
                      [_variation_row(name, scores) for name, scores in varied.items()]),
        varied_losses=_losses({name: sum(score.realtime.accuracy.errors - score.lookup.errors for score in scores)
                               for name, scores in varied.items()})).rstrip() + '\n'


def street_tables(streets: Mapping[str, StreetRun]) -> str:
    runs = streets.values()
    baselines = {'Lookup': pooled(run.lookup for run in runs), 'Nearest lane': pooled(run.nearest_lane for run in runs)}
    summary = [[name, '', str(tally.errors), _shares(tally)[0], '', '', ''] for name, tally in baselines.items()]
    for sensors, name in _SENSOR_NAMES.items():
        for mode in MODES:
            tally = pooled(run.default[sensors, mode] for run in runs)
            summary.append([name, _MODE_NAMES[mode], str(tally.errors), *_shares(tally)])

    def cells(run: StreetRun) -> list[str]:
        return ['<br>'.join(' / '.join(_shares(run.default[sensors, mode])) for mode in MODES)
                for sensors in SENSOR_SETS]

    each = [[f'`{name}`', *_STREETS.get(name, ('', 'not known')), str(run.lookup.epochs), _shares(run.lookup)[0],
             _shares(run.nearest_lane)[0], *cells(run)] for name, run in streets.items()]
    return '\n\n'.join([
        _table([f'All {baselines["Lookup"].epochs} epochs', 'Mode', 'Errors', 'Right', 'Sure', 'Wrong', '2σ'], summary,
               text_columns=2),
        'By drive, `bias-hmm` has right / sure / wrong / 2σ: in real time, and below that in batch mode.',
        _table(['Drive', 'Receiver', 'Odometry', 'Epochs', 'Lookup', 'Nearest lane', *_SENSOR_NAMES.values()], each,
               text_columns=3)])


def _open_sky_table(drives: Mapping[str, OpenSkyRun]) -> str:
    def row(name: str, real: str, runs: Sequence[OpenSkyRun]) -> list[str]:
        default = pooled(run.default for run in runs)
        errors = [sum(_result(run, *column).accuracy.errors for run in runs)
                  for column in (('Lookup', None), (PROPOSED, 3), ('bias-hmm', 1))] + [default.errors]
        return [name, real, str(default.epochs),
                *(f'{_percent(1 - count / default.epochs)} ({count})' for count in errors), *_shares(default)[1:]]

    header = ['Drive', 'Real', 'Fixes', 'Lookup', '`hmm`', '`bias-hmm`, batch', '`bias-hmm`', 'Sure', 'Wrong', '2σ']
    table = _table(header,
                   [*(row(f'`{name}`', _OPEN_SKY.get(name, 'not known'), [run]) for name, run in drives.items()),
                    row('all', '', list(drives.values()))], text_columns=2)
    losses = _losses({f'`{name}`': run.default.errors - _result(run, 'Lookup', None).accuracy.errors
                      for name, run in drives.items()})
    return f'{table}\n\n{losses}'.rstrip()


def _every_method(drives: Mapping[str, OpenSkyRun]) -> str:
    shares: dict[str, list[str]] = {}
    for run in drives.values():
        for method, results in groupby(run.results, lambda result: result.method):
            if method not in ('Lookup', 'bias-hmm'):
                percents = [_percent(result.accuracy.share) for result in results]
                shares.setdefault(method, []).append(' / '.join(percents) if len(set(percents)) > 1 else percents[0])
    parts = ['On the open-sky drives, in Approaches 1 / 2 / 3 where they differ:',
             _table(['Method', *(f'`{name}`' for name in drives)], [[name, *row] for name, row in shares.items()])]
    for approach, cause in _WHY_HMM_LOSES.items():
        if worse := [f'`{name}`' for name, run in drives.items() if _result(run, PROPOSED, 3).accuracy.share
                     - _result(run, PROPOSED, approach).accuracy.share > 2 * MARGIN / 100]:
            parts.append(f'Approach {approach} costs `hmm` over {2 * MARGIN:g} points on {", ".join(worse)}. {cause}')
    return '\n\n'.join(parts)


def _experiment_table(results: Sequence[Result]) -> str:
    rows: dict[tuple[str, int | None], list[str]] = {}
    for result in results:
        key = result.experiment, result.method, result.approach
        low, high = result.accuracy.bootstrap_interval
        figures = [(f'{_percent(result.accuracy.share)} ± {_percent((high - low) / 2)}', result.breaks),
                   *(paper.get(key, ('', 0)) for paper in PUBLISHED)]
        row = rows.setdefault(key[1:], [result.method, str(result.approach.value) if result.approach else ''])
        row += [f'{share} [{breaks}]' if breaks else str(share) for share, breaks in figures]
    return _table(['Method', 'Approach', *(title for number in EXPERIMENTS
                                           for title in (f'Experiment {number}', 'DS 1', 'DS 2'))], rows.values())


def _finding_row(finding: Finding, drives: Sequence[Figures]) -> list[str]:
    def number(value: float) -> str:
        return str(value) if isinstance(value, int) else f'{round(value, 1) + 0.0:.1f}'

    test = f'≤ {finding.at_most:g}' if finding.at_least is None else f'≥ {finding.at_least:g}'
    values = list(map(finding.value, drives))
    return [finding.claim, f'{finding.measure} {test}', *(number(finding.value(paper)) for paper in PUBLISHED),
            ' to '.join(dict.fromkeys([number(min(values)), number(max(values))])), verdict(finding, drives)]


def verdict(finding: Finding, drives: Sequence[Figures]) -> str:
    holding = sum(map(finding.holds, drives))
    return {0: '**no**', len(drives): 'yes'}.get(holding, f'**on {holding} of {len(drives)}**')


def _verdicts(drives: Sequence[Figures]) -> str:
    whole, on_road = (fmean(figures[number, PROPOSED, 3].percent - figures[number, M4, 3].percent for figures in drives)
                      for number in EXPERIMENTS)
    cause = ', so its gain comes from the off-road state' if on_road < MARGIN <= whole else ''
    return (f"In real time the proposed method's lead over Method 4 is {whole:+.1f} points on the whole drive and "
            f'{on_road:+.1f} on the road alone{cause}.')


def _variation_row(name: str, scores: Sequence[Score]) -> list[str]:
    runs = [score.realtime for score in scores]
    sure = fmean(run.calibration.sure_share for run in runs)
    wrong = fmean(run.calibration.sure_share * (run.calibration.wrong_when_sure or 0.0) for run in runs)
    shares = [run.accuracy.share for run in runs]
    return [name, *map(_percent, [fmean(score.lookup.share for score in scores), fmean(shares), min(shares),
                                  fmean(score.batch.share for score in scores), sure]), _wrong(wrong, sure),
            f'{fmean(run.pose_error.mean for run in runs):.2f}']


def _losses(excess_errors: Mapping[str, int]) -> str:
    losses = '; '.join(f'{name} ({excess} more)' for name, excess in excess_errors.items() if excess > 0)
    return losses and f'In real time `bias-hmm` makes more errors than lookup in these rows: **{losses}**.'


def _result(run: OpenSkyRun, method: str, approach: int | None) -> Result:
    return next(result for result in run.results if (result.method, result.approach) == (method, approach))


def _shares(tally: Tally) -> list[str]:
    """Right, sure, wrong among the sure, and within 2σ."""
    return [_percent(1 - tally.errors / tally.epochs), f'{100 * tally.sure / tally.epochs:.0f}',
            _wrong(tally.sure_errors, tally.sure), f'{100 * tally.covered / tally.epochs:.0f}']


def _percent(share: float) -> str:
    return f'{100 * share:.1f}'


def _wrong(sure_errors: float, sure: float) -> str:
    return 'n/a' if not sure else f'{100 * sure_errors / sure:.2f}' if sure_errors else '0'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ['---' if column < text_columns else '--:' for column in range(len(header))]
    return '\n'.join(f'| {" | ".join(row)} |' for row in [header, rule, *rows])


if __name__ == '__main__':
    main()
