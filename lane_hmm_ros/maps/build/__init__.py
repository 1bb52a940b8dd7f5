"""Building a lane map from driving."""
from collections.abc import Callable, Iterable

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.build.types import BuildSettings, BuiltMap

__all__ = ['BuildSettings', 'BuiltMap', 'build_map']

_DEFAULTS = BuildSettings()


def build_map(*logs: Iterable[Fix], settings: BuildSettings = _DEFAULTS, name: str = '',
              progress: Callable[[float], None] | None = None) -> BuiltMap:
    """The lanes that were driven. `progress` hears the share done, once the logs are read.

    Raises LogError if they hold no usable movement.
    """
    from lane_hmm_ros.maps.build.steps import build  # scipy is slow to load, and the node has no use for this

    return build(logs, settings, name, progress or (lambda _: None))
