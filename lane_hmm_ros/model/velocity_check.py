"""The health of the receiver's velocity, for a model that has no filter to keep it in."""
from __future__ import annotations

from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.legs import Legs
from lane_hmm_ros.model.monitor import Monitor
from lane_hmm_ros.sensors import VELOCITY_MISFIT as MISFIT
from lane_hmm_ros.sensors import Sensor

__all__ = ['MISFIT', 'VelocityCheck']


class VelocityCheck:
    def __init__(self) -> None:
        self.monitor = Monitor(Sensor.GNSS)
        self._legs = Legs()

    @property
    def trusted(self) -> bool:
        return self.monitor.is_in_use

    def update(self, observation: Observation) -> bool:
        """Whether this observation changed the verdict."""
        trusted = self.trusted
        if (leg := self._legs.add(observation)) and leg.by_velocity:
            self.monitor = self.monitor.judged(leg.end, leg.by_velocity)
        return self.trusted != trusted

    def break_off(self) -> None:
        self._legs.break_off()

    def checked(self, observation: Observation) -> Observation:
        """The next observation, without its velocity while that is set aside."""
        self.update(observation)
        return observation if self.trusted else observation._replace(velocity=None)
