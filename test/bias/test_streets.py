"""bias-hmm on real receiver logs from cities, scored as the accuracy page does."""
import functools
import importlib

import pytest
from support.reference import REPOSITORY, reference

EASY = 'freeway', 'mountain_view', 'xuzhou'
NAGOYA = 'nagoya_float', 'nagoya_single', 'nagoya_sparse'
WITH_FIXES = (*EASY, *NAGOYA, 'berlin')
ALL = (*WITH_FIXES, 'mountain_view_tunnels')


def benchmark(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(REPOSITORY / 'benchmarks')
        return importlib.import_module(name)


@functools.cache
def tally(drives, *sensors, mode='realtime'):
    scoring = benchmark('accuracy_recorded')
    if isinstance(drives, str):
        return scoring.run_recorded(reference(f'streets/{drives}'), sensors, mode)
    return scoring.pooled([tally(drive, *sensors, mode=mode) for drive in drives])


def one(drive, *sensors):
    return tally(drive, *sensors, mode='realtime')


def test_gnss_alone_beats_the_nearest_lane_and_knows_when_it_does_not_know():
    total, runs = tally(WITH_FIXES), benchmark('accuracy_runs')
    nearest = [runs.run_baseline(reference(f'streets/{drive}'), runs.nearest_lane) for drive in WITH_FIXES]
    assert total.errors < sum(each.errors for each in nearest)
    assert total.sure >= 0.25 * total.epochs
    assert total.sure_errors <= 0.01 * total.sure
    assert total.covered >= 0.88 * total.epochs


@pytest.mark.parametrize('drive', WITH_FIXES)
def test_gnss_alone_is_honest_on_each_drive(drive):
    score = one(drive)
    assert score.sure_errors <= max(0.05 * score.sure, 5)
    if drive in EASY:
        assert score.errors <= 0.015 * score.epochs
        assert score.sure >= 0.8 * score.epochs


def test_batch_mode_is_no_worse():
    assert tally(WITH_FIXES, mode='batch').errors <= tally(WITH_FIXES).errors


@pytest.mark.parametrize(('drive', 'accuracy'), [
    ('berlin', 0.9), ('mountain_view_tunnels', 0.95), *((drive, 0.97) for drive in NAGOYA),
    *((drive, 0.99) for drive in EASY)])
def test_odometry_keeps_the_lane(drive, accuracy):
    score = one(drive, 'odometry')
    assert score.errors <= (1 - accuracy) * score.epochs


@pytest.mark.parametrize(('sensors', 'accuracy', 'sure', 'wrong'), [
    (('odometry',), 0.97, 0.7, 0.005), (('odometry', 'markings'), 0.993, 0.85, 0.002)], ids=['odometry', 'and camera'])
def test_more_sensors_make_it_sure(sensors, accuracy, sure, wrong):
    total = tally(ALL, *sensors)
    assert total.errors <= (1 - accuracy) * total.epochs
    assert total.sure >= sure * total.epochs
    assert total.sure_errors <= wrong * total.sure


def test_a_camera_alone_helps_and_harms_no_drive():
    assert tally(WITH_FIXES, 'markings').errors <= 2 / 3 * tally(WITH_FIXES).errors
    for drive in WITH_FIXES:
        assert one(drive, 'markings').errors <= one(drive).errors + 0.01 * one(drive).epochs
