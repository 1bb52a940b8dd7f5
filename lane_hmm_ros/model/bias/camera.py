"""The lane camera's measurement model, and its innovations: its move across the lane, and the lane's width."""
import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.intake.legs import SHORTEST_LEG, Leg
from lane_hmm_ros.intake.limits import FAULT_TIME
from lane_hmm_ros.maps.lane_map import LINES
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.sensors import Innovation, LaneMarkings, move_between
from lane_hmm_ros.support.checkpoint import Checkpointed

GOOD_LEG = 0.25  # m/s, of its sigma


class CameraModel(Checkpointed):
    def __init__(self, priors: Priors, compiled: _kernel.Priors, road: _kernel.Road) -> None:
        self._priors, self._compiled, self._road = priors, compiled, road
        self._last = LaneMarkings(-math.inf)
        self._normal, self._sideways, self._sigma = 0j, 0.0, 0.0
        self.line_types = 0.0  # a sign for the doubt
        self._begin_span()

    def _begin_span(self) -> None:
        self._span = self._seen = self._reckoned = self._change = self._bend = 0.0
        self._normals = 0j
        self._widths: tuple[float, list[float]] | None = None  # the last that it saw, and the map's there

    def update(self, mixture: _kernel.Mixture, view: LaneMarkings, is_in_use: bool) -> None:
        before, normal_before, sideways_before = self._last, self._normal, self._sideways
        forecast = _kernel.forecast_camera(mixture, self._road, self._compiled)
        normal, self._sideways, self._sigma, widths, is_marked = forecast
        interval, self._last, self._normal = abs(view.time - before.time), view, complex(*normal)
        lines = LINES[view.left_type], LINES[view.right_type]
        has_types = is_marked and lines != (LINES[None],) * 2
        self.line_types = max(float(has_types), self.line_types * math.exp(-interval / self._priors.error_time))
        if is_in_use:
            seen = _kernel.CameraView((view.left, view.right), lines, min(interval, SHORTEST_LEG))
            _kernel.update_camera(mixture, seen, self._road, self._compiled)
        if widths and normal_before and (move := move_between(before, view)) is not None:
            self._span += interval
            self._seen += move
            self._reckoned += (sideways_before + self._sideways) * interval / 2
            self._change += self._sideways - sideways_before
            self._normals += (normal_before + self._normal) * interval / 2
            self._bend += abs(self._normal - normal_before)
            if view.left is not None and view.right is not None:
                self._widths = view.left + view.right, widths

    def innovations(self, leg: Leg | None, has_gyro: bool, learned: _kernel.Calibration) -> list[Innovation]:
        """Since the last ones. The filter's sideways speed follows the camera itself, the more so without a gyro. So a
        good leg of the receiver takes its place."""
        priors, span, found = self._priors, self._span, []
        if not leg and span < SHORTEST_LEG:
            return []
        (scale, _), (delay, delay_sigma) = learned.camera_scale, learned.camera_delay
        if span > SHORTEST_LEG / 2 and (has_gyro or leg):
            expected, sigma = self._reckoned, self._sigma * span
            if leg and (not has_gyro or leg.sigma < GOOD_LEG):  # on a bend, its time must match that of the views
                expected = (leg.velocity * self._normals.conjugate()).real
                sigma = leg.sigma * span + abs(leg.velocity) * self._bend * (0.1 + abs(leg.end - leg.start - span) / 2)
            sigma = math.hypot(priors.camera_move_misfit, sigma, delay_sigma * self._change)
            found.append(Innovation(self._seen / scale, expected - delay * self._change, sigma, is_held=not self._seen))
        if self._widths:
            seen = self._widths[0] / scale
            width = min(self._widths[1], key=lambda each: abs(each - seen))
            found.insert(0, Innovation(seen - width, 0.0, max(priors.width_sigma, priors.camera_move_misfit),
                                       min(span / priors.false_line_time, 1.0), not self._seen))
        self._begin_span()
        return found

    def sees(self, time: float) -> bool:
        return 0 <= time - self._last.time < FAULT_TIME
