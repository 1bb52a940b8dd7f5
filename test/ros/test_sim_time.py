"""Bags that start late, pause, loop and seek."""
import pytest
from support.ros import LaneState, stamp
from support.ros_road import LEFT, START, drive

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.ros.interfaces import message_class


@pytest.fixture
def play(rig):
    """Plays fixes with /clock, and returns their answers."""
    receiver = rig.start(use_sim_time=True)
    clock = message_class('rosgraph_msgs/msg/Clock')
    publisher = rig.probe.create_publisher(clock, '/clock', 1)
    rig.until(publisher.get_subscription_count)

    def play_one(fix):
        reading = clock()
        reading.clock.sec, reading.clock.nanosec = divmod(stamp_of(fix), 10**9)
        publisher.publish(reading)
        rig.until(lambda: rig.node.get_clock().now().nanoseconds == stamp_of(fix))
        return receiver.drive([fix])[0]

    return lambda fixes: [play_one(fix) for fix in fixes]


def test_the_node_works_before_the_first_clock(rig):
    assert rig.start(use_sim_time=True, fix_timeout=0.2).drive(drive(2))[-1].lane_id == 'right'

    assert stamp(rig.until_status(LaneState.STALE)) == 0
    rig.until_said('no time has come on /clock')


def test_a_paused_bag_goes_stale_and_resumes_its_trip(rig, play):
    fixes = drive(6)
    before = play(fixes[:3])
    rig.set(fix_timeout=0.1)
    assert stamp(rig.until_status(LaneState.STALE)) == stamp_of(fixes[2])

    after = play(fixes[3:])
    assert (after[0].trip, after[0].lane_sequence) == (before[0].trip, ['right'] * 4)


@pytest.mark.parametrize('step', [0.125, 1.0], ids=['half a second long', 'four seconds long'])
def test_each_loop_of_a_bag_is_a_new_trip_with_the_same_answers(play, step):
    loops = [play(drive(5, y=-0.6, step=step)) for _ in range(3)]

    assert [{state.trip for state in loop} for loop in loops] == [{0}, {1}, {2}]
    assert len({tuple(state.probability for state in loop) for loop in loops}) == 1


def test_a_short_seek_back_starts_a_new_trip(play):
    play(drive(16))
    state = play(drive(1, y=LEFT, start=START + 1.0625))[0]

    assert (state.trip, state.lane_sequence) == (1, ['left'])
