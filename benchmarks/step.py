"""The cost of a real-time step on the Karlsruhe drive, beside one Lanelet2 query. Prints a Markdown table.

    python benchmarks/step.py

Needs the reference drives and `lanelet2`. The contenders take turns, and each figure is that of its median round.
"""
import logging
import math
import sys
import time
from pathlib import Path

import lanelet2
import numpy as np
from lanelet2.core import GPSPoint
from lanelet2.matching import ObjectWithCovariance2d, Pose2d, PositionCovariance2d

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.reference import FOLDER

from lane_hmm_ros import Tracker, TrackerConfig, load_map, read_log

DRIVE = FOLDER / 'drives' / 'karlsruhe'
ROUNDS = 7
REACH = 4.0  # m


def lanelet2_query(origin):
    """Project, match within 4 m and filter by the traffic rules."""
    projector = lanelet2.projection.UtmProjector(lanelet2.io.Origin(origin.lat, origin.lon))
    lanelets, _ = lanelet2.io.loadRobust(str(DRIVE / 'map.osm'), projector)
    rules = lanelet2.traffic_rules.create(lanelet2.traffic_rules.Locations.Germany,
                                          lanelet2.traffic_rules.Participants.Vehicle)

    def query(fix):
        point = projector.forward(GPSPoint(fix.lat, fix.lon, 0.0))
        xx, xy, yy = fix.position_covariance
        vehicle = ObjectWithCovariance2d(1, Pose2d(point.x, point.y, math.atan2(*fix.velocity[::-1])), [],
                                         PositionCovariance2d(xx, yy, xy), 2.0)
        matches = lanelet2.matching.getProbabilisticMatches(lanelets, vehicle, REACH)
        return lanelet2.matching.removeNonRuleCompliantMatches(matches, rules)

    return query


def microseconds(step, fixes):
    """The mean and the 99th percentile."""
    times = []
    for fix in fixes:
        start = time.perf_counter()
        step(fix)
        times.append(time.perf_counter() - start)
    return np.mean(times) * 1e6, np.percentile(times, 99) * 1e6


def main():
    logging.disable(logging.WARNING)
    lane_map, fixes = load_map(DRIVE / 'map.osm'), list(read_log(DRIVE / 'gnss.csv'))
    query = lanelet2_query(fixes[0])
    if sum(bool(query(fix)) for fix in fixes) < 0.9 * len(fixes):
        sys.exit('Lanelet2 finds no lanes, so its time would mean nothing')
    contenders = {'Lanelet2 query': lambda: query,
                  '`bias-hmm`': lambda: Tracker(lane_map).update,
                  '`hmm`': lambda: Tracker(lane_map, TrackerConfig(method='hmm')).update}
    rounds = [[microseconds(start(), fixes) for start in contenders.values()] for _ in range(ROUNDS)]
    figures = np.median(rounds, axis=0)
    print('| | mean (µs) | 99th percentile (µs) | Lanelet2 queries |\n|---|---|---|---|')
    for name, (mean, slowest) in zip(contenders, figures, strict=True):
        print(f'| {name} | {mean:.0f} | {slowest:.0f} | {mean / figures[0][0]:.1f} |')


if __name__ == '__main__':
    main()
