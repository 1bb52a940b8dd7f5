"""`lane-hmm calibrate`, the file that it writes, and what `evaluate` says with and without that."""
import json
import os
import pty
import subprocess

import pytest
import yaml
from support.command_line import AVENUE_FILE, COMMAND, lane_hmm
from support.reference import REPOSITORY
from support.vehicles import driven

from lane_hmm_ros import TrackerConfig
from lane_hmm_ros.evaluation.calibration.findings import PARAMETERS
from lane_hmm_ros.logs import write_bag, write_csv

VEHICLE = TrackerConfig(fix_delay=0.12, antenna_forward=-1.0, antenna_left=-0.6)


def written(folder, vehicle=VEHICLE, **settings):
    streams, true_fixes = driven(vehicle, **{'duration': 400.0, **settings})
    write_csv(streams.fixes, folder / 'drive.csv')
    write_csv(true_fixes, folder / 'rtk.csv')
    return AVENUE_FILE, folder / 'drive.csv', '--truth', folder / 'rtk.csv'


def parameters(text):
    return yaml.safe_load(text)['/**']['ros__parameters']


@pytest.fixture(scope='module')
def drive(tmp_path_factory):
    return written(tmp_path_factory.mktemp('drive'), seed=21)


@pytest.fixture(scope='module')
def calibrated(drive):
    path = drive[1].with_name('vehicle.yaml')
    return path, lane_hmm('calibrate', *drive, '-o', path).stdout


def test_the_file_and_the_summary_give_values_uncertainties_scores_and_what_is_missing(calibrated):
    text, summary = calibrated[0].read_text(), calibrated[1]
    values = parameters(text)
    assert list(values) == list(PARAMETERS) and all(type(value) is float for value in values.values())
    assert values['fix_delay'] == pytest.approx(0.12, abs=0.02) and values['speed_factor'] == 1
    for output in text, summary:
        assert f'{values["fix_delay"]:.3f} +/- 0.0' in output
        assert 'Scores on the held-out part' in output and 'give --odometry with a speed' in output


def test_evaluate_points_to_it_and_the_file_halves_the_error_of_another_drive(calibrated, tmp_path):
    unseen = written(tmp_path, seed=22)
    printed = ' '.join(lane_hmm('evaluate', *unseen, '--report', tmp_path / 'r.html').stdout.split())
    for words in 'fixes are stamped 0.1', 'm behind the reference point', 'm right of the centre', 'lane-hmm calibrate':
        assert words in printed and words in (tmp_path / 'r.html').read_text()
    before, after = (json.loads(lane_hmm('evaluate', *unseen, '--json', *more).stdout)
                     for more in ([], ['--params', calibrated[0]]))
    assert after['pose_error']['mean'] < before['pose_error']['mean'] / 2
    assert 'calibrate' in before['advice'] and after['advice'] is None


def test_evaluate_has_no_advice_for_a_sound_vehicle_and_names_another_clock(tmp_path):
    sound = written(tmp_path, TrackerConfig(), seed=23, city_error=5.0)
    assert 'calibrate' not in lane_hmm('evaluate', *sound).stdout
    assert '--time-offset' in lane_hmm('evaluate', *sound, '--time-offset', 18).stdout


def test_it_passes_on_what_it_was_given_and_can_start_from_its_own_file(drive, calibrated, tmp_path):
    (given := tmp_path / 'node.yaml').write_text(
        'lane_hmm:\n  ros__parameters: {map_frame: "007", imu_mounting: y, window: 3, use_sim_time: true, max_wait: 1}')
    done = lane_hmm('calibrate', *drive, '--params', given, '--vehicle-width', 2.5, '--window', 5)
    assert list(parameters(done.stdout).items())[len(PARAMETERS):] == [
        ('map_frame', '007'), ('imu_mounting', 'y'), ('window', 5), ('use_sim_time', True), ('max_wait', 1.0),
        ('vehicle_width', 2.5)]
    assert 'Scores' in done.stderr
    again = lane_hmm('calibrate', *drive, '--params', calibrated[0]).stdout
    assert yaml.safe_load(again) == yaml.safe_load(calibrated[0].read_text())


def test_a_shared_antenna_keeps_the_place_that_was_given(tmp_path):
    shared = written(tmp_path, TrackerConfig(), seed=24)
    document = yaml.safe_load(lane_hmm('calibrate', *shared, '--antenna-left', 0.4).stdout)
    assert list(document) == ['/**'] and document['/**']['ros__parameters']['antenna_left'] == 0.4


def test_it_takes_the_sensors_from_the_fixes_own_bag(tmp_path):
    pytest.importorskip('rosbags')
    streams, true_fixes = driven(duration=120.0, odometry_rate=10.0)
    odometry = [wheels._replace(speed=1.05 * wheels.speed, yaw_rate=gyro.yaw_rate)
                for wheels, gyro in zip(streams.odometry, streams.gyro, strict=True)]
    write_bag(sorted([*odometry, *streams.fixes], key=lambda each: each.time), bag := tmp_path / 'a\nb: #.mcap')
    write_csv(true_fixes, tmp_path / 'rtk.csv')
    done = lane_hmm('calibrate', AVENUE_FILE, bag, '--truth', tmp_path / 'rtk.csv', '--odometry')
    assert 'Measured 0.95' in done.stdout and list(parameters(done.stdout)) == list(PARAMETERS)


def test_bad_input_is_named_and_writes_nothing(drive, calibrated, tmp_path):
    output = tmp_path / 'vehicle.yaml'
    assert 'covers no fix' in lane_hmm('calibrate', *drive, '--time-offset', 1e6, '-o', output, status=2).stderr
    assert 'FORWARD,LEFT' in lane_hmm('calibrate', *drive, '--truth-antenna', 'roof', '-o', output, status=2).stderr
    assert not output.exists()
    for name in drive[0], drive[3], calibrated[0]:
        assert 'destroy' in lane_hmm('calibrate', *drive, '--params', calibrated[0], '-o', name, status=2).stderr


def test_a_terminal_gets_a_progress_bar(drive):
    script = ('import sys; from lane_hmm_ros.cli import log_options, main; log_options.ProgressBar.DELAY = 0; '
              'sys.exit(main.main())')
    reader, terminal = pty.openpty()
    subprocess.run([COMMAND[0], '-c', script, 'calibrate', *drive, '-o', os.devnull], stdout=subprocess.DEVNULL,
                   stderr=terminal, cwd=REPOSITORY, check=True, timeout=120)
    assert b'calibrating [' in os.read(reader, 2**16)
    os.close(reader), os.close(terminal)
