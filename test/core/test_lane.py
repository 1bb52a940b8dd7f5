import math

import numpy as np
import pytest
from support.roads import arc, lane, map_of

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import Lane

LEFT, RIGHT = [(0, 2), (10, 2)], [(0, 0), (10, 0)]


def test_edges_lie_half_a_width_to_each_side_of_the_centre():
    north = lane('a', (5, 0, 1), (5, 10, 2), width=[2, 4])
    assert north.left == pytest.approx(np.array([(4, 0, 1), (3, 10, 2)]))
    assert north.right == pytest.approx(np.array([(6, 0, 1), (7, 10, 2)]))
    assert north.has_height


def test_a_corner_keeps_its_width_and_a_repeated_point_changes_nothing():
    corner = lane('a', (0, 0), (10, 0), (10, 0), (10, 10), width=2)
    assert corner.left == pytest.approx(np.array([(0, 1), (9, 1), (9, 10)]))
    assert corner.right == pytest.approx(np.array([(0, -1), (11, -1), (11, 10)]))


def test_points_too_close_to_tell_apart_give_finite_edges():
    assert np.isfinite(lane('a', (0, 0), (5e-324, 0), (10, 0)).left).all()


def test_a_hairpins_corner_stays_near():
    hairpin = lane('a', (0, 0), (50, 0), (0, 0.5), width=2)
    assert math.dist(hairpin.right[1], (50, 0)) <= 3


def test_a_closed_centre_line_gives_closed_edges():
    loop = lane('a', *arc(20, 0, 360, step=30))
    assert loop.left[0] == pytest.approx(loop.left[-1])
    assert loop.right[0] == pytest.approx(loop.right[-1])


def test_a_lane_keeps_its_own_points():
    points = np.array(LEFT, float)
    kept = Lane('a', points, RIGHT)
    points += 1
    assert kept.left.tolist() == [[0, 2], [10, 2]]
    assert not kept.left.flags.writeable


@pytest.mark.parametrize(('make', 'cause'), [
    (lambda: Lane('a', [(0, 2)], RIGHT), 'left edge needs at least two different points'),
    (lambda: Lane('a', LEFT, [(1, 1, 0), (1, 1, 5)]), 'right edge needs at least two different points'),
    (lambda: Lane('a', [(0, 2), (10, 2, 0)], RIGHT), 'left edge must be a list of points'),
    (lambda: Lane('a', 'north', RIGHT), 'left edge must be a list of points'),
    (lambda: Lane('a', [(0, 2), (math.nan, 2)], RIGHT), 'point 2 of the left edge'),
    (lambda: Lane('a', LEFT, RIGHT, successors='b'), 'successors must be a list of lane ids'),
    (lambda: lane('a', *RIGHT, width=0), 'width must be positive'),
    (lambda: lane('a', *RIGHT, width=[3, -1]), 'width must be positive'),
    (lambda: lane('a', *RIGHT, width=math.nan), 'width must be positive'),
    (lambda: lane('a', *RIGHT, width=[3, 3, 3]), 'one for each point'),
    (lambda: map_of(Lane('a', RIGHT, LEFT)), 'left edge lies to the right'),
    (lambda: map_of(Lane('a', LEFT[::-1], RIGHT)), 'edges run opposite ways'),
    (lambda: map_of(Lane('a', LEFT, LEFT)), 'no area'),
    (lambda: map_of(Lane('a', LEFT, RIGHT), Lane('a', LEFT, RIGHT)), 'two lanes have this id'),
    (lambda: map_of(Lane('a', LEFT, RIGHT, successors=['b'])), "successor 'b' is not in the map"),
])
def test_a_bad_lane_is_named_with_the_cause(make, cause):
    with pytest.raises(MapError, match=f"lane 'a': .*{cause}"):
        make()


@pytest.mark.parametrize('lane_id', ['', 7, None])
def test_an_id_is_text(lane_id):
    with pytest.raises(MapError, match='must be a string'):
        Lane(lane_id, LEFT, RIGHT)
