"""Names of earlier releases that still work: import paths whose modules live elsewhere now, and dropped fields."""
from __future__ import annotations

import functools
import importlib
import sys
import warnings
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

_Class = TypeVar('_Class', bound=type)

_PUBLISHED = 'data_dependent', 'gaussian', 'lane_masses', 'motion', 'viterbi'
MOVED = {
    **{f'lane_hmm_ros.{name}': f'lane_hmm_ros.intake.{name}' for name in ('observer', 'trips')},
    **{f'lane_hmm_ros.{place}velocity_check': 'lane_hmm_ros.model.velocity_check' for place in ('', 'intake.')},
    **{f'lane_hmm_ros.model.{name}': f'lane_hmm_ros.model.published.{name}' for name in _PUBLISHED},
}


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def with_dropped(**defaults: float) -> Callable[[_Class], _Class]:
    """For a dataclass that once had these fields. Each is still taken as a keyword, with a warning, and can be read."""
    def decorate(kind: Any) -> Any:
        initialise = kind.__init__

        @functools.wraps(initialise)
        def tolerant(self: object, *values: Any, **named: Any) -> None:
            for name in [name for name in named if name in defaults]:
                warnings.warn(f'{kind.__name__}.{name} has no effect any more', DeprecationWarning, stacklevel=2)
                object.__setattr__(self, name, named.pop(name))
            initialise(self, *values, **named)

        for name, value in {**defaults, '__init__': tolerant}.items():
            setattr(kind, name, value)
        return kind

    return decorate
