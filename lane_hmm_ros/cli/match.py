"""`lane-hmm match`: the lane at each fix of a log."""
import argparse
import csv
import logging
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lane_hmm_ros.cli.many_logs import require_all, run_all
from lane_hmm_ros.cli.matcher import Matcher, add_matcher_options, input_paths
from lane_hmm_ros.cli.outputs import check_format, check_outputs, format_of, paths_for
from lane_hmm_ros.cli.recordings import Recording, recordings_from
from lane_hmm_ros.errors import LogError, OutputError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.evaluation.metrics import Outcome
from lane_hmm_ros.results.bag import write_bag
from lane_hmm_ros.results.events import Event, events_from, write_events
from lane_hmm_ros.results.geojson import write_geojson
from lane_hmm_ros.results.report import write_report
from lane_hmm_ros.results.table import cell, print_table, write_table
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, is_standard_output

_WRITERS = {'csv': write_table, 'geojson': write_geojson, 'bag': write_bag}


class _Pass(NamedTuple):
    """One run of the tracker over a log."""

    mode: str
    output_rate: float = 0.0


class _Passes(NamedTuple):
    """The pass that each result needs, if it is wanted. Only the table has a rate, as its rows may miss every fix."""

    table: _Pass | None
    report: _Pass | None
    events: _Pass | None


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
    parser.add_argument('--events', metavar='OUT.csv', type=Path,
                        help='also write the lane changes of all logs, found in batch mode unless --mode is given')
    parser.set_defaults(run=run, mode=None)


def run(options: argparse.Namespace) -> int:
    output = None if options.output == STANDARD_OUTPUT else options.output
    events = STANDARD_OUTPUT if options.events and is_standard_output(options.events) else options.events
    kind = options.format or format_of(output, _WRITERS)
    if kind != 'csv' and output is None:
        raise OutputError(f'only CSV goes to standard output; name the {kind} output with -o')
    prints_table = output is None and bool(options.output or events != STANDARD_OUTPUT)
    events_mode, options.mode = options.mode or 'batch', options.mode or 'realtime'
    passes = _Passes(_Pass(options.mode, options.output_rate) if output or prints_table else None,
                     _Pass(options.mode) if options.report else None, _Pass(events_mode) if events else None)
    matcher = Matcher.from_options(options)
    outputs = paths_for(options.logs, output, kind)
    reports = paths_for(options.logs, options.report, 'report')
    check_outputs([*([STANDARD_OUTPUT] if prints_table else outputs), *reports, events], input_paths(options))
    check_format(reports, ['report'])
    check_format([events], ['csv'])
    check_format([] if options.format else outputs, list(_WRITERS))
    jobs = list(map(_Job, recordings_from(options), outputs, reports))
    with ExitStack() as cleanup:
        if is_spooled := prints_table and (events or len(jobs) > 1):  # so that `| head` does not cost the events
            folder = cleanup.enter_context(tempfile.TemporaryDirectory())
            jobs = [job._replace(output=Path(folder, f'{number}.csv')) for number, job in enumerate(jobs)]
        done: Iterable[tuple[_Job, list[Event]]] = run_all(partial(_match, matcher, kind, passes), jobs)
        if events and (done := list(done)):
            write_events([(str(job.recording.log), found) for job, found in done], events)
        succeeded = 0
        for succeeded, (job, _) in enumerate(done, 1):
            if is_spooled:
                _print_part(job, is_named=len(jobs) > 1, is_first=succeeded == 1)
    require_all(succeeded, jobs)
    return 0


def _match(matcher: Matcher, kind: str, passes: _Passes, job: _Job) -> list[Event]:
    """Results that need the same pass share it. The table is streamed if it has its own."""
    recording, lane_map, uses = job.recording, matcher.lane_map, Counter(filter(None, passes))
    if len(uses) > 1 and (pipe := next((path for path in recording if path and path.is_fifo()), None)):
        raise LogError(f'{pipe}: a pipe can be read only once, and these results need several passes; '
                       'save it to a file, or give --mode and no --output-rate')
    estimates: dict[_Pass, Iterable[LaneEstimate]] = {}
    for each, count in uses.items():
        found = replace(matcher, mode=each.mode).estimates(recording, each.output_rate)
        if estimates:
            estimates[each] = _quietly(found)
        else:
            estimates[each] = list(found) if count > 1 else found
    if passes.report and job.report:
        write_report(job.report, str(recording.log), lane_map, list(map(Outcome, estimates[passes.report])),
                     matcher.settings(recording))
    if passes.table and job.output:
        _WRITERS[kind](estimates[passes.table], lane_map, job.output)
    elif passes.table:
        print_table(estimates[passes.table], lane_map, sys.stdout)
    return events_from(estimates[passes.events], lane_map) if passes.events else []


def _quietly(estimates: Iterable[LaneEstimate]) -> list[LaneEstimate]:
    """A further pass would repeat the warnings of the first."""
    logging.disable(logging.WARNING)
    try:
        return list(estimates)
    finally:
        logging.disable(logging.NOTSET)


def _print_part(job: _Job, is_named: bool, is_first: bool) -> None:
    """The tables of several logs make one, whose first column names the log."""
    writer = csv.writer(sys.stdout, lineterminator='\n')
    with Path(str(job.output)).open(encoding='utf-8', newline='') as file:
        rows = csv.reader(file)
        header = next(rows)
        if is_first:
            writer.writerow(['log'] * is_named + header)
        writer.writerows([cell(str(job.recording.log))] * is_named + row for row in rows)
