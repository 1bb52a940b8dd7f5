"""The lane camera's measurement model, which also judges whether the camera fits the map."""
from __future__ import annotations

import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.maps.lane_map import LINES
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.sensors import LaneMarkings, Sensor

LONGEST_INTERVAL = 1.0  # s that one view counts for
IN_USE = 5.0  # s after its last view
MEMORY = 20.0  # s of views by which it is judged
SWAP_INTERVAL = 10.0  # s between two tries of swapped sides
FIRST_REST, LONGEST_REST = 30.0, 480.0  # s set aside before the next trial; it doubles

SWAPPED = 'the camera has left and right swapped, and is set aside'
MISFIT = 'the camera has disagreed with the map for long, and is set aside'


class CameraModel:
    def __init__(self, priors: Priors, compiled: _kernel.Priors, road: _kernel.Road) -> None:
        self._priors, self._compiled, self._road = priors, compiled, road
        self._last = self._swap_tried = self._rests_until = -math.inf
        self._rest = FIRST_REST
        self._misfit = self._mirrored = self._sound_for = 0.0
        self.fault: str | None = None

    def update(self, mixture: _kernel.Mixture, view: LaneMarkings) -> None:
        if 0 < self._rests_until - view.time <= self._rest:
            return
        interval = min(abs(view.time - self._last), LONGEST_INTERVAL)
        fit = _kernel.update_camera(mixture, _kernel.CameraView(
            (view.left, view.right), (LINES[view.left_type], LINES[view.right_type]), interval,
            self._swap_probability(view.time)), self._road, self._compiled)
        self._last = view.time
        self._misfit += (max(fit.false_line, fit.wrong_type) - self._misfit) * interval / MEMORY
        self._mirrored = self._mirrored + interval if fit.mirrored > 0.95 else 0.0
        self._sound_for = self._sound_for + interval if fit.mirrored < 0.05 and self._misfit < 0.25 else 0.0
        if self._mirrored > IN_USE or self._misfit > 0.45:
            self._rest = min(2 * self._rest, LONGEST_REST) if self.fault else FIRST_REST
            self.fault = SWAPPED if self._mirrored > IN_USE else MISFIT
            self._rests_until, self._swap_tried, self._last = view.time + self._rest, -math.inf, -math.inf
            self._misfit, self._mirrored = min(self._misfit, 0.35), 0.0
        elif self._sound_for > MEMORY:
            self.fault = None

    def sensors(self, time: float) -> Sensor:
        return Sensor.CAMERA if 0 <= time - self._last < IN_USE else Sensor.NONE

    def _swap_probability(self, time: float) -> float:
        since = abs(time - self._swap_tried)
        if since < SWAP_INTERVAL:
            return 0.0
        self._swap_tried = time
        if since < math.inf:
            return min(self._priors.swap_rate * since, self._priors.swapped_camera)
        return 0.5 if self.fault == SWAPPED else self._priors.swapped_camera
