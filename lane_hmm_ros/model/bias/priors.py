"""Every prior of `bias-hmm`. docs/model.md has the equations in which they stand.

    Tracker(lane_map, priors=Priors(changing_speed=0.6))

The ones that differ between vehicles are settings of TrackerConfig instead.
"""
from __future__ import annotations

import math
from dataclasses import dataclass, fields

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.model.interface import HEADING_SIGMA, LEAST_WEIGHT, UNCONNECTED_WEIGHT
from lane_hmm_ros.moved import with_dropped


@dataclass(frozen=True)
class Regime:
    """How rough the receiver's error is. Its size is learned, on a scale of six steps."""

    name: str
    troubled: bool  # the error is multipath, and may be lanes wide
    share: float  # of the switches into a regime of its kind
    least_size: float  # m, the drift's sigma
    most_size: float  # m
    size_time: float  # s for which a size lasts
    drift_time: float | None  # s, the drift's correlation time; None is the setting bias_time
    white: float  # the white noise's sigma, in sizes
    drift_rate: float = 0.0  # m/s, the sigma of a smooth drift
    velocity: float = 0.0  # m/s of velocity noise beyond the reported
    course: float = 0.0005  # rad by which the velocity points beside the path


@dataclass(frozen=True)
class Start:
    """What a first fix's error may be."""

    regime: str
    share: float  # among the starts of its kind, calm or troubled
    scale: float  # of the reported accuracy
    map_scale: float = 0.0  # of the setting map_sigma
    drift: float = 0.0  # m more


@with_dropped(lag_noise=0.3, seed_interval=9.9, seed_rate=1e-3, swapped_camera=0.01, swap_rate=1e-4)
@dataclass(frozen=True)
class Priors:
    """A sigma is per axis. A rate is per second; the driver's are per second of driving at `full_pace` or faster."""

    # Motion without odometry
    acceleration_time: float = 1.0  # s for which an acceleration lasts
    jerk_sigma: float = 0.3  # m/s³
    swerve: float = 0.007  # probability, at each fix, of a manoeuvre beyond the process noise
    swerve_scale: float = 4.0  # of its sigmas
    standing_speed: float = 0.3  # m/s; a slower velocity that may be zero is taken as a stop
    standing_sway: float = 0.3  # the sideways share of the velocity's noise at a stop
    heading_baseline: float = 1.5  # m of travel that give a heading at a crawl
    turning_radius: float = 10.0  # m, of an ordinary tight turn

    # Odometry
    known_heading_sigma: float = 0.3  # rad; with a better heading, dead reckoning starts
    speed_scale: float = 0.03  # sigma of the wheel speed's scale error
    speed_scale_walk: float = 1e-4  # 1/√s
    speed_sigma: float = 0.1  # m/s
    distance_walk: float = 0.03  # m/√m
    gyro_bias: float = 0.02  # rad/s
    gyro_bias_walk: float = 1e-4  # rad/s/√s
    heading_walk: float = 0.0015  # rad/√s
    turn_walk: float = 0.015  # rad/√rad, for the gyro's scale and timing
    slip_sigma: float = 0.005  # rad between the heading and the velocity
    slip_walk: float = 0.007  # m/√m sideways
    turn_slip: float = 0.35  # m/√rad, as the antenna is not over the rear axle
    odometry_slip: float = 3e-5  # probability, at each fix, that the odometry was wrong
    reversing: float = 0.03  # probability that a vehicle moves off backwards, where the speed has no sign
    reverse_length: float = 10.0  # m that a vehicle reverses for
    fastest_reverse: float = 8.0  # m/s

    # The driver
    full_pace: float = 7.0  # m/s; below it, things happen by the metre and not by the second
    standing_pace: float = 0.2  # of that pace, at which multipath and a camera's errors still change at a stop
    usual_lane_width: float = 3.5  # m
    habit_share: float = 0.25  # of the lane keeping's variance is the driver's habit,
    stay_share: float = 0.27  # this is fixed for one stay in a lane, and the rest wanders
    wander_length: float = 45.0  # m over which the wander is new
    spare_room_use: float = 0.3  # of the room beyond a usual lane's
    edge_overhang: float = 0.3  # m of the vehicle over the line, when it rides an edge
    loose_drivers: float = 0.5  # the share who often ride an edge
    loose_speed_power: float = 4.5  # of the speed, with which their odds fall
    loose_edge_share: float = 0.8  # of a loose driver's stays
    tidy_edge_share: float = 0.02  # of the others'
    sway_time: float = 1.0  # s over which the sideways speed is new
    keeping_sway: float = 0.13  # m/s sideways within a lane
    changing_speed: float = 0.8  # m/s sideways in a lane change
    changing_sway: float = 0.4  # m/s about that
    lane_change_time: float = 4.0  # s; a longer step can hide a whole one
    steering_slack: float = 1.0  # m by which a driver steers early or late
    turning_density: float = 0.15  # s/m, of the sideways speed in a turn that the map does not have
    settle_rate: float = 0.2  # from any manoeuvre into a lane
    manoeuvre_rate: float = 0.05  # from one manoeuvre to another
    leave_rate: float = 0.003  # from a lane into a turn, or unseen to another line
    found_manoeuvring: float = 0.2  # probability that a first fix finds the vehicle keeping no lane
    no_neighbour: float = 0.2  # of the rate of lane changes, toward a side without a lane
    solid_crossing: float = 0.15  # of that rate, across a line that forbids it
    oncoming: float = 0.3  # of the odds of settling in a lane, where it is driven the wrong way
    alongside_length: float = 300.0  # m that a stay beside the road or in an oncoming lane lasts
    lane_lost: float = 0.05  # probability that the lane kept ends, or is left within one step

    # Lanes that overlap, and heights
    unlinked: float = UNCONNECTED_WEIGHT  # odds of a lane that only overlaps the one driven
    overlap_heading_sigma: float = HEADING_SIGMA  # rad
    least_fit: float = LEAST_WEIGHT  # of a heading or a height
    altitude_sigma: float = 2.0  # m
    altitude_time: float = 3.0  # s over which its error is new
    altitude_walk: float = 0.1  # m/√s
    same_datum: float = 0.9  # probability that the map's heights are ellipsoidal, unless it says that they are not
    datum_sigma: float = 30.0  # m between two datums

    # The receiver
    regimes: tuple[Regime, ...] = (
        Regime('open sky', False, 0.45, 0.03, 4.0, 100.0, None, white=0.04),
        Regime('noisy', False, 0.23, 0.2, 3.0, 100.0, None, white=0.4, velocity=0.1),
        Regime('poor velocity', False, 0.22, 0.02, 1.6, 100.0, None, white=0.04, velocity=0.6),
        Regime('offset', True, 0.33, 0.1, 8.0, 20.0, 1000.0, white=0.0126),
        Regime('drifting', True, 0.33, 0.5, 15.0, 20.0, 1000.0, white=0.005, drift_rate=0.8),
        Regime('jumping', True, 0.34, 0.7, 20.0, 10.0, 8.0, white=0.3, velocity=0.2),
        Regime('skewed velocity', False, 0.1, 0.02, 1.6, 100.0, None, white=0.04, course=0.02),
    )  # the first is the one that a receiver recovers to
    starts: tuple[Start, ...] = (
        Start('open sky', 0.2, scale=0.35),
        Start('open sky', 0.45, scale=1.7),
        Start('open sky', 0.05, scale=3.0),
        Start('open sky', 0.1, scale=1.0, map_scale=1.0),
        Start('noisy', 0.2, scale=1.0),
        Start('drifting', 0.5, scale=1.0, drift=4.0),
        Start('jumping', 0.5, scale=1.0, drift=6.0),
    )
    stepped_regime: str = 'offset'  # follows a step in the error
    shifted_pose: float = 0.05  # of its weight, with which a shifted map competes to give the pose
    steady_share: float = 0.7  # of the reported variance is steady; the rest drifts
    steady_time: float = 1500.0  # s
    largest_calm_sigma: float = 2.0  # m; a receiver that reports more either overstates or is in trouble
    size_spread: float = 0.7  # sigma of ln(size / reported sigma) for a calm receiver
    troubled_size_spread: float = 3.0  # and for a troubled one
    admitted_sigma: float = 3.0  # m; what a receiver reports beyond this is white noise,
    admitted_share: float = 0.4  # in this share
    least_white: float = 0.005  # m
    repeat_time: float = 0.5  # s; fixes that follow sooner repeat each other's evidence
    stamp_sigma: float = 0.015  # s
    lag_sigma: float = 0.2  # s, of the velocity's delay before it is learned
    lag_jitter: float = 0.04  # s by which the speed's delay stays uncertain; the velocity's by half of itself more
    course_time: float = 30.0  # s for which an error of its course lasts
    switch_interval: float = 1.9  # s between two tries of the other regimes, while nothing calls for them
    drift_rate_time: float = 3.0  # s for which a smooth drift keeps its direction
    calm_switch_rate: float = 0.01  # among the calm regimes
    troubled_switch_rate: float = 0.1  # among the troubled
    onset_rate: float = 0.0005  # from calm to troubled
    relapse_rate: float = 0.075  # the same, just after trouble
    recovery_rate: float = 0.05  # from troubled to calm, if the drift is small
    recovered_sigma: float = 0.7  # m, how small
    step_rate: float = 0.0015  # of steps in the error
    troubled_step_rate: float = 0.05
    step_ends: float = 0.5  # the share of steps that end the drift
    least_step: float = 1.5  # m
    outlier: float = 0.004  # probability of a wild position, and of a wild velocity
    wild_range: float = 5.0  # ln(the largest wild error / the smallest)
    jump_rate: float = 1e-6  # of the vehicle itself, as in a simulator or a spliced log
    mode_change_ratio: float = 2.0  # of the reported sigma, that marks a change such as RTK gained or lost
    mode_change_time: float = 10.0  # s; a slower change is none
    mode_change: float = 0.5  # probability that the error then starts afresh
    outage_time: float = 5.0  # s without a fix, after which the first are often bad
    outage_trouble: float = 0.5  # as if the receiver had been in trouble this much
    error_time: float = 10.0  # s of driving over which the error's size is new
    error_renewal: float = 3.0  # m that it must also have drifted by then
    error_scale: float = 2.0  # of Student's t for the whole error, in reported sigmas
    largest_drift: float = 26.0  # m, the sigma that bounds it
    error_tail: float = 1.5  # its exponent

    # Doubt in the receiver
    first_trouble: float = 0.1  # probability of trouble at a first fix
    troubling_drift: float = 3.0  # m; a smaller one counts as less trouble, by its square
    worse_accuracy: float = 1.5  # times its best lately; from this to twice this, the reported sigma suggests trouble
    least_reported_sigma: float = 0.4  # m; a better one counts as this
    accuracy_memory: float = 200.0  # s
    creep_distance: float = 1.5  # m, or reported sigmas, sideways from where the velocity leads suggest it likewise,
    creep_time: float = 6.0  # s, within this time
    creep_speed: float = 1.4  # m/s; anything faster is a step or an outlier
    reported_trouble: float = 0.8  # how much trouble either then suggests
    beside_trouble: float = 0.7  # how much a drive beside the road does, if only positions show it
    trouble_onset: float = 4.0  # s of trouble before it is remembered
    trouble_memory: float = 100.0  # s
    least_trouble: float = 0.1  # remembered trouble at which doubt begins
    full_trouble: float = 0.6  # and is complete
    doubt: float = 0.3  # the share of the probability that it then spreads over the lanes around
    doubt_with_odometry: float = 0.05
    distrust_with_odometry: float = 0.3  # of the share of off-road's probability that goes to the lanes around
    doubt_with_camera: float = 0.8  # of either
    off_road_doubt: float = 0.1  # the least share of off-road's probability, once there is any doubt
    doubt_sigma: float = 4.0  # m, how far
    doubt_off_road: float = 0.1  # odds of off-road within that share
    doubt_reach: float = 50.0  # m; a position farther from the lanes is off the road even so
    doubted_time: float = 8.0  # s that a stay off the road lasts under complete doubt
    doubted_speed: float = 2.0  # m/s; a slower move may be drift
    doubted_interval: float = 0.4  # s more of `repeat_time`
    precise_sigma: float = 0.1  # m; a receiver that reports less has RTK
    mode_change_seed: float = 1.0  # the weight of fresh hypotheses when RTK is gained, or a sensor is found faulty
    wild_first_fix: float = 0.01  # probability that a trip's first fix was wild
    seed_trouble: float = 0.9  # of the remembered trouble, as the odds of their troubled starts
    carried_error: float = 0.98  # probability that the error outlasts a short gap between trips
    carry_time: float = 1800.0  # s for which the error outlasts a gap between trips

    # The camera
    line_sigma: float = 0.18  # m, which also allows for errors that last several views
    width_sigma: float = 0.15  # m between a lane's width and the map's
    false_line_rate: float = 0.03  # at which it takes to a seam or an old line
    false_line_time: float = 3.0  # s for which it follows one
    false_line_density: float = 0.8  # 1/m, of a reading while it does
    wrong_line_type: float = 0.07  # probability
    line_type_time: float = 3.0  # s of driving for which a wrong type lasts

    # What the filter spends
    most_hypotheses: int = 80
    least_weight: float = 1e-5  # against the heaviest, after a step of 1 s
    least_calm_weight: float = 0.003  # the same while nothing casts doubt on the receiver
    least_rival: float = 1e-5  # for one that lies elsewhere than all heavier ones, which may yet prove right
    rival_distance: float = 2.0  # m
    least_branch: float = 0.005  # against a hypothesis's likeliest, likewise
    merge_distance: float = 1.8  # squared sigmas between two positions that merge
    merge_ratio: float = 4.0  # between their variances across the road,
    merge_variance: float = 0.1  # m², after this is added to both

    # When dead reckoning gives up
    lost_sigma: float = 3.0  # m across the road
    lost_probability: float = 0.25  # of the likeliest answer

    # What the sensors get slightly wrong: each one's sigma before it is learned
    speed_delay_sigma: float = 0.2  # s
    yaw_rate_delay_sigma: float = 0.15  # s
    camera_delay_sigma: float = 0.25  # s
    delay_walk: float = 0.002  # s/√s, of each delay
    camera_scale: float = 0.1  # from an error in its height or pitch
    camera_scale_walk: float = 0.002  # 1/√s
    camera_offset: float = 0.1  # m beyond the setting camera_left
    least_acceleration: float = 0.3  # m/s² that show the velocity's delay, and
    least_sideways_speed: float = 0.3  # m/s that show the camera's; anything less is mostly noise
    creeping_speed: float = 0.5  # m/s, while wheels with a dead zone report zero

    # The innovations of a sound sensor
    calibration_limit: float = 3.0  # of the sigmas above; a learned value beyond it explains no innovation
    smooth_drift: float = 0.3  # m/s at which a distrusted receiver may drift without being rough
    turn_misfit: float = 0.1  # of the turn
    axle_distance: float = 1.5  # m between the rear axle and the vehicle's reference point
    camera_move_misfit: float = 0.08  # m across the lane within a second
    camera_width_misfit: float = 0.2  # m

    # When the fixes part from the filter
    lasting_step_rate: float = 0.001  # of steps in the steady error, as when the satellites in use change
    lasting_step: float = 1.0  # m
    reset_distance: float = 4.5  # m between them, beyond the positions' roughness,
    reset_time: float = 3.0  # s for which that lasts before a fresh start
    reset_weight: float = 3.0  # of that start against the heaviest hypothesis
    reset_weight_with_camera: float = 30.0  # as the first views favour a hypothesis that knows its offset in the lane
    reset_tries: int = 3  # at twice that distance, the last of which drops all else
    proven_reset_tries: int = 7  # more, which the filter earns by agreeing with the fixes
    proving_time: float = 60.0  # s of that

    def __post_init__(self) -> None:
        parts: list[Priors | Regime | Start] = [self, *self.regimes, *self.starts]
        for part in parts:
            _check_numbers(part)
        for name in _PROBABILITIES:
            if getattr(self, name) > 1:
                raise ConfigError(f'the prior {name} is a probability, and cannot be {getattr(self, name)}')
        if self.habit_share + self.stay_share >= 1:
            raise ConfigError('the priors habit_share and stay_share must sum to less than 1')
        if not self.starts:
            raise ConfigError('the prior starts is empty')
        for name in (self.stepped_regime, *(start.regime for start in self.starts)):
            if name not in [regime.name for regime in self.regimes]:
                raise ConfigError(f"none of the prior's regimes is named {name!r}")


_PROBABILITIES = ('swerve', 'reversing', 'outlier', 'mode_change', 'step_ends', 'steady_share', 'first_trouble',
                  'doubt', 'carried_error', 'wrong_line_type', 'same_datum', 'loose_drivers', 'found_manoeuvring')
_POSITIVE = ('_time', '_length', '_size', '_pace', '_width', '_radius', '_hypotheses', '_memory', '_misfit', '_onset',
             'keeping_sway', 'steady_share', 'error_scale', 'worse_accuracy', 'creep_distance', 'mode_change_ratio')


def _check_numbers(part: Priors | Regime | Start) -> None:
    """Zero switches a prior off, but for those that divide."""
    for entry in fields(part):
        value = getattr(part, entry.name)
        is_number = isinstance(value, int) or (isinstance(value, float) and entry.type == 'float')
        divides = entry.name.endswith(_POSITIVE)
        if entry.type in ('float', 'int') and not (is_number and 0 <= value < math.inf and (value or not divides)):
            raise ConfigError(f'the prior {entry.name} is {value!r}; it must be a finite {entry.type} '
                              f'{"above" if divides else "of at least"} 0')


PRIORS = Priors()
