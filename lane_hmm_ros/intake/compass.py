"""The heading of an observation, for a model that estimates none."""
from __future__ import annotations

import math

from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.limits import MOVING_SPEED

HEADING_BASELINE = 1.5  # m between two positions that give a heading


class Compass:
    """The direction of travel during one trip: from the velocity, or else from the positions. A stop keeps it."""

    def __init__(self) -> None:
        self.heading: float | None = None
        self._anchor: Observation | None = None
        self._before: tuple[Observation, float] | None = None  # the anchor before this one, and the heading then

    def update(self, observation: Observation) -> float | None:
        if observation.velocity is not None:
            east, north = observation.velocity
            noise = math.sqrt(observation.velocity_covariance.xx + observation.velocity_covariance.yy)
            if math.hypot(east, north) > max(MOVING_SPEED, 2 * noise):
                self.heading = math.atan2(north, east)
            self._anchor, self._before = observation, None
        elif self._anchor is None:
            self._anchor = observation
        else:
            distance = math.dist(observation.position, self._anchor.position)
            if distance < MOVING_SPEED * (observation.time - self._anchor.time):
                self._anchor, self._before = observation, None
            elif distance > HEADING_BASELINE:
                self._advance(self._anchor, observation)
        return self.heading

    def turned(self, angle: float) -> Compass:
        """For a frame that is turned against this one's."""
        compass = Compass()
        compass.heading = None if self.heading is None else self.heading + angle
        return compass

    def _advance(self, anchor: Observation, observation: Observation) -> None:
        """The anchor was wild if the way that leaves it out goes on as before."""
        heading = _bearing(anchor, observation)
        before, self._before = self._before, None if self.heading is None else (anchor, self.heading)
        if before:
            start, earlier = before
            moved = math.dist(start.position, observation.position) > HEADING_BASELINE
            direct = _bearing(start, observation) if moved else earlier
            if abs(math.remainder(direct - earlier, math.tau)) < abs(math.remainder(heading - earlier, math.tau)) / 3:
                heading, self._before = direct, None
        self.heading, self._anchor = heading, observation


def _bearing(start: Observation, end: Observation) -> float:
    return math.atan2(end.position[1] - start.position[1], end.position[0] - start.position[0])
