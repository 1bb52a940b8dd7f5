"""What the launch files share: their common arguments, and the nodes that these start."""
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lane_hmm_ros.config import METHODS
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.messages.factory import CENTER_FRAME

PACKAGE = 'lane_hmm_ros'
CONFIG = get_package_share_path(PACKAGE) / 'config'

Values = Mapping[str, str]  # launch arguments by name; empty where unset

_TRUTHS = {'true': True, '1': True, 'false': False, '0': False}


def argument(name: str, description: str, default: str | None = '') -> Any:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def lane_arguments() -> list[Any]:
    return [
        argument('map_file', 'The lane map. Required, here or in params_file.'),
        argument('map_origin', 'LAT,LON[,ALT] of the point (0, 0), for a map that has no georeference.'),
        argument('force_origin', 'The same, whatever georeference the map claims.'),
        argument('params_file', "The node's parameters. Arguments that are given win over it.",
                 str(CONFIG / 'lane_hmm.yaml')),
        argument('method', f'One of {", ".join(METHODS)}.'),
        argument('output_rate', 'Publish at this rate (Hz); 0 for one answer to each fix.'),
        argument('namespace', 'For the nodes and their topics.'),
        argument('rviz', 'Also start RViz.', 'false'),
    ]


def description(arguments: Sequence[Any], actions: Callable[[Values], list[Any]]) -> Any:
    """The group keeps the arguments' defaults from reaching a launch file that includes this one."""
    def resolved(context: Any) -> list[Any]:
        return actions({entry.name: context.launch_configurations[entry.name] for entry in arguments})

    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=resolved)])])


def lane_nodes(values: Values, overrides: Mapping[str, Any], **options: Any) -> list[Any]:
    """The lane node, and RViz if it was asked for. `options` go to the former's Node action."""
    overrides = {**given(values, map_file=path, map_origin=text, force_origin=text, method=text,
                         output_rate=number), **overrides}
    nodes = [node('lane_hmm_node', 'lane_hmm', values, overrides, **options)]
    if truth(values, 'rviz'):  # first, since launch leaves the earlier nodes running if it cannot find a package
        nodes.insert(0, Node(
            package='rviz2', executable='rviz2', namespace=values['namespace'],
            arguments=['-d', str(CONFIG / 'lane_hmm.rviz'), '-f', CENTER_FRAME], remappings=options['remappings'],
            parameters=[{name: value for name, value in overrides.items() if name == 'use_sim_time'}]))
    return nodes


def node(executable: str, name: str, values: Values, overrides: Mapping[str, Any], **options: Any) -> Any:
    """One of this package's nodes, with the parameter file and then the overrides."""
    # With its full name known, launch_ros files the overrides under it. Under /** they would lose to a
    # parameter file that names the node.
    return Node(package=PACKAGE, executable=executable, name=name, namespace=values['namespace'], output='screen',
                parameters=[entry for entry in (_params_file(values), overrides) if entry], **options)


def given(values: Values, **readers: Callable[[Values, str], Any]) -> dict[str, Any]:
    """The arguments of these names that are set, as parameters."""
    return {name: read(values, name) for name, read in readers.items() if values[name]}


def text(values: Values, name: str) -> Any:
    return ParameterValue(values[name], value_type=str)  # or a file called 2024 would become a number


def path(values: Values, name: str) -> Any:
    return text({name: str(Path(values[name]).expanduser())}, name)


def truth(values: Values, name: str) -> bool:
    if values[name].lower() not in _TRUTHS:
        raise ConfigError(f'{name} is {values[name]!r}; it must be true or false')
    return _TRUTHS[values[name].lower()]


def number(values: Values, name: str) -> float:
    try:
        return float(values[name])
    except ValueError:
        raise ConfigError(f'{name} is {values[name]!r}; it must be a number') from None


def _params_file(values: Values) -> Path | None:
    if not values['params_file']:
        return None
    file = Path(values['params_file']).expanduser()
    if not file.is_file():  # launch_ros would only warn, and the vehicle would run on defaults
        raise ConfigError(f'params_file: {file} is not a file')
    return file
