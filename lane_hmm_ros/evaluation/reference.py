"""A reference receiver's log, as the truth at any time that it covers."""
import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np

from lane_hmm_ros.config import TrackerConfig, check_settings, setting
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.evaluation.truth import Truth, truth_at
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.limits import MOVING_SPEED
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps.lane_map import LaneMap

SHARED = 'shared'

_SAME_TIME = 0.002  # s; receivers round the time of one epoch differently
_LONGEST_ARM = 50.0  # m

_Facts = tuple[Truth, tuple[float, float] | None]


@dataclass(frozen=True)
class TruthSettings:
    max_gap: float = setting(
        1.5, 'Fixes in a longer gap of the reference are not scored; shorter gaps are interpolated (s).',
        limits=(0.0, 60.0))
    time_offset: float = setting(
        0.0, "Added to the reference's times, if the two logs are on different clocks (s).", limits=(-1e10, 1e10))
    any_quality: bool = setting(False, 'Also use epochs of the reference that it does not call RTK-fixed.')
    truth_antenna: str = setting(
        SHARED, "FORWARD,LEFT of the reference's positions from the vehicle's reference point (m), unless it shares "
        "the receiver's antenna.")

    def __post_init__(self) -> None:
        check_settings(self)
        self.arm(TrackerConfig())

    def arm(self, config: TrackerConfig) -> complex:
        """From the vehicle's reference point to the reference's antenna, as forward + i left."""
        if self.truth_antenna == SHARED:
            return config.antenna_arm
        with contextlib.suppress(ValueError):
            forward, left = map(float, str(self.truth_antenna).split(','))
            if math.hypot(forward, left) < _LONGEST_ARM:
                return complex(forward, left)
        raise ConfigError(f'truth_antenna is {self.truth_antenna!r}; write FORWARD,LEFT in metres, or {SHARED}')


_DEFAULTS = TruthSettings()


class Reference:
    """By default both receivers share one antenna, as in the paper. Raises LogError if no epoch is usable."""

    def __init__(self, lane_map: LaneMap, fixes: Iterable[Fix], config: TrackerConfig,
                 settings: TruthSettings = _DEFAULTS) -> None:
        self._map = lane_map
        self._observer = Observer(lane_map, config, warn=lambda _: None)
        epochs = sorted(map(self._observer.observe, _trusted(fixes, settings.any_quality)), key=lambda e: e.time)
        self.arm, self._receiver_arm = settings.arm(config), config.antenna_arm
        rows = np.array([(epoch.time + settings.time_offset, *epoch.position, math.nan if epoch.z is None else epoch.z)
                         for epoch in epochs])
        rows = rows[np.append(True, np.diff(rows[:, 0]) > _SAME_TIME)]
        self._runs = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > settings.max_gap + _SAME_TIME) + 1)
        self.spans = [(run[0, 0], run[-1, 0]) for run in self._runs]  # the times that it covers

    def truth_for(self, fixes: Sequence[Fix], facing: Sequence[float | None] | None = None) -> list[_Facts | None]:
        """For each fix, the truth and the fix's error, if it has a position; None where the reference has a gap.

        Positions alone do not show that a vehicle reverses. `facing`, a rough heading for each fix, does.
        """
        poses = self.require_cover(fixes)
        return [None if math.isnan(pose[0]) else self._truth(fix, rough, *pose)
                for fix, rough, pose in zip(fixes, facing or [None] * len(fixes), poses.tolist(), strict=True)]

    def require_cover(self, fixes: Sequence[Fix]) -> Floats:
        """The `poses` at these fixes. Raises LogError if none is known."""
        times = np.array([fix.time for fix in fixes])
        poses = self.poses(times)
        if np.isnan(poses[[not fix.defect for fix in fixes], 0]).all():
            raise LogError(f'the reference covers no fix: the log runs {_span(times.min(), times.max())}, '
                           f'the reference {_span(self.spans[0][0], self.spans[-1][1])}')
        return poses

    def _truth(self, fix: Fix, facing: float | None, x: float, y: float, z: float, course: float) -> _Facts:
        reverses = facing is not None and math.cos(facing - course) < 0
        heading = None if math.isnan(course) else course + math.pi * reverses
        vehicle = complex(x, y) - self._observer.in_map(self.arm, x, y, heading)
        truth = truth_at(self._map, fix.time, vehicle.real, vehicle.imag, heading, None if math.isnan(z) else z)
        if fix.defect:
            return truth, None
        antenna = complex(x, y) + self._observer.in_map(self._receiver_arm - self.arm, x, y, heading)
        error = self._observer.observe(fix).antenna - antenna
        return truth, (error.real, error.imag)

    def poses(self, times: Floats) -> Floats:
        """Rows of the antenna's x, y, z and course, with NaN for what is unknown."""
        poses = np.full((len(times), 4), np.nan)
        order = np.argsort(times)
        ordered = times[order]
        for run in self._runs:
            first, last = np.searchsorted(ordered, [run[0, 0] - _SAME_TIME, run[-1, 0] + _SAME_TIME])
            if last > first:
                poses[order[first:last]] = _interpolated(run, ordered[first:last])
        return poses


def _trusted(fixes: Iterable[Fix], any_quality: bool) -> list[Fix]:
    """The RTK-fixed epochs, or all if the log says nothing of their kind."""
    usable = [fix for fix in fixes if not fix.defect]
    if not usable:
        raise LogError('the reference holds no usable fix')
    kinds = {fix.quality for fix in usable} - {Quality.UNKNOWN}
    if any_quality or not kinds:
        return usable
    if Quality.RTK_FIXED not in kinds:
        raise LogError(f'the reference has no RTK-fixed epoch, only {", ".join(sorted(kind.value for kind in kinds))}; '
                       'to trust it anyway, give --any-quality')
    return [fix for fix in usable if fix.quality is Quality.RTK_FIXED]


def _interpolated(run: Floats, times: Floats) -> Floats:
    """Cubic, because a chord between epochs 1 s apart cuts a turn by up to 0.4 m."""
    from scipy.interpolate import CubicHermiteSpline

    if len(run) == 1:
        return np.tile([*run[0, 1:], np.nan], (len(times), 1))
    epochs, track, elapsed = run[:, 0] - run[0, 0], run[:, 1:3], times - run[0, 0]
    spline = CubicHermiteSpline(epochs, track, np.gradient(track, epochs, axis=0, edge_order=2 if len(run) > 2 else 1))
    east, north = spline(elapsed, 1).T
    last_moving = np.maximum.accumulate(np.where(np.hypot(east, north) > MOVING_SPEED, np.arange(len(times)), -1))
    course = np.where(last_moving >= 0, np.arctan2(north, east)[last_moving], np.nan)
    return np.column_stack([spline(elapsed), np.interp(elapsed, epochs, run[:, 3]), course])


def _span(start: float, end: float) -> str:
    if 1e8 < start <= end < 1e10:
        first, last = (f'{datetime.fromtimestamp(time, timezone.utc):%Y-%m-%d %H:%M:%S}' for time in (start, end))
        return f'from {first} to {last} UTC'
    return f'from {start:.3f} to {end:.3f} s'
