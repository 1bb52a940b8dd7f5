"""Metrics and comparisons as tables of text, for the terminal, the report and the docs."""
from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, NamedTuple

from lane_hmm_ros.evaluation.accuracy import Accuracy
from lane_hmm_ros.evaluation.metrics import SURE, DeadReckoning, ErrorParts, Metrics, PositionError, Reliability

if TYPE_CHECKING:  # the comparison loads scipy.special, which `match` does not need
    from lane_hmm_ros.evaluation.comparison import Result

EXPERIMENTS = {1: 'Experiment 1: the whole drive', 2: 'Experiment 2: without the fixes off the road'}
_NO_LANE = 'The vehicle was never in a lane. If the drive lies outside the map, these figures say nothing.'
_COMPARISON_HEADER = ('', 'Approach 1', 'Approach 2', 'Approach 3', 'tuning')
_COMPARISON_NOTE = (
    'Accuracy ± its binomial 95% margin, and breaks in brackets. Approach 1 decodes the whole trip; 2 and 3 decode a '
    'sliding window from equal or propagated probabilities. Method 5 and lookup have no Viterbi and run in real time. '
    'Methods 2 to 4 use a reconstruction of Hansson et al. (2021), tuned on this drive.')


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]  # empty for a list of names and values
    rows: Sequence[Sequence[str]]
    note: str = ''


Table = TextTable  # a released name


def metric_tables(metrics: Metrics) -> list[TextTable]:
    accuracy, off_road, changes, calibration = (
        metrics.accuracy, metrics.off_road, metrics.lane_changes, metrics.calibration)
    delay = ('n/a' if changes.mean_delay is None else
             f'mean {changes.mean_delay:.2f} s, median {changes.median_delay:.2f} s, '
             f'longest {changes.longest_delay:.2f} s')
    lanes = TextTable('Lanes', (), [
        ('Accuracy', _score(accuracy, 'fixes')),
        ('95% interval, binomial', f'± {accuracy.binomial_margin:.2%}'),
        ('95% interval, block bootstrap', interval(accuracy)),
        ('Accuracy on the road', f'{percent(metrics.on_road_accuracy)} of {accuracy.fixes - off_road.true} fixes'),
        ('Fixes with no truth', str(metrics.fixes - accuracy.fixes)),
        ('Trips', str(metrics.trips)),
        ('Breaks', str(metrics.breaks)),
        ('Off-road precision', f'{percent(off_road.precision)} of {off_road.answered} answered'),
        ('Off-road recall', f'{percent(off_road.recall)} of {off_road.true} true'),
        ('Lane changes found', f'{changes.found} of {changes.driven}, and {changes.false} false'),
        ('Their delay', delay),
        _when_sure(calibration)], _NO_LANE if metrics.on_road_accuracy is None else '')
    reckoning = metrics.dead_reckoning
    errors = [('Fix', metrics.fix_error, metrics.fix_error_parts),
              ('Corrected', metrics.pose_error, metrics.pose_error_parts),
              *([('Dead-reckoned', reckoning.pose_error, reckoning.pose_error_parts)] if reckoning else [])]
    position = TextTable(
        'Position error (m)', ('', 'mean', 'median', '95%', 'largest', 'along', 'across', 'in ellipse'),
        [(name, *_cells(error, parts)) for name, error, parts in errors if error],
        'Along and across the path are means. An honest ellipse holds 95% of the true positions.')
    reliability = TextTable(
        'Calibration', ('probability', 'fixes', 'claimed', 'right'),
        [(f'{b.low:.2f} to {b.high:.2f}', str(b.fixes), percent(b.mean_probability), percent(b.share_right))
         for b in calibration.bins],
        f'Expected calibration error {calibration.expected_error:.2%}, Brier score {calibration.brier_score:.4f}.')
    return [lanes, *([_dead_reckoning_table(reckoning)] if reckoning else []), position, reliability]


def _dead_reckoning_table(reckoning: DeadReckoning) -> TextTable:
    accuracy, calibration = reckoning.accuracy, reckoning.calibration
    return TextTable('Dead reckoning', (), [
        ('Accuracy', _score(accuracy, 'answers') if accuracy else 'n/a'),
        ('Answers with no truth', str(reckoning.answers - (accuracy.fixes if accuracy else 0))),
        ('Longest time since a fix', f'{reckoning.longest:.1f} s'),
        ('Times the lane was withdrawn', str(reckoning.withdrawals)),
        *([_when_sure(calibration)] if calibration else [])])


def _score(accuracy: Accuracy, counted: str) -> str:
    return f'{accuracy.share:.2%} ({accuracy.errors} wrong of {accuracy.fixes} {counted})'


def _when_sure(calibration: Reliability) -> tuple[str, str]:
    return (f'Answers with p ≥ {SURE}',
            f'{calibration.sure_share:.2%}, of which {percent(calibration.wrong_when_sure)} wrong')


def comparison_tables(results: Sequence[Result]) -> list[TextTable]:
    """One for each experiment. A method with no Viterbi stands in the last column, with the other real-time ones."""
    tables = []
    for number, title in EXPERIMENTS.items():
        rows: dict[str, list[str]] = {}
        for result in results:
            if result.experiment == number:
                row = rows.setdefault(result.method, [result.method, '', '', '', result.tuning])
                breaks = f' [{result.breaks}]' if result.approach else ''
                row[result.approach or 3] = (
                    f'{result.accuracy.share:.2%} ± {result.accuracy.binomial_margin:.2%}{breaks}')
        if rows:
            tables.append(TextTable(title, _COMPARISON_HEADER, list(rows.values())))
    return tables[:-1] + [table._replace(note=_COMPARISON_NOTE) for table in tables[-1:]]


def interval(accuracy: Accuracy) -> str:
    return ' to '.join(map(percent, accuracy.bootstrap_interval))


def percent(share: float | None) -> str:
    return 'n/a' if share is None else f'{share:.2%}'


def as_text(table: TextTable) -> str:
    rows = [table.header, *table.rows] if table.header else table.rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ['   '.join(cell.rjust(width) if table.header and column else cell.ljust(width)
                        for column, (cell, width) in enumerate(zip(row, widths, strict=True))) for row in rows]
    return '\n'.join([table.title, *(f'  {line}'.rstrip() for line in [*lines, *textwrap.wrap(table.note, 100)])])


def _cells(error: PositionError, parts: ErrorParts) -> list[str]:
    *metres, share = *astuple(error), *astuple(parts)
    return [*('n/a' if value is None else f'{value:.2f}' for value in metres), percent(share)]
