import json
import os
from dataclasses import fields, replace
from pathlib import Path

import pytest
from support.command_line import AVENUE_FILE, lane_hmm, table

from lane_hmm_ros.cli.outputs import short_names
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs import write_csv
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import match

ROAD = load_map(AVENUE_FILE)
FIXES = [replace(fix, time=fix.time + 0.123456) for fix in simulate(ROAD, DriveSettings(duration=60)).fixes]


@pytest.fixture
def log(tmp_path):
    write_csv(FIXES, tmp_path / 'drive.csv')
    return tmp_path / 'drive.csv'


@pytest.fixture
def logs(tmp_path, log):
    """The second is bad."""
    (tmp_path / 'bad.csv').write_text('name,age\nx,3\n')
    write_csv([replace(fix, velocity=None) for fix in FIXES[:20]], tmp_path / 'short.csv')
    return [log, tmp_path / 'bad.csv', tmp_path / 'short.csv']


@pytest.mark.parametrize(('flags', 'config', 'mode'), [
    ([], TrackerConfig(), 'realtime'),
    (['--method', 'hmm', '--mode', 'batch', '--antenna-left', '-1.5', '-o', '-'],
     TrackerConfig('hmm', antenna_left=-1.5), 'batch')])
def test_it_gives_the_librarys_answers_at_the_inputs_times(log, flags, config, mode):
    done = lane_hmm('match', AVENUE_FILE, log, *flags)
    assert done.stderr == ''
    for row, fix, estimate in zip(table(done.stdout), FIXES, match(ROAD, FIXES, config, mode), strict=True):
        assert (float(row['time']), row['lane_id']) == (fix.time, estimate.lane_id or '')
        assert float(row['probability']) == pytest.approx(estimate.probability, abs=1e-6)


def test_every_setting_has_a_flag_and_a_range(log):
    usage = lane_hmm('match', '--help').stdout
    assert all(f'--{entry.name.replace("_", "-")}' in usage for entry in fields(TrackerConfig))
    assert 'window is 0' in lane_hmm('match', AVENUE_FILE, log, '--window', 0, status=2).stderr


def test_refused_fixes_are_counted(log):
    write_csv([FIXES[0], FIXES[0], replace(FIXES[1], quality=Quality.NO_FIX), FIXES[2]], log)
    done = lane_hmm('match', AVENUE_FILE, log)
    assert len(table(done.stdout)) == 2
    assert 'refused 2 of its fixes: 1 late or repeated' in done.stderr
    assert '1 unusable (first: the receiver has no fix)' in done.stderr


def test_the_wrong_map_is_pointed_out(log):
    write_csv([replace(fix, lat=fix.lat + 0.1) for fix in FIXES[:3]], log)
    assert 'every fix is outside the map; the nearest is 11' in lane_hmm('match', AVENUE_FILE, log).stderr


def test_a_failed_run_leaves_the_old_output(log, tmp_path):
    write_csv([replace(FIXES[0], quality=Quality.NO_FIX)], log)
    (tmp_path / 'out.csv').write_text('old')
    assert f'{log}: ' in lane_hmm('match', AVENUE_FILE, log, '-o', tmp_path / 'out.csv', status=2).stderr
    assert (tmp_path / 'out.csv').read_text() == 'old'
    assert {path.name for path in tmp_path.iterdir()} == {'drive.csv', 'out.csv'}


def test_no_output_may_be_an_input_or_another_output(log, logs, tmp_path):
    before = log.read_bytes()
    os.link(log, tmp_path / 'alias.csv')
    for arguments in ([log, '-o', tmp_path / 'alias.csv'], [log, '--report', log], [*logs, '-o', tmp_path]):
        assert 'would destroy the input' in lane_hmm('match', AVENUE_FILE, *arguments, status=2).stderr
    assert log.read_bytes() == before
    twice = ['-o', tmp_path / 'out', '--report', tmp_path / 'out']
    assert 'two results' in lane_hmm('match', AVENUE_FILE, log, *twice, status=2).stderr


def test_the_ending_picks_the_format_and_a_report_comes_too(log, tmp_path):
    lane_hmm('match', AVENUE_FILE, log, '-o', tmp_path / 'out.geojson', '--report', tmp_path / 'out.html')
    assert len(json.loads((tmp_path / 'out.geojson').read_text())['features']) == len(FIXES)
    assert '<body class="no-truth">' in (tmp_path / 'out.html').read_text()


@pytest.mark.parametrize('arguments', [['out.mcap'], ['out', '--format', 'bag']])
def test_a_bag_has_a_lane_state_for_each_fix(log, tmp_path, arguments):
    rosbag2 = pytest.importorskip('rosbags.rosbag2')
    lane_hmm('match', AVENUE_FILE, log, '-o', tmp_path / arguments[0], *arguments[1:])
    with rosbag2.Reader(tmp_path / arguments[0]) as reader:
        assert reader.topics['/lane_state'].msgcount == len(FIXES)


def test_one_bad_log_costs_the_others_nothing(logs, tmp_path):
    done = lane_hmm('match', AVENUE_FILE, *logs, '-o', tmp_path / 'lanes', '--report', tmp_path / 'page.html', status=2)
    assert f'error: {logs[1]}' in done.stderr
    assert f'{logs[2]}: a fix has no valid velocity' in done.stderr
    assert '1 of 3 logs failed' in done.stderr
    assert {path.name: len(table(path.read_text())) for path in (tmp_path / 'lanes').iterdir()} == {
        'drive.csv': 60, 'short.csv': 20}
    assert {path.name for path in tmp_path.glob('*.html')} == {'page-drive.html', 'page-short.html'}


def test_several_logs_on_standard_output_are_one_table(logs):
    rows = table(lane_hmm('match', AVENUE_FILE, *logs, status=2).stdout)
    assert [row.pop('log') for row in rows] == [str(logs[0])] * 60 + [str(logs[2])] * 20
    assert rows[:60] == table(lane_hmm('match', AVENUE_FILE, logs[0]).stdout)


@pytest.mark.parametrize(('paths', 'names'), [
    (['x/a.csv', 'y/b.ubx'], ['a', 'b']), (['x/gnss.csv', 'y/gnss.csv'], ['x-gnss', 'y-gnss']),
    (['a.csv', 'a.ubx'], ['a.csv', 'a.ubx']), (['a.csv', 'x/../a.csv'], ['1-a', '2-a'])])
def test_results_get_different_names(paths, names):
    assert short_names(list(map(Path, paths))) == names


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
def test_an_output_rate_adds_rows_between_those_of_the_fixes_and_leaves_the_report_alone(log, tmp_path, mode):
    plain, paced = (table(lane_hmm('match', AVENUE_FILE, log, '--mode', mode, '--output-rate', rate,
                                   '--report', tmp_path / f'{rate}.html').stdout) for rate in (0, 20))

    assert [float(row['time']) - FIXES[0].time for row in paced] == pytest.approx(
        [tick / 20 for tick in range(round(20 * (FIXES[-1].time - FIXES[0].time)) + 1)], abs=1e-5)
    assert [row for row in paced if row['dead_reckoned'] == '0'] == plain
    assert (tmp_path / '20.html').read_text() == (tmp_path / '0.html').read_text()


def test_a_bad_output_rate_is_refused_and_writes_nothing(log, tmp_path):
    done = lane_hmm('match', AVENUE_FILE, log, '--output-rate', '-5', '-o', tmp_path / 'out.csv', status=2)

    assert 'output_rate is -5.0; it must be a number from 0 to 200' in done.stderr
    assert not (tmp_path / 'out.csv').exists()
