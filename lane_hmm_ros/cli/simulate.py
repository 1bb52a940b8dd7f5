"""`lane-hmm simulate`: a seeded drive on a map, as a log."""
from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli.map_options import add_map_options, map_from, map_paths
from lane_hmm_ros.cli.outputs import check_outputs, format_of
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.drivers import DRIVERS
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import write_bag, write_csv

_FORMATS = ('csv', 'bag')


def add_to(commands: Any) -> None:
    parser = commands.add_parser('simulate', help='make a drive on a map, with its true positions',
                                 description="Simulate a drive on a map, with a GNSS receiver's errors.")
    add_map_options(parser)
    parser.add_argument('-o', '--output', metavar='OUT', type=Path, required=True, help="the receiver's log")
    parser.add_argument('--truth', metavar='RTK_LOG', type=Path, help='also write the true positions, for evaluate')
    parser.add_argument('--format', choices=_FORMATS, help='of OUT; default: by its ending, and otherwise csv')
    parser.add_argument('--driver', choices=DRIVERS, default='generic', help='whose topics the bag has')
    add_settings(parser, 'drive', DriveSettings)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    settings = settings_from(options, DriveSettings)
    check_outputs([options.output, options.truth], map_paths(options))
    drive = simulate(map_from(options), settings)
    _write(drive.fixes, options.output, options.format, options.driver)
    if options.truth:
        _write(drive.true_fixes, options.truth, None, options.driver)
    return 0


def _write(fixes: list[Fix], path: Path, kind: str | None, driver: str) -> None:
    if (kind or format_of(path, _FORMATS)) == 'bag':
        write_bag(fixes, path, driver)
    else:
        write_csv(fixes, path)
