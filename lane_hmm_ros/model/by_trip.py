"""The model of each trip, for either method."""
from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.intake.epoch import Epoch, Observation
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias import BiasModel, Priors
from lane_hmm_ros.model.interface import Belief, LaneModel
from lane_hmm_ros.model.velocity_check import VelocityCheck
from lane_hmm_ros.sensors import SensorHealth

if TYPE_CHECKING:
    from lane_hmm_ros.model.published import PublishedModel


class TripModels:
    """The model of the present trip, and of the one before, which goes on if a single fix had a wild stamp."""

    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors) -> None:
        self._trip = self._trip_before = -1
        self.current: BiasModel | _FixesOnly
        if config.method == 'bias-hmm':
            self.current = BiasModel(lane_map, config, priors)
        else:
            from lane_hmm_ros.model.published import PublishedModel  # scipy takes as long to import as all the rest

            self.current = _FixesOnly(PublishedModel(lane_map, config), VelocityCheck())
        self._before = self.current

    @property
    def trips(self) -> tuple[int, int]:
        return self._trip, self._trip_before

    def change_map(self, change: MapChange) -> None:
        self.current.change_map(change)
        self._before, self._trip_before = self.current, -1

    def of(self, trip: int) -> LaneModel:
        if trip != self._trip:
            model = self._before if trip == self._trip_before else self.current.next_trip()
            self._trip_before, self._before = self._trip, self.current
            self._trip, self.current = trip, model
        return self.current


class _FixesOnly:
    """The published model knows no other sensor."""

    def __init__(self, model: PublishedModel, velocity: VelocityCheck) -> None:
        self._model, self._velocity = model, velocity
        self._recorded: list[tuple[Epoch, Observation | float, tuple[SensorHealth, ...]]] = []

    def follow(self, epoch: Epoch) -> Belief:
        observation, health = self._checked(epoch)
        belief = self._model.step(observation) if isinstance(observation, Observation) else self._model.predict(
            observation)
        return belief._replace(health=health)

    def record(self, epoch: Epoch) -> tuple[SensorHealth, ...]:
        self._recorded.append((epoch, *self._checked(epoch)))
        return self._recorded[-1][2]

    def decode(self) -> Iterator[tuple[Epoch, Belief]]:
        beliefs = self._model.decode([observation for _, observation, _ in self._recorded])
        for (epoch, _, health), belief in zip(self._recorded, beliefs, strict=True):
            yield epoch, belief._replace(health=health)

    def next_trip(self) -> _FixesOnly:
        return _FixesOnly(self._model.next_trip(), self._velocity)

    def change_map(self, change: MapChange) -> None:
        self._model = self._model.on_map(change.new)
        self._velocity.break_off()

    def _checked(self, epoch: Epoch) -> tuple[Observation | float, tuple[SensorHealth, ...]]:
        """For a predicted epoch, its time."""
        observation = self._velocity.checked(epoch.observation) if epoch.observation else epoch.fix.time
        return observation, (self._velocity.monitor.health(),)
