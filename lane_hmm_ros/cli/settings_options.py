"""Flags made from the fields of a settings dataclass, such as TrackerConfig."""
import argparse
from dataclasses import fields
from typing import Any, TypeVar

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.tracker import MODES

_Settings = TypeVar('_Settings')


class _Join(argparse.Action):
    """A flag that may be repeated, for a setting that is one text, as a ROS parameter or a launch argument is."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: Any,
                 flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, value if earlier == self.default else f'{earlier},{value}')


def add_settings(parser: argparse.ArgumentParser, title: str, kind: Any) -> None:
    group = parser.add_argument_group(title)
    for entry in fields(kind):
        flag, description = '--' + entry.name.replace('_', '-'), entry.metadata['description'].replace('%', '%%')
        if isinstance(entry.default, bool):
            group.add_argument(flag, action=argparse.BooleanOptionalAction, default=entry.default, help=description)
        elif entry.name == 'column':
            group.add_argument(flag, action=_Join, default=entry.default, metavar='ROLE=TITLE', help=description)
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
