"""What reading an answer's horizon costs as the map grows. Prints a Markdown table.

    python benchmarks/horizon.py

The maps are towns of 100 m blocks with a signal and three ways out at each corner, the drive is simulated, and each
figure is the mean for an answer in its median round. A fresh tracker runs each round, so nothing is remembered.
"""
import sys
import time
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.roads import drive_along, map_of

from lane_hmm_ros import Lane, Movement, Rules, SpeedLimit, StopKind, StopLine, TrackerConfig, match

SIDES = (24, 50, 160)  # corners
LENGTHS = (300.0, 1000.0)  # m
BLOCK, CLEARANCE, WIDTH = 100.0, 10.0, 3.5  # m
ROUNDS = 5


def town(side: int) -> list[Lane]:
    reach = range(-side // 2, side // 2)
    corners = {complex(x, y) for x in reach for y in reach}

    def name(corner: complex, way: complex) -> str:
        return f'{corner.real:.0f}_{corner.imag:.0f}_{np.angle(way, deg=True) % 360:.0f}'.replace('-0_', '0_')

    def lane(corner: complex, way: complex) -> Lane:
        ends = [corner * BLOCK + way * complex(along, -WIDTH / 2) for along in (CLEARANCE, BLOCK - CLEARANCE)]
        onward = [name(corner + way, way * turn) for turn in (1j, 1, -1j) if corner + way + way * turn in corners]
        rules = Rules((SpeedLimit(13.9),), stop_lines=(StopLine(kind=StopKind.SIGNAL),), junction_id=str(corner + way),
                      movements=tuple(Movement(to, None, (str(group),)) for group, to in enumerate(onward, 1)))
        return Lane.from_center(name(corner, way), [(end.real, end.imag) for end in ends], WIDTH, successors=onward,
                                rules=rules)

    return [lane(corner, way) for corner in corners for way in (1, 1j, -1, -1j) if corner + way in corners]


def microseconds(lane_map, fixes, length: float) -> list[float]:
    """For the step, for the horizon without its tree, and for the tree."""
    marks = [time.perf_counter()]
    estimates = list(match(lane_map, fixes, TrackerConfig(horizon_length=length)))
    marks.append(time.perf_counter())
    horizons = [estimate.horizon for estimate in estimates]
    marks.append(time.perf_counter())
    lanes = [len(horizon.lanes) for horizon in horizons]
    marks.append(time.perf_counter())
    return [*np.diff(marks) / len(fixes) * 1e6, np.mean(lanes)]


def main() -> None:
    fixes = drive_along([(-250, -WIDTH / 2), (250, -WIDTH / 2)], rate=10.0)
    print('| lanes | `horizon_length` (m) | step (µs) | stop lines and signals (µs) | the tree (µs) | its lanes |')
    print('|---|---|---|---|---|---|')
    for lane_map in (map_of(*town(side)) for side in SIDES):
        for length in LENGTHS:
            figures = np.median([microseconds(lane_map, fixes, length) for _ in range(ROUNDS)], axis=0)
            print(f'| {len(lane_map.lanes):,} | {length:.0f} | ' + ' | '.join(f'{each:.0f}' for each in figures) + ' |')


if __name__ == '__main__':
    main()
