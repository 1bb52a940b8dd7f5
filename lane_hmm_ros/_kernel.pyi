"""The compiled part, from kernel/. Lanes are numbered, and -1 is none. A heading is a unit vector, or zero."""
from typing import NewType, TypeAlias

from lane_hmm_ros.model.interface import Observation

Index = NewType('Index', object)
BiasModel = NewType('BiasModel', object)
_Pair: TypeAlias = tuple[float, float]
# The fields of model.interface.Belief.
Belief: TypeAlias = tuple[int, float, float, list[tuple[int, float]], list[int], _Pair, tuple[float, float, float],
                          _Pair, _Pair, _Pair, bool]

def new_index(lanes: list[tuple[bytes, bytes, bool, bytes, bytes]], /) -> Index:
    """Each lane: left and right rows of three doubles, two_way, and its forward and reverse successors' courses."""
def center_line(index: Index, lane: int, /) -> list[tuple[float, float, float]]: ...
def lanes_near(index: Index, x: float, y: float, radius: float, heading: tuple[float, float], /,
               ) -> list[tuple[int, float, float, float, float, float, float, float]]:
    """The fields of LanePoint."""
def distance(index: Index, x: float, y: float, /) -> float: ...
def place(index: Index, lane: int, x: float, y: float, heading: tuple[float, float], /,
          ) -> tuple[float, float, float, float, float, int, int]:
    """Offset, distance along, width, the lane's heading, height, and the lanes to the left and right."""
def leads_to(index: Index, from_course: int, to_course: int, within: float, /) -> bool: ...
def new_bias_model(index: Index, window: int, acceleration_sigma: float, lane_keeping_sigma: float,
                   vehicle_width: float, lane_change_interval: float, bias_time: float, /) -> BiasModel: ...
def next_trip(model: BiasModel, /) -> BiasModel: ...
def step(model: BiasModel, observation: Observation, /) -> Belief: ...
def smooth(model: BiasModel, observations: list[Observation], /) -> list[Belief]:
    """The beliefs have no lane sequence."""
