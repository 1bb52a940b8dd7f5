"""`lane-hmm map build`, and the whole way from a drive to a match."""
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from support.command_line import lane_hmm
from support.reference import REPOSITORY, reference
from support.ros_road import PLANE, START
from support.surveys import built, drive, drives, road

from lane_hmm_ros.cli.main import main
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import write_csv
from lane_hmm_ros.maps import load_map, save_map


def build(*arguments):
    return main(['map', 'build', *map(str, arguments)])


@pytest.fixture
def logs(tmp_path):
    paths = [tmp_path / f'{number}.csv' for number in range(3)]
    for fixes, path in zip(drives(road(), road(end=400), road(9, 600, 0), stops=[100]), paths, strict=True):
        write_csv(fixes, path)
    return paths


def test_the_summary(logs, tmp_path, capsys):
    assert build(*logs, logs[0], '-o', tmp_path / 'map.yaml', '--width', 3) == 0
    text = re.sub(' +', ' ', capsys.readouterr().out)
    assert re.search(r'left out: \d+ standing\nlanes: 2, 1\.2\d km in all, of which 0\.8\d km rest on a single', text)
    assert re.search(r'\neast_1 \S+ 3\.0 - - - 1 to 2 40\d-60\d\n', text)
    assert [lane.id for lane in load_map(tmp_path / 'map.yaml').lanes] == ['east_1', 'west_1']


def test_no_fix_of_a_parked_car_is_counted_twice(tmp_path, capsys):
    jitter = np.random.default_rng(0).normal(0, 0.4, (600, 2))
    points = np.vstack([np.column_stack([np.arange(0, 30, 1.5), np.zeros(20)]), jitter + np.array([30, 0])])
    write_csv([Fix(START + number / 5, lat, lon) for number, (lat, lon, _) in enumerate(PLANE.points_to_wgs84(points))],
              tmp_path / 'parked.csv')
    assert build(tmp_path / 'parked.csv', '-o', tmp_path / 'map.yaml') == 0
    assert 17 <= int(re.match(r'fixes: (\S+) of 620 used', capsys.readouterr().out)[1]) <= 25


def test_the_same_logs_give_the_same_file_in_any_order(logs, tmp_path):
    lane_hmm('map', 'build', *logs, '-o', tmp_path / 'one.yaml')
    assert build(*logs[::-1], '-o', tmp_path / 'other.yaml') == 0
    assert (tmp_path / 'one.yaml').read_bytes() == (tmp_path / 'other.yaml').read_bytes()


def test_the_picture_shows_the_passes(logs, tmp_path):
    pytest.importorskip('matplotlib')
    assert build(*logs, '-o', tmp_path / 'map.yaml', '--draw', tmp_path / 'map.svg') == 0
    picture = (tmp_path / 'map.svg').read_text('utf-8')
    assert 'east_1 ×2' in picture
    assert picture.count('fill: #fd8d3c') == 2


def test_a_failure_leaves_the_old_map_and_the_logs_whole(logs, tmp_path, capsys):
    old, parked = tmp_path / 'map.yaml', tmp_path / 'parked.csv'
    old.write_text('old')
    write_csv(drive(road(end=2), stops=[1]), parked)
    assert build(parked, '-o', old) == 2
    assert 'no usable movement' in capsys.readouterr().err
    assert build(logs[0], tmp_path / 'missing.csv', '-o', old) == 2
    assert build(logs[0], '-o', old, '--draw', tmp_path / 'map.gif') == 2
    assert build(logs[0], '-o', old, '--width', -1) == 2
    assert build(logs[0], '-o', logs[0]) == 2
    assert old.read_text() == 'old'


def test_importing_the_package_loads_no_scipy():
    script = 'import sys, lane_hmm_ros.maps; sys.exit("scipy" in sys.modules)'
    subprocess.run([sys.executable, '-c', script], check=True, cwd=REPOSITORY)


@pytest.mark.parametrize('seed', range(8))
def test_any_scribble_makes_a_map_that_loads(seed, tmp_path):
    random = np.random.default_rng(seed)
    curvatures = [gaussian_filter1d(random.normal(size=900), random.uniform(3, 30)) for _ in range(3)]
    paths = [np.exp(0.08j * (curvature / curvature.std()).cumsum()).cumsum() / 2 for curvature in curvatures]
    lane_map = built(*drives(*paths, speed=4))
    for name in 'map.yaml', 'map.osm':
        save_map(lane_map, tmp_path / name)
        assert len(load_map(tmp_path / name).lanes) >= len(lane_map.lanes)


@pytest.mark.parametrize(('name', 'least_found', 'most_invented', 'most_doubled'),
                         [('avenue_sbas', 92, 8, 5), ('avenue_standalone', 92, 8, 5), ('karlsruhe', 85, 8, 20)])
def test_against_the_true_map(name, least_found, most_invented, most_doubled, monkeypatch):
    monkeypatch.setenv('PYTHONPATH', str(REPOSITORY), prepend=':')
    report = subprocess.check_output([sys.executable, reference('drives/score_map.py'), reference(f'drives/{name}')],
                                     text=True)
    found, invented, doubled = map(float, re.findall(r'([\d.]+)%', report))
    assert (found >= least_found, invented <= most_invented, doubled <= most_doubled) == (True, True, True), report


def test_another_drive_is_matched_as_well_as_on_the_true_map(tmp_path):
    survey, other = reference('drives/avenue_sbas'), reference('drives/avenue_standalone')
    assert build(survey / 'rtk.csv', '-o', tmp_path / 'map.yaml') == 0
    on_true, on_built = (
        float(re.search(r'Accuracy +([\d.]+)%', lane_hmm('evaluate', each, other / 'gnss.csv', '--truth',
                                                         other / 'rtk.csv').stdout)[1])
        for each in (other / 'map.yaml', tmp_path / 'map.yaml'))
    assert on_built > on_true - 2
