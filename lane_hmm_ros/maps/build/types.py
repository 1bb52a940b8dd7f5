"""What building a map takes, and what it gives."""
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.config import check_settings, setting
from lane_hmm_ros.maps.lane_map import LaneMap


@dataclass(frozen=True)
class BuildSettings:
    width: float = setting(3.5, 'The width of a lane with no neighbour to measure it by (m).', limits=(0.5, 10.0))
    antenna_forward: float = setting(
        0.0, "How far the antenna is ahead of the vehicle's reference point (m).", limits=(-30.0, 30.0))
    antenna_left: float = setting(
        0.0, "How far the antenna is left of the vehicle's centre line (m).", limits=(-5.0, 5.0))

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True)
class BuiltMap:
    lane_map: LaneMap
    passes: dict[str, NDArray[np.intp]]  # by lane id: how many drove it, at even steps from its start to its end
    fixes: int
    left_out: dict[str, int]  # fixes, by the reason

    def single_pass(self, lane_id: str) -> list[tuple[float, float]]:
        """The stretches that no second pass confirms, in metres from the lane's start."""
        passes = self.passes[lane_id]
        changes = np.flatnonzero(np.diff(passes < 2, prepend=False, append=False))
        marks = (changes * self.lane_map.length(lane_id) / len(passes)).tolist()
        return list(zip(marks[::2], marks[1::2], strict=True))
