"""The fit of the priors, and the reliability figures, on problems whose answer is known."""
import importlib
import logging
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit
from support.reference import FOLDER, REPOSITORY, reference

from lane_hmm_ros import Priors
from lane_hmm_ros.model.bias.doubt import Signs

IN_THIS_PROCESS = SimpleNamespace(map=lambda function, *arguments, chunksize: map(function, *arguments))


@pytest.fixture
def scripts(monkeypatch):
    pytest.importorskip('shapely')
    for folder in 'benchmarks', 'benchmarks/trials':
        monkeypatch.syspath_prepend(REPOSITORY / folder)
    names = 'ablate', 'accuracy_trials', 'fit', 'make', 'records', 'run'
    yield SimpleNamespace(**{name: importlib.import_module(name) for name in names})
    logging.disable(logging.NOTSET)  # a trial turns it off


def records_of(scripts, count, weights, pose_loss=0.0, seed=0):
    """The filter is sure, and wrong as often as these weights say. The lanes around hold the truth just then."""
    random = np.random.default_rng(seed)
    signs = np.c_[np.ones(count), random.normal(size=(count, len(weights) - 1))]
    is_wrong = random.random(count) < expit(signs @ weights)
    return scripts.records.Records(signs, np.c_[~is_wrong, ~is_wrong, is_wrong] * 1.0, np.full(count, pose_loss))


def test_the_doubt_finds_the_odds_of_being_wrong_and_leans_to_caution(scripts):
    true = Signs(*np.zeros(len(Signs._fields)))._replace(constant=-2.0, sigma=1.0, drift=-0.5)
    cautious = true._replace(constant=true.constant + np.log1p(scripts.records.CAUTION))
    assert records_of(scripts, 30_000, true).calibrated(Priors()).lane_doubt == pytest.approx(cautious, abs=0.07)


def test_the_fit_moves_only_the_priors_that_lower_the_loss_and_can_be_resumed(scripts, monkeypatch, tmp_path):
    def record(folder, turn, *candidates):
        return [records_of(scripts, 20, Priors().lane_doubt, np.log(each.line_sigma / each.onset_rate) / 2, folder)
                for each in candidates]

    fit = scripts.fit
    monkeypatch.setattr(fit, 'record', record)
    fitted = fit.fit(IN_THIS_PROCESS, list(range(300)), tmp_path, rounds=2)
    assert fitted.line_sigma == pytest.approx(fit.RANGES['line_sigma'][0], rel=0.1)
    assert fitted.onset_rate == fit.RANGES['onset_rate'][1]
    for name in set(fit.RANGES) - {'line_sigma', 'onset_rate'}:
        assert getattr(fitted, name) == pytest.approx(np.sqrt(np.prod(fit.RANGES[name])), rel=0.2)
    monkeypatch.setattr(fit, 'record', None)
    assert fit.fit(IN_THIS_PROCESS, [], tmp_path, rounds=2) == fitted


def test_the_records_give_the_loss_that_the_trial_is_scored_by(scripts, tmp_path):
    scripts.make.trial(tmp_path, [reference('streets/nagoya_single')], 7, False, 4)
    (records,) = scripts.records.record(tmp_path / '004', -4, Priors())
    records.pose_loss[:] = 0
    (result,) = scripts.run.run_trial(tmp_path / '004', ['gnss'])
    assert result['loss'] > 10
    assert records.loss(Priors()) == pytest.approx(result['loss'], rel=0.02)


def test_no_held_out_drive_is_fitted_on(scripts):
    reference('streets')
    fitted_on, held_out = ({drive.name for drive in scripts.fit.drives(FOLDER, each)} for each in (False, True))
    assert held_out == set(scripts.fit.HELD_OUT)
    assert len(fitted_on) > len(held_out) and not fitted_on & held_out
    assert scripts.accuracy_trials.SEED not in (scripts.fit.FIT_SEED, scripts.fit.HELD_OUT_SEED)


def test_each_ablation_changes_the_priors(scripts):
    assert all(priors != Priors() for _, priors in scripts.ablate.ablations(Priors()))


def test_reliability_is_the_share_right_less_the_probability(scripts, tmp_path):
    run, page = scripts.run, scripts.accuracy_trials
    epochs = [run.Scored(True, is_wrong, probability) for is_wrong, probability, count in [
        (False, 0.62, 100), (True, 0.62, 100), (False, 1.0, 300), (True, 0.25, 99), (True, None, 500)]
        for _ in range(count)]
    counts = dict.fromkeys(['epochs', 'errors', 'sure', 'sure_wrong', 'loss', 'covered', 'misled', 'astray', 'harmed'],
                           1)
    results = [{'sensors': name, 'tenths': run.tenths(epochs), 'tenths_of_one_lane': run.tenths(epochs[:200]), **counts}
               for name in run.SETS]
    assert [row[1:] for row in page.reliability_rows(results[:1])] == [
        [*[''] * 5, '-12 (200)', '', '', ''], [*[''] * 5, '-12 (200)', '', '', '+0 (300)']]
    pytest.importorskip('matplotlib')
    page.draw_reliability(results, tmp_path / 'diagram.png')
    assert (tmp_path / 'diagram.png').stat().st_size > 5000
