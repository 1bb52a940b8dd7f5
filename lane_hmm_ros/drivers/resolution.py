"""The steps to which positions were rounded. The values themselves show them, whatever file or topic they came by."""
import math
from typing import NamedTuple

from lane_hmm_ros.geodesy import DEGREE_LENGTH

TOLERANCE = 6e-8  # degrees; minutes that were converted are often rounded again, to seven decimals
CHANCE = 2e-4  # the highest accepted probability that unrounded positions lie on the grid by chance
ENOUGH = 3  # distinct values; fewer may be a typed-in place, or a road due east
ROUND_NUMBER = 9e-4  # degrees; so coarse a grid is accepted only after ENOUGH values


class Grid(NamedTuple):
    step: float  # degrees
    name: str


_GRIDS = sorted([
    *(Grid(10.0**-places, f'degrees with {places} decimals') for places in range(2, 7)),
    *(Grid(10.0**-places / 60, f'minutes with {places} decimals') for places in range(5)),
    *(Grid(10.0**-places / 3600, f'seconds with {places} decimals') for places in range(3)),
    *(Grid(2.0**-bits, '32-bit floats, which hold about 5 decimals') for bits in range(15, 21))], reverse=True)


class _Axis:
    def __init__(self) -> None:
        self.grids = _GRIDS  # those on which every value has lain, the coarsest first
        self.values: set[int] = set()  # the first few, in millionths of a degree

    def add(self, value: float) -> None:
        self.grids = [grid for grid in self.grids if abs(math.remainder(value, grid.step)) <= TOLERANCE]
        if len(self.values) < 3 * ENOUGH:
            self.values.add(round(value * 1e6))


class Resolution:
    def __init__(self) -> None:
        self._axes = _Axis(), _Axis()
        self.steps = 0.0, 0.0  # m east and north; 0 where the digits are too many to matter
        self.name = ''  # of the coarser grid, once it is sure

    def add(self, lat: float, lon: float) -> None:
        east, north = axes = self._axes
        if not (east.grids and north.grids):
            return
        east.add(lon)
        north.add(lat)
        self.steps, self.name = (0.0, 0.0), ''
        if not (east.grids and north.grids):
            return
        # The two may differ, as where seven digits are written in all.
        finer = min(east.grids[0], north.grids[0])
        grids = [axis.grids[0] if len(axis.values) > ENOUGH else finer for axis in axes]
        chance = math.prod((2 * TOLERANCE / grid.step) ** len(axis.values)
                           for axis, grid in zip(axes, grids, strict=True) if axis.grids[0].step < 10 * ROUND_NUMBER
                           or len(axis.values) > 1)
        count = max(len(east.values), len(north.values))
        if chance < CHANCE and (count >= ENOUGH or finer.step < ROUND_NUMBER):
            self.steps = grids[0].step * DEGREE_LENGTH * math.cos(math.radians(lat)), grids[1].step * DEGREE_LENGTH
            self.name = max(grids).name if count >= 2 * ENOUGH else ''
