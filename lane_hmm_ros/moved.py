"""Import paths of the first release whose modules live elsewhere now. Each still imports, as the same module."""
from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_PUBLISHED = 'data_dependent', 'gaussian', 'lane_masses', 'motion', 'viterbi'
MOVED = {
    **{f'lane_hmm_ros.{name}': f'lane_hmm_ros.intake.{name}' for name in ('observer', 'trips', 'velocity_check')},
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
