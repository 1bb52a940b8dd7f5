"""From one map's frame to another's."""
import cmath

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.maps.lane_map import LaneMap


class MapChange:
    """Two frames differ by a shift, a turn and a scale, which are taken at the latest fix."""

    def __init__(self, old: LaneMap, new: LaneMap, fix: Fix | None) -> None:
        self.old, self.new = old, new
        (self._from, before), (self._to, after) = (_frame_at(each, fix) for each in (old, new))
        self.factor = after / before
        self.turn = cmath.phase(self.factor)

    def observation(self, old: Observation) -> Observation:
        """Its height is left out, as the maps' may differ."""
        return Observation(
            old.time, self.point(*old.position), old.position_covariance.rotated(self.turn),
            old.velocity and self._vector(*old.velocity), old.velocity_covariance.rotated(self.turn), None,
            None if old.heading is None else old.heading + self.turn, self._vector(*old.lever_arm))

    def point(self, x: float, y: float) -> tuple[float, float]:
        moved = self._to + (complex(x, y) - self._from) * self.factor
        return moved.real, moved.imag

    def _vector(self, x: float, y: float) -> tuple[float, float]:
        turned = complex(x, y) * self.factor
        return turned.real, turned.imag


def _frame_at(lane_map: LaneMap, fix: Fix | None) -> tuple[complex, complex]:
    """The fix in the map's frame, and there a true metre to the east."""
    if fix is None:
        return 0j, 1 + 0j
    x, y, _ = lane_map.project(float(fix.lat), float(fix.lon), fix.alt)
    rotation, scale = lane_map.projection.rotation_and_scale(float(fix.lat), float(fix.lon))
    return complex(x, y), cmath.rect(scale, rotation)
