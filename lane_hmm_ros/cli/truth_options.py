"""The flags and the reading that the commands with a reference log share."""
import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lane_hmm_ros.cli.log_options import fixes_from
from lane_hmm_ros.cli.matcher import Matcher
from lane_hmm_ros.cli.settings_options import add_settings
from lane_hmm_ros.errors import LogError
from lane_hmm_ros.evaluation.reference import Reference, TruthSettings
from lane_hmm_ros.logs import LogOptions


def add_truth_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--truth-topic', metavar='TOPIC', default=LogOptions.fix_topic,
                        help="the reference receiver's topic, in a bag that has several")
    add_settings(parser, 'reference', TruthSettings)


def reference_from(path: Path, topic: str, settings: TruthSettings, matcher: Matcher) -> Reference:
    fixes = list(fixes_from(path, replace(matcher.log_options, fix_topic=topic, velocity_topic='none'),
                            matcher.show_progress))
    with naming(path):
        return Reference(matcher.lane_map, fixes, matcher.config, settings)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except LogError as error:
        raise LogError(f'{path}: {error}') from error
