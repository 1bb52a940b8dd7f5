import time

import pytest
from support.processes import executable, finished, started
from support.ros import LaneState, stamp
from support.ros_road import LEFT, START, as_tracked, drive, with_samples

from lane_hmm_ros.drivers import DRIVERS, stamp_of
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import LogOptions, write_bag, write_csv, write_markings_csv, write_odometry_csv
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.ros.playback import RecordedDrive
from lane_hmm_ros.sensors import LaneMarkings, Odometry
from lane_hmm_ros.tracker import match

FIXES = drive(20) + drive(20, y=LEFT, start=START + 2.5, x=25.0)
PLAYED_SENSORS = {'odometry_topic': 'odometry', 'markings_topic': 'lane_markings'}


@pytest.fixture
def log(tmp_path):
    write_csv(FIXES, tmp_path / 'drive.csv')
    return tmp_path / 'drive.csv'


@pytest.fixture
def replay(rig):
    """Puts a replay node on the rig, and returns a list that is empty until it has ended."""
    from rclpy.parameter import Parameter

    from lane_hmm_ros.ros.replay import ReplayNode

    nodes = []

    def start(log_file, **parameters):
        values = {'log_file': str(log_file), 'rate': 50.0, 'start_delay': 0.0, **parameters}
        ended = []
        nodes.append(ReplayNode(
            namespace=rig.namespace, context=rig.context, on_end=lambda: ended.append(True),
            parameter_overrides=[Parameter(name, value=value) for name, value in values.items()]))
        rig.executor.add_node(nodes[-1])
        return ended

    yield start
    for node in nodes:
        node.destroy_node()


def answers(rig):
    return [state for state in rig.states if state.status not in (LaneState.NO_FIX, LaneState.STALE)]


@pytest.mark.parametrize('driver', DRIVERS)
def test_each_driver_gives_the_lanes_of_the_library(rig, replay, log, driver):
    rig.add_node(driver=driver)
    replay(log, driver=driver)
    rig.until(lambda: len(answers(rig)) == len(FIXES))
    expected = [(stamp_of(estimate.fix), estimate.lane_id or '') for estimate in match(load_map(rig.map_file), FIXES)]
    assert [(stamp(state), state.lane_id) for state in answers(rig)] == expected


def test_it_waits_for_a_subscriber_and_then_plays_in_step_with_the_clock(rig, replay, log):
    clock = rig.listen('rosgraph_msgs/msg/Clock', '/clock')
    ended = replay(log, rate=10.0)
    rig.until(lambda: len(clock) > 20)
    assert {(tick.clock.sec, tick.clock.nanosec) for tick in clock} == {(START, 0)}

    began = time.monotonic()
    heard = rig.listen('sensor_msgs/msg/NavSatFix', 'fix')
    rig.until(lambda: ended)
    assert time.monotonic() - began > (FIXES[-1].time - START) / 10
    assert list(map(stamp, heard)) == list(map(stamp_of, FIXES))
    readings = [tick.clock.sec * 10**9 + tick.clock.nanosec for tick in clock]
    assert readings == sorted(readings)
    assert set(map(stamp_of, FIXES)) < set(readings)


def test_each_pass_of_even_a_short_loop_is_a_whole_new_trip(rig, replay, tmp_path):
    write_csv(FIXES[:5], tmp_path / 'short.csv')
    rig.add_node(use_sim_time=True)
    replay(tmp_path / 'short.csv', loop=True)
    rig.until(lambda: len(answers(rig)) >= 15)
    played = answers(rig)[:15]
    assert list(map(stamp, played)) == 3 * list(map(stamp_of, FIXES[:5]))
    assert [state.trip for state in played] == 5 * [0] + 5 * [1] + 5 * [2]


def test_each_pass_of_a_single_fix_is_answered(rig, replay, tmp_path):
    write_csv(FIXES[:1], tmp_path / 'one.csv')
    rig.add_node(use_sim_time=True)
    replay(tmp_path / 'one.csv', loop=True)
    rig.until(lambda: len(answers(rig)) >= 3)
    assert [state.trip for state in answers(rig)[:3]] == [0, 1, 2]


def test_it_plays_a_bag_and_takes_the_options_for_reading_it(rig, replay, tmp_path):
    pytest.importorskip('rosbags')
    write_bag(FIXES, tmp_path / 'drive.mcap', DRIVERS['nmea_navsat_driver'])
    with pytest.raises(LogError, match='/elsewhere'):
        replay(tmp_path / 'drive.mcap', **{'log.fix_topic': '/elsewhere'})
    heard = rig.listen('geometry_msgs/msg/TwistWithCovarianceStamped', 'fix_velocity')
    ended = replay(tmp_path / 'drive.mcap', subscribers=0)
    rig.until(lambda: ended)
    assert [twist.twist.twist.linear.x for twist in heard] == [fix.velocity[0] for fix in FIXES]


def test_it_plays_odometry_and_markings_from_csv_files_among_the_fixes(rig, replay, tracked, log, tmp_path):
    measurements = with_samples(FIXES)
    files = {'odometry_file': str(tmp_path / 'odometry.csv'), 'markings_file': str(tmp_path / 'markings.csv')}
    write_odometry_csv([each for each in measurements if isinstance(each, Odometry)], files['odometry_file'])
    write_markings_csv([each for each in measurements if isinstance(each, LaneMarkings)], files['markings_file'])
    rig.add_node(**PLAYED_SENSORS, use_sim_time=True)
    replay(log, **files, start_delay=0.3)
    rig.until(lambda: len(answers(rig)) == len(FIXES))

    assert tracked == as_tracked(measurements)


@pytest.mark.parametrize('clock', [-1e9, 3600.0])
def test_a_file_on_another_clock_is_played_from_the_first_fix(log, tmp_path, clock):
    write_odometry_csv([Odometry(fix.time + clock, 10.0) for fix in FIXES], tmp_path / 'odometry.csv')

    assert list(map(type, RecordedDrive(str(log), str(tmp_path / 'odometry.csv'), '', LogOptions()))) == [
        Odometry, Fix] * len(FIXES)


def test_it_plays_a_bags_own_samples_in_their_order_whatever_their_clock(rig, replay, tracked, tmp_path):
    pytest.importorskip('rosbags')
    measurements, bag = with_samples(FIXES, clock=-1e9), str(tmp_path / 'drive.mcap')
    write_bag(measurements, bag)
    rig.add_node(**PLAYED_SENSORS, use_sim_time=True)
    replay(bag, odometry_file=bag, markings_file=bag, start_delay=0.3)
    rig.until(lambda: len(answers(rig)) == len(FIXES))

    assert tracked == as_tracked(measurements)


def test_bad_input_is_refused_before_any_subscriber_comes(replay, log, tmp_path):
    with pytest.raises(ConfigError, match='log_file is not set'):
        replay('')
    with pytest.raises(ConfigError, match='rate is 0'):
        replay(log, rate=0.0)
    write_csv(drive(3, start=-100.0), tmp_path / 'early.csv')
    with pytest.raises(LogError, match=r'early\.csv: no fix has a time'):
        replay(tmp_path / 'early.csv', loop=True)


def test_the_executable_loses_nothing_and_ends_by_itself(rig, log):
    log.write_text(log.read_text() + 'cut o')
    rig.add_node()
    with started(executable('replay_node'), '--ros-args', '-r', f'__ns:={rig.namespace}',
                 '-p', f'log_file:={log}', '-p', 'rate:=1000') as process:
        rig.until(lambda: process.poll() is not None)
        assert process.returncode == 0
        assert 'skipped 1 unreadable' in process.output
    rig.until(lambda: len(answers(rig)) == len(FIXES))


def test_the_executable_names_a_missing_log():
    status, output = finished(executable('replay_node'), '--ros-args', '-p', 'log_file:=absent.ubx')
    assert status == 2
    assert 'absent.ubx' in output
    assert 'Traceback' not in output
