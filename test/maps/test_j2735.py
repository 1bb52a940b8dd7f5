import json
import sys

import numpy as np
import pytest
from support.map_files import (
    PLANE,
    assert_same_lanes,
    following,
    j2735_lane,
    j2735_message,
    j2735_uper,
    loaded,
    middles,
    refusal,
    written,
)
from support.reference import reference

from lane_hmm_ros.errors import MissingPackageError
from lane_hmm_ros.maps import load_map

SPAT = bytes.fromhex('0013 03 010203')
XER = """<?xml version="1.0"?>
<MessageFrame><messageId>18</messageId><value><MapData><intersections><IntersectionGeometry>
  <id><id>7</id></id><refPoint><lat>481000000</lat><long>116000000</long></refPoint><laneWidth>300</laneWidth>
  <laneSet><GenericLane><laneID>1</laneID>
    <laneAttributes><directionalUse>10</directionalUse><laneType><vehicle/></laneType></laneAttributes>
    <nodeList><nodes>
      <NodeXY><delta><node-XY2><x>-1000</x><y>0</y></node-XY2></delta></NodeXY>
      <NodeXY><delta><node-XY5><x>-5000</x><y>0</y></node-XY5></delta></NodeXY>
    </nodes></nodeList>
  </GenericLane></laneSet>
</IntersectionGeometry></intersections></MapData></value></MessageFrame>
"""


def from_lanes(folder, *lanes):
    return loaded(folder, json.dumps(j2735_message(list(lanes))))


def test_ingress_lanes_are_turned_round_and_connect(tmp_path):
    lane_map = loaded(tmp_path, json.dumps(j2735_message()))
    np.testing.assert_allclose(lane_map.lane('1').left, [(-60, 1.5), (-10, 1.5)], atol=1e-4)
    np.testing.assert_allclose(lane_map.lane('2').left, [(10, 1.5), (60, 1.5)], atol=1e-4)
    assert following(lane_map, '1') == {'2'}


def test_only_vehicle_lanes_count_and_both_bits_mean_two_way(tmp_path):
    crosswalk = j2735_lane(2, 'c0', [(0, 0), (0, 900)])
    crosswalk['laneAttributes']['laneType'] = {'crosswalk': '0000'}
    road = j2735_lane(1, 'c0', [(0, 0), (900, 0)], connectsTo=[{'connectingLane': {'lane': 2}}])
    assert [(lane.id, lane.two_way) for lane in from_lanes(tmp_path, road, crosswalk).lanes] == [('1', True)]


def test_changes_of_width_add_up(tmp_path):
    wider = {'delta': {'node-XY3': {'x': 1000, 'y': 0}}, 'attributes': {'dWidth': 50}}
    lane = from_lanes(tmp_path, j2735_lane(1, '80', [(0, 0), wider, (1000, 0), wider])).lane('1')
    np.testing.assert_allclose(lane.right[:, 1] - lane.left[:, 1], [4, 3.5, 3.5, 3], atol=1e-4)


@pytest.mark.parametrize('encode', [json.dumps, j2735_uper])
def test_offsets_go_on_from_an_absolute_node(tmp_path, encode):
    absolute = {'delta': {'node-LatLon': {'lat': 481_001_000, 'lon': 116_005_000}}}
    lane_map = loaded(tmp_path, encode(j2735_message([j2735_lane(1, '40', [(100, 0), absolute, (2000, 0)])])))
    x, y, _ = PLANE.to_map(48.1001, 11.6005)
    np.testing.assert_allclose(middles(lane_map.lane('1')), [(1, 0), (x, y), (x + 20, y)], atol=1e-3)


@pytest.mark.parametrize(('change', 'end'), [({}, (60, -3.5)), ({'rotateXY': 7200}, (10, -53.5)),
                                             ({'scaleXaxis': 1000}, (85, -3.5))])
def test_computed_lanes(tmp_path, change, end):
    computed = {'referenceLaneId': 1, 'offsetXaxis': {'small': 0}, 'offsetYaxis': {'large': -350}, **change}
    lane_map = from_lanes(tmp_path, j2735_lane(2, '40', {'computed': computed}),
                          j2735_lane(1, '80', [(1000, 0), (5000, 0)]))
    np.testing.assert_allclose(middles(lane_map.lane('2')), [(10, -3.5), end], atol=1e-4)


def test_xer_with_lists_of_one_and_several_documents(tmp_path):
    np.testing.assert_allclose(middles(loaded(tmp_path, XER).lane('1')), [(-60, 0), (-10, 0)], atol=1e-4)
    assert [lane.id for lane in loaded(tmp_path, XER + XER.replace('>7<', '>8<')).lanes] == ['7:1', '8:1']


@pytest.mark.parametrize('spell', [
    lambda frames: SPAT.join([b'', *frames, frames[0], b'\n']),
    lambda frames: '\r\n'.join(data.hex().upper() for data in frames),
    lambda frames: '# two junctions\n' + b''.join(frames).hex('\n', -16),
    lambda frames: ', '.join(f'0x{byte:02x}' for byte in b''.join(frames)),
    lambda frames: ''.join(f'Version=0.7\nPSID=0xE0000017\nPayload={data.hex()}\n' for data in frames),
    lambda frames: json.dumps([{'metadata': {'asn1': data.hex(), 'recordId': 0}} for data in frames], indent=1),
    lambda frames: ''.join(f'<data><bytes>{data.hex().upper()}</bytes></data>' for data in frames),
], ids=['binary capture', 'a line each', 'wrapped', 'C array', 'roadside unit', 'in JSON', 'in XML'])
def test_uper_gives_what_json_does(tmp_path, spell):
    messages = [j2735_message(), j2735_message(junction_id=8, lon=116_030_000)]
    expected = loaded(tmp_path, json.dumps(messages))
    assert_same_lanes(loaded(tmp_path, spell([j2735_uper(message) for message in messages])), expected, within=1e-6)


def test_damaged_uper_is_named_and_costs_only_itself(tmp_path, caplog):
    data = j2735_uper(j2735_message())
    assert 'byte 0: the UPER message that starts here is cut off' in refusal(tmp_path, data[:-5])
    assert 'odd number of hex digits' in refusal(tmp_path, data.hex()[:-1])
    assert len(loaded(tmp_path, b'\x00\x12\x02\xff\xff' + data + data[:-5]).lanes) == 2
    assert 'message 1 is left out: it is not a valid UPER MapData' in caplog.text
    assert 'the rest of the file is left out' in caplog.text
    assert 'no J2735 MAP message' in refusal(tmp_path, SPAT)


def test_uper_without_pycrate_names_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, 'pycrate_asn1dir.ITS_IS', None)
    with pytest.raises(MissingPackageError, match=r'pip install pycrate$'):
        loaded(tmp_path, b'\x00\x12\x01\x00')


def test_junctions_in_files_a_folder_or_one_file_are_one_map(tmp_path):
    west, east = j2735_message(), j2735_message(junction_id=8, lon=116_030_000)
    west['intersections'][0]['laneSet'][1]['connectsTo'] = [
        {'connectingLane': {'lane': 1}, 'remoteIntersection': {'id': junction_id}} for junction_id in (8, 9)]
    lane_map = load_map([written(tmp_path, json.dumps(west), 'a'), written(tmp_path, json.dumps(east), 'b')])
    assert {lane.id: following(lane_map, lane.id) for lane in lane_map.lanes} == {
        '7:1': {'7:2'}, '7:2': {'8:1'}, '8:1': {'8:2'}, '8:2': set()}
    assert middles(lane_map.lane('8:2'))[0] == pytest.approx(np.add(PLANE.to_map(48.1, 11.603)[:2], (10, 0)), abs=1e-3)
    assert_same_lanes(load_map(tmp_path), lane_map)
    assert_same_lanes(loaded(tmp_path, f'{json.dumps(west)}\n{json.dumps(east)}\n'), lane_map)


@pytest.mark.parametrize(('second', 'ids'), [
    ({}, ['1', '2', '3']), ({'revision': 2}, ['3']), ({'lon': 117_000_000}, ['7#1:1', '7#1:2', '7#2:3']),
], ids=['fragment', 'new revision', 'namesake elsewhere'])
def test_messages_with_one_junction_id(tmp_path, second, ids):
    messages = [j2735_message(), j2735_message([j2735_lane(3, '40', [(0, 1000), (0, 900)])], **second)]
    assert [lane.id for lane in loaded(tmp_path, json.dumps(messages)).lanes] == ids


@pytest.mark.parametrize(('reference_lane', 'words'), [(1, 'form a circle'), (5, "from lane '5', which is not in")])
def test_a_computed_lane_needs_a_real_one(tmp_path, reference_lane, words):
    lane = j2735_lane(1, '80', {'computed': {'referenceLaneId': reference_lane}})
    message = refusal(tmp_path, json.dumps(j2735_message([lane])))
    assert "junction 7: lane '1'" in message
    assert words in message


def test_the_real_colorado_junction_is_the_same_in_three_encodings(tmp_path):
    from_xer = load_map(reference('samples/j2735_ode/map.xer.xml'))
    ode_json = reference('samples/j2735_ode/map.ode.json')
    assert_same_lanes(load_map(ode_json), from_xer)
    pytest.importorskip('pycrate_asn1dir')
    from_uper = loaded(tmp_path, json.loads(ode_json.read_text())['metadata']['asn1'])
    assert_same_lanes(from_uper, from_xer)
    assert (from_uper.projection.lat, from_uper.projection.lon) == (39.5952649, -105.0914122)
