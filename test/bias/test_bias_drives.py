"""bias-hmm on whole drives: the reference ones, and simulated ones that break its assumptions."""
import csv
import functools
import math

import numpy as np
import pytest
from support.reference import reference

from lane_hmm_ros import Lane, LaneMap, load_map, match, read_log
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate

SURE = 0.95
LEAST_ACCURACY = {'avenue_sbas': 0.985, 'avenue_standalone': 0.985, 'avenue_poor': 0.975, 'avenue_10hz': 0.99,
                  'karlsruhe': 0.995, 'us101': 0.989, 'lot_standalone': 0.85, 'lot_corrected': 0.97}


@functools.cache
def scored(drive, mode):
    """Whether each scored answer is wrong, and whether it is sure."""
    folder = reference(f'drives/{drive}')
    estimates = match(load_map(next(folder.glob('map.*'))), read_log(folder / 'gnss.csv'), mode=mode)
    by_time = {round(estimate.time, 2): estimate for estimate in estimates}
    with (folder / 'truth.csv').open() as file:
        rows = [(by_time[round(float(row['time']), 2)], row['lanes'].split()) for row in csv.DictReader(file)]
    return np.array([((each.lane_id or 'off') not in lanes, each.probability >= SURE) for each, lanes in rows]).T


@pytest.mark.parametrize('drive', LEAST_ACCURACY)
def test_a_reference_drive_is_accurate_and_honest(drive):
    wrong, sure = scored(drive, 'realtime')
    assert 1 - wrong.mean() >= LEAST_ACCURACY[drive]
    assert wrong[sure].mean() <= (0.01 if 'avenue' in drive else 0.05)
    assert sure.mean() >= (0.7 if 'avenue' in drive else 0.3)


def test_batch_mode_makes_fewer_errors():
    realtime, batch = (sum(scored(drive, mode)[0].sum() for drive in LEAST_ACCURACY) for mode in ('realtime', 'batch'))
    assert batch < realtime


def shifted(lane_map, east, north):
    step = np.array([east, north])
    return LaneMap([Lane(lane.id, lane.left + step, lane.right + step) for lane in lane_map.lanes], lane_map.projection)


CASES = {
    'narrow lanes': ({'lane_width': 3.0}, {}),
    'wide lanes': ({'lane_width': 4.2}, {}),
    'three lanes': ({'lanes': 3}, {}),
    'no median': ({'median': 0.0}, {}),
    'keeps left': ({}, {'keep_left': 0.6}),
    'keeps right': ({}, {'keep_left': -0.6}),
    'accuracy too small': ({}, {'accuracy_factor': 1 / 3}),
    'accuracy too large': ({}, {'accuracy_factor': 3.0}),
    'shifted map': ({}, {}),
    'long stop': ({}, {'long_stop': 400.0}),
}


@pytest.mark.parametrize('case', CASES)
def test_it_halves_the_errors_of_lookup_and_stays_honest(case):
    road, settings = avenue(**CASES[case][0]), CASES[case][1]
    drive = simulate(road, DriveSettings(seed=7, duration=1000.0, mean_error=1.2, **settings))
    lane_map = shifted(road, 0.0, 0.5) if case == 'shifted map' else road
    wrong, sure, lookup_wrong = np.array([
        (estimate.lane_id not in truth.accepted, estimate.probability >= SURE,
         lane_map.lookup(*lane_map.projection.to_map(fix.lat, fix.lon)[:2], math.atan2(*fix.velocity[::-1]))
         not in truth.accepted)
        for fix, truth, estimate in zip(drive.fixes, drive.truth, match(lane_map, drive.fixes), strict=True)]).T
    assert wrong.sum() <= lookup_wrong.sum() / 2
    assert wrong[sure].mean() <= 0.01
    assert sure.mean() >= 0.7


def test_batch_mode_has_no_seams_between_its_blocks():
    road = avenue()
    drive = simulate(road, DriveSettings(seed=3, duration=750.0, rate=10.0, mean_error=1.0))
    biases = np.array([estimate.bias for estimate in match(road, drive.fixes, mode='batch')])
    later = np.array([estimate.bias for estimate in match(road, drive.fixes[700:], mode='batch')])
    assert np.abs(biases[3900:4100] - later[3200:3400]).max() < 0.3
    assert np.abs(biases[3999] - biases[4000]).max() < 0.2


def test_with_odometry_off_road_is_found_under_a_receiver_in_trouble():
    road = avenue()
    drive = simulate(road, DriveSettings(duration=400.0, city_error=5.0, odometry_rate=20.0))
    estimates = [each for each in match(road, drive.measurements()) if not each.context.dead_reckoned]
    found = [each.lane_id is None for each, truth in zip(estimates, drive.truth, strict=True)
             if set(truth.accepted) == {None} and not each.context.receiver_trusted]
    assert len(found) >= 10
    assert np.mean(found) >= 0.8
