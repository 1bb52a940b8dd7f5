"""The road ahead of an answer. Distances are metres along the lanes from the vehicle; None is unknown."""
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from lane_hmm_ros.maps.rules import Manoeuvre, Movement, SpeedLimit, StopKind


class LaneAhead(NamedTuple):
    """A node of the horizon's tree. A two-way lane is described in the direction driven."""

    lane_id: str
    parent: int | None  # the place in the tree of the lane before it
    start: float  # negative behind the vehicle. Across an unmapped junction it lies beyond the parent's end
    end: float
    is_dead_end: bool  # the map has no lane after it
    rejoins: bool  # a shorter way leads to this lane too, and its successors follow there
    turn: Manoeuvre | None
    speed_limits: tuple[SpeedLimit, ...]
    curvature_distances: tuple[float, ...]
    curvatures: tuple[float, ...]  # 1/m, positive to the left


class StopAhead(NamedTuple):
    lane_id: str  # that carries the line
    distance: float
    sigma: float  # of the distance
    kind: StopKind
    junction_id: str | None
    ingress_lane: str | None  # the lane's number within that junction
    movements: tuple[Movement, ...]

    @property
    def signal_groups(self) -> tuple[str, ...]:
        """Of all movements. Groups that are numbers come in numerical order."""
        groups = {group for movement in self.movements for group in movement.signal_groups}
        return tuple(sorted(groups, key=lambda group: (len(group), group)))

    @property
    def manoeuvres(self) -> tuple[Manoeuvre, ...]:
        made = [movement.manoeuvre for movement in self.movements]
        return tuple(manoeuvre for manoeuvre in Manoeuvre if manoeuvre in made)


class SignalAhead(NamedTuple):
    junction_id: str | None
    signal_group: str
    probability: float  # that it governs a way out at the next stop line of the vehicle's lane


class LaneTree(NamedTuple):
    lanes: tuple[LaneAhead, ...] = ()
    lane_end: float | None = None


@dataclass(frozen=True)
class Horizon:
    speed_limit: float | None = None  # m/s, here
    stops: tuple[StopAhead, ...] = ()  # the first on each branch, nearest first
    next_stop: StopAhead | None = None  # the nearest of them, with the movements of all
    stop_on_every_branch: bool = False  # whichever way the vehicle takes, it meets a line at that distance
    signals: tuple[SignalAhead, ...] = ()  # over all candidate lanes, likeliest first
    _grow: Callable[[], LaneTree] = field(default=LaneTree, repr=False, compare=False)

    @property
    def lanes(self) -> tuple[LaneAhead, ...]:
        """A tree, nearest first. Its root is the vehicle's lane; between lanes, each that it may be entering."""
        return self._tree.lanes

    @property
    def lane_end(self) -> float | None:
        """Where the last branch ends, if all do within the horizon. The map's edge is such an end too."""
        return self._tree.lane_end

    @cached_property
    def _tree(self) -> LaneTree:
        return self._grow()

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the tree, and not the map."""
        return {**vars(self), '_tree': self._tree, '_grow': LaneTree}
