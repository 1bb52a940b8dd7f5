"""The demo's command line. Unlike `lane-hmm` it needs ROS, so it is an executable of its own."""
from __future__ import annotations

import argparse
import os
import signal
from dataclasses import asdict, replace
from typing import Any

from lane_hmm_ros.cli.log_options import add_log_options, fixes_from, log_options_from
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.errors import LogError
from lane_hmm_ros.evaluation.reference import Reference, TruthSettings
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.evaluation.truth import Truth
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.ros.demo import PLAYING_TIME, default_map, demo_nodes, private_network
from lane_hmm_ros.ros.map_service import read_map
from lane_hmm_ros.ros.process import run


def main() -> int:
    parser = argparse.ArgumentParser(description='Run the lane node on a replayed drive, over real DDS.')
    parser.add_argument('map', metavar='MAP', nargs='?', default=default_map(),
                        help='a map file or folder; by default the synthetic avenue')
    parser.add_argument('log', metavar='LOG', nargs='?', help='a bag or log; by default a drive simulated on the map')
    parser.add_argument('--truth', metavar='RTK_LOG', help='a reference log of the same drive, for the accuracy')
    parser.add_argument('--origin', metavar='LAT,LON[,ALT]', default='', help='for a map without a georeference')
    parser.add_argument('--rate', metavar='X', type=float,
                        help=f'times real time; by default the drive takes {PLAYING_TIME:g} s')
    add_settings(parser, 'tracker', TrackerConfig)
    add_log_options(parser)
    add_settings(parser, 'reference', TruthSettings)
    options = parser.parse_args()
    if options.truth and not options.log:
        parser.error('--truth needs MAP and LOG')
    os.environ.update(private_network())
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` ends it without a traceback
    return run(lambda: _nodes(options), args=[])


def _nodes(options: argparse.Namespace) -> list[Any]:
    config = settings_from(options, TrackerConfig)
    fixes, truth = _recorded(options, config) if options.log else _simulated(options)
    parameters = {'map_file': options.map, 'map_origin': options.origin, **asdict(config)}
    return demo_nodes(parameters, fixes, truth, options.rate)


def _simulated(options: argparse.Namespace) -> tuple[list[Fix], dict[int, Truth]]:
    lane_map, settings = read_map(options.map, options.origin), DriveSettings()
    drive = simulate(lane_map, settings)
    print(f'A simulated drive on {lane_map.name!r}, with a mean GNSS error of {settings.mean_error} m.')
    return drive.fixes, dict(zip(map(stamp_of, drive.fixes), drive.truth, strict=True))


def _recorded(options: argparse.Namespace, config: TrackerConfig) -> tuple[list[Fix], dict[int, Truth]]:
    reading = log_options_from(options)
    fixes = list(fixes_from(options.log, reading))
    usable = [fix for fix in fixes if not fix.defect]
    if not usable:
        raise LogError(f'{options.log}: it holds no usable fix; in the first, {fixes[0].defect}')
    if not options.truth:
        return fixes, {}
    true_fixes = list(fixes_from(options.truth, replace(reading, fix_topic='auto', velocity_topic='none')))
    lane_map = read_map(options.map, options.origin)
    reference = Reference(lane_map, true_fixes, config, settings_from(options, TruthSettings))
    return fixes, {stamp_of(fix): known[0]
                   for fix, known in zip(usable, reference.truth_for(usable), strict=True) if known}
