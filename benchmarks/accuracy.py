"""Regenerate docs/accuracy.md: python benchmarks/accuracy.py [DRIVES]"""
import argparse
import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from string import Template

from accuracy_paper import FINDINGS, PUBLISHED, Figure, Figures, Finding, figures_of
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

from lane_hmm_ros.evaluation.comparison import PROPOSED, Result
from lane_hmm_ros.evaluation.metrics import Calibration
from lane_hmm_ros.evaluation.tables import EXPERIMENTS, interval, percent
from lane_hmm_ros.output_file import replacing

HERE = Path(__file__).resolve().parent
SEEDS = range(5)

_Reference = dict[str, tuple[list[Result], Calibration]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('drives', metavar='DRIVES', type=Path, nargs='?',
                        help='a folder of drives, each a folder with map.*, gnss.csv and truth.csv')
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
        proposed=f'{means[PROPOSED]:.2f}%', lookup=f'{means["Lookup"]:.2f}%', bias=f'{means["bias-hmm"]:.2f}%',
        varied_fixes=round(VARIED.duration * VARIED.rate), varied_error=VARIED.mean_error,
        varied=_table(['Variation', 'Lookup', '`bias-hmm`', 'Its worst drive', 'Sure', 'Wrong when sure'],
                      [_variation_row(name, scores) for name, scores in varied.items()]))


def verdict(finding: Finding, drives: Sequence[Figures]) -> str:
    holding = sum(map(finding.holds, drives))
    return {0: '**no**', len(drives): 'yes'}.get(holding, f'**on {holding} of {len(drives)}**')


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
    sure = fmean(score.calibration.sure_share for score in scores)
    wrong = fmean(score.calibration.sure_share * (score.calibration.wrong_when_sure or 0.0) for score in scores)
    shares = [score.share for score in scores]
    return [name, *map(percent, [fmean(score.lookup_share for score in scores), fmean(shares), min(shares), sure,
                                 wrong / sure if sure else None])]


def _reference_tables(reference: _Reference) -> str:
    summary = []
    for name, (results, calibration) in reference.items():
        scores = {(result.method, result.approach): result.accuracy for result in results}
        columns = [scores[key] for key in (('Lookup', None), (PROPOSED, 3), ('bias-hmm', 3), ('bias-hmm', 1))]
        summary.append([f'`{name}`', str(columns[0].fixes),
                        *(f'{score.share:.2%} ({score.errors})' for score in columns),
                        percent(calibration.sure_share), percent(calibration.wrong_when_sure)])
    every_method = [[across[0].method, _approach(across[0]), *(percent(r.accuracy.share) for r in across)]
                    for across in zip(*(results for results, _ in reference.values()), strict=True)]
    return '\n\n'.join([
        _table(['Drive', 'Fixes', 'Lookup', '`hmm`', '`bias-hmm`', '`bias-hmm`, batch', 'Sure', 'Wrong when sure'],
               summary),
        'Every method on the same drives:',
        _table(['Method', 'Approach', *(f'`{name}`' for name in reference)], every_method)])


def _approach(result: Result) -> str:
    return str(result.approach.value) if result.approach else ''


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ['---' if column < text_columns else '--:' for column in range(len(header))]
    return '\n'.join(f'| {" | ".join(row)} |' for row in [header, rule, *rows])


if __name__ == '__main__':
    main()
