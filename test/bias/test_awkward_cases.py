"""Drives that were once answered wrongly, each standing for a kind."""
from pathlib import Path

import pytest
from support.highway import LEFT, MIDDLE, RIGHT, SPEED, follow, ramp
from support.roads import WIDTH, lane, map_of

from lane_hmm_ros import Status, load_map, match, read_log

CASES = Path(__file__).parent / 'cases'
# The map, the lanes in order with their numbers of fixes, and how many may be wrong.
DRIVES = {
    'overtake': ('road.yaml', [('east_1', 18), ('west_1', 11), ('east_1', 16)], 2),
    'crawl': ('road.yaml', [('east_2', 78), ('east_1', 107)], 2),
    'shifted': ('road.yaml', [('east_2', 30), ('east_1', 51), ('east_2', 56), ('east_1', 43)], 10),
    'ramp': ('ramp.yaml', [('approach', 20), ('upper', 35)], 8),
}


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
@pytest.mark.parametrize('name', DRIVES)
def test_few_answers_are_wrong_and_none_of_those_is_sure(name, mode):
    map_name, runs, slack = DRIVES[name]
    lanes = [lane_id for lane_id, count in runs for _ in range(count)]
    estimates = match(load_map(CASES / map_name), read_log(CASES / f'{name}.csv'), mode=mode)
    wrong = [each.probability for each, lane_id in zip(estimates, lanes, strict=True) if each.lane_id != lane_id]
    assert len(wrong) <= slack
    assert max(wrong, default=0) < 0.95


def test_heights_above_the_geoid_do_not_make_a_deck_sure():
    """The fixes' ellipsoidal height happens to be that of the deck above."""
    estimates = list(match(load_map(CASES / 'decks'), read_log(CASES / 'decks.csv')))
    assert {each.status for each in estimates} == {Status.IN_LANE}
    assert max(each.probability for each in estimates) < 0.7


@pytest.mark.parametrize('length', [0.5, 2.0])
def test_lanes_cut_into_short_pieces_give_the_answers_of_uncut_ones(length):
    uncut, _ = follow(lambda t: RIGHT + WIDTH * ramp(t, 10), error=1.0, sigma=1.0, duration=25)
    pieces = map_of(*(lane(f'{name} {k}', (k * length, y), ((k + 1) * length, y))
                      for name, y in (('right', RIGHT), ('middle', MIDDLE), ('left', LEFT))
                      for k in range(round(-20 / length), round(26 * SPEED / length))))
    for whole, cut in zip(uncut, match(pieces, [each.fix for each in uncut]), strict=True):
        same = sum(share for lane_id, share in cut.candidates if lane_id.startswith(whole.lane_id))
        assert same == pytest.approx(whole.probability, abs=0.1)
