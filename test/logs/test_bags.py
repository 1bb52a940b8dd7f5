import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from support.driver_messages import record_bag, recording, shifted
from support.receiver_output import drive, nav_pvt_payload

from lane_hmm_ros.drivers import DRIVERS
from lane_hmm_ros.errors import LogError, MissingPackageError, OutputError
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs import write_bag
from lane_hmm_ros.logs.bag.definitions import typestore

rosbag1 = pytest.importorskip('rosbags.rosbag1')

SENT = drive(10, 0.1)
OTHER = [replace(fix, lat=35.0, velocity=(1.0, 2.0)) for fix in SENT]


def numbers(fixes):
    return [number for fix in fixes for number in (fix.lat, fix.lon, *fix.velocity, *fix.position_covariance)]


@pytest.fixture
def read_bag(read, tmp_path_factory):
    return lambda messages, **options: read(record_bag(tmp_path_factory.mktemp('bag') / 'b', messages), **options)[0]


@pytest.mark.parametrize('driver', DRIVERS)
@pytest.mark.parametrize('name', ['folder', 'bare.mcap', 'bare.db3'])
def test_a_written_bag_reads_back_with_no_options(read, tmp_path, driver, name):
    write_bag(SENT, tmp_path / name, driver)
    fixes, skipped = read(tmp_path / name)
    assert ([fix.time for fix in fixes], skipped) == ([fix.time for fix in SENT], 0)
    assert numbers(fixes) == pytest.approx(numbers(SENT), abs=1e-7)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize('driver', DRIVERS)
def test_a_written_bag_keeps_outages_gaps_and_jumps(read, tmp_path, driver):
    sent = [replace(SENT[0], time=0.0), replace(SENT[1], velocity=None),
            Fix(SENT[2].time, math.nan, math.nan, quality=Quality.NO_FIX), replace(SENT[3], time=100.0)]
    write_bag(sent, tmp_path / 'bag', driver)
    fixes, _ = read(tmp_path / 'bag')
    assert [(round(fix.time, 6), fix.quality, fix.velocity is None) for fix in fixes] == [
        (fix.time, fix.quality, fix.velocity is None) for fix in sent]
    assert fixes[1].position_covariance == pytest.approx(sent[1].position_covariance)


def test_a_failed_write_leaves_the_old_bag(read, tmp_path):
    write_bag(SENT, tmp_path / 'drive.mcap')
    with pytest.raises(OutputError, match='does not fit a ROS stamp'):
        write_bag([Fix(-1.0, 34.0, -117.0)], tmp_path / 'drive.mcap')
    assert read(tmp_path / 'drive.mcap') == (SENT, 0)


@pytest.mark.parametrize(('storage', 'compression'), [
    ('MCAP', None), ('MCAP', 'STORAGE'), ('MCAP', 'FILE'), ('SQLITE3', None), ('SQLITE3', 'MESSAGE'),
    ('SQLITE3', 'FILE'), ('ROS1', None), ('ROS1', 'BZ2'), ('ROS1', 'LZ4')])
def test_every_storage_is_recognised_by_content(read, tmp_path, storage, compression):
    bag = record_bag(tmp_path / 'bag', recording(SENT), storage, compression)
    assert read(bag) == (SENT, 0)
    if bag.is_dir():
        assert read(bag / 'metadata.yaml') == (SENT, 0)
        assert read(next(bag.glob('bag*')).read_bytes()) == (SENT, 0)


def test_the_files_of_a_split_bag_are_read_in_order(read, tmp_path):
    sent = drive(12)
    for index, fix in enumerate(sent):
        write_bag([fix], tmp_path / f'drive_{index}.mcap')
    assert read(tmp_path) == (sent, 0)


def test_ros_1_nav_pvt_is_the_receivers_own_bytes(read, tmp_path):
    with rosbag1.Writer(tmp_path / 'old.bag') as writer:
        connection = writer.add_connection('/ublox/navpvt', 'ublox_msgs/msg/NavPVT', msgdef='uint32 iTOW', md5sum='0')
        for index, fix in enumerate(drive(3)):
            writer.write(connection, index * 10**9, nav_pvt_payload(fix))
    assert read(tmp_path / 'old.bag') == (drive(3), 0)


@pytest.mark.parametrize('names', [{'fix': '/fix', 'fix_velocity': '/fix_velocity'}, {'navpvt': '/navpvt'},
                                   {'fix': '/gps/fix', 'navpvt': '/ublox/navpvt'}, {'fix': '/ublox_gps_node/fix'},
                                   {'fix': '/fix'}])
def test_ublox_gps_is_recognised(read_bag, names):
    fixes = read_bag(recording(SENT, 'ublox_gps', names))
    assert [fix.position_covariance.xx for fix in fixes] == pytest.approx([fix.position_covariance.xx for fix in SENT])


def diagonal(fixes, sigma):
    """A NavSatFix topic alone, with this sigma on both axes."""
    matrix = [sigma**2, 0, 0, 0, sigma**2, 0, 0, 0, 1]
    return changed(recording(fixes, names={'fix': '/fix'}), position_covariance=matrix, position_covariance_type=2)


def changed(messages, only='/fix', **changes):
    return [(topic, kind, {**fields, **changes} if topic == only else fields, time)
            for topic, kind, fields, time in messages]


def test_a_steady_ublox_fix_is_told_from_a_simulators(read_bag):
    assert read_bag(diagonal(SENT, 0.014))[0].position_covariance == pytest.approx(Covariance.from_accuracy(0.014))
    assert read_bag(diagonal(SENT, 0.4567))[0].position_covariance == Covariance.from_sigma(0.4567)
    simulated = [replace(fix, lat=fix.lat + 3e-8) for fix in SENT]
    assert read_bag(diagonal(simulated, 0.5))[0].position_covariance == Covariance.from_sigma(0.5)


def test_what_a_message_marks_as_unknown_is_not_taken_at_face_value(read_bag):
    messages = recording(SENT)
    assert read_bag(changed(messages, status={'status': -2})) == [replace(fix, quality=Quality.UNKNOWN) for fix in SENT]
    assert read_bag(changed(messages, position_covariance_type=0)) == [
        replace(fix, position_covariance=None) for fix in SENT]
    assert read_bag(changed(messages, '/fix_velocity', twist={'covariance': [-1] + [0] * 35})) == [
        replace(fix, velocity=None, velocity_covariance=None) for fix in SENT]


@pytest.mark.parametrize(('driver', 'names'), [
    ('gpsd_client', {'extended_fix': '/extended_fix'}), ('novatel_oem7', {'novatel/oem7/gps': '/gps'}),
    ('novatel_oem7', {'novatel/oem7/gps': '/extended_fix', 'novatel/oem7/fix': '/fix'})])
@pytest.mark.parametrize(('storage', 'package'), [('MCAP', 'gps_msgs'), ('ROS1', 'gps_common')])
def test_gps_fix_is_read_with_or_without_its_nav_sat_fix(read, tmp_path, driver, names, storage, package):
    messages = [(topic, kind.replace('gps_msgs', package), *rest)
                for topic, kind, *rest in recording(SENT, driver, names)]
    fixes, _ = read(record_bag(tmp_path / 'bag', messages, storage))
    assert numbers(fixes) == pytest.approx(numbers(SENT), abs=1e-7)


@pytest.mark.parametrize(('in_fix', 'in_gps_fix'), [((1, 8), None), ((0.25, 16), (0.25, 16)), ((1, 8), (0.25, 16))],
                         ids=['old', 'new', 'new with legacy_fix_semantics'])
@pytest.mark.parametrize(('topic', 'err'), [('/extended_fix', 5.0), ('/extended_fix', math.nan), ('/extended_fix', 0.0),
                                            ('/renamed', 5.0), ('/renamed', math.nan)])
def test_every_gpsd_client_is_recognised_under_any_name(read_bag, in_fix, in_gps_fix, topic, err):
    def matrix(east, north):
        return {'position_covariance': [east, 0, 0, 0, north, 0, 0, 0, 1], 'position_covariance_type': 2}

    messages = changed(recording(SENT, 'gpsd_client', {'fix': '/fix', 'extended_fix': topic}), **matrix(*in_fix))
    fixes = read_bag(changed(messages, topic, err=err, err_horz=0.0, **matrix(*in_gps_fix) if in_gps_fix else {}))
    assert [(fix.position_covariance, fix.velocity_covariance) for fix in fixes] == [((0.25, 0, 16), None)] * 10


def test_a_stored_gpsd_client_bag_with_both_bounds_is_recognised(read_bag):
    messages = changed(recording(SENT, 'gpsd_client'), '/extended_fix', err_horz=1.0)
    assert numbers(read_bag(messages)) == pytest.approx(numbers(SENT), abs=1e-7)


def test_one_of_two_gps_fix_topics_can_be_named_for_the_velocity(read_bag):
    messages = (recording(SENT, 'novatel_oem7', {'novatel/oem7/fix': '/fix', 'novatel/oem7/gps': '/a'})
                + recording(OTHER, 'novatel_oem7', {'novatel/oem7/gps': '/b'}))
    assert numbers(read_bag(messages, velocity_topic='/a')) == pytest.approx(numbers(SENT), abs=1e-7)


def test_the_driver_option_overrules_recognition(read_bag):
    messages = recording(SENT, 'ublox_gps', {'fix': '/fix', 'fix_velocity': '/fix_velocity'})
    assert read_bag(messages, driver='generic')[0].position_covariance.xx == pytest.approx(0.4**2)


@pytest.mark.parametrize(('rover', 'base'), [('/rover/fix', '/base/fix'), ('/fix', '/base/fix'),
                                             ('/gps/rover', '/gps/base')])
def test_several_receivers_are_listed_and_kept_apart(read_bag, rover, base):
    messages = (recording(SENT, names={'fix': rover, 'fix_velocity': rover + '_velocity'})
                + recording(OTHER, names={'fix': base, 'fix_velocity': base + '_velocity'}))
    with pytest.raises(LogError, match=rf'{base} \(10 messages\), {rover} \(10 messages\).*--fix-topic'):
        read_bag(messages)
    assert read_bag(messages, fix_topic=rover) == SENT
    assert read_bag(messages, fix_topic=base[1:]) == OTHER
    with pytest.raises(LogError, match=f'/typo is not among its fix topics: {base}'):
        read_bag(messages, fix_topic='/typo')


def test_a_vehicles_own_twist_is_used_only_on_request(read_bag, caplog):
    messages = recording(SENT, names={'fix': '/gnss/fix', 'fix_velocity': '/vehicle/twist'})
    assert read_bag(messages)[0].velocity is None
    assert '/vehicle/twist' in caplog.text
    assert read_bag(messages, velocity_topic='/vehicle/twist') == SENT
    assert read_bag(messages, velocity_topic='/vehicle/twist', velocity_frame='ned')[0].velocity == (-0.5, 8.0)


def test_several_velocities_are_listed(read_bag):
    messages = (recording(SENT, names={'fix': '/gnss/fix', 'fix_velocity': '/gnss/twist'})
                + recording(OTHER, names={'fix_velocity': '/gnss/twist_body'}))
    with pytest.raises(LogError, match=r'/gnss/twist, /gnss/twist_body.*--velocity-topic'):
        read_bag(messages)
    assert read_bag(messages, velocity_topic='none')[0].velocity is None


def test_a_bag_without_fixes_lists_its_topics(read_bag):
    with pytest.raises(LogError, match=r'no NavSatFix .* its topics are /cmd_vel'):
        read_bag(recording(SENT, names={'fix_velocity': '/cmd_vel'}))


def test_velocities_recorded_late_still_find_their_fixes(read_bag):
    assert read_bag([(topic, kind, fields, time + 10**9 * ('velocity' in topic))
                     for topic, kind, fields, time in recording(SENT)]) == SENT


def test_empty_stamps_take_the_recorders_time(read_bag):
    sent = drive(3)
    assert read_bag([(topic, kind, shifted(fields, -fields['header']['stamp']['sec']), time)
                     for topic, kind, fields, time in recording(sent)]) == sent


def test_a_missing_message_definition_is_blamed_on_the_installation(read, tmp_path, monkeypatch):
    write_bag(SENT, tmp_path / 'bag')
    typestore.cache_clear()
    monkeypatch.setattr('lane_hmm_ros.logs.bag.definitions.resources', SimpleNamespace(files=lambda _: tmp_path))
    with pytest.raises(MissingPackageError, match=r'install it again.*LaneMarkings\.msg'):
        read(tmp_path / 'bag')
