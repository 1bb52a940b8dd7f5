"""`lane-hmm calibrate`: a vehicle's parameter file, from a drive with a reference receiver."""
import argparse
import json
import sys
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from lane_hmm_ros import __version__
from lane_hmm_ros.cli.log_options import ProgressBar, add_log_options
from lane_hmm_ros.cli.map_options import add_map_options
from lane_hmm_ros.cli.matcher import Matcher, add_truth_options, input_paths, naming, reference_from
from lane_hmm_ros.cli.outputs import check_format, check_outputs
from lane_hmm_ros.cli.parameter_file import EVALUATE, FIELDS, add_params_option
from lane_hmm_ros.cli.recordings import Recording, add_recording_options, recordings_from
from lane_hmm_ros.cli.settings_options import add_settings, settings_from
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration import Calibrated, Verdict, calibrate
from lane_hmm_ros.evaluation.calibration.findings import LIMITS, PARAMETERS
from lane_hmm_ros.evaluation.calibration.pieces import Score, Streams
from lane_hmm_ros.evaluation.metrics import SURE
from lane_hmm_ros.evaluation.reference import TruthSettings
from lane_hmm_ros.evaluation.tables import TextTable, as_text, percent
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, is_standard_output, writing

_UNCERTAINTY = 'The uncertainty of each measured value is its 95% interval.'
_CITY = 'drive among tall buildings too; the measured value would make the tracker surer there'
_Plain = type('_Plain', (yaml.SafeDumper,), {'yaml_implicit_resolvers': {}})  # writes the text true without quotes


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
    streams = _streams(recording, matcher)
    with ProgressBar('calibrating') as progress, naming(recording.log):
        found = calibrate(matcher.lane_map, streams, reference, matcher.config, progress)
    title = f'{recording.log.name} against {options.truth.name}'
    with writing(options.output) as file:
        file.write(_vehicle_file(found, title, options.from_file, reference.arm))
    print(title, *_summary(found), sep='\n\n', file=sys.stderr if is_standard_output(options.output) else sys.stdout)
    return 0


def _streams(recording: Recording, matcher: Matcher) -> Streams:
    """The fixes' own log may hold the other sensors' samples too."""
    log, odometry, markings = recording.read(matcher.log_options, show_progress=True)
    odometry, gyro = recording.split_odometry(odometry, matcher.log_options)
    measurements = [*log, *odometry, *markings]
    fixes, wheels, views = ([each for each in measurements if isinstance(each, kind)]
                            for kind in (Fix, Odometry, LaneMarkings))
    return Streams._make([fixes, wheels, views, list(gyro or ())])


def _vehicle_file(found: Calibrated, title: str, given: Mapping[str, Any], reference_arm: complex) -> str:
    """The parameters that were `given` are passed on, except those about this drive's reference."""
    config = found.config
    lines = [*_comment(f'Written by lane-hmm {__version__} calibrate, from {title}. Give it to the node as '
                       f'params_file, and to match and evaluate as --params. {_UNCERTAINTY}', ''),
             *(f'# {line}'.rstrip() for table in _scores(found) for line in ['', *as_text(table).splitlines()]),
             '/**:', '  ros__parameters:']
    for name, verdict in found.verdicts.items():
        measured = f'Measured {found.findings[name]}, and ' if name in found.findings else 'Not measured, and '
        remedy = _remedy(name, verdict)
        lines += ['', *_comment(FIELDS[name].metadata['description']),
                  *_comment(f'{measured}{verdict.value}.' + f' To find it, {remedy}.' * bool(remedy)),
                  _entry(name, getattr(config, name))]
    given = {**given, **{name: value for name, value in asdict(config).items()
                         if name in given or value != FIELDS[name].default}}
    if others := [name for name in given if name not in (*PARAMETERS, *asdict(TruthSettings()))]:
        lines += ['', *_comment('As given.'), *(_entry(name, given[name]) for name in others)]
    if reference_arm != config.antenna_arm:
        lines += ['', '# For evaluate alone; the node ignores it.', f'{EVALUATE}:', '  ros__parameters:',
                  *_comment(FIELDS['truth_antenna'].metadata['description']),
                  _entry('truth_antenna', f'{reference_arm.real:g},{reference_arm.imag:g}')]
    return '\n'.join([*lines, ''])


def _summary(found: Calibrated) -> Iterator[str]:
    yield as_text(TextTable('Parameters', (), [
        ('', 'value', 'measured', ''),
        *((name, f'{getattr(found.config, name):g}', str(found.findings.get(name, '')), verdict.value)
          for name, verdict in found.verdicts.items())], _UNCERTAINTY))
    yield from map(as_text, _scores(found))
    lacking: dict[str, list[str]] = {}
    for name, verdict in found.verdicts.items():
        if remedy := _remedy(name, verdict):
            lacking.setdefault(remedy, []).append(name)
    if lacking:
        yield '\n'.join(['To find the rest', *(
            textwrap.fill(f'{", ".join(names)}: {remedy}.', 100, initial_indent='  ', subsequent_indent='    ')
            for remedy, names in lacking.items())])


def _remedy(name: str, verdict: Verdict) -> str | None:
    low, high = LIMITS[name]
    return {Verdict.NOT_SHOWN: PARAMETERS[name].needs, Verdict.TOO_SURE: _CITY,
            Verdict.OUT_OF_RANGE: f"check the sensor's unit, sign and clock; the range is {low:g} to {high:g}"
            }.get(verdict)


def _scores(found: Calibrated) -> list[TextTable]:
    def cells(score: Score) -> list[str]:
        return [percent(score.right / score.fixes), percent(score.sure / score.fixes),
                percent(score.sure_wrong / score.sure if score.sure else None), f'{score.mean_pose_error:.2f} m',
                percent(score.within_ellipse / score.fixes), f'{score.mean_loss:.3f}']

    if not (found.before.fixes and found.after.fixes):
        return []
    names = 'Right lane', f'Sure (p >= {SURE})', 'Wrong when sure', 'Mean pose error', 'In the 95% ellipse', 'Loss'
    return [TextTable('Scores on the held-out part', ('', 'before', 'after'),
                      list(zip(names, cells(found.before), cells(found.after), strict=True)),
                      f'Fitted on {found.fitted_on} fixes and scored on {found.after.fixes} others, about one for '
                      'each second of driving.')]


def _comment(text: str, indent: str = '    ') -> list[str]:
    """A file's name may hold anything, and YAML may not."""
    printable = ''.join(letter if letter.isprintable() else ' ' for letter in text)
    return textwrap.wrap(printable, 118, initial_indent=f'{indent}# ', subsequent_indent=f'{indent}# ')


def _entry(name: str, value: Any) -> str:
    """ROS takes a parameter's type from how it is written. What the node does not declare was read as text."""
    if name not in FIELDS:
        return textwrap.indent(yaml.dump({name: value}, Dumper=_Plain), '    ').rstrip()
    if isinstance(value, float):
        return f'    {name}: {np.format_float_positional(value + 0.0, trim="0")}'
    return f'    {name}: {json.dumps(value, ensure_ascii=False)}'
