import pytest
from support.roads import arc, chain, crossing, decks, fork, lane, map_of, merge, ring

from lane_hmm_ros.maps.topology import Link


def followers(lane_map):
    return {each.id: [link.lane_id for link in lane_map.successors(each.id)] for each in lane_map.lanes}


def test_forks_merges_and_crossings():
    assert followers(fork()) == {'stem': ['exit', 'through'], 'through': [], 'exit': []}
    assert followers(merge()) == {'ramp': ['merged'], 'main': ['merged'], 'merged': []}
    assert followers(crossing()) == {'north': [], 'left_in': ['left_out'], 'left_out': [],
                                     'right_in': ['right_out'], 'right_out': []}


@pytest.mark.parametrize(('start', 'end', 'follows'), [
    ((0.8, 0), (50, 0), True), ((-0.5, 0.4), (50, 0), True), ((0, 0), (50, 40), True),
    ((1.3, 0), (50, 0), False), ((0, 3.6), (50, 3.6), False), ((0, 0), (0, 50), False), ((0, 0), (-50, 0), False)])
def test_a_successor_starts_at_the_end_and_goes_on_the_same_way(start, end, follows):
    assert followers(map_of(lane('a', (-50, 0), (0, 0)), lane('b', start, end)))['a'] == ['b'] * follows


@pytest.mark.parametrize('lengths', [[10, 0.5, 10], [10, 0.1, 10], [10, 0.05, 0.05, 0.05, 10], [10, 0.5, 0.4], [0.3]],
                         ids=str)
def test_very_short_lanes_are_neither_skipped_nor_driven_twice(lengths):
    expected = [[f'part{k}'] for k in range(1, len(lengths))] + [[]]
    assert list(followers(map_of(*chain(lengths))).values()) == expected


def test_a_loop_follows_itself_even_if_its_survey_stops_just_short():
    assert followers(ring()) == {'ring': ['ring']}
    assert followers(map_of(lane('ring', *arc(20, 0, 359)))) == {'ring': ['ring']}


def test_lanes_on_different_levels_do_not_meet():
    assert followers(decks()) == {'lower1': ['lower2'], 'lower2': [], 'upper1': ['upper2'], 'upper2': []}


def test_heights_that_only_some_lanes_have_part_nothing():
    assert followers(map_of(lane('a', (0, 0, 250), (9, 0, 250)), lane('b', (9, 0), (20, 0))))['a'] == ['b']


def test_declared_successors_replace_the_inferred_ones():
    lane_map = map_of(lane('a', (0, 0), (10, 0), successors=['far']), lane('b', (10, 0), (20, 0), successors=[]),
                      lane('c', (20, 0), (30, 0)), lane('far', (60, 9), (40, 9), two_way=True))
    assert lane_map.successors('a') == (Link('far', reverse=True),)
    assert lane_map.successors('b') == ()


def test_a_two_way_lane_is_entered_and_left_at_both_ends():
    lane_map = map_of(lane('in', (-10, 0), (0, 0)), lane('out', (0, 0), (-10, 0)),
                      lane('shared', (30, 0), (0, 0), two_way=True), lane('on', (30, 0), (40, 0)))
    assert lane_map.successors('in') == (Link('shared', reverse=True),)
    assert lane_map.successors('shared', reverse=True) == (Link('on'),)
    assert lane_map.successors('shared') == (Link('out'),)
    assert lane_map.successors('in', reverse=True) == ()


def test_a_lane_leads_over_others_only_as_far_as_allowed():
    lane_map = map_of(*chain([50, 4, 6, 50]))
    assert lane_map.leads_to(Link('part0'), Link('part1'), 0.0)
    assert lane_map.leads_to(Link('part0'), Link('part3'), 10.5)
    assert not lane_map.leads_to(Link('part0'), Link('part3'), 9.5)
    assert not lane_map.leads_to(Link('part3'), Link('part0'), 1000.0)
