"""`--params`: the node's parameter file, as the defaults of the flags."""
import argparse
import difflib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

from lane_hmm_ros.config import TrackerConfig, check_setting
from lane_hmm_ros.errors import ConfigError, LaneHmmError
from lane_hmm_ros.evaluation.reference import TruthSettings
from lane_hmm_ros.maps.syntax.text import decode, read_bytes
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml
from lane_hmm_ros.ros.settings import NodeSettings

NODE, EVALUATE = 'lane_hmm', 'lane_hmm_evaluate'  # the second names no node, so ROS ignores its section
FIELDS = {entry.name: entry for kind in (NodeSettings, TrackerConfig, TruthSettings) for entry in fields(kind)}

_KEY, _WILDCARDS = 'ros__parameters', ('*', '**')
_FLAGS = {'map_origin': 'origin'}  # where the names differ
_OF_ANY_NODE = ('use_sim_time', 'start_type_description_service', 'qos_overrides', 'diagnostic_updater')
_BOOLEANS = {'true': True, 'yes': True, 'on': True, 'false': False, 'no': False, 'off': False}

_logger = logging.getLogger(__name__)


def add_params_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--params', metavar='FILE', type=Path,
                        help="the node's parameter file, such as `calibrate` writes; a flag wins over it")
    parser.set_defaults(command=parser, from_file={})


def parse_with_file(parser: argparse.ArgumentParser, arguments: Sequence[str] | None) -> argparse.Namespace:
    """`from_file` holds the file's parameters. One at the node's default leaves its flag's, which may be `auto`."""
    options = parser.parse_args(arguments)
    if not getattr(options, 'params', None):
        return options
    values = read_parameters(options.params)
    options.command.set_defaults(from_file=values, **{
        _FLAGS.get(name, name): value for name, value in values.items()
        if name in FIELDS and value != FIELDS[name].default})
    return parser.parse_args(arguments)


def read_parameters(path: Path) -> dict[str, Any]:
    """The lane node's parameters, typed and checked. Unknown ones stay text, and get a warning."""
    try:
        values = _of_the_node(dict(_sections(parse_yaml(decode(read_bytes(path.expanduser()), path)))))
        for name in (name for name in values if name not in FIELDS and not name.startswith(_OF_ANY_NODE)):
            hint = ''.join(f'; did you mean {near}?' for near in difflib.get_close_matches(name, FIELDS, 1))
            _logger.warning('%s: %s is no parameter of the lane node, and has no effect%s', path, name, hint)
        return {name: _typed(FIELDS[name], value) if name in FIELDS else value for name, value in values.items()}
    except LaneHmmError as error:
        raise ConfigError(f'{path}: {error}') from error
    except OSError as error:
        raise ConfigError(f'{path}: cannot read it: {error.strerror}') from error


def _sections(tree: Any, name: str = '') -> Iterator[tuple[str, Any]]:
    """Each node's parameters by its full name, whose namespace may be written as nested keys."""
    for key, inner in tree.items() if isinstance(tree, dict) else ():
        yield from [(name, inner)] if key == _KEY else _sections(inner, f'{name}/{key.strip("/")}')


def _of_the_node(sections: dict[str, Any]) -> dict[str, Any]:
    """A section that names the node wins over a wildcard. The node may have been renamed."""
    if not sections or '' in sections or not all(isinstance(section, dict) for section in sections.values()):
        raise ConfigError(f'it is no ROS parameter file, which has the keys /** and {_KEY} above its parameters')

    def ending_in(*names: str) -> list[str]:
        return [name for name in sections if name.rpartition('/')[2] in names]

    general, further = ending_in(*_WILDCARDS), ending_in(EVALUATE)
    named = ending_in(NODE) or [name for name, section in sections.items() if name not in general + further
                                and section.keys() & {'map_file', *vars(TrackerConfig())}]
    if len(named) > 1 or not (named or general or further):
        raise ConfigError(f'it must have one section for the lane node, but has {", ".join(named or sections)}')
    return {key: value for name in (*general, *named, *further) for key, value in sections[name].items()}


def _typed(entry: Field[Any], text: Any) -> Any:
    kind: Any = type(entry.default)
    try:
        value = _BOOLEANS[str(text).lower()] if kind is bool else kind(text)
    except (KeyError, TypeError, ValueError):
        value = text
    if not (isinstance(text, str) and isinstance(value, kind)) and not entry.metadata['limits']:
        raise ConfigError(f'{entry.name} is {text!r}; it must be {"true or false" if kind is bool else "text"}')
    check_setting(entry, value)
    return value
