"""Odometry and markings, from `simulate` to `match`."""
import json
from dataclasses import replace

import pytest
from support.command_line import AVENUE_FILE, lane_hmm, table

from lane_hmm_ros.cli.recordings import Recording
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import (
    LogOptions,
    read_log,
    read_markings,
    read_odometry,
    write_bag,
    write_csv,
    write_odometry_csv,
)
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import match

ROAD = load_map(AVENUE_FILE)
SETTINGS = DriveSettings(duration=50, tunnel_interval=40.0, tunnel_duration=10.0, odometry_rate=50.0, camera_rate=10.0)
FLAGS = ['--duration', 50, '--tunnel-interval', 40, '--tunnel-duration', 10]
DRIVE = simulate(ROAD, SETTINGS)


@pytest.fixture(scope='module')
def files(tmp_path_factory):
    log, odometry, markings = (tmp_path_factory.mktemp('drive') / f'{name}.csv' for name in ('gnss', 'can', 'camera'))
    lane_hmm('simulate', AVENUE_FILE, *FLAGS, '-o', log, '--odometry', odometry, '--markings', markings)
    return log, odometry, markings


def test_simulate_writes_the_librarys_sensors(files):
    log, odometry, markings = files
    assert list(read_log(log)) == DRIVE.fixes
    assert list(read_odometry(odometry)) == DRIVE.odometry
    assert list(read_markings(markings)) == DRIVE.markings


def test_simulate_writes_them_into_the_bag(tmp_path):
    pytest.importorskip('rosbags')
    bag = tmp_path / 'drive.mcap'
    lane_hmm('simulate', AVENUE_FILE, *FLAGS, '-o', bag, '--odometry-rate', 20, '--markings')
    expected = simulate(ROAD, replace(SETTINGS, odometry_rate=20.0)).odometry
    assert [sample[1:] for sample in read_odometry(bag)] == [sample[1:] for sample in expected]
    assert [sample[3:] for sample in read_markings(bag)] == [sample[3:] for sample in DRIVE.markings]


def test_simulate_keeps_the_sensors_of_csv_files_apart(tmp_path):
    log, other = tmp_path / 'drive.csv', tmp_path / 'other.csv'
    for flags in ['--odometry'], ['--camera-rate', 5], ['--markings', log], ['--odometry', other, '--markings', other]:
        assert 'a CSV file holds one sensor' in lane_hmm('simulate', AVENUE_FILE, '-o', log, *flags, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_match_gives_the_librarys_answers(files):
    log, odometry, markings = files
    rows = table(lane_hmm('match', AVENUE_FILE, log, '--odometry', odometry, '--markings', markings).stdout)
    estimates = match(ROAD, DRIVE.fixes, odometry=DRIVE.odometry, markings=DRIVE.markings)
    for row, estimate in zip(rows, estimates, strict=True):
        assert (float(row['time']), row['lane_id']) == (estimate.time, estimate.lane_id or '')
        assert float(row['x']) == pytest.approx(estimate.pose.x, abs=1e-3)
        assert int(row['dead_reckoned']) == estimate.context.dead_reckoned


def test_evaluate_scores_the_outage_apart_and_compares_methods_at_the_fixes(files, tmp_path):
    log, odometry, _ = files
    write_csv(DRIVE.true_fixes, tmp_path / 'rtk.csv')
    result = json.loads(lane_hmm('evaluate', AVENUE_FILE, log, '--odometry', odometry, '--truth', tmp_path / 'rtk.csv',
                                 '--compare', '--json').stdout)
    assert result['accuracy']['fixes'] == result['comparison'][0]['accuracy']['fixes'] == len(DRIVE.fixes)
    assert result['settings']['odometry'] == str(odometry)
    reckoned = len(list(match(ROAD, DRIVE.fixes, odometry=DRIVE.odometry))) - len(DRIVE.fixes)
    assert reckoned >= 9
    assert result['dead_reckoning']['answers'] == reckoned


def test_samples_in_the_logs_own_bag_keep_their_place_among_the_fixes(files, tmp_path):
    pytest.importorskip('rosbags')
    bag = tmp_path / 'drive.mcap'
    write_bag(DRIVE.measurements(), bag)
    (tmp_path / 'alias.mcap').symlink_to(bag)
    stream, odometry, markings = map(list, Recording(bag, tmp_path / 'alias.mcap', files[2]).read(LogOptions(), False))
    assert (len(stream), odometry, markings) == (len(DRIVE.fixes) + len(DRIVE.odometry), [], DRIVE.markings)
    assert sum(isinstance(measurement, Fix) for measurement in stream[:500]) == 10


def test_each_log_may_have_its_own_odometry(files, tmp_path):
    log, odometry, _ = files
    for name in 'a', 'b':
        (tmp_path / f'{name}.csv').write_bytes(log.read_bytes())
    logs = [tmp_path / 'a.csv', tmp_path / 'b.csv']
    lane_hmm('match', AVENUE_FILE, *logs, '--odometry', odometry, '--report', tmp_path / 'page.html')
    assert all(str(odometry) in (tmp_path / f'page-{name}.html').read_text() for name in 'ab')
    done = lane_hmm('match', AVENUE_FILE, *logs, *['--odometry', odometry] * 3, status=2)
    assert '--odometry names 3 logs for 2' in done.stderr


def test_no_output_may_be_a_sensors_file(files):
    log, odometry, markings = files
    for arguments in (['match', AVENUE_FILE, log, '--odometry', odometry, '-o', odometry],
                      ['evaluate', AVENUE_FILE, log, '--truth', log, '--markings', markings, '--json', markings]):
        assert 'would destroy the input' in lane_hmm(*arguments, status=2).stderr


def test_a_speed_and_a_gyro_may_come_in_separate_files_in_any_order(files, tmp_path):
    (log, both, _), speed, gyro = files, tmp_path / 'speed.csv', tmp_path / 'gyro.csv'
    write_odometry_csv([sample._replace(yaw_rate=None) for sample in DRIVE.odometry], speed)
    write_odometry_csv([sample._replace(speed=None) for sample in DRIVE.odometry], gyro)
    expected = [(each.time, each.lane_id or '') for each in match(ROAD, DRIVE.fixes, odometry=DRIVE.odometry)]
    for first, second in (speed, gyro), (gyro, both):
        rows = table(lane_hmm('match', AVENUE_FILE, log, '--odometry', first, '--odometry', second).stdout)
        assert [(float(row['time']), row['lane_id']) for row in rows] == expected
        assert float(rows[-1]['gyro_bias'])
    assert 'hold the same signals' in lane_hmm('match', AVENUE_FILE, log, *['--odometry', speed] * 2, status=2).stderr
