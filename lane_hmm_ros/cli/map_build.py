"""`lane-hmm map build`: a lane map from driving."""
import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli.log_options import ProgressBar, add_log_options, fixes_from, log_options_from
from lane_hmm_ros.cli.map_tables import LISTED, OUTPUT_HELP, aligned, lane_rows, more, span
from lane_hmm_ros.cli.outputs import check_outputs
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.maps import BuildSettings, BuiltMap, build_map, save_map
from lane_hmm_ros.maps.drawing import check_drawing, draw_map
from lane_hmm_ros.maps.saving import check_map_name
from lane_hmm_ros.support.output_file import is_standard_output


def add_to(actions: Any) -> None:
    parser = actions.add_parser('build', help='make a lane map from drives with an RTK receiver')
    parser.add_argument('logs', metavar='LOG', nargs='+', type=Path, help='a GNSS log in any format')
    parser.add_argument('-o', '--output', metavar='OUT.yaml', type=Path, required=True, help=OUTPUT_HELP)
    parser.add_argument('--draw', metavar='OUT.png', type=Path,
                        help='draw the lanes and the passes behind them, as .png, .svg or .pdf')
    parser.add_argument('--all', action='store_true', help=f'list every lane, not only the first {LISTED}')
    add_settings(parser, 'building', BuildSettings)
    add_log_options(parser)
    parser.set_defaults(run=_build)


def _build(options: argparse.Namespace) -> int:
    settings, log_options = settings_from(options, BuildSettings), log_options_from(options)
    check_outputs([options.output, options.draw], options.logs)
    check_map_name(options.output)
    if options.draw:
        check_drawing(options.draw)
    logs = {os.path.realpath(log): log for log in options.logs}.values()  # one that is named twice is no second pass
    with ProgressBar('building') as progress:
        built = build_map(*(fixes_from(log, log_options) for log in logs), settings=settings, progress=progress)
    save_map(built.lane_map, options.output)
    if options.draw:
        draw_map(built.lane_map, options.draw, passes=built.passes)
    for line in _summary(built, None if options.all else LISTED):
        print(line, file=sys.stderr if is_standard_output(options.output) else sys.stdout)
    return 0


def _summary(built: BuiltMap, limit: int | None) -> Iterator[str]:
    lane_map = built.lane_map
    length = sum(lane_map.length(lane.id) for lane in lane_map.lanes)
    single = sum(end - start for lane in lane_map.lanes for start, end in built.single_pass(lane.id))
    left_out = ', '.join(f'{count} {reason}' for reason, count in built.left_out.items())
    yield f'fixes: {built.fixes - sum(built.left_out.values())} of {built.fixes} used; left out: {left_out or "none"}'
    yield (f'lanes: {len(lane_map.lanes)}, {length / 1000:.2f} km in all, of which {single / 1000:.2f} km rest on a '
           f'single pass; {"with" if lane_map.has_height else "without"} heights')
    yield ''
    lanes = lane_map.lanes[:limit]
    passes = [('passes', 'single pass (m)')] + [
        (span(min(built.passes[lane.id]), max(built.passes[lane.id]), 0),
         ', '.join(f'{start:.0f}-{end:.0f}' for start, end in built.single_pass(lane.id)) or '-') for lane in lanes]
    yield from aligned(lane_rows(lane_map, lanes), passes)
    yield from more(len(lane_map.lanes), limit)
