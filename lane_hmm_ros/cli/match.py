"""`lane-hmm match`: the lane at each fix of a log."""
from __future__ import annotations

import argparse
import csv
import logging
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.cli.many_logs import require_all, run_all
from lane_hmm_ros.cli.matcher import Matcher, add_matcher_options, input_paths
from lane_hmm_ros.cli.outputs import check_format, check_outputs, format_of, paths_for
from lane_hmm_ros.cli.recordings import Recording, recordings_from
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.evaluation.metrics import Outcome
from lane_hmm_ros.output_file import STANDARD_OUTPUT
from lane_hmm_ros.results.bag import write_bag
from lane_hmm_ros.results.geojson import write_geojson
from lane_hmm_ros.results.report import write_report
from lane_hmm_ros.results.rows import Row
from lane_hmm_ros.results.table import cell, print_table, write_table

_WRITERS = {'csv': write_table, 'geojson': write_geojson, 'bag': write_bag}


class _Job(NamedTuple):
    recording: Recording
    output: Path | None
    report: Path | None


def add_to(commands: Any) -> None:
    parser = commands.add_parser('match', help='find the lane at each fix of a log',
                                 description='Find the lane at each usable fix of a GNSS log.')
    add_matcher_options(parser)
    parser.add_argument('-o', '--output', metavar='OUT', type=Path,
                        help='the result, or a folder for those of several logs (default: CSV on standard output)')
    parser.add_argument('--format', choices=_WRITERS, help='default: by the ending of OUT, and otherwise csv')
    parser.add_argument('--output-rate', metavar='HZ', type=float, default=0.0,
                        help="rows at this rate from each trip's first fix on (default: 0, a row for each fix)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    output = None if options.output == STANDARD_OUTPUT else options.output
    kind = options.format or format_of(output, _WRITERS)
    if kind != 'csv' and output is None:
        raise OutputError(f'only CSV goes to standard output; name the {kind} output with -o')
    matcher = Matcher.from_options(options)
    outputs = paths_for(options.logs, output, kind)
    reports = paths_for(options.logs, options.report, 'report')
    check_outputs([*(outputs if output else [STANDARD_OUTPUT]), *reports], input_paths(options))
    check_format(reports, ['report'])
    check_format([] if options.format else outputs, list(_WRITERS))
    jobs = list(map(_Job, recordings_from(options), outputs, reports))
    task = partial(_match, matcher, kind, options.output_rate)
    if output is None and len(jobs) > 1:
        _print_together(task, jobs)
    else:
        require_all(len(list(run_all(task, jobs))), jobs)
    return 0


def _match(matcher: Matcher, kind: str, output_rate: float, job: _Job) -> None:
    estimates: Iterable[LaneEstimate] = matcher.estimates(job.recording, output_rate)
    if job.report:
        estimates = list(estimates)
        shown = _at_fixes(matcher, job.recording) if output_rate else estimates
        write_report(job.report, str(job.recording.log), matcher.lane_map, list(map(Outcome, shown)),
                     matcher.settings(job.recording))
    if job.output is None:
        print_table(estimates, matcher.lane_map, sys.stdout)
    else:
        _WRITERS[kind](estimates, matcher.lane_map, job.output)


def _at_fixes(matcher: Matcher, recording: Recording) -> list[LaneEstimate]:
    """A second run, which has no new warnings. A report is about the fixes, and rows at a rate may miss them all."""
    logging.disable(logging.WARNING)
    try:
        return list(matcher.estimates(recording))
    finally:
        logging.disable(logging.NOTSET)


def _print_together(task: partial[None], jobs: list[_Job]) -> None:
    """One table, whose first column names the log."""
    writer = csv.writer(sys.stdout, lineterminator='\n')
    succeeded = 0
    with tempfile.TemporaryDirectory() as folder:
        parts = [job._replace(output=Path(folder, f'{number}.csv')) for number, job in enumerate(jobs)]
        for succeeded, (part, _) in enumerate(run_all(task, parts), 1):
            if succeeded == 1:
                writer.writerow(['log', *Row._fields])
            with Path(str(part.output)).open(encoding='utf-8', newline='') as file:
                rows = csv.reader(file)
                next(rows)
                writer.writerows([cell(str(part.recording.log)), *row] for row in rows)
    require_all(succeeded, jobs)
