"""The demo's command line. Unlike `lane-hmm` it needs ROS, so it is an executable of its own."""
import argparse
import os
import signal
import sys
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
from lane_hmm_ros.ros.playback import RecordedDrive
from lane_hmm_ros.ros.process import run
from lane_hmm_ros.sensors import Measurement

SIMULATED_RATE = 10.0  # Hz, of odometry and camera


def main() -> int:
    parser = argparse.ArgumentParser(description='Run the lane node on a replayed drive, over real DDS.')
    parser.add_argument('map', metavar='MAP', nargs='?', default=default_map(),
                        help='a map file or folder; by default the synthetic avenue')
    parser.add_argument('log', metavar='LOG', nargs='?', help='a bag or log; by default a drive simulated on the map')
    parser.add_argument('--truth', metavar='RTK_LOG', help='a reference log of the same drive, for the accuracy')
    parser.add_argument('--origin', metavar='LAT,LON[,ALT]', default='', help='for a map without a georeference')
    parser.add_argument('--force-origin', metavar='LAT,LON[,ALT]', default='', help='whatever the map claims')
    for flag, content in ('--odometry', 'speed and yaw rate'), ('--markings', "a camera's lane markings"):
        parser.add_argument(flag, metavar='FILE', nargs='?', const='',
                            help=f'a CSV file or bag with {content}; with no FILE, LOG itself or the simulation')
    parser.add_argument('--rate', metavar='X', type=float,
                        help=f'times real time; by default the drive takes {PLAYING_TIME:g} s')
    add_settings(parser, 'tracker', TrackerConfig)
    add_log_options(parser)
    add_settings(parser, 'reference', TruthSettings)
    options = parser.parse_args()
    for name in ('truth', 'odometry', 'markings'):
        if getattr(options, name) and not options.log:
            parser.error(f'--{name} with a file needs MAP and LOG')
    os.environ.update(private_network())
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` ends it without a traceback
    return run(lambda: _nodes(options), args=[])


def _nodes(options: argparse.Namespace) -> list[Any]:
    config = settings_from(options, TrackerConfig)
    measurements, truth = _recorded(options, config) if options.log else _simulated(options)
    parameters = {'map_file': options.map, 'map_origin': options.origin, 'force_origin': options.force_origin}
    return demo_nodes(parameters | asdict(config), measurements, truth, options.rate)


def _simulated(options: argparse.Namespace) -> tuple[list[Measurement], dict[int, Truth]]:
    lane_map = read_map(options.map, options.origin, options.force_origin)
    settings = DriveSettings(odometry_rate=0.0 if options.odometry is None else SIMULATED_RATE,
                             camera_rate=0.0 if options.markings is None else SIMULATED_RATE)
    drive = simulate(lane_map, settings)
    print(f'A simulated drive on {lane_map.name!r}, with a mean GNSS error of {settings.mean_error} m.')
    return list(drive.measurements()), dict(zip(map(stamp_of, drive.fixes), drive.truth, strict=True))


def _recorded(options: argparse.Namespace, config: TrackerConfig) -> tuple[list[Measurement], dict[int, Truth]]:
    reading = log_options_from(options)
    odometry, markings = ('' if file is None else file or options.log for file in (options.odometry, options.markings))
    drive = RecordedDrive(options.log, odometry, markings, reading)
    measurements = list(drive)
    for warning in drive.warnings():
        print(warning, file=sys.stderr)
    fixes = [fix for fix in measurements if isinstance(fix, Fix)]
    usable = [fix for fix in fixes if not fix.defect]
    if not usable:
        raise LogError(f'{options.log}: it holds no usable fix; in the first, {fixes[0].defect}')
    if not options.truth:
        return measurements, {}
    true_fixes = list(fixes_from(options.truth, replace(reading, fix_topic='auto', velocity_topic='none')))
    lane_map = read_map(options.map, options.origin, options.force_origin)
    reference = Reference(lane_map, true_fixes, config, settings_from(options, TruthSettings))
    return measurements, {stamp_of(fix): known[0]
                          for fix, known in zip(usable, reference.truth_for(usable), strict=True) if known}
