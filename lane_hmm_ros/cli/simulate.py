"""`lane-hmm simulate`: a seeded drive on a map, as logs."""
import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli.map_options import add_map_options, map_from, map_paths
from lane_hmm_ros.cli.outputs import check_format, check_outputs, format_of
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.drivers import DRIVERS
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.evaluation.simulation import Drive, DriveSettings, simulate
from lane_hmm_ros.logs import write_bag, write_csv, write_markings_csv, write_odometry_csv

_FORMATS = ('csv', 'bag')
_ODOMETRY_RATE, _CAMERA_RATE = 50.0, 10.0  # Hz
_IN_OUTPUT = object()


def add_to(commands: Any) -> None:
    parser = commands.add_parser('simulate', help='make a drive on a map, with its true positions',
                                 description='Simulate a drive on a map, with the errors of its sensors.')
    add_map_options(parser)
    parser.add_argument('-o', '--output', metavar='OUT', type=Path, required=True, help="the receiver's log")
    parser.add_argument('--truth', metavar='RTK_LOG', type=Path, help='also write the true positions, for evaluate')
    for flag, content, rate in (('--odometry', 'speed and yaw rate', _ODOMETRY_RATE),
                                ('--markings', "a camera's lane markings", _CAMERA_RATE)):
        parser.add_argument(flag, metavar='FILE', type=Path, nargs='?', const=_IN_OUTPUT,
                            help=f'also write {content}, by default at {rate:g} Hz; with no FILE, into the bag OUT')
    parser.add_argument('--format', choices=_FORMATS, help='of OUT; default: by its ending, and otherwise csv')
    parser.add_argument('--driver', choices=DRIVERS, default='generic', help='whose topics the bag has')
    add_settings(parser, 'drive', DriveSettings)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    output = options.output
    odometry = _file_of(options.odometry, options.odometry_rate, output)
    markings = _file_of(options.markings, options.camera_rate, output)
    settings = replace(settings_from(options, DriveSettings),
                       odometry_rate=(options.odometry_rate or _ODOMETRY_RATE) if odometry else 0.0,
                       camera_rate=(options.camera_rate or _CAMERA_RATE) if markings else 0.0)
    logs = [path for path in (output, odometry, markings) if path]
    is_bag = {path: ((path == output and options.format) or format_of(path, _FORMATS)) == 'bag' for path in logs}
    if shared := [path for path in logs if logs.count(path) > 1 and not is_bag[path]]:
        raise OutputError(f'{shared[0]}: a CSV file holds one sensor; write a bag, or name a file for each '
                          'with --odometry FILE and --markings FILE')
    check_outputs([*is_bag, options.truth], map_paths(options))
    check_format([path for path in (*is_bag, options.truth) if not (options.format and path == output)], _FORMATS)

    drive = simulate(map_from(options), settings)
    for path in is_bag:
        _write(Drive(drive.fixes if path == output else [], [], [], drive.odometry if path == odometry else [],
                     drive.markings if path == markings else []), path, is_bag[path], options.driver)
    if options.truth:
        _write(Drive(drive.true_fixes, [], []), options.truth, format_of(options.truth, _FORMATS) == 'bag',
               options.driver)
    return 0


def _file_of(given: Path | object | None, rate: float, output: Path) -> Path | None:
    """Where a sensor's samples go, if anywhere. Giving only its rate also turns it on."""
    if isinstance(given, Path):
        return output if os.path.realpath(given) == os.path.realpath(output) else given
    return output if given or rate else None


def _write(part: Drive, path: Path, as_bag: bool, driver: str) -> None:
    if as_bag:
        write_bag(part.measurements(), path, driver)
    elif part.odometry:
        write_odometry_csv(part.odometry, path)
    elif part.markings:
        write_markings_csv(part.markings, path)
    else:
        write_csv(part.fixes, path)
