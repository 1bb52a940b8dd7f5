"""The receiver's measurement model: what the kernel is told of each fix, and when the vehicle is looked for anew."""
from __future__ import annotations

import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.bias.trust import Trust
from lane_hmm_ros.model.interface import Checkpointed, Increment, Observation
from lane_hmm_ros.model.legs import LONGEST_LEG, SHORTEST_LEG, Leg

LONGEST_COAST = 30.0  # s; without odometry, the motion tells nothing over a longer step
SHORTEST_GAP = 3.0  # s; a trip that starts sooner does so because the clock or the input was at fault
LEAST_CARRIED = 0.01
FAR_FIX = 0.25  # the least that a fix counts for toward a reset
MOST_ACCELERATION = 12.0  # m/s²; beyond it, a velocity was wild


class GnssModel(Checkpointed):
    _changing = ('trust',)

    def __init__(self, config: TrackerConfig, priors: Priors, compiled: _kernel.Priors,
                 index: _kernel.LaneIndex) -> None:
        self._priors, self._compiled, self._index = priors, compiled, index
        self._lag_variance = (config.max_acceleration * math.hypot(priors.lag_sigma, config.velocity_delay)) ** 2
        self._last: Observation | None = None
        self._acceleration = 0j  # east + i north
        self._usual_sigma = self._switched = 0.0  # of the receiver's present mode; when regimes were last tried
        self._agreed = self._parted = 0.0  # s with the fixes, and apart from them
        self.fixes_in_trip = self.resets = self._resets_in_line = self._tries = 0
        self.is_misled = False  # by a sensor that has just been found faulty
        self.trust = Trust(priors, compiled)

    def is_starting(self, odometry: Increment | None, duration: float) -> bool:
        """Whether the vehicle has to be found anew."""
        if duration > LONGEST_COAST and not odometry:
            self.fixes_in_trip = 0
        return self.fixes_in_trip == 0

    def is_repeat(self, fix: Observation, odometry: Increment | None) -> bool:
        """The last position again, though the vehicle drives: some receivers fill an outage so."""
        return bool(odometry and self._last and abs(odometry.speed) > self._priors.doubted_speed
                    and abs(fix.antenna - self._last.antenna) < 1e-6)

    def update(self, mixture: _kernel.Mixture, observation: Observation, odometry: Increment | None,
               leg: Leg | None, roughness: float, has_camera: bool) -> None:
        """`leg` ends at this fix. `roughness` is that of the positions, in metres."""
        priors, time = self._priors, observation.time
        interval, is_reset = time - self._last.time if self._last else 0.0, False
        if self.fixes_in_trip == 0:
            carried = priors.carried_error * math.exp(-interval / priors.carry_time) if interval >= SHORTEST_GAP else 0
            if carried < LEAST_CARRIED:
                mixture.clear()
                self._last, interval, self._resets_in_line, self.trust = None, 0.0, 0, Trust(priors, self._compiled)
            fix, previous_sigma = self._fix(observation, interval, odometry, leg)
            carried *= 1 - priors.mode_change if previous_sigma else 1
            _kernel.carry_over(mixture, fix, self._compiled)
            weight, self._agreed = (1 - carried) / carried if mixture else 1.0, 0.0
        else:
            fix, previous_sigma = self._fix(observation, interval, odometry, leg)
            _kernel.update_fix(mixture, fix, self._compiled)
            # Fresh hypotheses end a lock on a wrong lane.
            gains_rtk = not odometry and self._usual_sigma < min(previous_sigma or 0.0, priors.precise_sigma)
            usual = priors.reset_weight_with_camera if has_camera else priors.reset_weight
            is_reset = bool(weight := self._reset_weight(mixture, observation, interval, roughness, usual))
            weight = (weight or priors.mode_change_seed * (gains_rtk or self.is_misled)) if mixture else 1.0
        if weight:
            needs_calm = is_reset and self._agreed >= priors.proving_time  # to overrule a proven filter
            trouble = max(priors.first_trouble, 0.0 if needs_calm else priors.seed_trouble * self.trust.trouble)
            _kernel.seed(mixture, fix, weight, trouble, is_reset and bool(mixture), self._compiled)
            self._switched, self._parted, self.is_misled = time, 0.0, False
        self._last = observation
        self.fixes_in_trip += 1

    def _fix(self, observation: Observation, interval: float, odometry: Increment | None,
             leg: Leg | None) -> tuple[_kernel.Fix, float | None]:
        priors, trust = self._priors, self.trust
        time, _, covariance, velocity, noise, z, _, arm = observation
        sigma, antenna = math.sqrt((covariance.xx + covariance.yy) / 2), observation.antenna
        if velocity and self.fixes_in_trip == 0:  # it may trail an acceleration that nothing shows yet
            noise = noise._replace(xx=noise.xx + self._lag_variance, yy=noise.yy + self._lag_variance)
        previous_sigma = self._change_of_mode(sigma, interval)
        trust.hear(sigma, interval, velocity is not None, leg)
        switch_interval = 0.0
        if trust.suspicion or not 0 < time - self._switched < priors.switch_interval:
            switch_interval, self._switched = max(min(time - self._switched, priors.switch_interval), interval), time
        trouble = max(trust.warning, priors.outage_trouble) if interval > priors.outage_time else trust.warning
        jump = priors.wild_first_fix if self.fixes_in_trip == 1 else 0.0 if odometry else priors.jump_rate * interval
        repeat_time = priors.repeat_time + priors.doubted_interval * trust.distrust
        samples = interval / repeat_time if interval < repeat_time else 1.0
        return _kernel.Fix((antenna.real, antenna.imag), covariance, velocity, noise,
                           self._accelerate(velocity, interval), z, arm, interval, switch_interval, trouble, jump,
                           priors.stamp_sigma if odometry else 0.0, samples, previous_sigma), previous_sigma

    def _accelerate(self, velocity: tuple[float, float] | None, interval: float) -> tuple[float, float]:
        """As far as the acceleration stands out from the noise, which would pass for a negative delay."""
        if velocity and self._last and self._last.velocity and 0 < interval <= LONGEST_LEG:
            change = complex(*velocity) - complex(*self._last.velocity)
            self._acceleration += (change - self._acceleration * interval) / max(interval, self._priors.repeat_time)
        else:
            self._acceleration = 0j
        is_clear = self._priors.least_acceleration < abs(self._acceleration) < MOST_ACCELERATION
        return (self._acceleration.real, self._acceleration.imag) if is_clear else (0.0, 0.0)

    def _reset_weight(self, mixture: _kernel.Mixture, fix: Observation, interval: float, roughness: float,
                      usual: float) -> float:
        """Of a fresh start, once smooth fixes, less their steady error, have lain far from the filter for long.

        Multipath can rest metres off for minutes, so the start competes with the rest. Only the last try drops them."""
        priors, (position, _, steady_error, resets), antenna = self._priors, mixture.best(), fix.antenna
        if resets > self._resets_in_line:  # the last one has won
            self.resets, self._resets_in_line = self.resets + 1, resets
        distance, step = abs(antenna - complex(*steady_error) - complex(*position)), min(interval, LONGEST_LEG)
        if distance < priors.reset_distance:
            self._parted, self._tries, self._agreed = 0.0, 0, self._agreed + step
            return 0.0
        if distance > priors.reset_distance + roughness:  # one beyond all multipath may be a brief fault
            self._parted += step * min(max(2 * priors.largest_drift / distance, FAR_FIX), 1.0)
        if self._parted < min(SHORTEST_LEG + self._agreed / 2, priors.reset_time):  # a first fix may have been wild
            return 0.0
        beside = self._index.distance((antenna.real, antenna.imag)) - self._index.distance(position)
        if beside > 1 or distance < 2 * priors.reset_distance:  # the map sides with the filter, or it may be a bias
            return 1.0
        self._tries += 1
        patience = priors.reset_tries + priors.proven_reset_tries * min(self._agreed / priors.proving_time, 1)
        if self._tries >= patience or beside < -priors.reset_distance:
            mixture.clear()
            self.resets, self._resets_in_line, self._agreed = self.resets + 1, 0, 0.0
        return usual

    def _change_of_mode(self, sigma: float, interval: float) -> float | None:
        """The reported sigma until now, if it has just changed much."""
        usual, ratio = self._usual_sigma, self._priors.mode_change_ratio
        if self._last and usual / ratio <= sigma <= usual * ratio:
            self._usual_sigma -= (sigma - usual) * math.expm1(-interval / self._priors.mode_change_time)
            return None
        self._usual_sigma = sigma
        return usual if self._last else None
