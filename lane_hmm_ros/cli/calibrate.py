"""`lane-hmm calibrate`: a vehicle's parameter file, from a drive with a reference receiver."""
from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli.log_options import ProgressBar, add_log_options
from lane_hmm_ros.cli.map_options import add_map_options
from lane_hmm_ros.cli.matcher import Matcher, input_paths
from lane_hmm_ros.cli.outputs import check_format, check_outputs
from lane_hmm_ros.cli.parameter_file import add_params_option
from lane_hmm_ros.cli.recordings import Recording, add_recording_options, recordings_from
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.cli.truth_options import add_truth_options, naming, reference_from
from lane_hmm_ros.cli.vehicle_file import summary, vehicle_file
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration import calibrate
from lane_hmm_ros.evaluation.calibration.pieces import Streams
from lane_hmm_ros.evaluation.reference import TruthSettings
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, is_standard_output, writing


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        'calibrate', help="fit a vehicle's parameters to a drive with an RTK log",
        description="Measure a vehicle's delays, offsets and scales against a reference log, and write a parameter "
                    'file for the node, `match` and `evaluate`.')
    add_map_options(parser)
    add_recording_options(parser, several=False)
    parser.add_argument('--truth', metavar='RTK_LOG', type=Path, required=True, help='the reference log')
    parser.add_argument('-o', '--output', metavar='OUT.yaml', type=Path, default=STANDARD_OUTPUT,
                        help='the parameter file (default: standard output, and the summary on standard error)')
    add_params_option(parser)
    add_truth_options(parser)
    add_settings(parser, 'tracker, to start from', TrackerConfig)
    add_log_options(parser)
    parser.set_defaults(run=run, mode='realtime')


def run(options: argparse.Namespace) -> int:
    (recording,), settings = recordings_from(options), settings_from(options, TruthSettings)
    check_outputs([options.output], [*input_paths(options), options.truth])
    check_format([options.output], ['yaml'])
    matcher = Matcher.from_options(options)
    reference = reference_from(options.truth, options.truth_topic, settings, matcher)
    streams, bar = _streams(recording, matcher), ProgressBar('calibrating')
    try:
        with naming(recording.log):
            found = calibrate(matcher.lane_map, streams, reference, matcher.config,
                              bar.show if sys.stderr.isatty() else lambda _: None)
    finally:
        bar.clear()
    title = f'{recording.log.name} against {options.truth.name}'
    with writing(options.output) as file:
        file.write(vehicle_file(found, title, options.from_file, reference.arm))
    print(title, *summary(found), sep='\n\n', file=sys.stderr if is_standard_output(options.output) else sys.stdout)
    return 0


def _streams(recording: Recording, matcher: Matcher) -> Streams:
    """The fixes' own log may hold the other sensors' samples too."""
    log, odometry, markings = recording.read(matcher.log_options, show_progress=True)
    odometry, gyro = recording.split_odometry(odometry, matcher.log_options)
    measurements = [*log, *odometry, *markings]
    fixes, wheels, views = ([each for each in measurements if isinstance(each, kind)]
                            for kind in (Fix, Odometry, LaneMarkings))
    return Streams._make([fixes, wheels, views, list(gyro or ())])
