"""The accuracy page's generator, against the paper's text and the reference drives' own scorer."""
import importlib
import re
import runpy
from dataclasses import replace
from types import SimpleNamespace

import pytest
from support.command_line import COMMAND
from support.reference import REPOSITORY, reference
from support.scoring import LEFT, ORIGIN, RIGHT, SHOULDER, fixes_along, straight

from lane_hmm_ros.maps import LaneMap


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(REPOSITORY / 'benchmarks')
    return importlib.import_module


def test_the_published_figures_are_those_in_the_papers_tables(benchmark_module):
    paper, text = benchmark_module('accuracy_paper'), reference('paper.tex').read_text(encoding='utf-8')
    rows = re.findall(r'(?m)^\s*(?:\\T\\B )?(Proposed Method|Method \d|d = \d) *(&.*\\pm.*)', text)
    methods = (paper.PROPOSED, *paper.BASELINES)
    keys = [(number, method, approach) for number in (1, 2) for approach in paper.APPROACHES for method in methods]
    keys += [(number, method, None) for number in (1, 2) for method in paper.NEAREST]
    printed = [{}, {}]
    for key, (name, cells) in zip(keys, rows, strict=True):
        assert name.replace('Proposed Method', paper.PROPOSED) in key[1]
        percents, breaks = re.findall(r'([\d.]+)\\% \\pm', cells), re.findall(r'& *(\d+) *(?=&|\\\\)', cells)
        for figures, percent, count in zip(printed, percents, breaks or (0, 0), strict=True):
            figures[key] = (float(percent), int(count))
    assert printed == paper.PUBLISHED


def test_each_finding_holds_for_the_paper_and_fails_for_some_other_figures(benchmark_module):
    paper, page = benchmark_module('accuracy_paper'), benchmark_module('accuracy')
    good = paper.PUBLISHED[0]
    alike = dict.fromkeys(good, paper.Figure(50.0))
    only_batch_works = {key: paper.Figure(100.0 if key[2] == 1 else 0.0, breaks=1) for key in good}
    for finding in paper.FINDINGS:
        bad = only_batch_works if finding.holds(alike) else alike
        verdicts = [page.verdict(finding, drives) for drives in (paper.PUBLISHED, [good, bad], [bad, bad])]
        assert verdicts == ['yes', '**on 1 of 2**', '**no**'], finding.claim


def test_the_page_is_made_from_measurements(benchmark_module, monkeypatch):
    runs, page = benchmark_module('accuracy_runs'), benchmark_module('accuracy')
    for name in 'LIKE_THE_PAPER', 'VARIED':
        monkeypatch.setattr(runs, name, replace(getattr(runs, name), duration=60.0))
    paper, score = runs.run_like_the_paper(0), runs.run_variation(runs.Variation({}, {'mean_error': 0.0}, 3.6), 0)
    assert score.lookup.share < 0.3
    assert score.realtime.fix_error.mean == pytest.approx(3.6, abs=0.01)
    lucky = score._replace(lookup=replace(score.lookup, errors=score.realtime.accuracy.errors - 2))

    text = page.page({}, {}, [paper], {'a lane off': [score], 'lucky': [lucky]})

    assert f'| a lane off | {100 * score.lookup.share:.1f} | {100 * score.realtime.accuracy.share:.1f} |' in text
    assert 'lucky (2 more)**' in text
    assert f'| Proposed (hmm) | 1 | {100 * paper.results[0].accuracy.share:.1f} ± ' in text


def test_street_drives_are_pooled_by_their_counts(benchmark_module):
    runs, page = benchmark_module('accuracy_runs'), benchmark_module('accuracy')
    tally = runs.Tally

    def street(with_camera):
        others = tally(with_camera.epochs, 0)
        default = {(sensors, mode): others for sensors in runs.SENSOR_SETS for mode in page.MODES}
        return runs.StreetRun(others, others, default | {(('markings',), 'batch'): with_camera})

    text = page.street_tables({'berlin': street(tally(100, 50, 20, 10, 60)), 'new': street(tally(900, 0, 780, 0, 840))})
    assert '| + camera (simulated) | batch | 50 | 95.0 | 80 | 1.25 | 90 |' in text
    assert re.search(r'`berlin` .* \*\*real\*\* .*<br>50.0 / 20 / 50.00 / 60 \|[^|]*\|\n\| `new` .* not known', text)


@pytest.mark.parametrize(('in_tunnel', 'age', 'errors'), [
    (False, 0.0, 0), (False, 0.1, 1), (True, 0.9, 0), (True, 1.0, 1), (True, -0.1, 1)])
def test_only_in_a_tunnel_does_an_answer_of_the_last_second_count(benchmark_module, in_tunnel, age, errors):
    recorded = benchmark_module('accuracy_recorded')
    row = SimpleNamespace(time=10.0 - age, lane_id='a', probability=1.0, lat=0.0, lon=0.0, heading=None, cov_xx=1.0,
                          cov_xy=0.0, cov_yy=1.0)
    assert recorded.tally([recorded.Epoch(10.0, {'a'}, in_tunnel, 0.0, 0.0)], [row]).errors == errors


@pytest.mark.parametrize(('drive', 'sensors', 'mode'), [
    ('drives/lot_standalone', (), 'realtime'),
    ('streets/nagoya_sparse', (), 'batch'),
    ('streets/mountain_view_tunnels', ('odometry', 'markings'), 'realtime')])
def test_a_recorded_drive_scores_as_by_its_own_script(benchmark_module, monkeypatch, drive, sensors, mode):
    monkeypatch.chdir(REPOSITORY)
    script = runpy.run_path(reference('drives/score.py'))
    theirs = script['score'](list(COMMAND), reference(drive), ['--mode', mode], sensors)
    ours = benchmark_module('accuracy_recorded').run_recorded(reference(drive), sensors, mode)
    assert ours == (theirs.fixes, theirs.errors, theirs.sure, theirs.sure_errors, theirs.covered)


def test_the_nearest_lane_is_never_an_oncoming_one(benchmark_module):
    road = LaneMap([straight('east', 0, 100, RIGHT), straight('west', 100, 0, LEFT)], ORIGIN)
    runs, fixes = benchmark_module('accuracy_runs'), fixes_along([RIGHT, LEFT, 3 * SHOULDER])
    assert runs.lookup(road, fixes) == ['east', 'west', None]
    assert runs.nearest_lane(road, fixes) == ['east'] * 3
