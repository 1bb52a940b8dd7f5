import re
from dataclasses import fields

import pytest
import yaml
from support.command_line import AVENUE_FILE, lane_hmm
from support.reference import REPOSITORY
from support.ros import LaneState
from support.ros_road import LEFT, drive
from support.vehicles import driven

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.logs import write_csv
from lane_hmm_ros.ros.settings import NodeSettings

FILE = REPOSITORY / 'config/lane_hmm.yaml'
FIELDS = (*fields(NodeSettings), *fields(TrackerConfig))


def test_the_file_lists_every_parameter_with_its_default():
    listed = yaml.safe_load(FILE.read_text())['/**']['ros__parameters']

    assert {name: repr(value) for name, value in listed.items()} == {
        entry.name: repr(entry.default) for entry in FIELDS}


def test_the_files_comments_agree_with_the_declarations(rig):
    rig.add_node()
    comments = {name: comment for comment, name in re.findall(r'((?: *#.*\n)+) *(\w+):', FILE.read_text())}
    declared = set(rig.node.get_parameters_by_prefix('')) - {'use_sim_time', 'start_type_description_service'}
    assert declared == {entry.name for entry in FIELDS}

    for entry in FIELDS:
        descriptor, comment = rig.node.describe_parameter(entry.name), comments[entry.name]
        assert descriptor.description
        assert ('# * ' in comment) == (not descriptor.read_only and entry.name not in ('map_file', 'map_origin'))
        if type(entry.default) in (int, float):
            (limits,) = (*descriptor.floating_point_range, *descriptor.integer_range)
            assert f'{limits.from_value:g} to {limits.to_value:g}' in comment, entry.name
        for choice in entry.metadata['choices'] or ():
            assert choice in comment
            assert choice in descriptor.additional_constraints


@pytest.mark.parametrize('automatic', [False, True])
def test_the_node_takes_the_file_and_rclpys_other_arguments(rig, automatic):
    from rclpy.parameter import Parameter

    from lane_hmm_ros.ros.node import LaneHmmNode

    rig.node = LaneHmmNode(
        'rear_antenna', context=rig.context, namespace=rig.namespace, use_global_arguments=False,
        automatically_declare_parameters_from_overrides=automatic,
        cli_args=['--ros-args', '--params-file', str(FILE), '-r', 'fix:=rear/fix'],
        parameter_overrides=[Parameter('map_file', value=rig.map_file), Parameter('trip_gap', value=3)])

    assert rig.node.get_name() == 'rear_antenna'
    assert f'{rig.namespace}/rear/fix' in [subscription.topic_name for subscription in rig.node.subscriptions]
    assert rig.node.describe_parameter('trip_gap').floating_point_range[0].to_value == 3600


def test_the_node_takes_the_file_that_calibrate_writes(rig, tmp_path):
    from lane_hmm_ros.ros.node import LaneHmmNode

    streams, true_fixes = driven(TrackerConfig(fix_delay=0.2, antenna_left=0.5), duration=300.0)
    write_csv(streams.fixes, log := tmp_path / 'Straße: 1.csv')
    write_csv(true_fixes, tmp_path / 'rtk.csv')
    (given := tmp_path / 'given.yaml').write_text(
        f'/**: {{ros__parameters: {{map_file: "{rig.map_file}", map_frame: "007", use_sim_time: false}}}}')
    lane_hmm('calibrate', AVENUE_FILE, log, '--truth', tmp_path / 'rtk.csv', '--params', given,
             '-o', file := tmp_path / 'vehicle.yaml')

    rig.node = LaneHmmNode(context=rig.context, namespace=rig.namespace, use_global_arguments=False,
                           cli_args=['--ros-args', '--params-file', str(file)])

    assert 'lane_hmm_evaluate' in file.read_text()
    assert [rig.node.get_parameter(name).value for name in ('fix_delay', 'antenna_left', 'map_frame')] == [
        pytest.approx(0.2, abs=0.02), pytest.approx(0.5, abs=0.15), '007']


@pytest.mark.parametrize(('name', 'value', 'words'), [
    ('window', 0, 'from 1 to 1000'), ('window', 2.5, 'a whole number'), ('trip_gap', 'long', 'a number'),
    ('trip_gap', True, 'a number'), ('trip_gap', float('nan'), 'from 0.1 to 3600'), ('method', 'magic', 'choose from'),
    ('driver', 'garmin', 'ublox_gps'), ('map_file', '', 'not set'), ('map_file', 7, 'text'),
    ('map_frame', '', 'a name')])
def test_a_bad_value_at_the_start_is_named(rig, name, value, words):
    with pytest.raises(ConfigError, match=f'^{name} .*{words}'):
        rig.make_node(**{name: value})


def test_a_change_takes_effect_and_an_integer_does_for_a_float(rig):
    receiver, fixes = rig.start(), drive(2, y=LEFT)
    assert receiver.drive(fixes[:1])[0].lane_id == 'left'

    assert rig.set(antenna_left=4, method='hmm').successful
    rig.until_status(LaneState.STALE)
    (state,) = receiver.drive(fixes[1:])
    assert (state.lane_id, state.lateral_offset, state.trip) == ('right', pytest.approx(-0.4, abs=0.01), 1)


@pytest.mark.parametrize(('name', 'value', 'words'), [
    ('driver', 'ublox_gps', 'read-only'), ('timer_period', 0.5, 'read-only'), ('map_file', 'other.yaml', 'load_map'),
    ('antenna_left', 9, 'from -5.0 to 5.0'), ('antenna_left', 9.0, 'range'), ('antenna_left', 'far', 'a number'),
    ('antenna_left', None, 'a number'), ('method', 'magic', 'choose from')])
def test_a_change_that_cannot_take_effect_is_refused(rig, name, value, words):
    receiver, fixes = rig.start(), drive(2)
    receiver.drive(fixes[:1])
    before = rig.node.get_parameter(name).value
    result = rig.set(**{name: value})

    assert not result.successful
    assert words in result.reason
    assert rig.node.get_parameter(name).value == before
    assert receiver.drive(fixes[1:])[0].lane_sequence == ['right', 'right']
