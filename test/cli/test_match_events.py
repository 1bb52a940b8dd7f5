"""`lane-hmm match --events`."""
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support.command_line import AVENUE_FILE, COMMAND, table
from support.reference import REPOSITORY

from lane_hmm_ros import load_map, match, read_log
from lane_hmm_ros.cli.main import main
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.logs import write_csv
from lane_hmm_ros.results.events import Event, events_from

ROAD = load_map(AVENUE_FILE)
FIXES = simulate(ROAD, DriveSettings(duration=60, lane_change_interval=10, positions_only=True)).fixes
ENVIRONMENT = {**os.environ, 'PYTHONPATH': os.pathsep.join([str(REPOSITORY), *filter(None, sys.path)])}


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path('logs').mkdir()
    write_csv(FIXES, 'logs/a.csv')
    write_csv([replace(fix, time=fix.time + 1000) for fix in FIXES], 'logs/b.csv')
    Path('logs/bad.csv').write_text('name,age\nx,3\n')


@pytest.fixture
def run(capsys):
    def printed(arguments, status=0):
        assert main(['match', str(AVENUE_FILE), *arguments.split()]) == status
        return capsys.readouterr().out

    return printed


def written():
    return table(Path('changes.csv').read_text())


@pytest.mark.parametrize(('flags', 'mode'), [('', 'batch'), ('--output-rate 0.2', 'batch'), ('--mode batch', 'batch'),
                                             ('--mode realtime', 'realtime'), ('--report out.html', 'batch')])
def test_the_events_have_their_own_mode_and_leave_the_table_and_the_warnings_alone(run, caplog, flags, mode):
    plain, warnings = run(f'logs/a.csv {flags}'), caplog.messages
    assert run(f'logs/a.csv {flags} --events changes.csv') == plain
    assert caplog.messages == 2 * warnings != []
    events = events_from(match(ROAD, read_log('logs/a.csv'), mode=mode), ROAD)
    assert [list(row.values()) for row in written()] == [['logs/a.csv', *map(str, event)] for event in events] != []


@pytest.mark.parametrize('flags', ['', '-o results'])
def test_several_logs_make_one_table_and_a_bad_one_costs_nothing(run, flags):
    alone = table(run('logs/a.csv --events -'))
    printed = run(f'logs/a.csv logs/bad.csv logs/b.csv --events changes.csv {flags}', status=2)
    assert written()[:len(alone)] == alone
    assert [row['log'] for row in written()] == ['logs/a.csv'] * len(alone) + ['logs/b.csv'] * len(alone)
    assert len(table(printed)) == (0 if flags else 2 * len(FIXES))


def test_no_change_is_a_header_and_no_log_leaves_the_old_file(run):
    write_csv(FIXES[:2], 'short.csv')
    run('short.csv --events changes.csv')
    run('logs/bad.csv absent.csv --events changes.csv', status=2)
    assert Path('changes.csv').read_text() == ','.join(['log', *Event._fields]) + '\n'


def test_a_pipe_serves_one_pass_and_is_refused_for_two():
    def piped(*flags):
        return subprocess.run([*COMMAND, 'match', AVENUE_FILE, '/dev/stdin', '--events', 'changes.csv', *flags],
                              input=Path('logs/a.csv').read_text(), capture_output=True, text=True, env=ENVIRONMENT)

    assert 'a pipe can be read only once' in piped().stderr
    assert len(table(piped('--mode', 'batch').stdout)) == len(FIXES)
    assert written()


def test_a_reader_that_has_had_enough_does_not_cost_the_events():
    command = [*COMMAND, 'match', AVENUE_FILE, 'logs/a.csv', '--events', 'changes.csv']
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        process.stdout.close()
    assert (process.returncode, bool(written())) == (0, True)


def test_the_example_plots_a_folder():
    for package in 'pandas', 'matplotlib':
        pytest.importorskip(package)
    subprocess.run([sys.executable, REPOSITORY / 'examples/lane_use.py', AVENUE_FILE, 'logs', 'use.png'], check=True,
                   env=ENVIRONMENT)
    assert Path('use.png').read_bytes().startswith(b'\x89PNG')
    assert {row['log'] for row in written()} == {'logs/a.csv', 'logs/b.csv'}
