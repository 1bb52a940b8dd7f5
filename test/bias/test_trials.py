"""A slice of the random trials, and the small cases that stand for kinds of fault in fusion."""
import importlib
import logging
import runpy

import pytest
from support.command_line import COMMAND
from support.reference import FOLDER, REPOSITORY, reference

SEED, COUNT = 7, 40  # no prior was chosen on this seed


@pytest.fixture(scope='module')
def figures(tmp_path_factory):
    pytest.importorskip('shapely')
    for folder in 'drives', 'streets', 'trials':
        reference(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(REPOSITORY / 'benchmarks/trials')
        make, run = map(importlib.import_module, ('make', 'run'))
    root, drives = tmp_path_factory.mktemp('trials'), make.drives_in(FOLDER)
    for number in range(COUNT):
        make.trial(root, drives, SEED, False, number)
    try:
        return run.table([result for trial in sorted(root.iterdir()) for result in run.run_trial(trial)])
    finally:
        logging.disable(logging.NOTSET)  # a trial turns it off


def test_each_sensor_lowers_the_loss(figures):
    gnss, odometry, camera = (figures[sensors, 'all'] for sensors in ('gnss', 'odometry', 'camera'))
    assert odometry['loss'] < 0.8 * gnss['loss']
    assert camera['loss'] < 0.7 * odometry['loss']
    assert gnss['right'] < odometry['right'] < camera['right']


@pytest.mark.parametrize('sensors', ['odometry', 'camera'])
def test_few_trials_are_harmed_or_go_astray(figures, sensors):
    assert figures[sensors, 'all']['harmed'] <= 0.1 * COUNT
    assert figures[sensors, 'all']['astray'] <= 0.05 * COUNT


def test_the_cases_of_fusion_pass(monkeypatch):
    pytest.importorskip('rosbags')
    monkeypatch.setenv('PYTHONPATH', str(REPOSITORY), prepend=':')
    assert runpy.run_path(reference('cases/check.py'))['failures'](COMMAND, reference('cases'), 'fusion') == []
