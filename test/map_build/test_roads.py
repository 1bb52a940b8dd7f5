"""The lanes, neighbours and links that come of each kind of road."""
import numpy as np
import pytest
from support.surveys import assert_follows, built, centre, circle, drive, drives, lane_at, ramp, reached, road, shifted

from lane_hmm_ros.maps import build_map
from lane_hmm_ros.maps.doubts import find_doubts


def test_one_pass_is_one_lane_of_few_points():
    lane_map = built(drive(road()), width=3.0)
    (lane,) = lane_map.lanes
    assert (lane.id, lane.successors) == ('east_1', ())
    assert len(lane.left) <= 6
    assert lane_map.width_range(lane.id) == pytest.approx((3.0, 3.0), abs=0.1)
    assert_follows(lane_map, road(), within=0.1)


@pytest.mark.parametrize('spacing', [2.7, 3.25, 4.2])
def test_one_pass_along_each_lane_makes_neighbours_as_wide_as_their_spacing(spacing):
    paths = [road(-spacing * k) for k in range(3)]
    lane_map = built(*drives(*paths, wander=0.1))
    assert [lane.id for lane in lane_map.lanes] == ['east_1a', 'east_1b', 'east_1c']
    assert lane_map.neighbours('east_1b') == (('east_1a',), ('east_1c',))
    np.testing.assert_array_equal(lane_map.lanes[0].right, lane_map.lanes[1].left)
    for lane in lane_map.lanes:
        assert lane_map.width_range(lane.id) == pytest.approx((spacing, spacing), abs=0.3)
    assert_follows(lane_map, *paths)


def test_many_passes_become_their_mean():
    result = build_map(*drives(*(road(y) for y in (-0.9, -0.5, 0, 0.5, 0.9)), wander=0.15))
    assert len(result.lane_map.lanes) == 1
    assert np.median(result.passes['east_1']) == 5
    assert_follows(result.lane_map, road(), within=0.2)


def test_the_stretch_that_rests_on_one_pass_is_known():
    result = build_map(*drives(road(), road(end=400)))
    ((start, end),) = result.single_pass('east_1')
    assert (start, end) == pytest.approx((400, 600), abs=8)


@pytest.mark.parametrize('gap', [0.0, 3.0, 8.0])
def test_opposite_directions_stay_apart(gap):
    lane_map = built(*drives(road(), road(gap, 600, 0)))
    assert [lane.id for lane in lane_map.lanes] == ['east_1', 'west_1']
    assert lane_map.neighbours('east_1') == ((), ())
    assert lane_map.width_range('east_1')[1] == pytest.approx(3.0 if gap == 3.0 else 3.5, abs=0.15)


@pytest.mark.parametrize('length', [40, 80, 200])
def test_lane_changes_do_not_become_lanes(length):
    left, right = road(end=900), road(-3.6, end=900)
    changes = [shifted(left, 200, 200 + length, -3.6), shifted(right, 500, 500 + length, 3.6)]
    lane_map = built(*drives(*changes, left, right, wander=0.15))
    assert [(lane.id, lane.successors) for lane in lane_map.lanes] == [('east_1a', ()), ('east_1b', ())]
    assert_follows(lane_map, left, right)


def test_a_lane_goes_on_where_its_only_pass_left_it_for_a_moment():
    overtaking = shifted(shifted(road(-3.6), 230, 280, 3.6), 300, 350, -3.6)
    lane_map = built(*drives(road(), overtaking))
    assert len(lane_map.lanes) == 2
    assert_follows(lane_map, road(), road(-3.6))


@pytest.mark.parametrize('others', [0, 1, 4])
@pytest.mark.parametrize('depth', [2.0, 4.0])
def test_a_shoulder_stop_leaves_no_trace(others, depth):
    pulling_over = shifted(shifted(road(), 240, 285, -depth), 315, 360, depth)
    lane_map = built(drive(pulling_over, stops=[300], seed=9), *drives(*[road()] * others))
    assert len(lane_map.lanes) == 1
    assert_follows(lane_map, road())


def test_a_stop_at_a_corner_keeps_the_corner():
    path = np.concatenate([road(0, -300, 0), circle(100, 270.2, 282, 100j)])
    path = np.concatenate([path, path[-1] + road(0, 1, 300) * np.exp(1j * np.radians(12))])
    assert_follows(built(drive(path, stops=[310])), path)


@pytest.mark.parametrize('sense', [1, -1], ids=['fork', 'merge'])
@pytest.mark.parametrize('radius', [15, 200, 900])
@pytest.mark.parametrize('passes', [1, 4])
def test_forks_and_merges_are_cut_and_linked(sense, radius, passes):
    stem = road(0, -200, 0)
    bend = circle(radius, 89.9, 90 - min(np.degrees(250 / radius), 90), -1j * radius)
    branch = np.concatenate([stem, bend, bend[-1] + (bend[-1] - bend[-2]) / abs(bend[-1] - bend[-2]) * road(0, 1, 60)])
    through = road(0, -200, 300)
    lane_map = built(*drives(*[through[::sense], branch[::sense]] * passes, speed=7, wander=0.1))
    common, *arms = (lane_at(lane_map, point) for point in (-150, 280, branch[-10]))
    assert len(lane_map.lanes) <= 5
    for arm in arms:
        first, second = (common, arm)[::sense]
        assert second.id in reached(lane_map, first)
    assert arms[0].id not in reached(lane_map, arms[1])
    assert_follows(lane_map, through, branch, within=0.45)


def test_a_lane_that_all_its_traffic_enters_at_one_place_is_a_fork():
    pocket = shifted(road(), 300, 350, 3.3)
    lane_map = built(*drives(*[road(), pocket] * 5, wander=0.1))
    assert lane_at(lane_map, 500 + 3.3j).id in reached(lane_map, lane_at(lane_map, 100))
    assert_follows(lane_map, road(), pocket, within=0.4)


def test_a_junction_links_only_the_ways_that_were_driven():
    east, north = road(0, -150, 150), 1j * road(0, -150, 150)
    left_turn = np.concatenate([road(0, -150, -12), circle(12, -89, -1, -12 + 12j), 1j * road(0, 12, 150)])
    lane_map = built(*drives(east, north, left_turn, speed=6))
    from_west, to_east, from_south, to_north = (lane_at(lane_map, point) for point in (-100, 100, -100j, 100j))
    assert len(lane_map.lanes) == 5
    assert {to_east.id, to_north.id} <= reached(lane_map, from_west)
    assert reached(lane_map, from_south) == {to_north.id}
    assert_follows(lane_map, east, north, left_turn, within=0.4)
    assert not find_doubts(lane_map)


@pytest.mark.parametrize('laps', [1.0, 1.1, 6.0])
@pytest.mark.parametrize('radius', [12, 150])
def test_a_closed_track_links_to_itself(laps, radius):
    lane_map = built(drive(circle(radius, 0, 360 * laps), speed=6, wander=0.1))
    assert [(lane.id, lane.successors) for lane in lane_map.lanes] == [('loop_1', ('loop_1',))]
    assert_follows(lane_map, circle(radius))


@pytest.mark.parametrize(('radius', 'turn', 'speed', 'rate'), [
    (10, 1080, 3, 2), (10, -400, 5, 1), (8, 396, 4.9, 2), (6, -720, 2, 10), (4, 1800, 3, 5)])
def test_a_small_roundabout_closes(radius, turn, speed, rate):
    lane_map = built(drive(circle(radius, 0, turn), speed=speed, rate=rate))
    assert [(lane.id, lane.successors) for lane in lane_map.lanes] == [('loop_1', ('loop_1',))]
    assert_follows(lane_map, circle(radius), within=0.4)


@pytest.mark.parametrize(('radius', 'start', 'laps', 'speed', 'rate'), [
    (30, 0, 3, 6, 5), (30, 11.1, 1.3, 1.5, 2), (50, 0, 1.1, 3, 5), (8, 0, 1.3, 3, 2), (8, 2.4, 1.3, 3, 20)])
def test_an_eight_of_two_circles_leads_from_everywhere_to_everywhere(radius, start, laps, speed, rate):
    angles = start + np.linspace(0, laps * 4 * np.pi, 4000)
    path = radius * (np.sin(angles) + 1j * (1 - np.cos(angles)) * np.sign(np.sin(angles / 2)))
    lane_map = built(drive(path, speed=speed, rate=rate))
    assert all(len(reached(lane_map, lane)) == len(lane_map.lanes) for lane in lane_map.lanes)
    assert_follows(lane_map, path, within=0.6)


@pytest.mark.parametrize('radius', [4, 5, 6])
def test_a_hairpin_at_one_fix_a_second_is_no_wild_fix(radius):
    lap = np.concatenate([road(-radius, 0, 20), circle(radius, -89, 89, 20), road(radius, 20, 0),
                          circle(radius, 91, 269)])
    result = build_map(drive(np.tile(lap, 2)[:len(lap) * 3 // 2], speed=np.sqrt(2.8 * radius), rate=1))
    assert 'wild' not in result.left_out
    assert [lane.successors for lane in result.lane_map.lanes] == [('loop_1',)]


def test_a_closed_track_of_two_lanes():
    angles = np.linspace(0, 8.4 * np.pi, 9000)
    lane_map = built(drive((100 + 3.5 * ramp(angles, 4.3 * np.pi, 4.5 * np.pi)) * np.exp(1j * angles)))
    assert [(lane.id, lane.successors) for lane in lane_map.lanes] == [('loop_1a', ('loop_1a',)),
                                                                       ('loop_1b', ('loop_1b',))]
    assert lane_map.neighbours('loop_1a') == ((), ('loop_1b',))


def test_a_figure_of_eight_is_one_lane():
    angles = np.linspace(0, 5 * np.pi, 8000)
    lane_map = built(drive(120 * np.sin(angles) + 60j * np.sin(2 * angles), speed=8))
    assert [lane.successors for lane in lane_map.lanes] == [('loop_1',)]


@pytest.mark.parametrize('angle', [0, 4, 90])
def test_an_overpass_is_no_junction(angle):
    lower, upper = road(0, -300, 300), road(0, -300, 300) * np.exp(1j * np.radians(angle))
    lane_map = built(drive(lower, z=0.0), drive(upper, z=6.0, seed=1))
    assert [lane.successors for lane in lane_map.lanes] == [(), ()]
    assert lane_map.lanes[1].left[:, 2].mean() - lane_map.lanes[0].left[:, 2].mean() == pytest.approx(6, abs=0.2)


def test_a_spiral_ramp_does_not_close():
    path = circle(15, 0, 900)
    lane_map = built(drive(path, speed=4, z=np.linspace(0, 8, len(path))))
    assert [lane.successors for lane in lane_map.lanes] == [()]
    assert lane_map.length(lane_map.lanes[0].id) == pytest.approx(2.5 * 2 * np.pi * 15, rel=0.03)


def test_lanes_are_cut_where_a_neighbour_starts_and_ends():
    lane_map = built(*drives(road(), road(-3.5, 200, 400)))
    assert [lane.id for lane in lane_map.lanes] == ['east_1', 'east_2a', 'east_2b', 'east_3']
    assert reached(lane_map, lane_map.lanes[0]) == {'east_2a', 'east_3'}
    assert centre(lane_map, lane_map.lane('east_2a'))[[0, -1]] == pytest.approx([200, 400], abs=5)


def test_a_turn_at_one_fix_a_second_is_not_cut_short():
    path = np.concatenate([road(0, -100, 0), circle(7, -89, 89, 7j), road(14, 0, -100)])
    lane_map = built(drive(path, speed=4.5, rate=1))
    assert len(lane_map.lanes) == 1
    assert_follows(lane_map, path, within=0.35)
