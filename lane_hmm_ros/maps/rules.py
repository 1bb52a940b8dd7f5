"""The rules of the road that a lane carries. None is what the map does not say."""
import enum
from collections.abc import Iterable
from typing import NamedTuple

STOP_REACH = 100.0  # m before or beyond its lane that a stop line may lie


class Manoeuvre(enum.Enum):
    LEFT = 'left'
    STRAIGHT = 'straight'
    RIGHT = 'right'
    U_TURN = 'u_turn'


class StopKind(enum.Enum):
    """Where several hold at one line, the first of these names it."""

    SIGNAL = 'signal'
    STOP = 'stop'
    YIELD = 'yield'
    LINE = 'line'  # the map says no more


class SpeedLimit(NamedTuple):
    """It lasts until the next one starts."""

    speed: float | None  # m/s
    start: float = 0.0  # m from the lane's start, or in a horizon from the vehicle


class Movement(NamedTuple):
    """One way out of a lane."""

    to: str | None = None  # the lane that it leads into
    manoeuvre: Manoeuvre | None = None
    signal_groups: tuple[str, ...] = ()


class Light(NamedTuple):
    """Where a traffic light hangs, which only the export needs. Metres ahead, left and up from its stop line."""

    id: str
    start: tuple[float, ...]  # the two ends of its lower edge
    end: tuple[float, ...]
    height: float | None = None
    type: str | None = None  # such as red_yellow_green


class StopLine(NamedTuple):
    along: float | None = None  # m from the lane's start; None is where traffic leaves the lane
    kind: StopKind = StopKind.LINE
    signal_groups: tuple[str, ...] = ()  # those that govern every way out
    reverse: bool = False  # for the traffic against the points of a two-way lane
    id: str | None = None  # the map's own, of the rule
    lights: tuple[Light, ...] = ()

    def place(self, length: float) -> float:
        """Metres from the start of a lane of this length."""
        return (0.0 if self.reverse else length) if self.along is None else self.along


class Rules(NamedTuple):
    speed_limits: tuple[SpeedLimit, ...] = ()  # in the order of the lane's points
    turn: Manoeuvre | None = None  # that the lane itself makes
    stop_lines: tuple[StopLine, ...] = ()
    junction_id: str | None = None  # that the lane leads into, or lies in
    ingress_lane: str | None = None  # its number within that junction
    movements: tuple[Movement, ...] = ()

    def turn_driven(self, reverse: bool) -> Manoeuvre | None:
        """Against its points, a two-way lane turns to the other side."""
        return _MIRRORED.get(self.turn, self.turn) if reverse else self.turn

    def speed_limit_at(self, along: float) -> float | None:
        for limit in self.speed_limits[::-1]:
            if limit.start <= along or limit.start <= 0:
                return limit.speed
        return None


def united(*signal_groups: Iterable[str]) -> tuple[str, ...]:
    """Each group once, in the order met."""
    return tuple(dict.fromkeys(group for own in signal_groups for group in own))


NO_RULES = Rules()

_MIRRORED: dict[Manoeuvre | None, Manoeuvre] = {Manoeuvre.LEFT: Manoeuvre.RIGHT, Manoeuvre.RIGHT: Manoeuvre.LEFT}
