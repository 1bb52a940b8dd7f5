"""The lane camera's measurement model, which also judges whether the camera fits the map."""
from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING

from lane_hmm_ros import _kernel
from lane_hmm_ros.maps.lane_map import LINES
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import Moment
from lane_hmm_ros.sensors import LaneMarkings, Sensor

if TYPE_CHECKING:
    from lane_hmm_ros.model.bias.filter import Filter

LONGEST_INTERVAL = 1.0  # s that one view counts for
IN_USE = 5.0  # s after its last view
MEMORY = 20.0  # s of views by which it is judged
SWAP_INTERVAL = 10.0  # s between two tries of swapped sides
SWAP_TIME = 3.0  # s for which they must be all but certain
MOST_MISFIT = 0.7  # the share of its views that may have a false line or wrong types
PROBATION = 12.0  # s of sound views after which it is taken back; twice as long after each relapse

SWAPPED = 'the camera has left and right swapped, and is set aside'
MISFIT = 'the camera has disagreed with the map for long, and is set aside; check its clock and its mounting'


class CameraModel:
    def __init__(self, priors: Priors, compiled: _kernel.Priors, road: _kernel.Road) -> None:
        self._priors, self._compiled, self._road = priors, compiled, road
        self._last = self._swap_tried = -math.inf
        self._swap_prior = priors.swapped_camera
        self._misfit = self._mirrored = self._sound_for = 0.0
        self._judged_for, self._probation = MEMORY / 4, PROBATION
        self._distrust = 0.0  # of the receiver
        self._trial: Filter | None = None
        self.fault: str | None = None

    def __copy__(self) -> CameraModel:
        twin = object.__new__(CameraModel)
        twin.__dict__ = {**vars(self), '_trial': self._trial and copy.copy(self._trial)}
        return twin

    def update(self, mixture: _kernel.Mixture, view: LaneMarkings) -> None:
        if self.fault:
            return
        interval = min(abs(view.time - self._last), LONGEST_INTERVAL)
        fit = _kernel.update_camera(mixture, _kernel.CameraView(
            (view.left, view.right), (LINES[view.left_type], LINES[view.right_type]), interval,
            self._swap_probability(view.time) * self._witness), self._road, self._compiled)
        self._last = view.time
        self._judged_for = min(self._judged_for + interval, MEMORY)
        # With a bad receiver the filter may be astray, and then both lines seem false, or of the wrong type.
        misfit = ((1 - self._distrust) * min(max(2 * fit.false_line, 1.3 * fit.wrong_type), 1.0)
                  + self._distrust * 2 * min(fit.false_line, 1 - fit.false_line))
        self._misfit += (misfit - self._misfit) * interval / self._judged_for
        self._mirrored = self._mirrored + interval * self._witness if fit.mirrored > 0.95 else 0.0
        self._sound_for = self._sound_for + interval if fit.mirrored < 0.05 and self._misfit < 0.3 else 0.0
        if self._mirrored > SWAP_TIME or self._misfit > MOST_MISFIT:
            self.fault, self._last = SWAPPED if self._mirrored > SWAP_TIME else MISFIT, -math.inf

    def after_step(self, main: Filter, moment: Moment) -> None:
        """Try a camera that is set aside in a copy of the filter, where it does no harm."""
        self._distrust = main.gnss.trust.suspicion
        if not self.fault:
            return
        trial = self._trial
        if trial and trial.time < moment.time and trial.gnss.fixes_in_trip <= main.gnss.fixes_in_trip:
            trial.camera._distrust = self._distrust
            trial.step(moment)
            if trial.camera._sound_for > self._probation:
                main.camera = trial.camera
                main.camera._probation *= 2
            if not trial.camera.fault:
                return
            self.fault = SWAPPED if SWAPPED in (self.fault, trial.camera.fault) else MISFIT
        self._trial = None
        trial = copy.copy(main)
        trial.camera = CameraModel(self._priors, self._compiled, self._road)
        trial.camera._swap_prior, trial.camera._probation = 0.5, self._probation
        self._trial = trial

    def sensors(self, time: float) -> Sensor:
        return Sensor.CAMERA if 0 <= time - self._last < IN_USE else Sensor.NONE

    @property
    def _witness(self) -> float:
        """How much the filter's word counts against the camera."""
        return 1 - 0.8 * self._distrust

    def _swap_probability(self, time: float) -> float:
        since = abs(time - self._swap_tried)
        if since < SWAP_INTERVAL:
            return 0.0
        self._swap_tried = time
        if since < math.inf:
            return min(self._priors.swap_rate * since, self._priors.swapped_camera)
        return self._swap_prior
