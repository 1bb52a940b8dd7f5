"""ROS parameters, made from the fields of settings dataclasses."""
import math
import time
from collections.abc import Container, Mapping, Sequence
from dataclasses import Field, asdict, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.ros.settings import NodeSettings

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_MAP = ('map_file', 'map_origin')
_ADJUSTABLE = {'fix_timeout', 'force_origin', 'output_rate', *_MAP, *(entry.name for entry in fields(TrackerConfig))}
_SETTLING = 1.0  # s from our check of a change until another thread has surely stored it
_KINDS = {str: 'text', float: 'a number', int: 'a whole number', bool: 'true or false'}

_Settings = TypeVar('_Settings', bound='DataclassInstance')


def declare_settings(node: Node, kind: type[_Settings], prefix: str = '', adjustable: Container[str] = ()) -> _Settings:
    """Declare a parameter for each field of this dataclass, and read them. Raises ConfigError for a bad value."""
    names = {entry: prefix + entry.name for entry in fields(kind)}
    for entry, name in names.items():
        if not node.has_parameter(name):
            node.declare_parameter(name, entry.default, ParameterDescriptor(dynamic_typing=True))
    settings = _settings(kind, {entry.name: node.get_parameter(name).value for entry, name in names.items()})
    for entry, name in names.items():  # ranges come after our own check, whose messages are plainer than rclpy's
        node.set_descriptor(name, _descriptor(entry, name, read_only=entry.name not in adjustable),
                            Parameter(name, value=getattr(settings, entry.name)).get_parameter_value())
    return settings


class Parameters:
    """The lane node's parameters. A change either takes effect or is refused."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.settings = declare_settings(node, NodeSettings, adjustable=_ADJUSTABLE)
        self.tracker = declare_settings(node, TrackerConfig, adjustable=_ADJUSTABLE)
        self._values = asdict(self.settings) | asdict(self.tracker)
        self._proposed, self._looked = -math.inf, time.monotonic()
        node.add_on_set_parameters_callback(self._check)

    def refresh(self) -> bool:
        """Take up what was set since, and say whether anything was.

        Humble has no callback for after a change has been accepted, so this looks for a while after one was proposed.
        """
        if self._looked > self._proposed + _SETTLING:
            return False
        self._looked = time.monotonic()
        before, self._values = self._values, {name: self._node.get_parameter(name).value for name in self._values}
        if self._values == before:
            return False
        self.settings, self.tracker = _settings(NodeSettings, self._values), _settings(TrackerConfig, self._values)
        return True

    def record_map(self, map_file: str, map_origin: str) -> None:
        """Let the parameters name the map that is now in use."""
        self.settings = replace(self.settings, map_file=map_file, map_origin=map_origin)
        self._node.set_parameters_atomically([Parameter(name, value=getattr(self.settings, name)) for name in _MAP])

    def _check(self, changes: Sequence[Any]) -> Any:
        self._proposed = time.monotonic()
        values = self._values | {name: getattr(self.settings, name) for name in _MAP}
        values |= {change.name: change.value for change in changes}
        if any(values[name] != getattr(self.settings, name) for name in _MAP):
            return SetParametersResult(successful=False, reason='call the service load_map to change the map')
        try:
            _settings(NodeSettings, values)
            _settings(TrackerConfig, values)
        except ConfigError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _settings(kind: type[_Settings], values: Mapping[str, Any]) -> _Settings:
    return kind(**{entry.name: _typed(entry, values[entry.name]) for entry in fields(kind)})


def _typed(entry: Field[Any], value: Any) -> Any:
    kind = type(entry.default)
    if kind is float and type(value) is int:
        return float(value)
    if value is True and 'y' in (entry.metadata['choices'] or ()):  # as ROS's YAML parser reads a bare y
        return 'y'
    if type(value) is not kind:
        raise ConfigError(f'{entry.name} is {value!r}; it must be {_KINDS[kind]}')
    return value


def _descriptor(entry: Field[Any], name: str, read_only: bool) -> Any:
    kind = type(entry.default)
    descriptor = ParameterDescriptor(
        name=name, type=Parameter.Type.from_parameter_value(entry.default).value,
        description=entry.metadata['description'], read_only=read_only,
        dynamic_typing=kind is float)  # so that 2 does for 2.0
    if choices := entry.metadata['choices']:
        descriptor.additional_constraints = f'One of: {", ".join(choices)}.'
    if limits := entry.metadata['limits']:
        low, high = map(kind, limits)
        if kind is float:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
