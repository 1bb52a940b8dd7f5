"""Regenerate the README's picture from a simulated drive: python benchmarks/accuracy_picture.py"""
from itertools import groupby
from pathlib import Path

import numpy as np
from accuracy_runs import lookup
from matplotlib.figure import Figure

from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.tracker import match

PICTURE = Path(__file__).resolve().parents[1] / 'docs/images/lanes.png'
SETTINGS = DriveSettings(duration=1000.0, rate=2.0, lane_change_interval=15.0, stop_interval=0.0, mean_error=1.5)
STRETCH, AXIS = 'east_a', 'east_a1'
INK, ROAD, FIX, ANSWER = '#1b2430', '#dfe3e9', '#e08a00', '#2472d8'


def main() -> None:
    road = avenue()
    drive = simulate(road, SETTINGS)
    estimates, looked_up = list(match(road, drive.fixes)), lookup(road, drive.fixes)
    passes = [list(run) for inside, run in groupby(
        range(len(estimates)), lambda k: (drive.truth[k].lane_id or '').startswith(STRETCH)) if inside]
    shown = max(passes, key=lambda run: sum(looked_up[k] not in drive.truth[k].accepted for k in run))

    def straightened(points: list[tuple[float, ...]]) -> np.ndarray:
        placements = [road.place(AXIS, *points[k][:2], None)[0] for k in shown]
        return np.array([(placement.distance_along, placement.lateral_offset) for placement in placements]).T

    figure = Figure(figsize=(10, 3), layout='constrained')
    axes = figure.subplots()
    width = road.width_range(AXIS)[0]
    axes.axhspan(-1.5 * width, 0.5 * width, color=ROAD)
    axes.axhline(-0.5 * width, color='white', linewidth=2.5, dashes=(5, 5), zorder=1)
    raw_share = accuracy(drive.truth, looked_up).share
    share = accuracy(drive.truth, [estimate.lane_id for estimate in estimates]).share
    axes.plot(*straightened([(true.x, true.y) for true in drive.truth]), color=INK, linewidth=1, label='true path')
    axes.plot(*straightened([road.projection.to_map(fix.lat, fix.lon) for fix in drive.fixes]), 'x', color=FIX,
              markersize=5, markeredgewidth=1.5, label=f'GNSS fixes: {raw_share:.0%} in the right lane')
    axes.plot(*straightened([estimate.pose[:2] for estimate in estimates]), 'o', color=ANSWER, markersize=4,
              label=f'corrected in real time: {share:.0%}')
    axes.set_xlim(0, road.length(AXIS))
    axes.set_yticks([0, -width], ['left lane', 'right lane'])
    axes.set_xlabel(f'Metres along the road. Simulated, mean error {SETTINGS.mean_error} m: the pass with the worst '
                    'fixes, and the shares of the whole drive.', color='#5f6b7a', fontsize=9)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.legend(loc='lower center', bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=11)
    figure.savefig(PICTURE, dpi=110, pil_kwargs={'optimize': True})


if __name__ == '__main__':
    main()
