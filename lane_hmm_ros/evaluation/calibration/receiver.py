"""What a reference shows of the receiver: its delays, its antenna's place, and its error."""
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration.findings import Finding
from lane_hmm_ros.evaluation.calibration.path import ReferencePath
from lane_hmm_ros.evaluation.calibration.regression import LEAST_SAMPLES, Unknown, regress
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.observer import Observer
from lane_hmm_ros.maps.lane import Points
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import PRIORS

DELAY_SIGMA = 0.3  # s, of any delay before it is measured
ARM_SIGMA = 1.5  # m, likewise: half a car
_MULTIPATH, _MULTIPATH_RATIO = 4.0, 6.0  # an error above both, in m and in lower quartiles, is multipath
_CITY_SHARE = 0.05  # with more multipath than this, the drive has led among buildings
_MEDIAN_OF_RAYLEIGH = math.sqrt(2 * math.log(2))  # in sigmas
_MEDIAN_COST = 1.44  # the sigma of a median of such errors, against that of their root mean square
_DRIFT_SPAN = 10  # samples

_CLEAR = 3.0  # sigmas, from which a finding is worth advice
_WORDS = {'fix_delay': ('the fixes are stamped {:.2f} s', 'late', 'early'),
          'antenna_forward': ('the antenna is {:.2f} m', 'ahead of the reference point', 'behind the reference point'),
          'antenna_left': ('the antenna is {:.2f} m', 'left of the centre line', 'right of the centre line')}


class Receiver:
    """About one a second of the fixes that the tracker accepts, while the vehicle drives on the path."""

    def __init__(self, lane_map: LaneMap, fixes: Sequence[Fix], path: ReferencePath, config: TrackerConfig) -> None:
        self._path, self._config = path, config
        fixes = sorted(fixes, key=lambda fix: fix.time)
        self.fixes = [fixes[number] for number in path.driving([fix.time for fix in fixes])]
        observer = Observer(lane_map, replace(config, position_sigma_factor=1.0), warn=lambda _: None)
        seen = list(map(observer.observe, self.fixes))
        self._times = np.array([each.time for each in seen])
        self._positions = np.array([each.antenna for each in seen])
        self._velocities = np.array([complex(*each.velocity or (math.nan, math.nan)) for each in seen])
        self._sigmas = np.array([
            each.position_covariance.sigma if fix.position_covariance and fix.position_covariance.is_valid else math.nan
            for fix, each in zip(self.fixes, seen, strict=True)])

    def place(self) -> list[Finding]:
        """fix(t) = p(t − delay) + R(ψ) arm + a steady error + one that drifts"""
        def residuals(delay: float, forward: float, left: float, x: float, y: float) -> Floats:
            return _rows(self._positions - self._path.at(self._times - delay, complex(forward, left)) - complex(x, y))

        config, steady = self._config, Unknown(0.0, PRIORS.largest_calm_sigma)
        return regress(residuals, self._times, {
            'fix_delay': Unknown(config.fix_delay, DELAY_SIGMA),
            'antenna_forward': Unknown(config.antenna_forward, ARM_SIGMA),
            'antenna_left': Unknown(config.antenna_left, ARM_SIGMA), 'x': steady, 'y': steady})

    def velocity_delay(self, placed: TrackerConfig, delay_sigma: float) -> list[Finding]:
        def residuals(delay: float) -> Floats:
            true = self._path.velocity(self._times - placed.fix_delay - delay, placed.antenna_arm)
            return _rows(self._velocities - true)

        return regress(residuals, self._times,
                       {'velocity_delay': Unknown(placed.velocity_delay, DELAY_SIGMA, delay_sigma)})

    def has_multipath(self, placed: TrackerConfig) -> bool:
        """Whether the drive has led among buildings."""
        return bool(len(self._times) and _is_multipath(self._errors(placed)).mean() > _CITY_SHARE)

    def error(self, placed: TrackerConfig) -> Iterator[Finding]:
        """The error without multipath, which the filter models apart. It is taken for a Gauss-Markov process, whose
        variogram is 2σ² (1 − exp(−T/τ)) above that of the white noise."""
        errors = self._errors(placed)
        if len(errors) < LEAST_SAMPLES + _DRIFT_SPAN:
            return
        is_calm = np.isfinite(errors) & (np.convolve(_is_multipath(errors), np.ones(_DRIFT_SPAN), 'same') == 0)
        errors, times, sigmas = errors[is_calm], self._times[is_calm], self._sigmas[is_calm]
        if len(errors) < LEAST_SAMPLES + _DRIFT_SPAN or not (size := _sigma(errors)):
            return
        (step, near), (span, far) = ((np.median(times[k:] - times[:-k]), _sigma(errors[k:] - errors[:-k]) ** 2)
                                     for k in (1, _DRIFT_SPAN))
        time = (step - span) / math.log1p(-np.clip((far - near) / max(2 * size**2 - near, 1e-9), 1e-4, 0.99))
        independent = step / max(time, placed.bias_time)  # of each sample; a short drive may understate the time
        yield Finding('bias_time', time, _MEDIAN_COST / math.sqrt(independent * len(errors)))
        for name, scaled in (('position_sigma_factor', np.abs(errors) / sigmas),
                             ('default_position_sigma', np.where(np.isnan(sigmas), np.abs(errors), np.nan))):
            if len(known := scaled[np.isfinite(scaled)]) >= LEAST_SAMPLES:
                yield Finding(name, _sigma(known), _MEDIAN_COST / 2 / math.sqrt(max(independent * len(known), 1)))

    def _errors(self, placed: TrackerConfig) -> Points:
        return np.asarray(self._positions - self._path.at(self._times - placed.fix_delay, placed.antenna_arm))


def clock_advice(place: Sequence[Finding]) -> str | None:
    """What to tell the user if the delay is too long to be a receiver's latency."""
    if not place or place[0].is_in_range:
        return None
    delay = place[0].value
    return (f'the fixes are stamped {abs(delay):.2f} s {"later" if delay > 0 else "earlier"} than the reference, so '
            f'the two have different clocks; add {delay:.2f} to --time-offset')


def _is_multipath(errors: Points) -> NDArray[np.bool_]:
    sizes = np.nan_to_num(np.abs(errors))
    return sizes > max(_MULTIPATH, _MULTIPATH_RATIO * np.percentile(sizes, 25))


def _rows(vectors: Points) -> Floats:
    return np.array([vectors.real, vectors.imag])


def _sigma(errors: Points | Floats) -> float:
    """Per axis, by the median, which multipath does not sway."""
    return float(np.median(np.abs(errors))) / _MEDIAN_OF_RAYLEIGH


def advice(lane_map: LaneMap, fixes: Sequence[Fix], reference: Reference, config: TrackerConfig) -> str | None:
    """What `evaluate` says of a delay or an offset that the config does not allow for."""
    place = Receiver(lane_map, fixes, ReferencePath.of(reference), config).place()
    if clocks := clock_advice(place):
        return f'{clocks.capitalize()}. Then `lane-hmm calibrate` finds what is left.'
    seen = [_in_words(each) for each in place
            if abs(each.value - getattr(config, each.name)) > max(_CLEAR * each.sigma, each.parameter.tolerance)]
    return (f'By this reference, {", and ".join(seen)}. `lane-hmm calibrate` writes a parameter file that allows for '
            'that.') if seen else None


def _in_words(finding: Finding) -> str:
    subject, positive, negative = _WORDS[finding.name]
    return f'{subject.format(abs(finding.value))} {positive if finding.value > 0 else negative}'
