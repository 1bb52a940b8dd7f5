"""ROS parameters, made from the fields of NodeSettings and TrackerConfig."""
from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import Field, fields, replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.ros.settings import NodeSettings

FIELDS = (*fields(NodeSettings), *fields(TrackerConfig))

_MAP = ('map_file', 'map_origin')
_ADJUSTABLE = {'fix_timeout', *_MAP, *(entry.name for entry in fields(TrackerConfig))}
_KINDS = {str: 'text', float: 'a number', int: 'a whole number', bool: 'true or false'}

_Settings = TypeVar('_Settings', NodeSettings, TrackerConfig)


class Parameters:
    """Declares them all. Raises ConfigError for a bad value at the start, and refuses one later."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # Ranges come after our own check, whose messages are plainer than rclpy's.
        for entry in FIELDS:
            if not node.has_parameter(entry.name):
                node.declare_parameter(entry.name, entry.default, ParameterDescriptor(dynamic_typing=True))
        self._values: dict[str, Any] = {}
        self.refresh()
        for entry in FIELDS:
            node.set_descriptor(entry.name, _descriptor(entry))
        node.add_on_set_parameters_callback(self._check)

    def refresh(self) -> None:
        """Take up what was set since. Humble has no callback for after a change has been accepted."""
        values = {entry.name: self._node.get_parameter(entry.name).value for entry in FIELDS}
        if values != self._values:
            self.settings, self.tracker = _settings(NodeSettings, values), _settings(TrackerConfig, values)
            self._values = values

    def record_map(self, map_file: str, map_origin: str) -> None:
        """Let the parameters name the map that is now in use."""
        self.settings = replace(self.settings, map_file=map_file, map_origin=map_origin)
        self._node.set_parameters_atomically([Parameter(name, value=getattr(self.settings, name)) for name in _MAP])

    def _check(self, changes: Sequence[Any]) -> Any:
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
    if type(value) is not kind:
        raise ConfigError(f'{entry.name} is {value!r}; it must be {_KINDS[kind]}')
    return value


def _descriptor(entry: Field[Any]) -> Any:
    default: Any = entry.default
    kind = type(default)
    descriptor = ParameterDescriptor(
        name=entry.name, type=Parameter.Type.from_parameter_value(default).value,
        description=entry.metadata['description'], read_only=entry.name not in _ADJUSTABLE,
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
