"""Regenerate docs/accuracy.md: python benchmarks/accuracy.py [DRIVES]"""
import argparse
import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from string import Template

from accuracy_paper import FINDINGS, M4, MARGIN, PUBLISHED, Figure, Figures, Finding, figures_of
from accuracy_runs import (
    LIKE_THE_PAPER,
    VARIATIONS,
    VARIED,
    PaperRun,
    Score,
    run_like_the_paper,
    run_reference,
    run_variation,
)

from lane_hmm_ros.evaluation.accuracy import Accuracy
from lane_hmm_ros.evaluation.comparison import PROPOSED, Result
from lane_hmm_ros.evaluation.metrics import Calibration
from lane_hmm_ros.evaluation.tables import EXPERIMENTS, interval, percent
from lane_hmm_ros.output_file import replacing

HERE = Path(__file__).resolve().parent
DRIVES = HERE.parents[1] / 'shared/drives'
SEEDS = range(5)

_WHY_HMM_LOSES = {
    1: "Where fixes are dense, a lane change's probability is spread over many possible moments, so the single "
       'likeliest path avoids the change.',
    2: 'Its emission is a ratio to the prior, so a window that starts from equal probabilities overrates the states '
       'that the prior had all but ruled out.'}

_Reference = dict[str, tuple[list[Result], Calibration]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('drives', metavar='DRIVES', type=Path, nargs='?', default=DRIVES if DRIVES.is_dir() else None,
                        help='a folder of drives, each a folder with map.*, gnss.csv and truth.csv; '
                             'default: shared/drives beside the checkout, if it is there')
    parser.add_argument('-o', '--output', type=Path, default=HERE.parent / 'docs/accuracy.md')
    options = parser.parse_args()
    folders = sorted(truth.parent for truth in options.drives.glob('*/truth.csv')) if options.drives else []
    if options.drives and not folders:
        parser.error(f'{options.drives} holds no folder with a truth.csv')
    with ProcessPoolExecutor(initializer=logging.disable) as pool:  # some drives lack velocities on purpose
        reference = pool.map(run_reference, folders)
        paper = pool.map(run_like_the_paper, SEEDS)
        varied = {name: pool.map(run_variation, [variation] * len(SEEDS), SEEDS)
                  for name, variation in VARIATIONS.items()}
        text = page(list(paper), {name: list(scores) for name, scores in varied.items()},
                    dict(zip((folder.name for folder in folders), reference, strict=True)))
    with replacing(options.output) as scratch:
        scratch.write_text(text, encoding='utf-8')


def page(paper: Sequence[PaperRun], varied: dict[str, list[Score]], reference: _Reference) -> str:
    shown, figures = paper[0], [figures_of(run.results) for run in paper]
    means = {method: fmean(run[1, method, approach].percent for run in figures)
             for method, approach in ((PROPOSED, 3), ('Lookup', None), ('bias-hmm', 3))}
    return Template((HERE / 'accuracy_page.md').read_text(encoding='utf-8')).substitute(
        reference=_reference_tables(reference) if reference else 'This page was generated without these drives.',
        seeds=len(paper), fixes=shown.fixes, off_road=shown.off_road, lane_changes=shown.lane_changes,
        mean_error=LIKE_THE_PAPER.mean_error, interval=LIKE_THE_PAPER.lane_change_interval,
        experiments='\n\n'.join(_experiment_table(number, shown.results) for number in EXPERIMENTS),
        findings=_table(['Finding', 'Measure, and its test', 'DS 1', 'DS 2', 'Here', 'Reproduced'],
                        [_finding_row(finding, figures) for finding in FINDINGS], text_columns=2),
        verdicts=_verdicts(figures),
        proposed=f'{means[PROPOSED]:.2f}%', lookup=f'{means["Lookup"]:.2f}%', bias=f'{means["bias-hmm"]:.2f}%',
        varied_duration=round(VARIED.duration), varied_error=VARIED.mean_error,
        varied=_table(['Variation', 'Lookup', '`bias-hmm`', 'Its worst drive', 'Batch', 'Sure', 'Wrong when sure',
                       'Error of the fix', 'Error of the pose'],
                      [_variation_row(name, scores) for name, scores in varied.items()]),
        varied_losses=_losses({name: sum(score.realtime.accuracy.errors - score.lookup.errors for score in scores)
                               for name, scores in varied.items()}))


def verdict(finding: Finding, drives: Sequence[Figures]) -> str:
    holding = sum(map(finding.holds, drives))
    return {0: '**no**', len(drives): 'yes'}.get(holding, f'**on {holding} of {len(drives)}**')


def _verdicts(drives: Sequence[Figures]) -> str:
    holding = [sum(map(finding.holds, drives)) for finding in FINDINGS]
    always, never = holding.count(len(drives)), holding.count(0)
    whole, on_road = (fmean(figures[number, PROPOSED, 3].percent - figures[number, M4, 3].percent for figures in drives)
                      for number in EXPERIMENTS)
    cause = ', so its gain comes from the off-road state' if on_road < MARGIN <= whole else ''
    return (f'Of these {len(FINDINGS)} findings, {always} reproduced on every drive, {len(FINDINGS) - always - never} '
            f"on some and {never} on none. In real time the proposed method's lead over Method 4 is {whole:+.1f} "
            f'points on the whole drive and {on_road:+.1f} on the road alone{cause}.')


def _losses(excess_errors: dict[str, int]) -> str:
    losses = '; '.join(f'{name} ({excess} more)' for name, excess in excess_errors.items() if excess > 0)
    return (f'In real time `bias-hmm` makes more errors than lookup in these rows: **{losses}**.' if losses else
            'In no row does `bias-hmm` make more errors in real time than lookup.')


def _finding_row(finding: Finding, drives: Sequence[Figures]) -> list[str]:
    def number(value: float) -> str:
        return str(value) if isinstance(value, int) else f'{round(value, 1) + 0.0:.1f}'

    test = f'≤ {finding.at_most:g}' if finding.at_least is None else f'≥ {finding.at_least:g}'
    values = list(map(finding.value, drives))
    return [finding.claim, f'{finding.measure} {test}', *(number(finding.value(paper)) for paper in PUBLISHED),
            ' to '.join(dict.fromkeys([number(min(values)), number(max(values))])), verdict(finding, drives)]


def _experiment_table(number: int, results: Sequence[Result]) -> str:
    def published(figure: Figure | None, approach: int | None) -> str:
        return '' if figure is None else f'{figure.percent}%' + (f' [{figure.breaks}]' if approach else '')

    rows = [[result.method + (f' ({result.tuning})' if result.tuning else ''), _approach(result),
             f'{result.accuracy.share:.2%} ± {result.accuracy.binomial_margin:.2%}'
             + (f' [{result.breaks}]' if result.approach else ''), interval(result.accuracy),
             *(published(paper.get((number, result.method, result.approach)), result.approach) for paper in PUBLISHED)]
            for result in results if result.experiment == number]
    return f'### {EXPERIMENTS[number]}\n\n' + _table(
        ['Method', 'Approach', 'Here', 'Block bootstrap', 'Paper, DS 1', 'Paper, DS 2'], rows)


def _variation_row(name: str, scores: Sequence[Score]) -> list[str]:
    runs = [score.realtime for score in scores]
    sure = fmean(run.calibration.sure_share for run in runs)
    wrong = fmean(run.calibration.sure_share * (run.calibration.wrong_when_sure or 0.0) for run in runs)
    shares = [run.accuracy.share for run in runs]
    return [name, *map(percent, [fmean(score.lookup.share for score in scores), fmean(shares), min(shares),
                                 fmean(score.batch.share for score in scores), sure, wrong / sure if sure else None]),
            f'{fmean(run.fix_error.mean for run in runs):.2f} m', f'{fmean(run.pose_error.mean for run in runs):.2f} m']


def _reference_tables(reference: _Reference) -> str:
    def column(method: str, approach: int | None) -> dict[str, Accuracy]:
        return {f'`{name}`': result.accuracy for name, (results, _) in reference.items() for result in results
                if (result.method, result.approach) == (method, approach)}

    lookup, published, default, _ = columns = [
        column('Lookup', None), column(PROPOSED, 3), column('bias-hmm', 3), column('bias-hmm', 1)]
    summary = [[name, str(lookup[name].fixes), *(f'{each[name].share:.2%} ({each[name].errors})' for each in columns),
                percent(calibration.sure_share), percent(calibration.wrong_when_sure)]
               for name, (_, calibration) in zip(lookup, reference.values(), strict=True)]
    total = ['all', str(sum(score.fixes for score in lookup.values())),
             *(f'({sum(score.errors for score in each.values())})' for each in columns), '', '']
    every_method = [[across[0].method, _approach(across[0]), *(percent(r.accuracy.share) for r in across)]
                    for across in zip(*(results for results, _ in reference.values()), strict=True)]
    parts = [_table(['Drive', 'Fixes', 'Lookup', '`hmm`', '`bias-hmm`', '`bias-hmm`, batch', 'Sure', 'Wrong when sure'],
                    [*summary, total]),
             _losses({name: default[name].errors - lookup[name].errors for name in lookup}),
             'Every method on the same drives:', _table(['Method', 'Approach', *lookup], every_method)]
    for approach, cause in _WHY_HMM_LOSES.items():
        if worse := [name for name, score in column(PROPOSED, approach).items()
                     if 100 * (published[name].share - score.share) > 2 * MARGIN]:
            parts.append(f'In Approach {approach}, `hmm` is over {2 * MARGIN:g} points worse than in real time '
                         f'(Approach 3) on {", ".join(worse)}. {cause}')
    return '\n\n'.join(parts)


def _approach(result: Result) -> str:
    return str(result.approach.value) if result.approach else ''


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ['---' if column < text_columns else '--:' for column in range(len(header))]
    return '\n'.join(f'| {" | ".join(row)} |' for row in [header, rule, *rows])


if __name__ == '__main__':
    main()
