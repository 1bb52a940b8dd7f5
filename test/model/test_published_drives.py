"""The published model on the reference drives."""
import csv
import functools
from collections import Counter

import numpy as np
import pytest
from support.reference import reference

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import MODES, match

DRIVES = ['avenue_10hz', 'avenue_poor', 'avenue_sbas', 'avenue_standalone', 'karlsruhe', 'lot_corrected',
          'lot_standalone', 'us101']
SAMPLES = 2000


@functools.cache
def matched(drive, mode):
    folder = reference(f'drives/{drive}')
    lane_map, fixes = load_map(next(folder.glob('map.*'))), list(read_log(folder / 'gnss.csv'))
    estimates = list(match(lane_map, fixes, TrackerConfig(method='hmm'), mode))
    assert [estimate.fix for estimate in estimates] == fixes
    for estimate in estimates:
        assert estimate.off_road_probability + sum(dict(estimate.candidates).values()) == pytest.approx(1)
    return lane_map, estimates


# At 10 Hz the likeliest whole sequence skips lane changes; see docs/model.md.
@pytest.mark.parametrize(('drive', 'mode'), [(drive, mode) for drive in DRIVES for mode in MODES
                                             if (drive, mode) != ('avenue_10hz', 'batch')])
def test_it_is_about_as_accurate_as_the_drives_own_lookup(drive, mode):
    answers = {round(estimate.time, 2): estimate.lane_id or 'off' for estimate in matched(drive, mode)[1]}
    with reference(f'drives/{drive}/truth.csv').open() as file:
        errors, lookup_errors = np.sum([
            [answer not in row['lanes'].split() for answer in (answers[round(float(row['time']), 2)], row['lookup'])]
            for row in csv.DictReader(file)], axis=0)
    assert errors <= 1.1 * lookup_errors


@pytest.mark.parametrize('drive', DRIVES)
def test_a_doubtful_answer_has_the_share_of_its_fix_that_falls_in_the_lanes_polygon(drive):
    """Where lanes overlap, a lane keeps at least what it alone holds, and at most all that it holds."""
    lane_map, estimates = matched(drive, 'realtime')
    random = np.random.default_rng(0)
    doubtful = sorted(estimates, key=lambda estimate: abs(estimate.probability - 0.7))[:10]
    for estimate in doubtful:
        xx, xy, yy = estimate.pose.covariance
        holders = Counter(tuple(point.lane_id for point in lane_map.lanes_near(x, y, 1e-6)) or (None,)
                          for x, y in random.multivariate_normal(estimate.pose[:2], [[xx, xy], [xy, yy]], SAMPLES))
        held = sum(count for lanes, count in holders.items() if estimate.lane_id in lanes)
        assert holders[estimate.lane_id,] / SAMPLES - 0.05 < estimate.probability < held / SAMPLES + 0.05
