"""Every prior of `bias-hmm`, by stage. docs/model.md has the equations in which they stand.

Those marked "fitted" are the output of benchmarks/trials/fit.py. The others are estimates, and give after a colon the
physical fact that their size rests on. The ones that differ between vehicles are settings of TrackerConfig instead.
"""
from __future__ import annotations

import math
from dataclasses import dataclass, fields

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.intake.limits import HEADING_SIGMA
from lane_hmm_ros.model.bias.doubt import Signs
from lane_hmm_ros.model.interface import LEAST_WEIGHT, UNCONNECTED_WEIGHT
from lane_hmm_ros.support.moved import DROPPED_PRIORS, RELEASED_PRIORS, with_dropped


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


@with_dropped(RELEASED_PRIORS, **DROPPED_PRIORS)
@dataclass(frozen=True)
class Priors:
    """A sigma is per axis. A rate is per second; the driver's are per second of driving at `full_pace` or faster."""

    # Predict
    acceleration_time: float = 1.0  # s for which an acceleration lasts: a driver's reaction time
    jerk_sigma: float = 0.5  # m/s³, which tells between sparse fixes: half a lane change's peak
    turning_radius: float = 10.0  # m, of a tight turn: a street corner's
    known_heading_sigma: float = 0.3  # rad below which dead reckoning starts: sin x = x holds to 2%
    speed_sigma: float = 0.1  # m/s: the rounding of a speed in whole km/h
    distance_walk: float = 0.027  # m/√m; fitted
    heading_walk: float = 0.0015  # rad/√s; fitted
    turn_walk: float = 0.015  # rad/√rad: a MEMS gyro's scale is good to 1 or 2%
    slip_sigma: float = 0.005  # rad between heading and velocity: the tyres' slip on a cambered road
    slip_walk: float = 0.007  # m/√m sideways: that slip, renewed every few metres
    turn_slip: float = 0.3  # m/√rad; fitted
    reversing: float = 0.03  # probability of moving off backwards: once in a trip of thirty stops
    reverse_length: float = 10.0  # m that a vehicle reverses for: two car lengths

    # What each sensor gets slightly wrong, as a sigma before it is learned
    speed_scale: float = 0.03  # the tyres' wear, pressure and size
    gyro_bias: float = 0.02  # rad/s: a MEMS gyro's degree per second
    lag_sigma: float = 0.2  # s, of any delay: a vehicle bus's or a smoothing filter's
    lag_jitter: float = 0.046  # s by which a delay, or a fix's stamp, stays uncertain; fitted
    camera_scale: float = 0.1  # a mounting height that is 15 cm off
    camera_offset: float = 0.1  # m beyond the setting camera_left: a mount placed by eye
    calibration_time: float = 15000.0  # s in which each wanders by its sigma: hours, as with the weather

    # The receiver's error. A regime is a kind of solution, and its sizes span from RTK's to a street canyon's
    regimes: tuple[Regime, ...] = (
        Regime('open sky', False, 0.6, 0.03, 4.0, 100.0, None, white=0.04),  # smoothed by the carrier
        Regime('noisy', False, 0.3, 0.2, 3.0, 100.0, None, white=0.4, velocity=0.1),  # from the code alone
        Regime('offset', True, 0.33, 0.1, 8.0, 20.0, 1000.0, white=0.0126),  # a wrong ambiguity
        Regime('drifting', True, 0.33, 0.5, 15.0, 20.0, 1000.0, white=0.005, drift_rate=0.8),  # filtered multipath
        Regime('jumping', True, 0.34, 0.7, 20.0, 10.0, 8.0, white=0.3, velocity=0.2),  # raw multipath
        Regime('skewed velocity', False, 0.1, 0.02, 1.6, 100.0, None, white=0.04, course=0.02),  # an askew IMU
    )  # the first is the one that a receiver recovers to
    starts: tuple[Start, ...] = (
        Start('open sky', 0.3, scale=0.35),  # a single-point solution overstates its error threefold
        Start('open sky', 0.6, scale=2.0),  # most receivers understate it twofold
        Start('open sky', 0.02, scale=6.0),  # and RTK float among buildings sixfold: the heavy tail
        Start('open sky', 0.08, scale=1.0, map_scale=1.0),  # a map in another datum
        Start('drifting', 0.5, scale=1.0, drift=4.0),  # a reflection adds a street's width or so
        Start('jumping', 0.5, scale=1.0, drift=6.0),
    )
    stepped_regime: str = 'offset'  # follows a step in the error
    first_trouble: float = 0.093  # probability of trouble at a first fix; fitted
    steady_share: float = 0.7  # of the reported variance is steady, and the rest drifts: atmosphere and orbits
    steady_time: float = 1500.0  # s in which the steady error walks by its size: the satellites move on by 12°
    carry_time: float = 400.0  # s for which it outlasts a gap between trips: the set in view changes
    largest_calm_sigma: float = 2.0  # m: the most that the atmosphere and the orbits cause
    precise_sigma: float = 0.1  # m: only a fixed carrier solution reports less
    size_spread: float = 0.71  # sigma of ln(size / reported sigma) for a calm receiver; fitted
    least_white: float = 0.005  # m: the carrier's own noise
    repeat_time: float = 0.9  # s; sooner fixes repeat each other's evidence: a tracking loop's 1 Hz, less jitter
    stamp_sigma: float = 0.015  # s: a host's jitter in stamping a serial message
    course_time: float = 30.0  # s for which an error of the course lasts: from one turn to the next
    drift_rate_time: float = 3.0  # s for which a smooth drift keeps its direction: the passing of a building
    error_time: float = 10.0  # s of driving over which multipath is new: the passing of a block
    largest_drift: float = 26.0  # m, the sigma that bounds it: an avenue's width between façades
    trouble_memory: float = 110.0  # s; fitted

    # Update with a fix
    calm_switch_rate: float = 0.01  # among the calm regimes: a satellite comes or goes every minute or two
    troubled_switch_rate: float = 0.066  # of any change while in trouble; fitted
    onset_rate: float = 0.00051  # from calm to troubled; fitted
    recovered_sigma: float = 0.7  # m of drift that a calm regime can take over: an open sky's error
    step_rate: float = 0.0015  # of steps in the error; fitted
    step_ends: float = 0.5  # the share of steps that end the drift: each that begins also ends
    least_step: float = 1.5  # m; a smaller one is steady: what one satellite changes under an open sky
    outlier: float = 0.015  # probability of a wild position, or velocity: a bridge or a gantry every minute
    wild_range: float = 5.0  # ln(the largest wild error / the smallest): from 2 m to a code chip's 300 m
    swerve: float = 0.007  # rate of manoeuvres beyond the process noise: a hard one every few minutes
    swerve_scale: float = 4.0  # of its sigmas: 0.4 g
    odometry_slip: float = 3e-5  # rate at which sound odometry is wrong: a skid in ten hours
    jump_rate: float = 1e-6  # of the vehicle itself: only in a spliced log, or where an unknown error ends
    mode_change_ratio: float = 2.0  # of the reported sigma, that marks a change of mode: more than a satellite makes
    mode_change: float = 0.5  # probability that the error then starts afresh: even odds
    least_acceleration: float = 0.3  # m/s² that show the velocity's delay: three times its noise over a second

    # Reset, when the fixes part from the filter
    reset_distance: float = 4.5  # m between them, beyond the positions' roughness: more than any lane's width
    reset_time: float = 3.0  # s for which that lasts: longer than the passage under a bridge
    reset_weight: float = 10.0  # of the fresh start against the heaviest hypothesis: odds that name a lane

    # Update with the camera
    line_sigma: float = 0.2  # m; fitted
    width_sigma: float = 0.2  # m between a lane's width and the map's: a painted line's width
    false_line_rate: float = 0.035  # at which it takes to a seam or an old line; fitted
    false_line_time: float = 3.0  # s for which it follows one: until that has passed out of its view
    false_line_density: float = 0.8  # 1/m, of a reading while it does: within half a metre or so of the last
    wrong_line_type: float = 0.061  # probability; fitted
    swapped_camera: float = 0.02  # probability that left and right are exchanged: one installation in fifty

    # The innovations of a sound sensor
    calibration_limit: float = 3.0  # sigmas, beyond which a learned value is a fault: the three-sigma rule
    turn_misfit: float = 0.1  # of the turn: the receiver's course cuts corners
    axle_distance: float = 1.5  # m from the rear axle to the reference point: half a wheelbase
    camera_move_misfit: float = 0.08  # m across the lane within a second: the body's roll, at the camera's height
    smooth_drift: float = 0.3  # m/s more in the receiver's motion while it is in trouble: a metre for each building

    # Branch: the driver
    full_pace: float = 7.0  # m/s; below it, things happen by the metre: a lane change takes 30 m at least
    standing_pace: float = 0.2  # of that pace, at which multipath still changes at a stop: other traffic moves
    usual_lane_width: float = 3.5  # m: road design standards
    habit_share: float = 0.25  # of the lane keeping's variance is the driver's habit: half its sigma
    stay_share: float = 0.27  # of it is fixed for one stay in a lane: as much again. The rest wanders
    wander_length: float = 51.0  # m over which the wander is new; fitted
    edge_overhang: float = 0.3  # m of the vehicle over the line, when it rides an edge: a tyre's width
    loose_drivers: float = 0.5  # the share who often ride an edge at a low speed: even odds
    loose_speed_power: float = 4.5  # of the speed, with which their odds fall: as a crash's risk does
    loose_edge_share: float = 0.8  # of a loose driver's stays: nearly all, as when passing parked cars
    tidy_edge_share: float = 0.017  # of the others' stays; fitted
    keeping_sway: float = 0.14  # m/s sideways within a lane; fitted
    changing_speed: float = 0.8  # m/s sideways in a lane change: its width in 4 to 5 s
    changing_sway: float = 0.4  # m/s about that: from 0 at its ends to 1.3 in the middle
    steering_slack: float = 1.1  # m by which a driver steers early or late; fitted
    turning_density: float = 0.15  # s/m, of the sideways speed in a turn that the map lacks; fitted
    settle_rate: float = 0.2  # from any manoeuvre into a lane: one takes 5 s
    manoeuvre_rate: float = 0.05  # from one manoeuvre to another: one in five leads to a second
    leave_rate: float = 0.0041  # from a lane into a turn, or unseen to another line; fitted
    found_manoeuvring: float = 0.28  # probability that a first fix finds the vehicle keeping no lane; fitted
    solid_crossing: float = 0.15  # of the rate of lane changes, across a solid line or toward no lane: it is forbidden
    oncoming: float = 0.03  # of the odds of settling in an oncoming lane without a lane change: it is forbidden
    overtaking_time: float = 15.0  # s that a stay there lasts: to pass a lorry at 10 km/h more
    alongside_length: float = 1000.0  # m that a stay beside the road lasts: about as long as one in a lane
    lane_lost: float = 0.05  # probability that the lane kept ends: one junction in twenty is not mapped

    # Lanes that overlap, and heights
    unlinked: float = UNCONNECTED_WEIGHT  # odds of a lane that only overlaps the one driven: as in `hmm`
    overlap_heading_sigma: float = HEADING_SIGMA  # rad: as in `hmm`
    least_fit: float = LEAST_WEIGHT  # of a heading or a height: as in `hmm`
    altitude_sigma: float = 2.0  # m: twice an ordinary horizontal error
    altitude_time: float = 3.0  # s over which its error is new: a receiver's smoothing
    same_datum: float = 0.9  # probability that the map's heights are ellipsoidal: a GNSS survey's are
    datum_sigma: float = 30.0  # m between two datums: the geoid's height, worldwide

    # Merge and prune. These trade time for accuracy, and model nothing
    most_hypotheses: int = 80
    least_weight: float = 1e-3  # against the heaviest nearby, after a step of 1 s
    least_rival: float = 1e-5  # for one that lies elsewhere than all heavier ones, and for all in trouble
    least_branch: float = 1e-3  # against a hypothesis's likeliest; below the rarest manoeuvre's rate
    merge_distance: float = 1.8  # squared sigmas between two positions that merge
    merge_ratio: float = 4.0  # between their variances across the road
    switch_interval: float = 1.9  # s between two tries of the other regimes, while nothing calls for them

    # Answer
    lane_doubt: Signs = Signs(0.42, 1.48, 2.4, 1.34, 0.76, 0.33, -1.2, -0.62, 0.03, 1.19, -1.02)  # fitted
    astray_doubt: Signs = Signs(2.49, 2.17, 1.0, 1.04, 0.52, -0.16, -0.05, -2.38, 0.11, 2.17, 0.96)  # fitted
    doubt_sigma: float = 3.6  # m over which the doubted share spreads; fitted
    doubt_off_road: float = 0.065  # odds of off-road within that share; fitted
    lost_sigma: float = 3.0  # m across the road, at which dead reckoning gives up: nearly a lane
    lost_probability: float = 0.25  # of the likeliest answer, likewise: a guess among four lanes

    def __post_init__(self) -> None:
        parts: list[Priors | Regime | Start] = [self, *self.regimes, *self.starts]
        for part in parts:
            _check_numbers(part)
        if self.habit_share + self.stay_share >= 1:
            raise ConfigError('the priors habit_share and stay_share must sum to less than 1')
        if not self.starts:
            raise ConfigError('the prior starts is empty')
        for name in (self.stepped_regime, *(start.regime for start in self.starts)):
            if name not in [regime.name for regime in self.regimes]:
                raise ConfigError(f"none of the prior's regimes is named {name!r}")


_PROBABILITIES = ('swerve', 'reversing', 'outlier', 'mode_change', 'step_ends', 'steady_share', 'first_trouble',
                  'wrong_line_type', 'swapped_camera', 'same_datum', 'loose_drivers', 'found_manoeuvring')
_POSITIVE = ('_time', '_length', '_size', '_pace', '_width', '_radius', '_hypotheses', '_memory', '_misfit',
             'keeping_sway', 'steady_share', 'mode_change_ratio', 'doubt_sigma', 'size_spread')


def _check_numbers(part: Priors | Regime | Start) -> None:
    """Zero switches a prior off, but for those that divide."""
    for entry in fields(part):
        name, value = entry.name, getattr(part, entry.name)
        is_number = isinstance(value, int) or (isinstance(value, float) and entry.type == 'float')
        divides = name.endswith(_POSITIVE)
        if entry.type in ('float', 'int') and not (is_number and 0 <= value < math.inf and (value or not divides)):
            raise ConfigError(f'the prior {name} is {value!r}; it must be a finite {entry.type} '
                              f'{"above" if divides else "of at least"} 0')
        if name in _PROBABILITIES and value > 1:
            raise ConfigError(f'the prior {name} is a probability, and cannot be {value}')
        if entry.type == 'Signs' and not (isinstance(value, Signs) and math.isfinite(sum(value))):
            raise ConfigError(f'the prior {name} is {value!r}; it must be Signs of finite weights')


PRIORS = Priors()
