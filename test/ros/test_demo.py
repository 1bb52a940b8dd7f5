import re
from dataclasses import replace

import pytest
from support.processes import finished
from support.reference import REPOSITORY
from support.ros_road import LEFT, START, drive, road

from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.simulation import simulate
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs import write_csv, write_odometry_csv
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.sensors import Odometry
from lane_hmm_ros.tracker import match

DEMO = 'lane-hmm-demo'


@pytest.fixture
def folder(tmp_path):
    save_map(road(), tmp_path / 'road.yaml')
    write_csv(drive(8), tmp_path / 'drive.csv')
    return tmp_path


def test_by_default_it_says_that_it_simulates_and_scores_as_the_library_does():
    status, output = finished(DEMO, '--rate', '1000')
    avenue = load_map(REPOSITORY / 'maps/avenue.yaml')
    simulated = simulate(avenue)
    score = accuracy(simulated.truth, [estimate.lane_id for estimate in match(avenue, simulated.fixes)])
    assert status == 0
    assert 'simulated drive' in output
    assert f'Accuracy: {score.share:.2%} ({score.fixes - score.errors} of {score.fixes} right)' in output


def test_it_plays_the_other_sensors_on_request(folder):
    write_odometry_csv([Odometry(START + index / 8, 10.0, 0.0) for index in range(8)], folder / 'odometry.csv')
    status, output = finished(DEMO, 'road.yaml', 'drive.csv', '--odometry', 'odometry.csv', '--method', 'hmm',
                              cwd=folder)
    assert status == 0
    assert re.search('hmm.* ignores', output)


def test_a_log_without_truth_shows_its_lanes_and_claims_no_accuracy(folder):
    status, output = finished(DEMO, 'road.yaml', 'drive.csv', cwd=folder)
    assert status == 0
    assert re.search(r'0\.0 s +right ', output)
    assert '8 answers, 8 of them in a lane' in output
    assert 'No accuracy' in output
    assert 'simulated' not in output


def test_a_reference_log_gives_the_accuracy_where_it_covers_the_drive(folder):
    reference = drive(3) + drive(1, y=LEFT, start=START + 0.375, x=3.75)
    write_csv([replace(fix, quality=Quality.RTK_FIXED) for fix in reference], folder / 'rtk.csv')
    status, output = finished(DEMO, 'road.yaml', 'drive.csv', '--truth', 'rtk.csv', cwd=folder)
    assert status == 0
    assert 'WRONG: left' in output
    assert 'Accuracy: 75.00% (3 of 4 right)' in output


@pytest.mark.parametrize('arguments', [('absent.yaml', 'drive.csv'), ('road.yaml', 'absent.csv')])
def test_a_missing_file_is_named(folder, arguments):
    status, output = finished(DEMO, *arguments, cwd=folder)
    assert status == 2
    assert 'absent.' in output
    assert 'Traceback' not in output


def test_it_keeps_off_the_users_domain(monkeypatch):
    from lane_hmm_ros.ros.demo import private_network

    chosen = private_network()['ROS_DOMAIN_ID']
    monkeypatch.setenv('ROS_DOMAIN_ID', chosen)
    assert private_network()['ROS_DOMAIN_ID'] not in ('0', chosen)
