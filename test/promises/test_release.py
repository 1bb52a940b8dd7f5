"""What was made with a release, or written against it, still works. The folders release_* never change."""
import csv
import importlib.util
import inspect
import os
import pkgutil
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from support.command_line import lane_hmm, table
from support.reference import REPOSITORY

from lane_hmm_ros import Rules, load_map, read_log, save_map
from lane_hmm_ros.drivers import DRIVERS

RELEASE = REPOSITORY / 'test/promises/release_0_1_0'
NAMES = yaml.safe_load((RELEASE / 'names.yaml').read_text())


def definition(path):
    return list(filter(None, (line.partition('#')[0].rstrip() for line in path.read_text().splitlines())))


@pytest.mark.parametrize('path', ['msg/LaneState.msg', 'msg/LaneCandidate.msg', 'srv/LoadMap.srv'])
def test_a_definition_is_the_same_but_for_its_comments(path):
    assert definition(REPOSITORY / path) == (RELEASE / path.partition('/')[2]).read_text().splitlines()


def test_a_lane_map_opens_whole(tmp_path):
    lane_map = load_map(RELEASE / 'road.yaml')
    assert [link.lane_id for link in lane_map.successors('left_1')] == ['left_2']
    save_map(lane_map, tmp_path / 'again.yaml')
    assert yaml.safe_load((tmp_path / 'again.yaml').read_text()) == yaml.safe_load((RELEASE / 'road.yaml').read_text())


def test_a_result_table_keeps_its_columns_in_their_places_and_their_meanings():
    with (RELEASE / 'lanes.csv').open(newline='') as file:
        stored = list(csv.DictReader(file))
    fresh = table(lane_hmm('match', RELEASE / 'road.yaml', RELEASE / 'drive.csv').stdout)
    assert list(fresh[0])[:len(stored[0])] == list(stored[0])
    words = ('time', 'status', 'lane_id', 'left_lane_id', 'right_lane_id', 'outlier', 'trip')
    tolerances = {'lateral_offset': 0.4, 'distance_along': 0.4, 'lane_width': 0.01, 'x': 0.4, 'y': 0.4, 'z': 0.01,
                  'lat': 1e-5, 'lon': 1e-5, 'heading': 0.1, 'heading_error': 0.1}  # the estimator may improve
    for old, new in zip(stored, fresh, strict=True):
        assert [new[column] for column in words] == [old[column] for column in words]
        for column, tolerance in tolerances.items():
            assert float(new[column]) == pytest.approx(float(old[column]), abs=tolerance), column


def test_a_result_table_reads_as_a_log():
    log = read_log(RELEASE / 'lanes.csv')
    assert [fix.time for fix in log] == [fix.time for fix in read_log(RELEASE / 'drive.csv')]
    assert log.skipped == 0


def recorded(path):
    """For each topic of a bag: its type, that type's hash, and its messages' bytes."""
    with pytest.importorskip('rosbags.rosbag2').Reader(path) as reader:
        return {each.topic: (each.msgtype, each.digest, [bytes(data) for _, _, data in reader.messages([each])])
                for each in reader.connections}


def test_a_result_bag_has_todays_types_and_the_published_models_answers(tmp_path):
    stored = recorded(RELEASE / 'lanes.mcap')
    (tmp_path / 'drive.csv').write_text(''.join((RELEASE / 'drive.csv').read_text().splitlines(keepends=True)[:4]))
    lane_hmm('match', RELEASE / 'road.yaml', tmp_path / 'drive.csv', '--method', 'hmm', '-o', tmp_path / 'lanes.mcap')
    fresh = recorded(tmp_path / 'lanes.mcap')
    assert {topic: fresh[topic][:2] for topic in stored} == {topic: stored[topic][:2] for topic in stored}

    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    for name in ('LaneCandidate', 'LaneState'):
        store.register(get_types_from_msg((REPOSITORY / f'msg/{name}.msg').read_text(), f'lane_hmm_ros/msg/{name}'))
    old, new = ([store.deserialize_cdr(data, 'lane_hmm_ros/msg/LaneState') for data in bag['/lane_state'][2]]
                for bag in (stored, fresh))
    assert [(state.header, state.lane_id) for state in old] == [(state.header, 'right_1') for state in new]
    assert [state.probability for state in new] == pytest.approx([state.probability for state in old], abs=1e-6)


def test_a_library_program_prints_what_it_did(tmp_path):
    for name in ('road.yaml', 'drive.csv'):
        shutil.copy(RELEASE / name, tmp_path)
    search_path = os.pathsep.join(filter(None, [str(REPOSITORY), os.environ.get('PYTHONPATH')]))
    done = subprocess.run([sys.executable, RELEASE / 'program.py'], cwd=tmp_path, capture_output=True, text=True,
                          env={**os.environ, 'PYTHONPATH': search_path}, timeout=120)
    assert done.stdout == (RELEASE / 'program.out').read_text(), done.stderr


@pytest.mark.parametrize(('owner', 'names'), [*NAMES['imports'].items(), *NAMES['members'].items()],
                         ids=[*NAMES['imports'], *NAMES['members']])
def test_every_name_is_where_it_was(owner, names):
    assert [name for name in names if not hasattr(pkgutil.resolve_name(owner), name)] == []


@pytest.mark.parametrize('name', ['velocity_check:VelocityCheck', 'intake.velocity_check:MISFIT', 'observer:Compass'])
def test_a_name_that_has_moved_is_found_at_its_old_path(name):
    assert pkgutil.resolve_name(f'lane_hmm_ros.{name}')


def test_every_released_module_is_found_with_its_functions_and_classes():
    modules = yaml.safe_load(RELEASE.with_name('modules.yaml').read_text())
    if not importlib.util.find_spec('rclpy'):
        needs_ros = 'lane_hmm_ros.ros.', 'lane_hmm_ros.cli.demo'
        modules = {path: names for path, names in modules.items() if not path.startswith(needs_ros)}
    found = {path: importlib.import_module(path) for path in modules}
    assert [(path, name) for path, names in modules.items() for name in names if not hasattr(found[path], name)] == []


@pytest.mark.parametrize('name', NAMES['signatures'])
def test_every_call_that_fitted_still_fits(name):
    signature = inspect.signature(pkgutil.resolve_name(name))
    positional, _, keyword_only = (part.split() for part in NAMES['signatures'][name].partition('*'))
    by_place, by_name = ([word.rstrip('=') for word in words] for words in (positional, keyword_only))

    assert list(signature.parameters)[:len(by_place)] == by_place
    signature.bind(*by_place, **dict.fromkeys(by_name))
    signature.bind(**dict.fromkeys(word for word in positional + keyword_only if not word.endswith('=')))


@pytest.mark.parametrize('command', NAMES['flags'])
def test_every_flag_is_still_offered(command):
    offered = re.findall(r'(?<![\w-])--?[a-z][a-z-]*', lane_hmm(*command.split(), '--help').stdout.split('\n\n')[0])
    assert [flag for flag in NAMES['flags'][command] if flag not in offered] == []


@pytest.mark.parametrize('driver', NAMES['drivers'])
def test_every_driver_keeps_its_topics(driver):
    assert NAMES['drivers'][driver].items() <= {(topic.name, topic.type.value) for topic in DRIVERS[driver].topics}


def test_the_second_releases_definitions_and_maps_are_unchanged(tmp_path, caplog):
    release = RELEASE.with_name('release_0_2_0')
    for name in 'LaneContext.msg', 'LaneMarkings.msg':
        assert definition(REPOSITORY / 'msg' / name) == (release / name).read_text().splitlines()
    stored, exported = load_map(release / 'road.yaml'), load_map(release / 'lanelet2_map.osm')
    save_map(stored, tmp_path / 'again.yaml')
    assert (tmp_path / 'again.yaml').read_text() == (release / 'road.yaml').read_text()
    assert [(lane.id, lane.two_way) for lane in exported.lanes] == [
        ('left', False), ('left.2', False), ('right', False), ('right.2', False), ('007', True)]
    assert {lane.rules for lane in stored.lanes + exported.lanes} == {Rules()}
    assert not caplog.text
