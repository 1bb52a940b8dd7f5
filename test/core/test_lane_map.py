"""Lane frames against closed forms, and the index against a search of every polygon."""
import math
import pickle

import numpy as np
import pytest
from support.reference import reference
from support.roads import arc, chain, crossing, decks, lane, map_of, ring

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import Lane, load_map


def polygon_distance(subject, points):
    """From each point, as a complex number, to the lane's outline; 0 where the outline winds around it."""
    corners = np.vstack([subject.right[:, :2], subject.left[::-1, :2]]) @ (1, 1j)
    sides = np.roll(corners, -1) - corners
    arms = points[:, None] - corners
    reach = np.clip((arms * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-30), 0, 1)
    winding = np.angle(np.roll(arms, -1, axis=1) / arms).sum(axis=1)
    return np.where(np.abs(winding) > np.pi, 0.0, np.abs(arms - reach * sides).min(axis=1))


def winding_lanes():
    random = np.random.default_rng(3)
    lanes = []
    for number in range(60):
        count, step = random.integers(1, 25), random.uniform(2, 12)
        headings = random.uniform(0, math.tau) + random.uniform(-0.25, 0.25, count).cumsum()
        line = random.uniform(0, 200, 2) @ (1, 1j) + np.append(0, step * np.exp(1j * headings)).cumsum()
        lanes.append(lane(f'{number}', *zip(line.real, line.imag, strict=True), width=random.uniform(2.5, 4.5)))
    return map_of(*lanes)


def odd_lanes():
    return map_of(lane('corner', (0, 0), (20, 0), (20, 20), (0, 20)), lane('u_turn', *arc(3, -90, 90, (30, 0))),
                  Lane('taper', [(0, 10), (15, 10)], [(0, 10), (5, 7), (15, 6.5)]),
                  Lane('uneven', [(0, -5), (40, -5)], [(x, -8 - x % 2 / 5) for x in range(41)]),
                  Lane('slanted', [(30, 14), (50, 14)], [(24, 10), (40, 10)]), *chain([0.05, 0.5, 0.01], y=30))


@pytest.mark.parametrize('make', [winding_lanes, odd_lanes, ring,
                                  lambda: load_map(reference('drives/karlsruhe/map.osm'))],
                         ids=['winding', 'odd', 'ring', 'karlsruhe'])
def test_the_index_finds_what_a_search_of_every_polygon_finds(make):
    lane_map, random = make(), np.random.default_rng(0)
    vertices = np.vstack([each.left[:, :2] for each in lane_map.lanes]) @ (1, 1j)
    points = random.choice(vertices, 600) + random.normal(size=(600, 2)) @ (1, 1j) * random.choice([2, 5, 90], 600)
    ids = [each.id for each in lane_map.lanes]
    distances = np.column_stack([polygon_distance(each, points) for each in lane_map.lanes])
    assert 30 < (distances.min(axis=1) == 0).sum() < 570
    for point, row in zip(points, distances, strict=True):
        found = {near.lane_id: near.distance for near in lane_map.lanes_near(point.real, point.imag, 6.0)}
        # The index cuts a lane into pieces, and a cut may pass a little outside a kerb's corner.
        assert np.abs([found.get(lane_id, 6.0) for lane_id in ids] - np.minimum(row, 6.0)).max() < 0.05
        assert lane_map.distance(point.real, point.imag) == pytest.approx(row.min(), abs=0.05)
        assert lane_map.lookup(point.real, point.imag) in ([ids[k] for k in np.flatnonzero(row == 0)] or [None])


@pytest.mark.parametrize(('along', 'offset'), [(20, 1.0), (0.2, -1.5), (49.9, 0.0), (25, -6.0), (-3, 1.0), (54, -1.0)])
def test_the_frame_of_a_straight_lane(along, offset):
    lane_map = map_of(lane('a', (100, 200, 0), (130, 240, 5)))
    point = 100 + 200j + (along + 1j * offset) * (0.6 + 0.8j)
    (found,) = lane_map.lanes_near(point.real, point.imag, 10.0)
    assert (found.along, found.remaining, found.offset) == pytest.approx((along, 50 - along, offset))
    assert (found.width, found.heading) == pytest.approx((3.6, math.atan2(4, 3)))
    assert found.z == pytest.approx(np.clip(along, 0, 50) / 10)


@pytest.mark.parametrize('offset', [-2.5, -1.0, 0.0, 1.5])
def test_the_frame_follows_a_curve_all_the_way_round(offset):
    lane_map = map_of(lane('ring', *arc(30, 0, 360, step=2)))
    for angle in np.radians(np.arange(0.5, 360, 6.9)):
        (found,) = lane_map.lanes_near((30 - offset) * math.cos(angle), (30 - offset) * math.sin(angle), 3.0)
        assert (found.offset, found.width) == pytest.approx((offset, 3.6), abs=0.01)
        assert math.remainder(found.heading - angle - math.pi / 2, math.tau) == pytest.approx(0, abs=0.02)
        assert found.along / (found.along + found.remaining) == pytest.approx(angle / math.tau, abs=1e-3)
    assert lane_map.length('ring') == pytest.approx(math.tau * 30, rel=1e-3)


def test_a_sharp_corner_has_no_gap_and_no_step_back():
    lane_map = map_of(lane('a', (0, 0), (20, 0), (20, 20)))
    path = [(x, -1.0) for x in np.arange(15, 21, 0.25)] + [(21.0, y) for y in np.arange(-1, 5, 0.25)]
    found = [lane_map.lanes_near(x, y, 0.0)[0] for x, y in path]
    assert all(abs(point.offset) < point.width / 2 for point in found)
    assert np.diff([point.along for point in found]).min() > -0.1
    assert np.diff([point.heading for point in found]).min() >= 0


def test_the_heading_picks_the_pass_where_a_lane_crosses_itself():
    lane_map = map_of(lane('a', (-30, 0), *arc(15, -90, 180, (15, 15)), (0, -30)))
    (first,), (second,) = (lane_map.lanes_near(0.5, 0.5, 0.0, heading) for heading in (0.0, -math.pi / 2))
    assert first.along == pytest.approx(30.5, abs=0.1)
    assert second.remaining == pytest.approx(30.5, abs=0.1)


def test_lookup_takes_the_best_aligned_lane_or_else_the_most_central():
    assert crossing().lookup(1.0, 1.5, 0.0) == 'left_out'
    assert crossing().lookup(1.0, 1.5, 1.5) == 'north'
    assert crossing().lookup(1.0, 0.1) == 'north'
    assert crossing().lookup(5.0, 5.0) is None


def test_a_two_way_lane_is_described_in_the_direction_driven():
    lane_map = map_of(lane('a', (0, 0), (100, 0), two_way=True), lane('b', (100, 3.6), (0, 3.6)))
    assert lane_map.place('a', 30, 0.5, 0.1)[0] == pytest.approx((0.5, 30, 3.6, 0.1, None, None))
    assert lane_map.place('a', 30, 0.5, 0.1 - math.pi)[0] == pytest.approx((-0.5, 70, 3.6, 0.1, None, 'b'))
    assert lane_map.neighbours('a', reverse=True) == ((), ('b',))
    assert lane_map.neighbours('b') == (('a',), ())


def test_neighbours_adjoin_and_run_the_same_way():
    lane_map = map_of(lane('oncoming', (100, 3.6), (0, 3.6)), lane('inner', (0, 0), (100, 0)),
                      *chain([40, 60], y=-3.8, name='outer'), lane('beyond_a_verge', (0, -9), (100, -9)),
                      lane('across', (50, -20), (50, 20)))
    assert lane_map.neighbours('inner') == ((), ('outer0', 'outer1'))
    assert lane_map.neighbours('outer1') == (('inner',), ())
    assert lane_map.neighbours('across') == ((), ())


def test_a_lane_on_another_level_is_no_neighbour():
    lane_map = map_of(lane('street', (0, 0, 0), (100, 0, 0)), lane('viaduct', (0, 3.6, 8), (100, 3.6, 8)),
                      lane('kerbside', (0, -3.6, 0.2), (100, -3.6, 0.2)))
    assert lane_map.neighbours('street') == ((), ('kerbside',))


@pytest.mark.parametrize(('left_points', 'right_points'), [(2, 21), (200, 2), (4, 50)])
def test_the_frame_does_not_depend_on_how_densely_each_edge_is_drawn(left_points, right_points):
    lane_map = map_of(Lane('a', np.linspace((0, 1.8), (100, 1.8), left_points),
                           np.linspace((0, -1.8), (100, -1.8), right_points)))
    for x, y in np.random.default_rng(0).uniform((0, -3), (100, 3), (200, 2)):
        (found,) = lane_map.lanes_near(x, y, 2.0)
        assert (found.along, found.offset, found.width) == pytest.approx((x, y, 3.6))


def test_the_centre_line_and_widths_of_a_lane_with_uneven_edges():
    lane_map = map_of(Lane('a', [(0, 1.5), (100, 2.0)], [(x, -1.5 - x / 200) for x in range(0, 101, 5)]))
    line = lane_map.center_line('a')
    assert line[:, 1] == pytest.approx(0, abs=1e-3)
    assert (line[0, 0], line[-1, 0]) == (0, 100)
    assert np.diff(line[:, 0]).min() > 0
    assert lane_map.width_range('a') == pytest.approx((3.0, 4.0), abs=0.02)
    assert lane_map.bounds == (0, -2, 100, 2)


def test_heights_count_only_if_every_lane_has_them():
    assert decks().height_range == (0, 8)
    mixed = map_of(*decks().lanes, lane('flat', (0, 9), (9, 9)))
    assert mixed.height_range is None
    assert {point.z for point in mixed.lanes_near(5, 5, 10)} == {0}


def test_a_map_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(crossing()))
    assert copy.lanes_near(1.0, 1.0, 5.0) == crossing().lanes_near(1.0, 1.0, 5.0)


def test_a_map_needs_a_lane():
    with pytest.raises(MapError, match='no lanes'):
        map_of()
