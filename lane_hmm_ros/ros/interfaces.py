"""Message and service classes by name."""
import functools
import importlib
from typing import Any


@functools.cache
def message_class(name: str) -> Any:
    """The class for a type such as 'sensor_msgs/msg/NavSatFix', or None if it is not installed."""
    module, _, class_name = name.replace('/', '.').rpartition('.')
    try:
        return getattr(importlib.import_module(module), class_name, None)
    except ImportError:
        return None
