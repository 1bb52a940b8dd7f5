"""`map convert -o OUT.osm`, read back by this package and by the Lanelet2 library."""
import re
from collections import defaultdict

import numpy as np
import pytest
import yaml
from support.command_line import AVENUE_FILE
from support.reference import reference
from support.roads import PLANE, chain, crossing, decks, lane, map_of, merge, ring
from support.surveys import built, drives, road

from lane_hmm_ros.cli.main import main
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import LaneMap, load_map, save_map
from lane_hmm_ros.maps.formats.common.lines import Line, stretches
from lane_hmm_ros.maps.formats.lanelet2 import utm
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LineType

PROJECTOR = 'map_projector_info.yaml'
MAPS = {
    'crossing': crossing, 'decks': decks, 'merge': merge, 'ring': ring,
    'staggered': lambda: map_of(*chain([30, 50, 20]), *chain([60, 40], y=3.6, name='beside')),
    'apart': lambda: map_of(lane('a', (0, 0), (80, 0)), lane('b', (0, 4), (80, 4))),
    'two-way': lambda: map_of(lane('a', (0, 0), (50, 0)), lane('both', (90, 0), (50, 0), two_way=True),
                              lane('beside', (0, -3.6), (90, -3.6))),
    'unmapped junction': lambda: map_of(lane('in', (-50, 0), (-10, 0), successors=['left', 'on']),
                                        lane('left', (0, 10), (0, 50)), lane('on', (10, 0), (50, 0))),
    'built': lambda: built(*drives(road(), road(-3.3, 100, 400), road(3.2, 600, 0))),
    'avenue': lambda: load_map(AVENUE_FILE),
    'lanelet2': lambda: load_map(reference('drives/karlsruhe/map.osm')),
    'autoware': lambda: load_map(reference('samples/autoware/kashiwanoha.osm')),
    'opendrive': lambda: load_map(reference('samples/opendrive/MONAEast.xodr')),
    'j2735': lambda: load_map(reference('samples/j2735_anthem/daisy-gavilan.map.json')),
}


def exported(lane_map, folder):
    save_map(lane_map, folder / 'map.osm')
    return load_map(folder / 'map.osm')


def routing(lane_map, folder):
    """The lanelets by the id of the lane that they are part of, and the library's routing graph."""
    lanelet2 = pytest.importorskip('lanelet2')
    save_map(lane_map, folder / 'map.osm')
    lat, lon, _ = lane_map.projection.points_to_wgs84(lane_map.lanes[0].left[0])[0]
    loaded, errors = lanelet2.io.loadRobust(str(folder / 'map.osm'),
                                            lanelet2.projection.UtmProjector(lanelet2.io.Origin(lat, lon)))
    assert not errors
    ids, parts = {each.id for each in lane_map.lanes}, defaultdict(list)
    for lanelet in loaded.laneletLayer:
        name = lanelet.attributes['lane_id']
        parts[name if name in ids else re.sub(r"\.\d+(?='?$)", '', name)].append(lanelet)
    return parts, lanelet2.routing.RoutingGraph(loaded, lanelet2.traffic_rules.create('de', 'vehicle'))


def lasting_neighbours(lane_map, each):
    """Sides and ids of the lanes that adjoin for over 50 m, or from end to end. Forking lanes touch for less."""
    line = lane_map.center_line(each.id)[:, :2] @ (1, 1j)
    along = np.append(0, np.abs(np.diff(line)).cumsum())
    points = np.interp(np.linspace(0, along[-1], round(along[-1]) + 2), along, line)
    places = [lane_map.place(each.id, point.real, point.imag, np.angle(step))[0]
              for point, step in zip((points[1:] + points[:-1]) / 2, np.diff(points), strict=True)]
    for side, ids in enumerate(zip(*((place.left_lane_id, place.right_lane_id) for place in places), strict=True)):
        yield from ((side, other) for other in set(ids) - {None} if ids.count(other) > 50 or
                    (len(set(ids)) == 1 and len(ids) > 10))


@pytest.mark.parametrize('name', MAPS)
def test_the_routing_graph_has_our_successors_and_neighbours(name, tmp_path):
    lane_map = MAPS[name]()
    parts, graph = routing(lane_map, tmp_path)
    owner = {lanelet.id: lane_id for lane_id, lanelets in parts.items() for lanelet in lanelets}
    for each in lane_map.lanes:
        following = {owner[other.id] for lanelet in parts[each.id] for other in graph.following(lanelet)}
        ours = {link.lane_id + "'" * link.reverse for link in lane_map.successors(each.id)}
        assert {other.rpartition('>')[2] for other in following} | {each.id} == ours | {each.id}
        assert each.id in following or each.id not in ours
        beside = {(side, owner[other.id].rstrip("'")) for lanelet in parts[each.id]
                  for side, lookups in enumerate([(graph.left, graph.adjacentLeft), (graph.right, graph.adjacentRight)])
                  for other in (lookup(lanelet) for lookup in lookups) if other}
        assert set(lasting_neighbours(lane_map, each)) <= beside
    for lane_id in filter(lambda lane_id: '>' in lane_id, parts):
        following = {owner[other.id] for part in parts[lane_id] for other in graph.following(part)}
        assert lane_id.rpartition('>')[2] in following
    assert not graph.checkValidity(False)


@pytest.mark.parametrize('name', ['crossing', 'decks', 'merge', 'built', 'autoware'])
def test_it_reads_back_with_the_same_lanes(name, tmp_path):
    lane_map = MAPS[name]()
    back = exported(lane_map, tmp_path)
    for one, other in zip(lane_map.lanes, back.lanes, strict=True):
        for edge, twin in (one.left, other.left), (one.right, other.right):
            np.testing.assert_allclose(edge[[0, -1], :2], twin[[0, -1], :2], rtol=0, atol=0.02)
        assert {link.lane_id for link in lane_map.successors(one.id)} == set(other.successors)
        assert one.markings == other.markings
        assert one.id == other.id


@pytest.mark.parametrize('line', [Line(), Line(None, True, False), Line(LineType.DASHED, False, False),
                                  Line(LineType.SOLID, False, True), Line(LineType.UNMARKED, True, True),
                                  *(Line.of(kind) for kind in LineType if kind is not LineType.UNMARKED)])
@pytest.mark.parametrize('order', [1, -1])
def test_a_shared_line_keeps_its_type_and_rules(line, order, tmp_path):
    lane_map = map_of(*[lane('left', (0, 3.6), (50, 3.6), markings=Markings(right=stretches([(0, line)], 'right'))),
                        lane('right', (0, 0), (50, 0), markings=Markings(stretches([(0, line)], 'left')))][::order])
    assert [each.markings for each in exported(lane_map, tmp_path).lanes] == [each.markings for each in lane_map.lanes]
    parts, graph = routing(lane_map, tmp_path)
    assert (bool(graph.left(*parts['right'])), bool(graph.right(*parts['left']))) == tuple(map(bool, line[1:]))


def test_a_lane_is_cut_where_its_marking_changes(tmp_path):
    markings = Markings((Marking.of(LineType.DASHED), Marking.of(LineType.SOLID, 30.0)))
    back = exported(map_of(lane('a', (0, 0), (80, 0), markings=markings)), tmp_path)
    assert [(round(back.length(each.id)), each.markings.left[0].type) for each in back.lanes] == [
        (30, LineType.DASHED), (50, LineType.SOLID)]


@pytest.mark.parametrize(('frame', 'start', 'kind', 'same'), [
    (TangentPlane(-33.9, 151.2, 800), 3000, 'LocalCartesian', True),
    (utm.mgrs_square('54SVE'), 3000, 'MGRS', True),
    (utm.mgrs_square('56HLH'), 50000, 'MGRS', True),
    (utm.utm_around(48.1, 11.6), 3000, 'LocalCartesianUTM', True),
    (GridProjection('+proj=tmerc +lat_0=48.1 +lon_0=11.6 +datum=WGS84'), 3000, 'TransverseMercator', True),
    (GridProjection('EPSG:3857', (1e6, 6e6)), 3000, 'LocalCartesian', False),
])
def test_the_georeference(frame, start, kind, same, tmp_path, caplog):
    lane_map = LaneMap([lane('a', (start, start), (start + 100, start))], frame)
    back = exported(lane_map, tmp_path)
    assert yaml.safe_load((tmp_path / PROJECTOR).read_text())['projector_type'] == kind
    one, other = lane_map.lanes[0].left, back.lanes[0].left
    np.testing.assert_allclose(frame.points_to_wgs84(one)[:, :2], back.projection.points_to_wgs84(other)[:, :2],
                               rtol=0, atol=1e-8)
    assert np.allclose(one, other[:, :2], rtol=0, atol=0.005) == same == ('no projector' not in caplog.text)


def test_autoware_gets_its_tags(tmp_path):
    parts, _ = routing(MAPS['unmapped junction'](), tmp_path)
    assert {name: dict(lanelet.attributes.items()).get('turn_direction') for name, (lanelet,) in parts.items()} == {
        'in': None, 'left': None, 'on': None, 'in>left': 'left', 'in>on': 'straight'}
    text = (tmp_path / 'map.osm').read_text('utf-8')
    assert {text.count(f'k="{key}"') for key in ('local_x', 'local_y', 'ele')} == {text.count('<node')}


def test_any_id_is_text(tmp_path):
    ids = ['1', '007', '-5', str(2**64), '"/><&\x00ü']
    back = exported(map_of(*(lane(name, (0, 9 * k), (50, 9 * k)) for k, name in enumerate(ids))), tmp_path)
    assert [each.id for each in back.lanes] == [*ids[:-1], '"/><&?ü']


@pytest.mark.parametrize(('old', 'new', 'ids'), [
    ('generator="lane_hmm_ros"', 'generator="JOSM"', ['1', '2', '3']),
    ('v="b"', 'v="a"', ['1', '2', 'c']),
    ('v="b"', 'v="1"', ['a', '2', 'c']),
    ('v="b"', 'v=""', ['a', '2', 'c']),
])
def test_the_id_tag_counts_only_in_our_own_export_and_if_unique(old, new, ids, tmp_path):
    exported(map_of(*(lane(name, (50 * k, 0), (50 * k + 50, 0)) for k, name in enumerate('abc'))), tmp_path)
    path = tmp_path / 'map.osm'
    path.write_text(path.read_text().replace(old, new))
    assert [(each.id, each.successors) for each in load_map(path).lanes][:2] == [
        (ids[0], (ids[1],)), (ids[1], (ids[2],))]


def test_the_projector_file_of_another_map_is_spared(tmp_path):
    save_map(ring(), tmp_path / 'first.osm')
    before = (tmp_path / PROJECTOR).read_text()
    save_map(merge(), tmp_path / 'same_frame.osm')
    with pytest.raises(OutputError, match='its own folder'):
        save_map(LaneMap(ring().lanes, TangentPlane(PLANE.lat + 1, PLANE.lon)), tmp_path / 'second.osm')
    assert (tmp_path / PROJECTOR).read_text() == before
    assert not (tmp_path / 'second.osm').exists()


def elsewhere():
    return LaneMap(ring().lanes, TangentPlane(PLANE.lat + 1, PLANE.lon))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob('*') if path.is_file()}


@pytest.mark.parametrize(('files', 'output'), [
    (['lanelet2_map/1.osm'], 'mine.osm'), (['lanelet2_map/1.osm'], 'lanelet2_map/mine.osm'),
    (['lanelet2_map.osm/1.osm'], 'mine.osm'), (['OTHER.OSM'], 'mine.osm'), ([], 'mine.osm'), (['mine.osm'], 'mine.osm'),
    (['pointcloud_map.pcd'], 'first.osm'), (['pointcloud_map/1.pcd'], 'first.osm'), (['tiles/1.osm'], 'first.osm')])
def test_a_projector_file_that_may_serve_anything_else_is_spared(files, output, tmp_path):
    save_map(ring(), tmp_path / 'first.osm')
    if output != 'first.osm':
        (tmp_path / 'first.osm').unlink()
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text('<osm generator="JOSM"/>')
    before = contents(tmp_path)
    with pytest.raises(OutputError, match='its own folder'):
        save_map(elsewhere(), tmp_path / output)
    assert contents(tmp_path) == before


def test_a_divided_map_is_not_hidden_by_an_export_in_its_frame(tmp_path):
    save_map(ring(), tmp_path / '1.osm')
    (tmp_path / 'tiles').mkdir()
    (tmp_path / '1.osm').rename(tmp_path / 'tiles/1.osm')
    with pytest.raises(OutputError, match='divided map'):
        save_map(merge(), tmp_path / 'mine.osm')
    save_map(merge(), tmp_path / 'tiles/2.osm')
    assert {path.name for path in contents(tmp_path)} == {PROJECTOR, '1.osm', '2.osm'}


def test_an_earlier_export_is_replaced_with_its_projector_file(tmp_path):
    (tmp_path / 'apart').mkdir()
    exported(ring(), tmp_path)
    exported(elsewhere(), tmp_path / 'apart')
    assert exported(elsewhere(), tmp_path).projection.lat == PLANE.lat + 1


def test_a_link_that_cannot_be_drawn_is_named(tmp_path, caplog):
    exported(map_of(lane('a', (0, 0), (50, 0), successors=['b']), lane('b', (20, 9), (90, 9))), tmp_path)
    assert "lane 'a' does not meet its successor 'b'" in caplog.text


def test_the_suffix_picks_the_format(tmp_path):
    assert main(['map', 'convert', str(AVENUE_FILE), '-o', str(tmp_path / 'OUT.OSM')]) == 0
    assert (tmp_path / 'OUT.OSM').read_text().startswith('<?xml')


def test_lanes_of_a_centimetre_that_share_an_edge_are_exported(tmp_path):
    lane_map = map_of(lane('a', (0, 0), (0.01, 0)), lane('b', (0, 3.6), (0.01, 3.6)))
    assert [each.id for each in exported(lane_map, tmp_path).lanes] == ['a', 'b']
