"""Flags made from the fields of a settings dataclass, such as TrackerConfig."""
import argparse
from dataclasses import fields
from typing import Any, TypeVar

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.tracker import MODES

_Settings = TypeVar('_Settings')


def add_settings(parser: argparse.ArgumentParser, title: str, kind: Any) -> None:
    group = parser.add_argument_group(title)
    for entry in fields(kind):
        flag, description = '--' + entry.name.replace('_', '-'), entry.metadata['description'].replace('%', '%%')
        if isinstance(entry.default, bool):
            group.add_argument(flag, action=argparse.BooleanOptionalAction, default=entry.default, help=description)
        else:
            group.add_argument(flag, type=type(entry.default), default=entry.default, choices=entry.metadata['choices'],
                               metavar={int: 'N', float: 'X'}.get(type(entry.default)),
                               help=f'{description} Default: %(default)s.')


def settings_from(options: argparse.Namespace, kind: type[_Settings]) -> _Settings:
    return kind(**{entry.name: getattr(options, entry.name) for entry in fields(kind)})  # type: ignore[arg-type]


def add_tracker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--mode', choices=MODES, default='realtime',
                        help='realtime (the default) answers as the node does; batch also uses later fixes')
    add_settings(parser, 'tracker', TrackerConfig)
