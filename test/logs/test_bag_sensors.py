"""Odometry, an IMU and lane markings in bags."""
import math
from dataclasses import replace

import pytest
from support.driver_messages import record_bag, recording
from support.receiver_output import drive

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.drivers.vehicle import (
    IMU,
    LANE_MARKINGS,
    ODOMETRY,
    ODOMETRY_TYPES,
    VELOCITY_REPORTS,
    imu_fields,
    markings_fields,
    odometry_fields,
)
from lane_hmm_ros.errors import LogError, OutputError
from lane_hmm_ros.logs import LogOptions, write_bag
from lane_hmm_ros.logs.bag.reader import read_samples
from lane_hmm_ros.logs.source import LogSource
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

pytest.importorskip('rosbags')

TWIST = 'geometry_msgs/msg/TwistStamped'
FIXES = drive(20, 0.5)
WHEELS = [Odometry(fix.time + 0.125, 8.0, 0.01) for fix in FIXES]
GYRO = [Odometry(fix.time + 0.25, yaw_rate=0.02) for fix in FIXES]
CAMERA = [LaneMarkings(fix.time + 0.375, 1.5, None, LineType.DASHED) for fix in FIXES]


def wheels(topic='/odom', kind=ODOMETRY, samples=WHEELS):
    return [(topic, kind, odometry_fields(sample, kind), stamp_of(sample)) for sample in samples]


def gyro(topic='/imu', mounting='z', samples=GYRO):
    return [(topic, IMU, imu_fields(sample, mounting), stamp_of(sample)) for sample in samples]


def camera(topic='/lines'):
    return [(topic, LANE_MARKINGS, markings_fields(sample), stamp_of(sample)) for sample in CAMERA]


def in_turn(*streams):
    return [each for moment in zip(*streams, strict=True) for each in moment]


def samples_of(path, fixes=False, odometry=True, markings=False, **options):
    return list(read_samples(LogSource(path, LogOptions(**options)), fixes=fixes, odometry=odometry, markings=markings))


@pytest.fixture
def read_bag(tmp_path_factory):
    return lambda messages, **options: samples_of(record_bag(tmp_path_factory.mktemp('bag') / 'b', messages), **options)


@pytest.mark.parametrize('offset', [0.0, -1e9, 3600.0])
def test_a_written_bag_keeps_samples_and_their_order_on_any_clock(tmp_path, offset):
    fixes = [replace(fix, velocity=None, velocity_covariance=None) if index % 3 else fix  # these wait for a twist
             for index, fix in enumerate(FIXES)]
    speeds = [Odometry(sample.time + offset, speed=-2.0) for sample in WHEELS]
    sent = in_turn(fixes, speeds, [sample._replace(time=sample.time + offset) for sample in GYRO], CAMERA)
    write_bag(sent, tmp_path / 'bag')
    assert samples_of(tmp_path / 'bag', fixes=True, markings=True) == sent
    assert samples_of(tmp_path / 'bag', odometry=False, markings=True) == CAMERA


def test_a_sample_whose_time_fits_no_stamp_is_refused(tmp_path):
    with pytest.raises(OutputError, match='nan does not fit a ROS stamp'):
        write_bag([Odometry(math.nan, 1.0)], tmp_path / 'bag')


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3', 'ROS1'])
@pytest.mark.parametrize('kind', ODOMETRY_TYPES)
def test_every_sensor_is_found_by_itself_and_the_imu_gives_the_yaw_rate(tmp_path, storage, kind):
    bag = record_bag(tmp_path / 'bag', recording(FIXES) + wheels('/can/motion', kind) + gyro() + camera(), storage)
    speeds = [sample._replace(yaw_rate=None) for sample in WHEELS]
    assert samples_of(bag, fixes=True, markings=True) == in_turn(FIXES, speeds, GYRO, CAMERA)
    assert samples_of(bag, imu_topic='none') == WHEELS
    assert samples_of(bag, odometry_topic='none') == GYRO


def test_the_imus_mounting_is_applied(read_bag):
    assert read_bag(gyro(mounting='-y'), imu_mounting='-y') == GYRO


def test_an_imu_without_a_gyro_leaves_the_yaw_rate_to_the_odometry(read_bag):
    messages = wheels() + gyro(samples=[Odometry(sample.time) for sample in GYRO])
    assert read_bag(messages) == WHEELS
    with pytest.raises(LogError, match=r'/imu marks its angular velocity as not measured.*--imu-topic'):
        read_bag(messages, imu_topic='/imu')


@pytest.mark.parametrize('velocity', [(8.0, -0.5), (8.0, 0.0), (-3.0, 7.0)])
@pytest.mark.parametrize(('fix_topic', 'twist_topic'), [
    ('/fix', '/fix_velocity'), ('/fix', '/vel'), ('/gnss/fix', '/gnss/twist'), (None, '/fix_velocity')])
def test_the_receivers_velocity_is_never_taken_for_odometry(read_bag, fix_topic, twist_topic, velocity):
    sent = [replace(fix, velocity=velocity) for fix in FIXES]
    messages = recording(sent, names={'fix_velocity': twist_topic, **({'fix': fix_topic} if fix_topic else {})})
    with pytest.raises(LogError, match=f'no odometry.*{twist_topic}.*--odometry-topic'):
        read_bag(messages)
    assert read_bag(messages + wheels('/twist', TWIST)) == WHEELS


@pytest.mark.parametrize('yaw_rate', [0.0, 0.01])
def test_the_vehicles_twist_in_the_fixs_namespace_is_never_taken_for_the_receivers(read_bag, yaw_rate):
    sent = [sample._replace(yaw_rate=yaw_rate) for sample in WHEELS]
    messages = recording(FIXES, names={'fix': '/car/fix'}) + wheels('/car/twist', TWIST, sent)
    bare = [replace(fix, velocity=None, velocity_covariance=None) for fix in FIXES]
    assert read_bag(messages, fixes=True) == in_turn(bare, sent)
    messages += recording(FIXES, names={'fix_velocity': '/car/over_ground'})
    assert read_bag(messages, fixes=True) == in_turn(FIXES, sent)


def test_a_topic_that_is_named_for_one_role_is_not_given_the_other(read_bag):
    messages = recording(FIXES, names={'fix': '/fix'})
    assert read_bag(messages + wheels('/vel', TWIST), fixes=True, odometry_topic='/vel')[0].velocity is None
    assert read_bag(messages + wheels('/twist', TWIST) + wheels(), velocity_topic='/twist') == WHEELS


def test_commands_are_no_odometry(read_bag):
    assert read_bag(wheels('/cmd_vel', TWIST, [Odometry(FIXES[0].time, 1.0, 1.0)]) + wheels()) == WHEELS


def test_a_twist_in_doubt_gets_a_word(read_bag, caplog):
    assert read_bag(recording(FIXES, names={'fix_velocity': '/ins/twist'}) + gyro()) == GYRO
    assert '/ins/twist' in caplog.text and '--odometry-topic' in caplog.text


@pytest.mark.parametrize(('flag', 'messages', 'sent'), [
    ('odometry', wheels, WHEELS), ('imu', gyro, GYRO), ('markings', camera, CAMERA)])
def test_several_topics_are_listed_with_the_flag_that_chooses(read_bag, flag, messages, sent):
    both, wanted = messages('/a') + messages('/b')[:5], {'odometry': flag != 'markings', 'markings': flag == 'markings'}
    with pytest.raises(LogError, match=rf'/a \(20 messages\), /b \(5 messages\); choose one with --{flag}-topic'):
        read_bag(both, **wanted)
    assert read_bag(both, **wanted, **{f'{flag}_topic': 'b'}) == sent[:5]
    with pytest.raises(LogError, match=r'/typo is not among its \w+ topics: /a, /b'):
        read_bag(both, **wanted, **{f'{flag}_topic': '/typo'})


def test_a_bag_without_markings_lists_its_topics(read_bag):
    with pytest.raises(LogError, match='no LaneMarkings messages; its topics are /odom'):
        read_bag(wheels(), markings=True)


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3', 'ROS1'])
@pytest.mark.parametrize('damage', ['cut', 'hole'])
def test_a_damaged_bag_gives_the_other_samples(tmp_path, storage, damage):
    sent = [Odometry(100 + index / 8, 8.0, 0.01) for index in range(800)]
    bag = record_bag(tmp_path / 'bag', wheels('/twist', TWIST, sent), storage)
    file = next(bag.glob('bag*')) if bag.is_dir() else bag
    data = file.read_bytes()
    middle = len(data) * 7 // 10
    file.write_bytes(data[:middle] + (b'' if damage == 'cut' else b'\xff' * 1000 + data[middle + 1000:]))
    source = LogSource(file, LogOptions())
    found = list(read_samples(source, fixes=False, odometry=True, markings=False))
    assert 300 < len(set(found) & set(sent)) < len(sent)
    assert len(set(found) - set(sent)) <= 1  # these bags carry no checksums
    assert source.skipped


def own_outputs(prefix=''):
    """As the lane node publishes them, but elsewhere and faster, so that a mix-up shows."""
    return (recording([replace(fix, lat=35.0) for fix in FIXES], names={'fix': f'{prefix}/lane_fix'})
            + wheels(f'{prefix}/lane_odometry', samples=[sample._replace(speed=30.0) for sample in WHEELS]))


@pytest.mark.parametrize('prefix', ['', '/car'])
@pytest.mark.parametrize(('driver', 'names'), [
    ('generic', None), ('ublox_gps', None), ('ublox_gps', {'navpvt': '/navpvt'}), ('novatel_oem7', None),
    ('generic', {'fix': '/gnss/raw', 'fix_velocity': '/fix_velocity'})])
def test_the_lane_nodes_own_outputs_change_nothing(read_bag, prefix, driver, names):
    messages = recording(FIXES, driver, names) + wheels()

    assert read_bag(messages + own_outputs(prefix), fixes=True) == read_bag(messages, fixes=True)


def test_they_are_read_only_where_they_are_named(read_bag):
    assert read_bag(gyro() + own_outputs()) == GYRO
    with pytest.raises(LogError, match=r"no fixes but the lane node's own, on /lane_fix; .* --fix-topic"):
        read_bag(own_outputs(), fixes=True, odometry=False)
    fix, sample, *_ = read_bag(own_outputs(), fixes=True, fix_topic='lane_fix', odometry_topic='lane_odometry')
    assert (fix.lat, sample.speed) == (35.0, 30.0)


def test_stamps_of_zero_give_way_to_the_time_of_recording(read_bag):
    unstamped = [(topic, kind, odometry_fields(sample._replace(time=0.0)), time)
                 for (topic, kind, _, time), sample in zip(wheels(), WHEELS, strict=True)]

    assert read_bag(unstamped) == WHEELS


def test_the_odometrys_yaw_rate_takes_over_while_the_imu_is_silent(read_bag, caplog):
    samples = read_bag(recording(FIXES) + wheels() + gyro(samples=GYRO[:8] + GYRO[12:]), fixes=True)

    assert [each.yaw_rate for each in samples if each.time in (WHEELS[5].time, WHEELS[10].time)] == [
        None, pytest.approx(GYRO[0].yaw_rate)]
    assert "the IMU gives no yaw rate, so the odometry's is used" in caplog.text


def test_a_step_of_a_sensors_clock_is_taken_out(read_bag, caplog):
    stepped = [(topic, kind, odometry_fields(sample._replace(time=sample.time + 1.5 * (sample in WHEELS[10:]))), time)
               for (topic, kind, _, time), sample in zip(wheels(), WHEELS, strict=True)]

    assert read_bag(stepped) == WHEELS
    assert 'the clock of /odom stepped by +1.5 s' in caplog.text


def reports(kind, topic='/vehicle/status/velocity_status'):
    return [(topic, kind, {'header': odometry_fields(sample)['header'], 'longitudinal_velocity': -2.5,
                           'lateral_velocity': 0.125, 'heading_rate': 0.25}, stamp_of(sample)) for sample in WHEELS]


@pytest.mark.parametrize('kind', VELOCITY_REPORTS)
def test_autowares_velocity_report_is_odometry(read_bag, kind):
    assert read_bag(reports(kind)) == [Odometry(sample.time, -2.5, 0.25) for sample in WHEELS]
    assert read_bag(reports(kind) + gyro()) == in_turn([Odometry(sample.time, -2.5) for sample in WHEELS], GYRO)
    assert read_bag(reports(kind) + wheels()) == WHEELS


def test_a_speed_of_another_type_beside_an_imu_is_named(read_bag, caplog):
    floats = [('/can/speed', 'std_msgs/msg/Float32', {'data': 8.0}, stamp_of(sample)) for sample in WHEELS]
    assert read_bag(floats + gyro()) == GYRO
    assert 'without a speed, as the type of /can/speed' in caplog.text


@pytest.mark.parametrize(('x', 'y', 'speed'), [(6.0, 8.0, 10.0), (-6.0, -8.0, 10.0), (0.0, 10.0, 10.0),
                                               (-4.0, 0.75, -4.0)])
def test_a_twist_in_the_maps_axes_gives_its_size(read_bag, caplog, x, y, speed):
    messages = wheels()
    for _, _, fields, _ in messages:
        fields['twist']['twist']['linear'] = {'x': x, 'y': y}
    assert {sample.speed for sample in read_bag(messages)} == {speed}
    assert ("in the map's axes" in caplog.text) == (speed > 0)
