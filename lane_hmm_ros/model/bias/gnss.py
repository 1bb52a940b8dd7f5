"""The receiver's measurement model: what the kernel is told of each fix, and when the vehicle is looked for anew."""
from __future__ import annotations

import copy
import math

from lane_hmm_ros import _kernel
from lane_hmm_ros.model.bias.doppler import Doppler
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.bias.trust import Trust
from lane_hmm_ros.model.interface import Increment, Moment, Observation

LONGEST_COAST = 30.0  # s; without odometry, the motion tells nothing over a longer step
SHORTEST_GAP = 3.0  # s; a trip that starts sooner does so because the clock or the input was at fault
LEAST_CARRIED = 0.01


class GnssModel:
    def __init__(self, priors: Priors, compiled: _kernel.Priors) -> None:
        self._priors, self._compiled = priors, compiled
        self._last: Observation | None = None
        self._doppler = Doppler(priors)
        self._usual_sigma = 0.0  # of the receiver's present mode
        self._seeded = self._switched = 0.0
        self.fixes_in_trip = 0
        self.trust = Trust(priors, compiled)

    def __copy__(self) -> GnssModel:
        twin = object.__new__(GnssModel)
        twin.__dict__ = {**vars(self), 'trust': copy.copy(self.trust), '_doppler': copy.copy(self._doppler)}
        return twin

    def is_starting(self, moment: Moment, duration: float) -> bool:
        """Whether the vehicle has to be found anew."""
        if duration > LONGEST_COAST and not moment.odometry:
            self.fixes_in_trip = 0
        return self.fixes_in_trip == 0

    def crawl_speed(self, moment: Moment) -> float:
        """Below this, the fixes alone cannot tell a move from a drift."""
        if not self.trust.distrust or moment.odometry or (self._last and self._last.velocity):
            return 0.0
        return self._priors.doubted_speed * min(2 * self.trust.distrust, 1.0)

    def update(self, mixture: _kernel.Mixture, observation: Observation, odometry: Increment | None,
               is_aided: bool) -> None:
        """`is_aided` says that another sensor follows the vehicle between the fixes."""
        priors, time = self._priors, observation.time
        interval = time - self._last.time if self._last else 0.0
        if self.fixes_in_trip == 0:
            carried = priors.carried_error * math.exp(-interval / priors.carry_time) if interval >= SHORTEST_GAP else 0
            if carried < LEAST_CARRIED:
                mixture.clear()
                self._last, interval = None, 0.0
                self.trust, self._doppler = Trust(priors, self._compiled), Doppler(priors)
            fix, previous_sigma = self._fix(observation, interval, odometry)
            carried *= 1 - priors.mode_change if previous_sigma else 1
            _kernel.carry_over(mixture, fix, self._compiled)
            weight = (1 - carried) / carried if mixture else 1.0
        else:
            fix, previous_sigma = self._fix(observation, interval, odometry)
            _kernel.update_fix(mixture, fix, self._compiled)
            may_be_lost = (previous_sigma or self.trust.distrust) and not is_aided
            weight = self._seed_weight(mixture, observation, previous_sigma) if may_be_lost else 0.0
            weight = weight if mixture else 1.0
        if weight:
            trouble = max(priors.first_trouble, priors.seed_trouble * self.trust.trouble)
            _kernel.seed(mixture, fix, weight, trouble, self._compiled)
            self._seeded = self._switched = time
        self._last = observation
        self.fixes_in_trip += 1

    def _fix(self, observation: Observation, interval: float,
             odometry: Increment | None) -> tuple[_kernel.Fix, float | None]:
        priors, trust = self._priors, self.trust
        time, (x, y), covariance, velocity, velocity_covariance, z, _, arm = observation
        sigma = math.sqrt((covariance.xx + covariance.yy) / 2)
        previous_sigma = self._change_of_mode(sigma, interval)
        antenna = x + arm[0], y + arm[1]
        velocity, lag_error = self._doppler.correct(antenna, velocity, interval)
        trust.hear(sigma, interval, self._doppler.creep if velocity else None)
        switch_interval = 0.0
        if trust.suspicion or not 0 < time - self._switched < priors.switch_interval:
            switch_interval, self._switched = max(min(time - self._switched, priors.switch_interval), interval), time
        trouble = max(trust.warning, priors.outage_trouble) if interval > priors.outage_time else trust.warning
        jump = priors.wild_first_fix if self.fixes_in_trip == 1 else priors.jump_rate * interval
        repeat_time = priors.repeat_time + priors.doubted_interval * trust.distrust
        samples = interval / repeat_time if interval < repeat_time else 1.0
        return _kernel.Fix(antenna, covariance, velocity, velocity_covariance,
                           lag_error, z, arm, interval, switch_interval, trouble, jump,
                           priors.stamp_sigma if odometry else 0.0, samples, previous_sigma), previous_sigma

    def _seed_weight(self, mixture: _kernel.Mixture, observation: Observation, previous_sigma: float | None) -> float:
        """Fresh hypotheses end a lock on a wrong lane: when RTK is gained, and now and then in trouble."""
        priors = self._priors
        if previous_sigma and self._usual_sigma < min(previous_sigma, priors.precise_sigma):
            return priors.mode_change_seed
        if observation.velocity or observation.time - self._seeded < priors.seed_interval:
            return 0.0
        return priors.seed_rate * priors.seed_interval * self.trust.distrust * (mixture.speed() > priors.doubted_speed)

    def _change_of_mode(self, sigma: float, interval: float) -> float | None:
        """The reported sigma until now, if it has just changed much."""
        usual, ratio = self._usual_sigma, self._priors.mode_change_ratio
        if self._last and usual / ratio <= sigma <= usual * ratio:
            self._usual_sigma -= (sigma - usual) * math.expm1(-interval / self._priors.mode_change_time)
            return None
        self._usual_sigma = sigma
        return usual if self._last else None
