"""A synthetic road after the one in the paper. `maps/avenue.yaml` holds the default."""
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.geodesy import Floats, TangentPlane
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LineType

_ORIGIN = (33.99, -117.33, 260.0)
# Metres east of the west end.
_JUNCTION = (700.0, 724.0)
_FORK = 1360.0
_END = 1500.0
_POINT_SPACING = 20.0

_BEND_DEPTH = 45.0  # m north and south of the straight line
_EXIT_GAP = 4.0  # m between the road and the exit lane's end

_SOLID, _DASHED = (Marking.of(LineType.SOLID),), (Marking.of(LineType.DASHED),)


def avenue(lane_width: float = 3.6, lanes: int = 2, median: float = 4.0) -> LaneMap:
    """1.5 km of gentle bends, with `lanes` each way, an unmapped junction halfway and an exit lane at the east end.

    Ids give the direction, the stretch in the order driven, and the lane counted from the median: `east_a1`.
    The lines are dashed between lanes and where the exit leaves, and solid elsewhere.
    """
    if not (lane_width > 0 and lanes >= 1 and median >= 0):
        raise ConfigError(f'no avenue has {lanes} lanes of {lane_width} m each way and a median of {median} m')
    middles = median / 2 + lane_width * (np.arange(lanes) + 0.5)
    stretches = {'east_a': (0.0, _JUNCTION[0]), 'east_b': (_JUNCTION[1], _FORK), 'east_c': (_FORK, _END),
                 'west_a': (_END, _JUNCTION[1]), 'west_b': (_JUNCTION[0], 0.0)}

    gore = Marking.of(LineType.SOLID, round((_END - _FORK) * math.sqrt(lane_width / (lane_width + _EXIT_GAP))))

    def all_lanes() -> Iterator[Lane]:
        for name, (start, end) in stretches.items():
            for number, middle in enumerate(middles, 1):
                outer = (*_DASHED, gore) if start == _FORK else _SOLID
                markings = Markings(_DASHED if number > 1 else _SOLID, _DASHED if number < lanes else outer)
                yield _lane(f'{name}{number}', _stations(start, end), middle, lane_width, markings)
        stations = _stations(_FORK, _END)
        departure = (lane_width + _EXIT_GAP) * ((stations - _FORK) / (_END - _FORK)) ** 2
        yield _lane('exit', stations, middles[-1] + departure, lane_width,
                    Markings((Marking.of(LineType.UNMARKED), gore), _SOLID))

    return LaneMap(all_lanes(), TangentPlane(*_ORIGIN), 'Synthetic avenue')


def _stations(start: float, end: float) -> Floats:
    return np.linspace(start, end, round(abs(end - start) / _POINT_SPACING) + 1)


def _lane(lane_id: str, stations: Floats, to_right: ArrayLike, width: float, markings: Markings) -> Lane:
    """The lane whose middle is `to_right` of the median's, as seen when passing `stations` in order."""
    phase = 2 * np.pi * stations / _END
    spine = stations + 1j * _BEND_DEPTH * np.sin(phase)
    eastward = 1 + 1j * _BEND_DEPTH * 2 * np.pi / _END * np.cos(phase)
    rightward = -1j * eastward / np.abs(eastward) * np.sign(stations[-1] - stations[0])
    left, right = (spine + rightward * np.add(to_right, side * width / 2) for side in (-1, 1))
    return Lane(lane_id, *(np.column_stack([edge.real, edge.imag]).round(3) for edge in (left, right)),
                markings=markings)
