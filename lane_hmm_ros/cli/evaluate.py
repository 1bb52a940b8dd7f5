"""`lane-hmm evaluate`: the tracker's answers against a reference receiver."""
import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.cli.many_logs import require_all, run_all
from lane_hmm_ros.cli.matcher import (
    Matcher,
    add_matcher_options,
    add_truth_options,
    input_paths,
    naming,
    reference_from,
)
from lane_hmm_ros.cli.outputs import check_format, check_outputs, paths_for
from lane_hmm_ros.cli.recordings import Recording, for_each, recordings_from
from lane_hmm_ros.cli.settings_options import settings_from
from lane_hmm_ros.evaluation.calibration.receiver import advice
from lane_hmm_ros.evaluation.comparison import Result, compare
from lane_hmm_ros.evaluation.metrics import Metrics, judge, measure
from lane_hmm_ros.evaluation.reference import TruthSettings
from lane_hmm_ros.evaluation.tables import TextTable, as_text, comparison_tables, interval, metric_tables, percent
from lane_hmm_ros.results.report import write_report
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, writing


class _Job(NamedTuple):
    recording: Recording
    truth: Path
    report: Path | None


class _Evaluation(NamedTuple):
    metrics: Metrics
    comparison: list[Result]
    advice: str | None

    @property
    def further_tables(self) -> list[TextTable]:
        advised = [TextTable('Advice', (), [], self.advice)] if self.advice else []
        return advised + comparison_tables(self.comparison)


def add_to(commands: Any) -> None:
    parser = commands.add_parser('evaluate', help='score the lanes of a log against an RTK log',
                                 description='Score the lanes found in a GNSS log against those of a reference log.')
    add_matcher_options(parser)
    parser.add_argument('--truth', metavar='RTK_LOG', type=Path, nargs='+', action='extend', required=True,
                        help='the reference log: one for all logs, or one for each in the same order')
    parser.add_argument('--compare', action='store_true', help="also run the paper's comparison of methods")
    parser.add_argument('--json', metavar='OUT.json', type=Path, nargs='?', const=STANDARD_OUTPUT,
                        help='write the figures as JSON; with no name, to standard output in place of the tables')
    add_truth_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    logs, truths = options.logs, for_each(options.logs, options.truth, '--truth')
    evaluator = _Evaluator(Matcher.from_options(options), settings_from(options, TruthSettings),
                           options.truth_topic, options.compare)
    reports = paths_for(logs, options.report, 'report')
    prints_json = options.json == STANDARD_OUTPUT
    check_outputs([STANDARD_OUTPUT, *reports, None if prints_json else options.json], [*input_paths(options), *truths])
    check_format(reports, ['report'])
    check_format([options.json], ['json'])
    jobs = list(map(_Job, recordings_from(options), truths, reports))

    done = []
    for job, evaluation in run_all(evaluator.evaluate, jobs):
        done.append((job, evaluation))
        if not prints_json:
            tables = metric_tables(evaluation.metrics) + evaluation.further_tables
            print(f'{job.recording.log} against {job.truth}',
                  *map(as_text, tables), sep='\n\n', end='\n\n', flush=True)
    if len(done) > 1 and not prints_json:
        print(as_text(_overview(done)))
    if options.json and done:
        records = [evaluator.record(job, evaluation) for job, evaluation in done]
        with writing(options.json) as file:
            print(json.dumps(records if len(jobs) > 1 else records[0], indent=2), file=file)
    require_all(len(done), jobs)
    return 0


@dataclass(frozen=True)
class _Evaluator:
    matcher: Matcher
    truth_settings: TruthSettings
    truth_topic: str
    compares: bool

    def evaluate(self, job: _Job) -> _Evaluation:
        lane_map, config = self.matcher.lane_map, self.matcher.config
        reference = reference_from(job.truth, self.truth_topic, self.truth_settings, self.matcher)
        estimates = list(self.matcher.estimates(job.recording))
        with naming(job.truth):
            outcomes = judge(estimates, reference)
        at_fixes = [outcome for outcome in outcomes if not outcome.estimate.context.dead_reckoned]
        fixes, comparison = [outcome.estimate.fix for outcome in at_fixes], []
        if self.compares:
            comparison = compare(lane_map, fixes, [true.accepted if true else None for _, true, _ in at_fixes], config)
        evaluation = _Evaluation(measure(lane_map, outcomes, reference), comparison,
                                 advice(lane_map, fixes, reference, config))
        if job.report:
            write_report(job.report, str(job.recording.log), lane_map, outcomes,
                         {'truth': job.truth, **self._settings(job)}, evaluation.metrics, evaluation.further_tables)
        return evaluation

    def record(self, job: _Job, evaluation: _Evaluation) -> dict[str, object]:
        return {'log': str(job.recording.log), 'truth': str(job.truth), **asdict(evaluation.metrics),
                'comparison': list(map(asdict, evaluation.comparison)), 'settings': self._settings(job),
                'advice': evaluation.advice}

    def _settings(self, job: _Job) -> dict[str, object]:
        return {**self.matcher.settings(job.recording), 'truth_topic': self.truth_topic, **asdict(self.truth_settings)}


def _overview(done: Sequence[tuple[_Job, _Evaluation]]) -> TextTable:
    scores = [(str(job.recording.log), evaluation.metrics.accuracy) for job, evaluation in done]
    fixes, errors = sum(score.fixes for _, score in scores), sum(score.errors for _, score in scores)
    rows = [(log, str(score.fixes), str(score.errors), percent(score.share), interval(score)) for log, score in scores]
    return TextTable('All logs', ('', 'fixes', 'wrong', 'accuracy', 'block bootstrap'),
                     [*rows, ('together', str(fixes), str(errors), percent(1 - errors / fixes), '')])
