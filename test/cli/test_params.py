"""`--params`: the node's parameter file on the command line."""
import json

import pytest
from support.command_line import AVENUE_FILE, lane_hmm, table
from support.reference import REPOSITORY
from support.vehicles import driven

from lane_hmm_ros import ConfigError
from lane_hmm_ros.cli.parameter_file import read_parameters
from lane_hmm_ros.logs import write_csv


@pytest.fixture(scope='module')
def drive(tmp_path_factory):
    write_csv(driven(duration=20.0)[0].fixes, path := tmp_path_factory.mktemp('drive') / 'drive.csv')
    return AVENUE_FILE, path


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding='utf-8'):
        (path := tmp_path / 'vehicle.yaml').write_bytes(text.encode(encoding))
        return path
    return save


def section(values, name='/**'):
    return f'{name}:\n  ros__parameters: {{{values}}}\n'


def test_the_file_of_defaults_changes_nothing(drive):
    done = lane_hmm('match', *drive, '--params', REPOSITORY / 'config/lane_hmm.yaml')
    assert (done.stdout, done.stderr) == (lane_hmm('match', *drive).stdout, '')


def test_the_file_does_what_the_flags_do_and_a_flag_wins_even_with_the_default(drive, saved):
    file = saved(section('antenna_left: 1, fix_delay: 1e-1, output_rate: 2.0, base_frame: car, map_file: gone.yaml'))
    by_file = lane_hmm('match', *drive, '--params', file).stdout
    assert len(table(by_file)) == 39
    assert by_file == lane_hmm('match', *drive, '--antenna-left', 1, '--fix-delay', 0.1, '--output-rate', 2).stdout
    assert lane_hmm('match', '--antenna-left', 0, *drive, '--params', file, '--output-rate', 0).stdout == lane_hmm(
        'match', *drive, '--fix-delay', 0.1).stdout


def test_evaluate_takes_it_with_the_options_for_bags_and_the_reference(drive, saved):
    file = saved(section('driver: ublox_gps, method: hmm, output_rate: 20') +
                 section('truth_antenna: "1,0", any_quality: true', 'lane_hmm_evaluate'))
    used = json.loads(lane_hmm('evaluate', *drive, '--truth', drive[1], '--params', file, '--json').stdout)['settings']
    assert [used[name] for name in ('driver', 'method', 'truth_antenna', 'any_quality')] == [
        'ublox_gps', 'hmm', '1,0', True]


def test_no_result_replaces_it(drive, saved):
    file = saved(section('window: 3'))
    assert 'destroy' in lane_hmm('match', *drive, '--params', file, '-o', file, status=2).stderr


@pytest.mark.parametrize('text', [
    section('window: 3', 'lane_hmm'), section('window: 3', '/car/lane_hmm'), section('window: 3', '/**/lane_hmm'),
    'car:\n  lane_hmm:\n    ros__parameters:\n      window: 3\n',
    section('window: 3', 'lane_hmm') + section('window: 9'),
    section('window: 3', 'lane_hmm') + section('window: 9, rate: 5', 'ublox_gps_node'),
    section('window: 3', 'renamed') + section('rate: 5', 'ublox_gps_node')])
def test_the_lane_nodes_section_is_found(saved, text):
    assert read_parameters(saved(text)) == {'window': 3}


@pytest.mark.parametrize('encoding', ['utf-8-sig', 'utf-16', 'cp1252'])
def test_it_is_read_as_editors_save_it(saved, encoding):
    assert read_parameters(saved('# Müller\r\n/**:\r\n  ros__parameters:\r\n    window: 3\r\n', encoding)) == {
        'window': 3}


def test_a_misspelt_name_gets_a_warning(saved, caplog):
    read_parameters(saved(section('antena_left: 0.4, use_sim_time: true')))
    assert [message.partition(': ')[2] for message in caplog.messages] == [
        'antena_left is no parameter of the lane node, and has no effect; did you mean antenna_left?']


@pytest.mark.parametrize(('text', 'words'), [
    ('', 'holds 0 YAML documents'), ('window: 3', 'no ROS parameter file'), ('[', 'not valid YAML'),
    ('ros__parameters: {window: 3}', 'no ROS parameter file'), ('/**: {ros__parameters: 3}', 'no ROS parameter file'),
    (section('window: 2.5'), "window is '2.5'; it must be a whole number"), (section('fix_delay: 9'), 'from -1.0 to'),
    (section('fix_delay: .nan'), 'must be a number'), (section('fix_delay: [1]'), 'must be a number'),
    (section('method: best'), 'choose from'), (section('map_frame: [a]'), 'must be text'),
    (section('any_quality: perhaps'), 'true or false'), (section('rate: 5', 'ublox'), 'but has /ublox'),
    (section('window: 3', '/a/lane_hmm') + section('window: 4', '/b/lane_hmm'), '/a/lane_hmm, /b/lane_hmm')])
def test_a_bad_file_is_refused_with_its_name_and_the_cause(saved, text, words):
    with pytest.raises(ConfigError, match=r'vehicle\.yaml: ') as raised:
        read_parameters(saved(text))
    assert words in str(raised.value)


def test_a_missing_file_is_named(drive, tmp_path):
    assert 'gone.yaml: cannot read it' in lane_hmm('match', *drive, '--params', tmp_path / 'gone.yaml', status=2).stderr
