"""What a reference shows of the wheels, the gyro, the camera and the driver. The path is on the fixes' clock."""
import math
from collections.abc import Iterator, Sequence

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration.findings import Finding
from lane_hmm_ros.evaluation.calibration.path import LEG, ReferencePath
from lane_hmm_ros.evaluation.calibration.receiver import ARM_SIGMA, DELAY_SIGMA
from lane_hmm_ros.evaluation.calibration.regression import MEDIAN_OF_NORMAL, Unknown, regress
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.truth import truth_at
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.limits import STEERING_SPEED
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import PRIORS
from lane_hmm_ros.sensors import LaneMarkings, Odometry

_NOT_AVAILABLE = 1000.0  # in any unit; a larger value is a CAN bus's code for no signal
_GAIN_SIGMA = 0.3  # wide, so that a wrong unit shows as one
_LEAD = Unknown(PRIORS.axle_distance / 2, PRIORS.axle_distance / 2)  # m from the rear axle to the reference point
_SIDE_SLIP = 0.004  # rad per m/s² by which a vehicle points into a bend
_COURSE_NOISE = 0.03  # rad, of a path's in a tight turn
_STAY = 20.0  # s of driving after which the lateral offset is an independent sample
_TURN_LEGS = 8  # over fewer, the reference's smoothing of turns would look like a scale error
_ENDS = np.array([[-0.5], [0.5]])
_SPREAD = np.linspace(-0.4, 0.4, 5)[:, None] * LEG  # a course is the mean over a leg, so a heading must be too


class _Signal:
    """One field of a sensor's samples, in the order of time."""

    def __init__(self, samples: Sequence[Odometry], name: str) -> None:
        times, values = np.array([(each.time, getattr(each, name)) for each in samples], float).reshape(-1, 2).T
        is_number = np.abs(values) < _NOT_AVAILABLE
        self.times, first = np.unique(times[is_number], return_index=True)
        values = values[is_number][first]
        steps = np.diff(self.times, prepend=self.times[:1])
        is_gap = steps > 1.5 * LEG
        # A second integral, of the gaps, rides along as the imaginary part.
        self._totals = np.cumsum(steps * np.where(is_gap, 1j, (values + np.roll(values, 1)) / 2))

    def integral(self, start: Floats, end: Floats) -> Floats:
        if not len(self.times):
            return start * np.nan
        total = np.diff(np.interp([start, end], self.times, self._totals, math.nan, math.nan), axis=0)[0]
        return np.asarray(np.where(total.imag > 0, np.nan, total.real))


class Vehicle:
    def __init__(self, lane_map: LaneMap, path: ReferencePath, config: TrackerConfig, delay_sigma: float) -> None:
        """`delay_sigma` is that of the fixes' clock against the reference's."""
        self._map, self._path, self._config, self._delay_sigma = lane_map, path, config, delay_sigma
        self._times = path.times[path.driving(path.times)]
        self._lanes = path.in_lanes(lane_map)

    def wheels(self, odometry: Sequence[Odometry]) -> list[Finding]:
        """|∫u(t + delay)| = gain × the distance + the turn × the wheels' place to the side"""
        speed, path, times = _Signal(odometry, 'speed'), self._path, self._times
        points = np.array([path.at(times + offset) for offset in np.linspace(-LEG / 2, LEG / 2, 5)])
        distance, turn = np.abs(np.diff(points, axis=0)).sum(axis=0), path.turn(times)

        def residuals(delay: float, gain: float, aside: float) -> Floats:
            return np.asarray(np.abs(speed.integral(*(times + delay + LEG * _ENDS))) - gain * distance - aside * turn)

        return _inverted(regress(residuals, times, {
            **self._delay('speed_delay'), 'speed_factor': Unknown(1 / self._config.speed_factor, _GAIN_SIGMA),
            'aside': Unknown(0.0, ARM_SIGMA)}), 'speed_factor')

    def gyro(self, odometry: Sequence[Odometry]) -> list[Finding]:
        """factor × ψ(t + delay + lead/v) = the course + b t, in differences over a few legs.

        A point ahead of the rear axle turns in early. Slipping tyres turn in late, which looks like a delay."""
        yaw_rate, path, times = _Signal(odometry, 'yaw_rate'), self._path, self._times
        ends = times + LEG * _TURN_LEGS * _ENDS
        turn = path.turn(ends[0] + LEG * np.arange(0.5, _TURN_LEGS)[:, None]).sum(axis=0)
        speeds = np.abs(path.velocity(ends)).clip(STEERING_SPEED)

        def residuals(delay: float, factor: float, bias: float, lead: float) -> Floats:
            start, end = ends + delay + lead / speeds
            measured = yaw_rate.integral(start + _SPREAD, end + _SPREAD).mean(axis=0)
            return np.asarray(factor * measured - turn - bias * (end - start))

        slip = _SIDE_SLIP * float(np.abs(path.velocity(times)).mean())
        return regress(residuals, times, {
            **self._delay('yaw_rate_delay', slip),
            'yaw_rate_factor': Unknown(self._config.yaw_rate_factor, _GAIN_SIGMA),
            'bias': Unknown(0.0, PRIORS.gyro_bias), 'lead': _LEAD}, _COURSE_NOISE)

    def camera(self, markings: Sequence[LaneMarkings]) -> list[Finding]:
        """left, right = gain × (w/2 ∓ (y(t − delay) + camera_left + the map's shift across the lane))"""
        path, config = self._path, self._config
        views = np.array([view[:3] for view in markings], np.float64).reshape(-1, 3)
        views[:, 1:][(views[:, 1:] == 0) | (np.abs(views[:, 1:]) > _NOT_AVAILABLE)] = np.nan
        views = views[np.isfinite(views[:, 1:]).any(axis=1)]
        if not len(views := views[path.driving(views[:, 0])]):
            return []
        times, seen = views[:, 0], views[:, 1:].T
        offsets, widths = path.in_lanes(self._map, config.camera_forward) if config.camera_forward else self._lanes
        normals = 1j * path.read(path.directions, times)

        def residuals(delay: float, gain: float, left: float, x: float, y: float) -> Floats:
            offset = path.read(offsets, times - delay) + left + x * normals.real + y * normals.imag
            return np.asarray(seen - gain * (path.read(widths, times - delay) / 2 + [[-1], [1]] * offset))

        shift = Unknown(0.0, max(config.map_sigma, 0.01))
        return _inverted(regress(residuals, times, {
            **self._delay('camera_delay'), 'camera_factor': Unknown(1 / config.camera_factor, _GAIN_SIGMA),
            'camera_left': Unknown(config.camera_left, ARM_SIGMA), 'x': shift, 'y': shift}), 'camera_factor')

    def driver(self) -> Iterator[Finding]:
        path, times = self._path, self._times
        offsets, before, after = (path.read(self._lanes[0], times + shift) for shift in (0, -LEG / 2, LEG / 2))
        kept = np.abs(offsets[np.isfinite(offsets) & (np.abs(after - before) / LEG < PRIORS.changing_speed / 2)])
        if len(kept) * LEG > _STAY and (stray := float(np.median(kept)) / MEDIAN_OF_NORMAL):
            yield Finding('lane_keeping_sigma', stray, 1.17 / math.sqrt(len(kept) * LEG / _STAY))  # a median's sigma
        points, velocities = path.at(times), path.velocity(times)
        truth = [truth_at(self._map, time, point.real, point.imag, course)
                 for time, point, course in zip(times.tolist(), points.tolist(), np.angle(velocities), strict=True)]
        if changes := score_lane_changes(self._map, truth, [true.lane_id for true in truth]).driven:
            paces = np.minimum(np.abs(velocities) / PRIORS.full_pace, 1.0)[np.isfinite(offsets)]
            yield Finding('lane_change_interval', float(paces.sum() * np.median(np.diff(times))) / changes,
                          1 / math.sqrt(changes))

    def _delay(self, name: str, own_sigma: float = 0.0) -> dict[str, Unknown]:
        return {name: Unknown(getattr(self._config, name), DELAY_SIGMA, math.hypot(self._delay_sigma, own_sigma))}


def _inverted(findings: Sequence[Finding], factor: str) -> list[Finding]:
    """Noise in a regressor biases its coefficient low. So a noisy sensor's gain is fitted, and inverted here."""
    return [Finding(name, 1 / (value or 1e-9), sigma / (value**2 or 1e-9)) if name == factor
            else Finding(name, value, sigma) for name, value, sigma in findings]
