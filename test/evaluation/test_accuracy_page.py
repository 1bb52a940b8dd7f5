import importlib
import subprocess
import sys
from dataclasses import replace

import pytest
from support.reference import REPOSITORY, reference


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(REPOSITORY / 'benchmarks')
    return importlib.import_module


def test_the_published_figures_pass_the_tests_of_their_own_findings(benchmark_module):
    paper = benchmark_module('accuracy_paper')
    assert [finding.claim for finding in paper.FINDINGS if not all(map(finding.holds, paper.PUBLISHED))] == []
    abstract = [sum(paper.mean_percent(figures, method) for figures in paper.PUBLISHED) / 2
                for method in (paper.PROPOSED, paper.M2, paper.M4)]
    assert abstract == pytest.approx([95.9, 95.9 - 5.1 + 2.25, 95.9 - 5.1], abs=0.1)


def test_verdicts_follow_the_numbers(benchmark_module):
    paper, page = benchmark_module('accuracy_paper'), benchmark_module('accuracy')
    good = paper.PUBLISHED[0]
    bad = {key: figure._replace(percent=figure.percent - 10) for key, figure in good.items()}
    assert [page.verdict(paper.FINDINGS[0], drives) for drives in ([good, good], [good, bad], [bad, bad])] == [
        'yes', '**on 1 of 2**', '**no**']


def test_the_page_is_made_from_measurements(benchmark_module, monkeypatch):
    runs, page = benchmark_module('accuracy_runs'), benchmark_module('accuracy')
    for name in 'LIKE_THE_PAPER', 'VARIED':
        monkeypatch.setattr(runs, name, replace(getattr(runs, name), duration=60.0))
    paper, score = runs.run_like_the_paper(0), runs.run_variation(runs.Variation({}, {'mean_error': 0.0}, 3.6), 0)
    assert score.lookup.share < 0.3
    assert score.realtime.fix_error.mean == pytest.approx(3.6, abs=0.01)
    text = page.page([paper], {'a lane off': [score]}, {})
    assert f'| a lane off | {score.lookup.share:.2%} | {score.realtime.accuracy.share:.2%} |' in text
    perfect_lookup = score._replace(lookup=replace(score.lookup, errors=score.realtime.accuracy.errors - 2))
    assert '**lucky (2 more)**' in page.page([paper], {'a lane off': [score], 'lucky': [perfect_lookup]}, {})
    assert f'| Proposed (hmm) | 1 | {paper.results[0].accuracy.share:.2%} ±' in text


def test_a_reference_drive_scores_as_by_its_own_script(benchmark_module, tmp_path):
    (tmp_path / 'lot').symlink_to(reference('drives/lot_standalone'))
    printed = subprocess.run([sys.executable, reference('drives/score.py'), tmp_path, '--command',
                              f'{sys.executable} -m lane_hmm_ros.cli'], cwd=REPOSITORY, capture_output=True, text=True)
    results, calibration = benchmark_module('accuracy_runs').run_reference(tmp_path / 'lot')
    lookup, _, default = (result.accuracy for result in results[-3:])
    assert printed.stdout.splitlines()[1].split()[1:] == [
        str(default.fixes), f'{default.share:.2%}', str(default.errors), str(lookup.errors),
        f'{calibration.sure_share:.1%}', f'{calibration.wrong_when_sure or 0:.2%}']
