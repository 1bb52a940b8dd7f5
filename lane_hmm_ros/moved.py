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

# The fields of Priors that have no effect any more, with their released values.
DROPPED_PRIORS = {
    'standing_speed': 0.3, 'standing_sway': 0.3, 'heading_baseline': 1.5, 'speed_scale_walk': 1e-4,
    'gyro_bias_walk': 1e-4, 'fastest_reverse': 8.0, 'sway_time': 1.0, 'lane_change_time': 4.0, 'no_neighbour': 0.2,
    'altitude_walk': 0.1, 'shifted_pose': 0.05, 'troubled_size_spread': 3.0, 'admitted_sigma': 3.0,
    'admitted_share': 0.4, 'lag_noise': 0.3, 'relapse_rate': 0.075, 'recovery_rate': 0.05, 'troubled_step_rate': 0.05,
    'mode_change_time': 10.0, 'outage_time': 5.0, 'outage_trouble': 0.5, 'error_renewal': 3.0, 'error_scale': 2.0,
    'error_tail': 1.5, 'troubling_drift': 4.0, 'worse_accuracy': 1.5, 'least_reported_sigma': 0.4,
    'accuracy_memory': 200.0, 'creep_distance': 1.5, 'creep_time': 6.0, 'creep_speed': 1.4, 'reported_trouble': 0.8,
    'beside_trouble': 0.7, 'trouble_onset': 4.0, 'least_trouble': 0.1, 'full_trouble': 0.6, 'doubt': 0.3,
    'doubt_with_odometry': 0.03, 'distrust_with_odometry': 0.3, 'doubt_with_camera': 0.5, 'off_road_doubt': 0.1,
    'doubt_reach': 50.0, 'doubted_time': 8.0, 'doubted_speed': 2.0, 'doubted_interval': 0.4, 'seed_interval': 9.9,
    'seed_rate': 1e-3, 'mode_change_seed': 1.0, 'wild_first_fix': 0.01, 'seed_trouble': 0.9, 'carried_error': 0.98,
    'line_type_time': 3.0, 'swap_rate': 1e-4, 'least_calm_weight': 0.003, 'rival_distance': 2.0, 'merge_variance': 0.1,
    'spare_room_use': 0.3,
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
