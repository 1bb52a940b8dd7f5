"""The published model on the reference drives."""
import csv
import itertools

import pytest
from support.reference import reference

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import MODES, match


def matched(drive, mode, limit=None):
    folder = reference(f'drives/{drive}')
    fixes = list(itertools.islice(read_log(folder / 'gnss.csv'), limit))
    estimates = list(match(load_map(next(folder.glob('map.*'))), fixes, TrackerConfig(method='hmm'), mode))
    assert [estimate.fix for estimate in estimates] == fixes
    for estimate in estimates:
        assert estimate.off_road_probability + sum(dict(estimate.candidates).values()) == pytest.approx(1)
    return estimates


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize(('drive', 'least'), [('avenue_sbas', 0.97), ('karlsruhe', 0.96)])
def test_accuracy(drive, least, mode):
    answers = {round(estimate.time, 2): estimate.lane_id or 'off' for estimate in matched(drive, mode)}
    with reference(f'drives/{drive}/truth.csv').open() as file:
        right = [answers[round(float(row['time']), 2)] in row['lanes'].split() for row in csv.DictReader(file)]
    assert sum(right) / len(right) >= least


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('drive', ['avenue_10hz', 'avenue_poor', 'avenue_standalone', 'lot_corrected', 'lot_standalone',
                                   'us101'])
def test_the_start_of_every_other_drive_is_matched(drive, mode):
    assert any(estimate.lane_id for estimate in matched(drive, mode, limit=400))
