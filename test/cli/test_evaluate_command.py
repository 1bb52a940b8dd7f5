import json
from dataclasses import replace

import pytest
from support.command_line import AVENUE_FILE, lane_hmm

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.logs import read_log, write_bag, write_csv
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import match

ROAD = load_map(AVENUE_FILE)
DRIVE = simulate(ROAD, DriveSettings(seed=5, duration=100, mean_error=1.5, lane_change_interval=10))
FLAGS = ['--seed', 5, '--duration', 100, '--mean-error', 1.5, '--lane-change-interval', 10]


@pytest.fixture(scope='module')
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp('drive')
    lane_hmm('simulate', AVENUE_FILE, *FLAGS, '-o', folder / 'drive.csv', '--truth', folder / 'rtk.csv')
    return folder / 'drive.csv', folder / 'rtk.csv'


def test_simulate_writes_the_librarys_drive(files):
    assert [list(read_log(path)) for path in files] == [DRIVE.fixes, DRIVE.true_fixes]


def test_simulate_writes_a_bag_with_a_drivers_topics(files, tmp_path):
    pytest.importorskip('rosbags')
    lane_hmm('simulate', AVENUE_FILE, *FLAGS, '-o', tmp_path / 'bag', '--format', 'bag', '--driver', 'ublox_gps',
             '--truth', tmp_path / 'rtk.mcap')
    assert '/navpvt' in (tmp_path / 'bag/metadata.yaml').read_text()
    done = lane_hmm('evaluate', AVENUE_FILE, tmp_path / 'bag', '--truth', tmp_path / 'rtk.mcap', '--json')
    result = json.loads(done.stdout)
    assert result['accuracy']['fixes'] == 100
    assert result['fix_error']['mean'] == pytest.approx(1.5, abs=0.01)


def test_one_bag_may_hold_both_receivers(tmp_path):
    rosbag2 = pytest.importorskip('rosbags.rosbag2')
    with rosbag2.Writer(tmp_path / 'both', version=8) as writer:
        for name, fixes in ('rover', DRIVE.fixes), ('rtk', DRIVE.true_fixes):
            write_bag(fixes, tmp_path / name)
            with rosbag2.Reader(tmp_path / name) as reader:
                copies = {old.id: writer.add_connection(f'/{name}{old.topic}', old.msgtype, msgdef=old.msgdef.data,
                                                        rihs01=old.digest) for old in reader.connections}
                for old, time, message in reader.messages():
                    writer.write(copies[old.id], time, message)
    done = lane_hmm('evaluate', AVENUE_FILE, tmp_path / 'both', '--fix-topic', '/rover/fix',
                    '--truth', tmp_path / 'both', '--truth-topic', '/rtk/fix', '--json')
    assert json.loads(done.stdout)['fix_error']['mean'] == pytest.approx(1.5, abs=0.01)


def test_text_json_and_report_give_the_same_figures(files, tmp_path):
    expected = accuracy(DRIVE.truth, [estimate.lane_id for estimate in match(ROAD, DRIVE.fixes, TrackerConfig('hmm'))])
    text = lane_hmm('evaluate', AVENUE_FILE, files[0], '--truth', files[1], '--method', 'hmm', '--compare',
                    '--json', tmp_path / 'out.json', '--report', tmp_path / 'out.html').stdout
    result = json.loads((tmp_path / 'out.json').read_text())
    assert result['accuracy']['errors'] == expected.errors > 0
    assert result['fix_error']['mean'] == pytest.approx(1.5, abs=1e-3)
    assert result['settings']['method'] == 'hmm'
    assert result['comparison'][2]['accuracy'] == result['accuracy']
    for output in text, (tmp_path / 'out.html').read_text():
        for words in (f'{expected.share:.2%}', f'{expected.bootstrap_interval[0]:.2%}', 'Breaks', 'Off-road recall',
                      'Experiment 2', 'Method 5, d = 3', 'Lookup', 'bias-hmm', 'reconstruction'):
            assert words in output


def test_several_logs_with_one_that_fails(files, tmp_path):
    log, truth = files
    write_csv([replace(fix, time=fix.time + 86400) for fix in DRIVE.fixes], tmp_path / 'next-day.csv')
    done = lane_hmm('evaluate', AVENUE_FILE, log, tmp_path / 'next-day.csv', truth, '--truth', truth,
                    '--json', tmp_path / 'out.json', status=2)
    assert f'next-day.csv: {truth}: the reference covers no fix' in done.stderr
    assert done.stdout.splitlines()[-1].split()[:2] == ['together', '200']
    assert [result['log'] for result in json.loads((tmp_path / 'out.json').read_text())] == [str(log), str(truth)]


def test_each_log_may_have_its_own_reference(files, tmp_path):
    log, truth = files
    write_csv(DRIVE.true_fixes[:30], tmp_path / 'part.csv')
    done = lane_hmm('evaluate', AVENUE_FILE, log, log, '--truth', truth, tmp_path / 'part.csv', '--json')
    assert [result['accuracy']['fixes'] for result in json.loads(done.stdout)] == [100, 30]


def test_mistakes_are_named(files):
    log, truth = files
    for arguments, cause in [([log, '--truth', truth, truth], 'one for all, or one for each'),
                             ([truth, '--truth', log], f'{log}: the reference has no RTK-fixed epoch'),
                             ([log, '--truth', truth, '--json', truth], 'would destroy the input'),
                             ([log, '--truth', truth, '--report', log.parent / 'no/out.html'], 'there is no folder')]:
        assert cause in lane_hmm('evaluate', AVENUE_FILE, *arguments, status=2).stderr
    assert 'two results' in lane_hmm('simulate', AVENUE_FILE, '-o', log, '--truth', log, status=2).stderr
