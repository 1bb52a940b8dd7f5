import threading

import pytest
from support.ros import LaneState
from support.ros_road import LEFT, START, drive, road

from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps import load_map, save_map

LOAD_MAP = 'lane_hmm_ros/srv/LoadMap'


@pytest.fixture
def other_map(tmp_path):
    save_map(road('new_'), tmp_path / 'new.yaml')
    return str(tmp_path / 'new.yaml')


def test_reset_withdraws_the_lane_and_forgets_the_past(rig):
    pytest.importorskip('std_srvs')
    receiver = rig.start()
    receiver.drive(drive(4))

    assert rig.call('std_srvs/srv/Trigger', 'reset').success
    rig.until_status(LaneState.STALE)
    rig.until_said('starting afresh')
    (state,) = receiver.drive(drive(1, y=LEFT, start=START + 0.5))
    assert (state.lane_sequence, state.trip) == (['left'], 1)


def test_another_map_takes_over(rig, other_map):
    receiver, fixes = rig.start(), drive(2)
    receiver.drive(fixes[:1])
    response = rig.call(LOAD_MAP, 'load_map', map_file=other_map)

    assert (response.success, response.message) == (True, "loaded 'new_road' with 2 lanes")
    rig.until_status(LaneState.STALE)
    assert receiver.drive(fixes[1:])[0].lane_id == 'new_right'
    assert rig.node.get_parameter('map_file').value == other_map


def test_a_map_without_a_georeference_takes_an_origin(rig, tmp_path):
    (tmp_path / 'bare.yaml').write_text('lanes: [{id: bare, center: [[-50, -1.8], [500, -1.8]], width: 3.6}]')
    receiver = rig.start()

    assert rig.call(LOAD_MAP, 'load_map', map_file=str(tmp_path / 'bare.yaml'), map_origin='48.1,11.6').success
    assert receiver.drive(drive(1))[0].lane_id == 'bare'


def test_a_forced_origin_holds_for_each_map_until_it_is_cleared(rig):
    save_map(road(projection=TangentPlane(1.0, 1.0)), rig.map_file)
    receiver, fixes = rig.start(force_origin='48.1,11.6'), drive(3)
    assert receiver.drive(fixes[:1])[0].lane_id == 'right'
    assert 'at force_origin 48.1,11.6' in rig.call(LOAD_MAP, 'load_map', map_file=rig.map_file).message
    assert receiver.drive(fixes[1:2])[0].lane_id == 'right'

    assert 'LAT,LON' in rig.set(force_origin='north').reason
    assert rig.set(force_origin='').successful
    assert rig.call(LOAD_MAP, 'load_map', map_file=rig.map_file).success
    assert receiver.drive(fixes[2:])[0].status == LaneState.OUTSIDE_MAP


@pytest.mark.parametrize(('name', 'origin', 'words'), [
    ('missing.yaml', '', 'missing.yaml'), ('broken.yaml', '', "lane 'a'"), ('road.yaml', 'north', 'north'),
    (None, '', 'no map file')])
def test_a_map_that_fails_to_load_leaves_the_old_one_and_its_trip(rig, tmp_path, name, origin, words):
    (tmp_path / 'broken.yaml').write_text('origin: {lat: 1, lon: 1}\nlanes: [{id: a, center: [[0, 0]], width: 3}]')
    receiver, fixes = rig.start(), drive(2)
    receiver.drive(fixes[:1])
    response = rig.call(LOAD_MAP, 'load_map', map_file=str(tmp_path / name) if name else '', map_origin=origin)

    assert not response.success
    assert words in response.message
    rig.until_said('kept the old map')
    assert receiver.drive(fixes[1:])[0].lane_sequence == ['right', 'right']
    assert rig.node.get_parameter('map_file').value == rig.map_file


def test_during_a_slow_load_fixes_are_answered_and_silence_goes_stale(rig, other_map, monkeypatch):
    receiver = rig.start(fix_timeout=0.2)
    begun, may_end = threading.Event(), threading.Event()

    def load_slowly(*arguments):
        begun.set()
        may_end.wait()
        return load_map(*arguments)

    monkeypatch.setattr('lane_hmm_ros.ros.map_service.load_map', load_slowly)
    reply = rig.request(LOAD_MAP, 'load_map', map_file=other_map)
    rig.until(begun.is_set)

    assert receiver.drive(drive(2))[-1].lane_id == 'right'
    rig.until_status(LaneState.STALE)
    may_end.set()
    rig.until(reply.done)
    assert reply.result().success
