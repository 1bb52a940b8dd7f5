"""The installed executable, and the node beside others in one process."""
import csv
import signal
import subprocess
import sys
import threading

import pytest
from support.processes import TIMEOUT
from support.reference import REPOSITORY, reference
from support.ros import LaneState, stamp
from support.ros_road import LEFT, START, drive, marked_road, road

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.logs import read_log
from lane_hmm_ros.maps import save_map

IN_FLIGHT = 20  # fixes sent but not yet answered


@pytest.mark.parametrize(('folder', 'map_name'), [('lot_standalone', 'map.yaml'), ('karlsruhe', 'map.osm')])
def test_a_drive_gets_one_state_per_fix_and_the_command_lines_lanes(rig, folder, map_name):
    map_file, log = reference(f'drives/{folder}/{map_name}'), reference(f'drives/{folder}/gnss.csv')
    rig.spawn(map_file=map_file)
    printed = subprocess.run([sys.executable, '-m', 'lane_hmm_ros.cli', 'match', map_file, log],
                             capture_output=True, text=True, check=True).stdout
    rows, fixes = list(csv.DictReader(printed.splitlines())), list(read_log(log))
    receiver = rig.connect()
    for sent, fix in enumerate(fixes, 1):
        receiver.send(fix)
        rig.until(lambda sent=sent: len(rig.states) > sent - IN_FLIGHT)
    rig.until(lambda: len(rig.states) >= len(fixes))

    assert [stamp(state) for state in rig.states] == [stamp_of(fix) for fix in fixes]
    assert [state.lane_id for state in rig.states] == [row['lane_id'] for row in rows]
    assert len({state.lane_id for state in rig.states} - {''}) >= 2


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM], ids=['Ctrl-C', 'SIGTERM'])
def test_a_signal_withdraws_the_lane_and_ends_the_node_cleanly(rig, number):
    rig.spawn()
    rig.connect().drive(drive(2))
    rig.process.send_signal(number)
    rig.until_status(LaneState.STALE)

    assert rig.process.wait(TIMEOUT) == 0
    assert 'Traceback' not in rig.process.output


def test_ctrl_c_does_not_wait_for_a_map_that_is_loading(rig):
    endless = """
import sys, threading
from lane_hmm_ros.ros import map_service, node
map_service.read_map = lambda *_: (print('loading', flush=True), threading.Event().wait())
sys.exit(node.main())"""
    rig.spawn(sys.executable, '-c', endless)
    rig.connect()
    rig.request('lane_hmm_ros/srv/LoadMap', 'load_map', map_file='town.osm')
    rig.until(lambda: 'loading' in rig.process.output)
    rig.process.send_signal(signal.SIGINT)

    assert rig.process.wait(TIMEOUT) == 0
    assert 'Traceback' not in rig.process.output


@pytest.mark.parametrize(('parameters', 'words'), [
    ({'map_file': 'missing.yaml'}, 'error: missing.yaml: cannot read it'),
    ({'window': 0}, 'error: window is 0'),
    ({'use_sim_time': 'soon'}, 'use_sim_time'),
    ({'window': '[1, a'}, 'error: ROS cannot start with these arguments')])
def test_a_bad_start_gives_a_message_and_status_2(rig, parameters, words):
    rig.spawn(**parameters)

    assert rig.process.wait(TIMEOUT) == 2
    output = rig.process.output
    assert words in output
    assert 'Traceback' not in output


def test_the_example_planner_steers_towards_its_goal(rig):
    advice = rig.listen('std_msgs/msg/String', 'advice')
    rig.spawn(sys.executable, REPOSITORY / 'examples/planner.py', goal_lane='left')
    receiver = rig.connect()

    for fixes, expected in ((drive(5), 'change left'), (drive(5, y=LEFT, start=START + 60), 'keep lane'),
                            (drive(5, y=500, start=START + 120), 'hold: the lane is not known')):
        receiver.drive(fixes)
        rig.until(lambda expected=expected: advice and advice[-1].data == expected)


def test_the_example_planner_does_not_cross_a_solid_line(rig):
    save_map(marked_road(), rig.map_file)
    advice = rig.listen('std_msgs/msg/String', 'advice')
    rig.spawn(sys.executable, REPOSITORY / 'examples/planner.py', goal_lane='left')
    rig.connect().drive(drive(40, x=475))
    rig.until(lambda: advice and 'forbids' in advice[-1].data)

    assert 'change left' in [each.data for each in advice]


def test_on_a_multithreaded_executor_each_fix_is_answered_once_while_maps_change(rig, tmp_path):
    from rclpy.executors import MultiThreadedExecutor

    save_map(road('new_'), tmp_path / 'new.yaml')
    rig.node = rig.make_node()
    executor = MultiThreadedExecutor(num_threads=4, context=rig.context)
    executor.add_node(rig.node)
    spinner = threading.Thread(target=executor.spin)
    spinner.start()
    try:
        receiver, fixes = rig.connect(), drive(200)
        for first in range(0, 200, 50):
            reply = rig.request('lane_hmm_ros/srv/LoadMap', 'load_map', map_file=str(tmp_path / 'new.yaml'))
            receiver.send(*fixes[first:first + 49])
            rig.until(reply.done)
            assert reply.result().success
            assert receiver.drive([fixes[first + 49]])[0].lane_id == 'new_right'
    finally:
        executor.shutdown()
        spinner.join()

    assert [stamp(state) for state in rig.states if state.lane_id] == [stamp_of(fix) for fix in fixes]
