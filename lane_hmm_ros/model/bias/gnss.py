"""The receiver's measurement model: what the kernel is told of each fix, and when the vehicle is looked for anew."""
import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.intake.epoch import EXACT, Increment, Observation
from lane_hmm_ros.intake.legs import LONGEST_LEG, SHORTEST_LEG
from lane_hmm_ros.intake.limits import FAULT_TIME, MAX_BRAKING, MOVING_SPEED, STEERING_SPEED, STOPPED_SPEED
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.interface import LONGEST_COAST
from lane_hmm_ros.support.checkpoint import Checkpointed

FAR_FIX = 0.25  # the least that a fix beyond all multipath, which may be a brief fault, counts for toward a reset


class GnssModel(Checkpointed):
    def __init__(self, config: TrackerConfig, priors: Priors, compiled: _kernel.Priors,
                 index: _kernel.LaneIndex) -> None:
        self._priors, self._compiled, self._index = priors, compiled, index
        self._lag_variance = (config.max_acceleration * math.hypot(priors.lag_sigma, config.velocity_delay)) ** 2
        self._last: Observation | None = None
        self._acceleration = 0j  # east + i north
        self._usual_sigma = self._switched = 0.0  # of the receiver's present mode; when regimes were last tried
        self._agreed = self._parted = self._lost = 0.0  # s with the fixes; apart since the last reset; and far apart
        self._heard = self._driven = 0.0  # when the last fix came, and the metres since its position was new
        self.fixes_in_trip = self.resets = self._resets_in_line = 0
        self.is_misled = False  # by a sensor that has just been found faulty
        self.precision, self.has_velocity = 0.0, False

    def change_map(self, change: MapChange) -> None:
        self._index, self._last = change.new.index, self._last and change.observation(self._last)

    def is_starting(self, odometry: Increment | None, duration: float) -> bool:
        """Whether the vehicle has to be found anew."""
        if duration > LONGEST_COAST and not odometry:
            self.fixes_in_trip = 0
        return self.fixes_in_trip == 0

    def check_repeat(self, fix: Observation, odometry: Increment | None) -> bool:
        """The last position again, though the wheels have driven on: some receivers fill an outage so. Call it once
        for each fix."""
        heard, self._heard, speed = self._heard, fix.time, abs(odometry.speed) if odometry else 0.0
        if not (self._last and self.fixes_in_trip) or abs(fix.antenna - self._last.antenna) > 1e-6:
            self._driven = 0.0
            return False
        self._driven += speed * (fix.time - heard) * (speed > STOPPED_SPEED)
        return bool(odometry) and self._driven >= fix.cell and (
            speed > STEERING_SPEED or self._driven > self._priors.usual_lane_width)

    def update(self, mixture: _kernel.Mixture, observation: Observation, odometry: Increment | None,
               roughness: float) -> None:
        """`roughness` is that of the positions, in metres."""
        priors, time = self._priors, observation.time
        interval, is_reset = time - self._last.time if self._last else 0.0, False
        if self.fixes_in_trip == 0:  # what a trip of a few seconds took for the error may have been its driver
            carried = math.exp(-abs(interval) / priors.carry_time - priors.error_time / max(self._agreed, 1e-9))
            if carried < priors.least_branch or interval < FAULT_TIME:
                mixture.clear()
                self._last, interval, self._resets_in_line = None, 0.0, 0
            fix, previous_sigma = self._fix(observation, interval, odometry)
            carried *= 1 - priors.mode_change if previous_sigma else 1
            _kernel.carry_over(mixture, fix, self._compiled)
            weight, self._agreed = (1 - carried) / carried if mixture else 1.0, 0.0
        else:
            fix, previous_sigma = self._fix(observation, interval, odometry)
            _kernel.update_fix(mixture, fix, self._compiled)
            # RTK, or the exclusion of a faulty sensor, may end a lock on a wrong lane.
            gains_rtk = not odometry and self._usual_sigma < min(previous_sigma or 0.0, priors.precise_sigma)
            is_reset = bool(weight := self._reset_weight(mixture, observation, interval, roughness))
            weight = (weight or gains_rtk * priors.reset_weight or float(self.is_misled)) if mixture else 1.0
        if weight:
            _kernel.seed(mixture, fix, weight, is_reset, self._compiled)
            self._switched, self._parted, self.is_misled = time, 0.0, False
        self._last = observation
        self.fixes_in_trip += 1

    def _fix(self, observation: Observation, interval: float,
             odometry: Increment | None) -> tuple[_kernel.Fix, float | None]:
        priors = self._priors
        time, (x, y), covariance, velocity, noise, z, _, arm, rounding, stamp_sigma, _ = observation
        samples = interval / priors.repeat_time if 0 < interval < priors.repeat_time else 1.0
        if rounding is not EXACT:
            rounding = Covariance(*(each / samples for each in rounding))
            if observation.cell > priors.usual_lane_width:  # along a line of the grid, it is a steady error of a lane
                covariance = observation.whole_covariance
        sigma = covariance.sigma
        if velocity and self.fixes_in_trip == 0:  # it may trail an acceleration that nothing shows yet
            noise = noise._replace(xx=noise.xx + self._lag_variance, yy=noise.yy + self._lag_variance)
        previous_sigma = self._change_of_mode(sigma, interval)
        self.precision, self.has_velocity = 1 - sigma**2 / (sigma**2 + priors.precise_sigma**2), velocity is not None
        switch_interval = 0.0
        if not 0 < time - self._switched < priors.switch_interval:
            switch_interval, self._switched = max(min(time - self._switched, priors.switch_interval), interval), time
        jump = priors.outlier if self.fixes_in_trip == 1 else 0.0 if odometry else priors.jump_rate * interval
        timing = max(stamp_sigma, priors.stamp_sigma) if odometry else stamp_sigma
        return _kernel.Fix((x + arm[0], y + arm[1]), covariance, velocity, noise, self._accelerate(velocity, interval),
                           z, arm, interval, switch_interval, jump, timing, samples, previous_sigma,
                           rounding), previous_sigma

    def _accelerate(self, velocity: tuple[float, float] | None, interval: float) -> tuple[float, float]:
        """As far as the acceleration stands out from the noise, which would pass for a negative delay."""
        if velocity and self._last and self._last.velocity and 0 < interval <= LONGEST_LEG:
            change = complex(*velocity) - complex(*self._last.velocity)
            self._acceleration += (change - self._acceleration * interval) / max(interval, self._priors.repeat_time)
        else:
            self._acceleration = 0j
        is_clear = self._priors.least_acceleration < abs(self._acceleration) < MAX_BRAKING
        return (self._acceleration.real, self._acceleration.imag) if is_clear else (0.0, 0.0)

    def _reset_weight(self, mixture: _kernel.Mixture, fix: Observation, interval: float, roughness: float) -> float:
        """Of a fresh start, once smooth fixes, less their steady error, have lain far from the filter for long.

        Multipath can rest metres off for minutes, so the start competes with the rest. Only the last try drops them."""
        priors, (position, speed, steady_error, resets), antenna = self._priors, mixture.best(), fix.antenna
        if resets > self._resets_in_line:  # the last one has won
            self.resets, self._resets_in_line = self.resets + 1, resets
        distance, step = abs(antenna - complex(*steady_error) - complex(*position)), min(interval, LONGEST_LEG)
        if distance < priors.reset_distance:
            self._parted, self._lost, self._agreed = 0.0, 0.0, self._agreed + step
            return 0.0
        cannot_get_lost = abs(speed) < MOVING_SPEED and self._agreed > priors.error_time
        if distance > priors.reset_distance + roughness and not cannot_get_lost:
            self._parted += step * min(max(2 * priors.largest_drift / distance, FAR_FIX), 1.0)
        if self._parted < min(SHORTEST_LEG + self._agreed / 2, priors.reset_time):  # a first fix may have been wild
            return 0.0
        beside = self._index.distance((antenna.real, antenna.imag)) - self._index.distance(position)
        if beside > 1 or distance < 2 * priors.reset_distance:  # the map sides with the filter, or it may be a bias
            return 1.0
        self._lost += self._parted
        if self._lost >= min(priors.reset_time + self._agreed / 2, LONGEST_COAST) or beside < -priors.reset_distance:
            mixture.clear()
            self._resets_in_line, self._agreed = 0, 0.0
        return priors.reset_weight

    def _change_of_mode(self, sigma: float, interval: float) -> float | None:
        """The reported sigma until now, if it has just changed much."""
        usual, ratio = self._usual_sigma, self._priors.mode_change_ratio
        if self._last and usual / ratio <= sigma <= usual * ratio:
            self._usual_sigma -= (sigma - usual) * math.expm1(-interval / self._priors.error_time)
            return None
        self._usual_sigma = sigma
        return usual if self._last else None
