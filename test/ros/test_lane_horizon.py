"""LaneHorizon over DDS, and the example that acts on it."""
import runpy
import shutil
import sys

import pytest
from support.reference import REPOSITORY
from support.roads import drive_along
from support.ros import LaneState, stamp
from support.ros_road import START, drive, fix_at, road
from support.ruled_maps import JUNCTION, JUNCTION_FILE, horizon_at

from lane_hmm_ros import Manoeuvre, Movement, StopKind, Tracker, match, save_map
from lane_hmm_ros.maps.ahead import Lookout
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_horizon import LANE_HORIZON, _stop, lane_horizon
from lane_hmm_ros.ros.interfaces import message_class

FACTORY = MessageFactory(message_class, 'map')
EXAMPLE = runpy.run_path(REPOSITORY / 'examples/eco_approach.py')
TIMES = REPOSITORY / 'examples/signal_times.csv'
CYCLE_START = START - START % 60


def test_the_constants_mean_what_the_librarys_values_do():
    stop = horizon_at(JUNCTION, 'left', 100, 1.75).next_stop
    for kind, manoeuvre in zip(StopKind, Manoeuvre, strict=True):
        message = _stop(FACTORY, stop._replace(kind=kind, movements=(Movement(None, manoeuvre), Movement())))
        assert message.kind == getattr(message, kind.name)
        assert [way.manoeuvre for way in message.movements] == [getattr(message.movements[0], name)
                                                                for name in (manoeuvre.name, 'UNKNOWN')]


def test_one_follows_every_state_and_is_the_librarys(rig):
    shutil.copy(JUNCTION_FILE, rig.map_file)
    horizons, fixes = rig.listen(LANE_HORIZON, 'lane_horizon'), drive_along([(245, -1.75), (345, -1.75)])
    receiver = rig.start(horizon_length=200.0)
    rig.until(lambda: rig.node._outputs._horizons.get_subscription_count())
    states = receiver.drive(fixes)
    assert rig.call('lane_hmm_ros/srv/LoadMap', 'load_map', map_file=rig.map_file).success
    stale = rig.until_status(LaneState.STALE)
    rig.until(lambda: horizons and horizons[-1].header == stale.header)

    *answered, last = horizons[-len(fixes) - 1:]
    assert [each.header for each in answered] == [each.header for each in states]
    assert last == lane_horizon(FACTORY, None, stamp(stale))
    for message, estimate in zip(answered, match(JUNCTION, fixes, rig.node._setup.tracker), strict=True):
        horizon = estimate.horizon
        assert [each.lane_id for each in message.lanes] == [each.lane_id for each in horizon.lanes] != []
        assert [each.distance for each in message.stops] == pytest.approx([each.distance for each in horizon.stops],
                                                                          abs=0.01)
    first = answered[0]
    assert (first.next_stop.kind, first.next_stop.junction_id, first.lanes[0].parent, first.lane_ends) == (
        first.next_stop.SIGNAL, 'market', first.lanes[0].NO_PARENT, False)
    assert [*first.lanes[0].speed_limits] == [first.speed_limit] == [pytest.approx(50 / 3.6)]


def test_it_costs_nothing_without_a_subscriber(rig, monkeypatch):
    asked = []
    monkeypatch.setattr(Lookout, 'horizon', lambda *given, **_: asked.append(given))
    receiver, fixes = rig.start(), drive(4)
    receiver.drive(fixes[:3])
    assert not asked
    rig.listen(LANE_HORIZON, 'lane_horizon')
    rig.until(lambda: rig.node._outputs._horizons.get_subscription_count())
    receiver.drive(fixes[3:])
    assert len(asked) == 1


def test_a_new_map_starts_a_trip_and_keeps_the_receivers_error(rig, tmp_path):
    save_map(road('new_'), tmp_path / 'new.yaml')
    receiver, fixes = rig.start(), drive(41, y=-2.4, step=0.5)
    before = receiver.drive(fixes[:-1])[-1]
    assert rig.call('lane_hmm_ros/srv/LoadMap', 'load_map', map_file=str(tmp_path / 'new.yaml')).success
    (after,) = receiver.drive(fixes[-1:])

    assert (after.lane_id, after.trip) == ('new_right', before.trip + 1)
    assert (after.bias.y, after.probability) == pytest.approx((before.bias.y, before.probability), abs=0.01)
    assert abs(Tracker(road()).update(fixes[-1]).bias[1] - before.bias.y) > 0.03


def advised(horizon, time, *more):
    return EXAMPLE['advice'](lane_horizon(FACTORY, horizon, round(time * 1e9)), EXAMPLE['read_times'](TIMES), *more)


@pytest.mark.parametrize('phase', [0, 10, 25, 35])
def test_a_driver_who_follows_the_advice_meets_the_green_without_stopping(phase):
    tracker, time, x, speed = Tracker(JUNCTION), CYCLE_START + phase, 5.0, 12.0
    while x < 300:
        words = advised(tracker.update(fix_at(time, x, -1.75, velocity=(speed, 0.0))).horizon, time).split()
        assert words[0] != 'prepare'
        wanted = float(words[1]) if words[0] == 'drive' else speed
        before, speed = speed, min(max(wanted, speed - 1), speed + 1)
        time, x = time + 0.5, x + (before + speed) / 4
        assert 4 <= speed < 14
    assert 30 < time % 60 < 52


def test_the_example_does_not_guess():
    assert advised(None, CYCLE_START) == 'no advice: no signal is next'
    assert advised(horizon_at(JUNCTION, 'left', 250, 3, rivals=[('pocket', 0.3)]), CYCLE_START + 30) == (
        'no advice: the signal is not known')
    assert advised(horizon_at(JUNCTION, 'left', 250, 0, rivals=[('right', 0.4)]), CYCLE_START + 30) == 'drive 13.9 m/s'
    assert advised(horizon_at(JUNCTION, 'left', 250, 1.75), CYCLE_START) == 'prepare to stop'


def test_the_example_runs_beside_the_node(rig):
    shutil.copy(JUNCTION_FILE, rig.map_file)
    advice = rig.listen('std_msgs/msg/String', 'advice')
    rig.spawn(sys.executable, REPOSITORY / 'examples/eco_approach.py', times_file=TIMES)
    rig.connect().drive(drive_along([(50, -1.75), (100, -1.75)], start=CYCLE_START))
    rig.until(lambda: advice and advice[-1].data == 'drive 7.6 m/s')
