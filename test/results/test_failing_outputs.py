"""Each output of each command, where it cannot or must not be written."""
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.command_line import COMMAND
from support.map_files import TWO_LANES
from support.reference import REPOSITORY
from support.surveys import drive, road

from lane_hmm_ros.cli.main import main
from lane_hmm_ros.logs import read_log, write_csv
from lane_hmm_ros.maps import load_map, save_map

MATCH, SIMULATE = 'match map.yaml log.csv', 'simulate map.yaml --duration 5'
EVALUATE = 'evaluate map.yaml log.csv --truth log.csv --any-quality'
CALIBRATE = EVALUATE.replace('evaluate', 'calibrate')
OUTPUTS = [
    *(f'{MATCH} -o out.{ending}' for ending in ('csv', 'geojson', 'mcap', 'db3')), f'{MATCH} --format bag -o out',
    f'{MATCH} --report out.html', f'{EVALUATE} --json out.json', f'{CALIBRATE} -o out.yaml',
    f'{SIMULATE} -o out.csv', f'{SIMULATE} -o out.db3',
    f'{MATCH} -o /dev/null --events out.csv',
    f'{SIMULATE} -o /dev/null --odometry out.csv', 'map build road.csv -o out.yaml',
    *(f'map convert map.yaml -o out.{ending}' for ending in ('yaml', 'osm', 'geojson')),
    'map info map.yaml --draw out.pdf']


@pytest.fixture(scope='module')
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp('inputs')
    (folder / 'map.yaml').write_text(TWO_LANES)
    write_csv(drive(road(end=50)), folder / 'road.csv')
    assert main(['simulate', str(folder / 'map.yaml'), '--duration', '4', '-o', str(folder / 'log.csv')]) == 0
    return folder


@pytest.fixture(autouse=True)
def folder(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refusal(capsys, monkeypatch):
    """The message of a command that must fail and leave every file as it was."""
    def files():
        return {path: os.access(path, os.R_OK) and path.is_file() and path.read_bytes() for path in Path().rglob('*')}

    def run(command, room=None):
        monkeypatch.setattr(sys, 'dont_write_bytecode', True)  # or an import would store a module that is cut short
        for package, signs in ('rosbags', ('mcap', 'db3', 'bag')), ('matplotlib.figure', ('--draw',)):
            if any(sign in command for sign in signs):
                pytest.importorskip(package)
        before = files()
        with file_size_limit(room):
            status = main(command.split())
        assert (status, files()) == (2, before)
        return capsys.readouterr().err

    return run


@contextmanager
def file_size_limit(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size or limits[0], limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize('command', OUTPUTS)
def test_a_full_disk_leaves_the_old_result(command, refusal):
    name = command.split()[-1]
    if '.' in name:
        Path(name).write_text('old')
    assert f'{name}: cannot write it' in refusal(command, room=100)


@pytest.mark.parametrize('command', OUTPUTS)
def test_a_name_that_no_file_can_have(command, refusal):
    start, name = command.rsplit(maxsplit=1)
    Path(name).symlink_to(name)
    assert f'{name}: cannot write it: Too many levels' in refusal(command)
    assert 'too long' in refusal(f'{start} {"x" * 300}{name}')


def test_a_log_that_is_a_loop_of_links(refusal):
    Path('loop.csv').symlink_to('loop.csv')
    assert 'loop.csv' in refusal('map build loop.csv -o out.yaml')


def test_no_temporary_folder(refusal, monkeypatch):
    monkeypatch.setattr(tempfile, 'tempdir', 'absent')
    assert 'absent' in refusal(f'{MATCH} road.csv')


@pytest.mark.parametrize('command', [MATCH, EVALUATE, f'{SIMULATE} -o -', 'map convert map.yaml -o -', '--version',
                                     f'{MATCH} --events -'])
def test_a_full_standard_output(command, refusal, monkeypatch):
    with Path('/dev/full').open('w') as full:
        monkeypatch.setattr(sys, 'stdout', full)
        assert 'standard output: cannot write it: No space left' in refusal(command)


def test_standard_output_is_added_to_and_not_replaced():
    Path('all.txt').write_text('# first\n')
    with Path('all.txt').open('a') as file:
        subprocess.run([*COMMAND, 'map', 'convert', Path('map.yaml').absolute(), '-o', '/dev/stdout'], stdout=file,
                       cwd=REPOSITORY, check=True)
    assert Path('all.txt').read_text().startswith('# first\nformat: 1\n')


@pytest.mark.parametrize(('command', 'read'), [
    ('map convert map.yaml -o -', load_map), ('map build road.csv -o -', load_map),
    (f'{SIMULATE} -o -', lambda path: list(read_log(path))),
    (f'{EVALUATE} --json -', lambda path: json.loads(path.read_text())),
    (f'{MATCH} --events -', lambda path: path.read_text().startswith('log,time,from_lane,')),
    (f'{MATCH} -o out.csv --report -', lambda path: path.read_text().rstrip().endswith('</html>'))])
def test_a_dash_is_standard_output(command, read, capsys):
    assert main(command.split()) == 0
    Path('printed').write_text(capsys.readouterr().out, encoding='utf-8')
    assert read(Path('printed'))
    assert not Path('-').exists()


@pytest.mark.parametrize('command', [
    f'{MATCH} --report -', f'{MATCH} road.csv --report -', f'{EVALUATE} --report -', f'{SIMULATE} -o - --truth -',
    f'{SIMULATE} -o - --format bag', 'map info map.yaml --draw -', f'{MATCH} -o - --events -',
    f'{MATCH} -o out.csv --report - --events /dev/stdout'])
def test_what_standard_output_cannot_hold(command, refusal):
    assert refusal(command)


@pytest.mark.parametrize(('command', 'endings'), [
    ('map convert map.yaml -o out.gpkg', '.yaml, .yml, .osm, .geojson'), ('map convert map.yaml -o out.XODR', '.osm'),
    ('map convert map.yaml -o out.yaml.gz', '.osm'), ('map build absent.csv -o out.shp', '.osm')])
def test_the_ending_of_another_format_is_refused(command, endings, refusal):
    assert endings in refusal(command)


@pytest.mark.parametrize(('command', 'ending', 'start'), [
    (f'{MATCH} -o out.kml', '.csv', 'time,'), (f'{MATCH} --report out.pdf', '.html', '<!'),
    (f'{EVALUATE} --json out.csv', '.json', '{'), (f'{SIMULATE} -o out.gpx', '.csv', 'time,'),
    (f'{SIMULATE} -o out.csv --truth rtk.nmea', '.csv', 'time,'), (f'{MATCH} --events out.xlsx', '.csv', 'log,')])
def test_where_any_name_was_promised_it_gets_a_warning(command, ending, start, caplog):
    assert main(command.split()) == 0
    assert f'so it will hold {ending}' in caplog.text
    assert Path(command.split()[-1]).read_text().startswith(start)


@pytest.mark.parametrize(('command', 'start'), [
    *((f'map convert map.yaml -o {name}', 'format: 1') for name in ('out', 'out.yml', 'out.txt', 'tmp.x3Kd9')),
    (f'{MATCH} -o out.txt', 'time,'), (f'{MATCH} --format csv -o out.xlsx', 'time,')])
def test_any_other_name_is_free(command, start):
    assert main(command.split()) == 0
    assert Path(command.split()[-1]).read_text().startswith(start)


@pytest.mark.parametrize('command', [
    'map convert town -o town/tiles/1.osm', 'map convert town -o town/cloud/deep/index.yaml',
    'map convert town -o elsewhere.osm', 'map convert town/tiles -o town/map_projector_info.yaml',
    'simulate town/tiles/1.osm -o town/map_projector_info.yaml', 'map info map.svg --draw map.svg',
    'map build bag/0.db3 -o bag/metadata.yaml', 'match map.yaml bag/metadata.yaml -o bag/0.db3',
    f'{MATCH} --events log.csv'])
def test_no_part_of_an_input_is_written_over(command, refusal):
    for name in 'town/tiles', 'town/cloud/deep', 'bag':
        Path(name).mkdir(parents=True)
    save_map(load_map('map.yaml'), 'town/1.osm')
    shutil.copy('town/1.osm', 'elsewhere.osm')
    Path('town/1.osm').rename('town/tiles/1.osm')
    Path('town/tiles/2.osm').symlink_to('../../elsewhere.osm')
    for name in 'town/cloud/deep/index.yaml', 'bag/metadata.yaml', 'bag/0.db3', 'map.svg':
        shutil.copy('map.yaml', name)
    assert 'would destroy the input' in refusal(command)


def test_a_result_in_the_folder_of_a_map_can_be_written_again():
    Path('town').mkdir()
    shutil.copy('map.yaml', 'town')
    assert [main(['match', 'town', 'log.csv', '-o', 'town/out.csv']) for _ in range(2)] == [0, 0]
