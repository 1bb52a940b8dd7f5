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

_MOVES = {  # within each package: a module's old name > its new one
    '': """describing>model.describing marking>maps.marking moved>support.moved observer>intake.observer
        optional>support.optional output_file>support.output_file text_encoding>support.text_encoding
        trips>intake.trips velocity_check>model.velocity_check intake.velocity_check>model.velocity_check""",
    'drivers.': 'report>incoming',
    'evaluation.simulation.': 'camera>vehicle obstruction>receiver odometry>vehicle path>motion',
    'logs.': 'ubx_epochs>ubx',
    'logs.bag.': 'receiver_topics>topics sensors>reader vehicle_topics>topics',
    'logs.table.': 'advice>table dialects>columns numbers>units position>reader quality>reader',
    'maps.build.': 'names>lanes precision>steps swerves>passes',
    'maps.formats.': """autoware>lanelet2.autoware j2735_encodings>j2735.encodings j2735_junction>j2735.junction
        lanelet2_bounds>lanelet2.bounds lanelet2_links>lanelet2.writer lanelet2_writer>lanelet2.writer
        lines>common.lines marking_fields>lane_yaml.attributes opendrive_frame>opendrive opendrive_links>opendrive.links
        opendrive_marks>opendrive.lanes opendrive_road>opendrive.road osm>lanelet2.osm outline>common.outline
        projector_writer>lanelet2.projector_writer utm>lanelet2.utm yaml_points>lane_yaml.points""",
    'messages.': """canvas>markers edge_lines>lane_shapes frames>factory lane_context>lane_state lane_markers>markers
        map_markers>markers""",
    'model.': """data_dependent>published.data_dependent gaussian>published.gaussian lane_masses>published.lane_masses
        motion>published.motion viterbi>published.viterbi""",
    'ros.': 'recorded>playback sensor_inputs>inputs topic_hints>diagnostics unwatched>inbox',
}
MOVED = dict([f'lane_hmm_ros.{package}{name}' for name in move.split('>')]
             for package, moves in _MOVES.items() for move in moves.split())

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
# Its released fields, in the order of its positional arguments.
RELEASED_PRIORS = """
    acceleration_time jerk_sigma swerve swerve_scale standing_speed standing_sway heading_baseline turning_radius
    known_heading_sigma speed_scale speed_scale_walk speed_sigma distance_walk gyro_bias gyro_bias_walk heading_walk
    turn_walk slip_sigma slip_walk turn_slip odometry_slip reversing reverse_length fastest_reverse full_pace
    standing_pace usual_lane_width habit_share stay_share wander_length spare_room_use edge_overhang loose_drivers
    loose_speed_power loose_edge_share tidy_edge_share sway_time keeping_sway changing_speed changing_sway
    lane_change_time steering_slack turning_density settle_rate manoeuvre_rate leave_rate found_manoeuvring
    no_neighbour solid_crossing oncoming alongside_length lane_lost unlinked overlap_heading_sigma least_fit
    altitude_sigma altitude_time altitude_walk same_datum datum_sigma regimes starts stepped_regime shifted_pose
    steady_share steady_time largest_calm_sigma size_spread troubled_size_spread admitted_sigma admitted_share
    least_white repeat_time stamp_sigma lag_sigma lag_noise lag_jitter course_time switch_interval drift_rate_time
    calm_switch_rate troubled_switch_rate onset_rate relapse_rate recovery_rate recovered_sigma step_rate
    troubled_step_rate step_ends least_step outlier wild_range jump_rate mode_change_ratio mode_change_time mode_change
    outage_time outage_trouble error_time error_renewal error_scale largest_drift error_tail first_trouble
    troubling_drift worse_accuracy least_reported_sigma accuracy_memory creep_distance creep_time creep_speed
    reported_trouble beside_trouble trouble_onset trouble_memory least_trouble full_trouble doubt doubt_with_odometry
    distrust_with_odometry doubt_with_camera off_road_doubt doubt_sigma doubt_off_road doubt_reach doubted_time
    doubted_speed doubted_interval seed_interval seed_rate precise_sigma mode_change_seed wild_first_fix seed_trouble
    carried_error carry_time line_sigma width_sigma false_line_rate false_line_time false_line_density wrong_line_type
    line_type_time swapped_camera swap_rate most_hypotheses least_weight least_calm_weight least_rival rival_distance
    least_branch merge_distance merge_ratio merge_variance lost_sigma lost_probability
"""


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def with_dropped(order: str, **defaults: float) -> Callable[[_Class], _Class]:
    """For a dataclass that once had these fields. Each is still taken, with a warning, and can be read.

    `order` names the positional arguments, so that they keep their meaning however the fields are arranged."""
    names = order.split()

    def decorate(kind: Any) -> Any:
        initialise = kind.__init__

        @functools.wraps(initialise)
        def tolerant(self: object, *values: Any, **named: Any) -> None:
            if len(values) > len(names):
                raise TypeError(f'{kind.__name__} takes at most {len(names)} positional arguments')
            named = dict(**dict(zip(names, values, strict=False)), **named)  # which refuses a name given twice
            for name in [name for name in named if name in defaults]:
                warnings.warn(f'{kind.__name__}.{name} has no effect any more', DeprecationWarning, stacklevel=2)
                object.__setattr__(self, name, named.pop(name))
            initialise(self, **named)

        for name, value in {**defaults, '__init__': tolerant}.items():
            setattr(kind, name, value)
        return kind

    return decorate
