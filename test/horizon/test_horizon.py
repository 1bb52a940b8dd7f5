"""The road ahead of an answer."""
import json
import math
import pickle

import numpy as np
import pytest
from support.map_files import loaded
from support.outages import withdrawn
from support.roads import arc, chain, drive_along, lane, map_of, ring
from support.ros_road import city
from support.ruled_maps import JUNCTION, horizon_at, j2735_junction

from lane_hmm_ros import Manoeuvre, Movement, Rules, SpeedLimit, Status, StopKind, StopLine, TrackerConfig, match
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.maps.ahead import Lookout
from lane_hmm_ros.maps.ahead.graph import MOST_LANES

LEFT, STRAIGHT, RIGHT, U_TURN = Manoeuvre
SIGNAL, STOP, YIELD, LINE = StopKind


def light(along, *groups, **rules):
    return Rules(stop_lines=(StopLine(along, SIGNAL, groups),), **rules)


def forked(through, turning):
    """East to x = 0, and then straight on for 150 m or to the right."""
    return map_of(lane('stem', (-100, 0), (0, 0)), lane('through', (0, 0), (150, 0), rules=through),
                  lane('exit', *arc(200, 90, 60, (0, -200), step=1), rules=turning))


def signals(horizon):
    return {signal.signal_group: round(signal.probability, 6) for signal in horizon.signals}


def test_the_next_stop_line_with_its_movements():
    horizon = horizon_at(JUNCTION, 'right', 180, -1.75, sigmas=(1.5, 0.2))
    assert horizon.speed_limit == pytest.approx(50 / 3.6)
    assert horizon.stops == (horizon.next_stop,)
    assert horizon.next_stop == ('right', pytest.approx(120), 1.5, SIGNAL, 'market', None, (
        Movement('east_right', STRAIGHT, ('2',)), Movement('south', RIGHT, ('2',))))
    assert (horizon.next_stop.signal_groups, horizon.next_stop.manoeuvres) == (('2',), (STRAIGHT, RIGHT))
    assert horizon.stop_on_every_branch


def test_the_tree_leads_across_an_unmapped_junction_to_where_the_lanes_end():
    horizon = horizon_at(JUNCTION, 'right', 180, -1.75)
    turn = 120 + math.pi / 2 * 12.1
    assert [(each.lane_id, each.parent, each.start, each.end, each.is_dead_end) for each in horizon.lanes] == [
        ('right', None, -180, 120, False), ('south', 0, *(pytest.approx(turn + more, abs=0.3) for more in (0, 106)),
                                            True), ('east_right', 0, pytest.approx(150), pytest.approx(320), True)]
    assert horizon.lanes[1].speed_limits == ((pytest.approx(30 / 3.6), horizon.lanes[1].start),)
    assert horizon.lane_end == pytest.approx(320)


def test_nothing_lies_beyond_the_horizons_length():
    horizon = horizon_at(JUNCTION, 'right', 180, -1.75, horizon_length=119.0)
    assert ([each.lane_id for each in horizon.lanes], horizon.next_stop, horizon.lane_end) == (['right'], None, None)
    assert not horizon.signals
    assert 0 <= horizon.lanes[0].curvature_distances[0] < 5
    assert 114 < horizon.lanes[0].curvature_distances[-1] <= 119


def test_what_the_map_does_not_say_is_unknown():
    horizon = horizon_at(map_of(*chain([50, 30])), 'part0', 10, 0)
    assert (horizon.speed_limit, horizon.next_stop, horizon.signals, horizon.lane_end) == (None, None, (), 70)
    assert [(each.speed_limits, each.turn) for each in horizon.lanes] == [((), None)] * 2


def test_a_vehicle_can_be_sure_of_its_signal_and_not_of_its_lane():
    assert signals(horizon_at(JUNCTION, 'right', 260, 0, rivals=[('left', 0.45), ('pocket', 0.02)])) == {
        '2': 0.98, '5': 0.02}


def test_before_a_fork_every_branch_is_given():
    horizon = horizon_at(forked(light(100, 'a', junction_id='x'), light(40, 'b', junction_id='y')), 'stem', -30, 0)
    assert [(stop.lane_id, round(stop.distance), stop.junction_id) for stop in horizon.stops] == [
        ('exit', 70, 'y'), ('through', 130, 'x')]
    stop = horizon.next_stop
    assert (round(stop.distance), stop.junction_id, stop.signal_groups) == (70, None, ('a', 'b'))
    assert (signals(horizon), horizon.stop_on_every_branch) == ({'a': 1, 'b': 1}, False)


def test_a_line_on_one_branch_is_not_on_every_branch():
    horizon = horizon_at(forked(Rules(), light(40, 'b')), 'stem', -30, 0)
    assert (horizon.next_stop.lane_id, horizon.stop_on_every_branch) == ('exit', False)


def test_a_line_that_the_junctions_lanes_carry_is_one_line_with_their_turns():
    lane_map = forked(light(-2, 'a', turn=STRAIGHT, junction_id='x'), light(-2.1, 'b', turn=RIGHT, junction_id='x'))
    horizon = horizon_at(lane_map, 'stem', -30, 0)
    assert (round(horizon.next_stop.distance), horizon.next_stop.junction_id, horizon.stop_on_every_branch) == (
        28, 'x', True)
    assert set(horizon.next_stop.movements) == {('through', STRAIGHT, ('a',)), ('exit', RIGHT, ('b',))}
    assert horizon_at(lane_map, 'stem', -1, 0).next_stop is None


@pytest.mark.parametrize(('along', 'junction_id', 'manoeuvres'), [(95, 'x', (STRAIGHT, RIGHT)), (50, None, ())])
def test_a_line_takes_its_junction_and_turns_from_the_lanes_just_after_it(along, junction_id, manoeuvres):
    lane_map = forked(Rules(turn=STRAIGHT, junction_id='x'), Rules(turn=RIGHT, junction_id='x'))
    stop = horizon_at(map_of(lane('stem', (-100, 0), (0, 0), rules=light(along, 'a')), *lane_map.lanes[1:]),
                      'stem', -80, 0).next_stop
    assert (stop.junction_id, stop.manoeuvres, stop.signal_groups) == (junction_id, manoeuvres, ('a',))


@pytest.mark.parametrize(('lane_id', 'x', 'distance', 'kind'), [
    ('a', 10, 10, LINE), ('a', 21, 34, SIGNAL), ('b', 52, 3, SIGNAL), ('b', 56, 44, STOP)])
def test_lines_are_met_in_turn_whichever_lane_carries_them(lane_id, x, distance, kind):
    first, second = (StopLine(55, SIGNAL), StopLine(20)), (StopLine(4.8, YIELD), StopLine(None, STOP))
    lane_map = map_of(lane('a', (0, 0), (50, 0), rules=Rules(stop_lines=first)),
                      lane('b', (50, 0), (100, 0), rules=Rules(stop_lines=second)))
    stop = horizon_at(lane_map, lane_id, x, 0).next_stop
    assert (round(stop.distance), stop.kind) == (distance, kind)


def test_a_two_way_lane_is_described_as_driven_and_a_wrong_way_not_at_all():
    rules = Rules((SpeedLimit(10), SpeedLimit(5, 70)), LEFT, (StopLine(90, STOP), StopLine(None, YIELD, reverse=True)))
    both, one = (map_of(lane('a', (0, 0), (100, 0), two_way=two_way, rules=rules)) for two_way in (True, False))
    back = horizon_at(both, 'a', 80, 0, math.pi)
    assert (back.speed_limit, back.next_stop[1:4:2], back.lanes[0].turn) == (5, (80, YIELD), RIGHT)
    assert back.lanes[0].speed_limits == ((5, -20), (10, 10))
    assert horizon_at(both, 'a', 80, 0).next_stop[1:4:2] == (10, STOP)
    for lost in horizon_at(both, 'a', 80, 0, None), horizon_at(one, 'a', 80, 0, math.pi):
        assert (lost.speed_limit, lost.lanes, lost.next_stop) == (5, (), None)


@pytest.mark.parametrize(('start', 'end', 'step'), [(-90, 90, 1), (-90, 90, 15), (90, -90, 5)])
def test_a_bend_has_its_curvature_and_its_length_wherever_the_vehicle_rides(start, end, step):
    points, side = arc(40, start, end, step=step), math.copysign(1, end)
    lane_map = map_of(lane('bend', *points, rules=light(None, 'a')))
    horizon = horizon_at(lane_map, 'bend', 41.2, 0, side * math.pi / 2)
    assert horizon.lanes[0].curvatures == pytest.approx([side / 40] * len(horizon.lanes[0].curvatures), rel=0.02)
    assert len(horizon.lanes[0].curvatures) == 13
    assert horizon.next_stop.distance == pytest.approx(lane_map.length('bend') / 2, abs=0.3)


def test_a_loop_never_ends_and_its_line_comes_again():
    (circle,) = ring().lanes
    circle.rules = light(10, 'a')
    horizon = horizon_at(map_of(circle), 'ring', 0, 20, math.pi)
    assert [(each.parent, each.rejoins) for each in horizon.lanes] == [(None, False), (0, True)]
    assert horizon.lane_end is None
    assert horizon.next_stop.distance == pytest.approx(0.75 * circle.length + 10, abs=0.1)


def test_branches_that_rejoin_go_on_once():
    lane_map = map_of(lane('a', (0, 0), (50, 0), successors=['b', 'c']), lane('b', (50, 0), (100, 0)),
                      lane('c', (50, 0), (75, 8), (100, 0)), lane('d', (100, 0), (150, 0)))
    horizon = horizon_at(lane_map, 'a', 10, 0)
    assert [(each.lane_id, each.parent, each.rejoins) for each in horizon.lanes] == [
        ('a', None, False), ('b', 0, False), ('c', 0, False), ('d', 1, False), ('d', 2, True)]
    assert horizon.lane_end == pytest.approx(140)


def test_a_successor_that_overlaps_is_not_driven_twice():
    lane_map = map_of(lane('a', (0, 0), (100, 0), successors=['b']), lane('b', (60, 0), (200, 0), rules=light(None)))
    assert horizon_at(lane_map, 'a', 10, 0).next_stop.distance == pytest.approx(190)


def test_the_tree_is_bounded_among_countless_lanes():
    horizon = horizon_at(map_of(*chain([2] * 1000)), 'part0', 1, 0)
    assert (len(horizon.lanes), horizon.lane_end) == (MOST_LANES, None)
    assert [len(horizon_at(city(size), '0_0', 5, 1.8).lanes) for size in (100, 3000)] == [34, 34]


def driven(lane_map, path, **settings):
    return list(match(lane_map, drive_along(path, rate=5.0, sigma=0.05), TrackerConfig(**settings)))


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
def test_the_horizon_lasts_into_a_pocket_and_across_the_junction(method):
    path = [(150, 1.75), (205, 1.75), (230, 5.25), (300, 5.25), *arc(17.5, -80, 0, (300.5, 22.75)), (318, 80)]
    estimates = driven(JUNCTION, path, method=method)
    between = [each for each in estimates if each.status is Status.OFF_ROAD]
    taper, inside = ([each for each in between if (each.pose.x < 260) == before] for before in (True, False))
    assert len(taper) > 5 < len(inside)
    for each in taper:
        assert {stop.lane_id for stop in each.horizon.stops} == {'left', 'pocket'}
        assert each.horizon.next_stop.distance == pytest.approx(300 - each.pose.x, abs=0.01)
    for each in inside:
        assert [(ahead.lane_id, ahead.parent) for ahead in each.horizon.lanes] == [('north', None)]
        assert (each.lane_id, each.horizon.speed_limit, each.horizon.next_stop.kind) == (None, None, STOP)
    to_go = [each.horizon.next_stop.distance for each in estimates if each.pose.x > 301]
    assert np.diff(to_go) == pytest.approx(-2, abs=0.3)


def test_within_a_junction_the_ways_not_taken_drop_out():
    inside = [each for each in driven(JUNCTION, [(250, -1.75), (400, -1.75)]) if each.status is Status.OFF_ROAD]
    assert [{ahead.lane_id for ahead in each.horizon.lanes} for each in (inside[0], inside[-1])] == [
        {'east_right', 'south'}, {'east_right'}]


@pytest.mark.parametrize('path', [[(50, -1.75), (100, -1.75), (130, -6), (200, -6)],
                                  [(200, 1.75), (300, 1.75), (315, 15), (315, 19)], [(450, 1.75), (560, 1.75)]],
                         ids=['shoulder', 'a turn that is not connected', "the map's edge"])
def test_elsewhere_out_of_the_lanes_there_is_none(path):
    estimates = driven(JUNCTION, path)
    assert estimates[0].horizon
    assert (estimates[-1].lane_id, estimates[-1].horizon) == (None, None)


def test_a_withdrawn_answer_has_none():
    assert withdrawn(driven(JUNCTION, [(50, -1.75), (60, -1.75)])[-1]).horizon is None


def test_a_corridor_gives_each_signal_from_the_junction_before(tmp_path):
    lane_map = loaded(tmp_path, json.dumps([j2735_junction(egress=150), j2735_junction(8, 300, 6, ingress=200)]))
    estimates = driven(lane_map, [(-55, 0), (285, 0)])
    for each in estimates[3:]:
        x, stop = each.pose.x, each.horizon.next_stop
        line, junction_id, group = (-10, '7', '2') if x < -10 else (290, '8', '6')
        assert (stop.distance, stop.junction_id, stop.ingress_lane) == (pytest.approx(line - x, abs=0.05), junction_id,
                                                                        '1')
        assert x < 92 or (each.lane_id, each.probability > 0.95) == ('8:1', True)
        assert min(abs(abs(x) - 10), abs(x - 90)) < 2 or signals(each.horizon)[group] > 0.95


def test_the_distances_sigma_is_honest():
    lane_map = map_of(*(lane(name, (0, y), (900, y), rules=light(None, 'a')) for name, y in (('a', 0), ('b', 3.6))))
    scores = []
    for seed in range(12):
        drive = simulate(lane_map, DriveSettings(seed=seed, duration=40.0))
        truth = {round(each.time, 2): each for each in drive.truth}
        for each in match(lane_map, drive.fixes):
            if each.horizon and (stop := each.horizon.next_stop):
                scores.append((stop.distance - 900 + truth[round(each.time, 2)].x) / stop.sigma)
    assert np.mean(np.abs(scores) < 2) > 0.85
    assert np.mean(np.abs(scores) < 0.25) < 0.6


def test_it_is_worked_out_only_when_read_and_once(monkeypatch):
    asked, horizon = [], Lookout.horizon
    monkeypatch.setattr(Lookout, 'horizon', lambda *given, **more: asked.append(given) or horizon(*given, **more))
    estimates = driven(JUNCTION, [(250, -1.75), (400, -1.75)])
    assert not asked
    assert estimates[3].horizon is estimates[3].horizon
    assert len(asked) == 1


def test_a_pickle_holds_the_horizon_and_not_the_map():
    estimate = driven(JUNCTION, [(250, -1.75), (260, -1.75)])[-1]
    data = pickle.dumps(estimate)
    copy = pickle.loads(data)._replace(trip=4)
    assert b'LaneMap' not in data
    assert (copy.horizon, copy.horizon.lanes, copy.context) == (estimate.horizon, estimate.horizon.lanes,
                                                                estimate.context)


def test_lanes_that_a_program_has_renamed_have_nothing_ahead():
    estimate = driven(JUNCTION, [(250, -1.75), (260, -1.75)])[-1]
    assert estimate._replace(lane_id='renamed').horizon is None
    with_rival = estimate._replace(candidates=(*estimate.candidates, ('renamed', 0.1)))
    assert signals(with_rival.horizon) == signals(estimate.horizon) != {}


def test_batch_mode_has_it_too():
    fixes = drive_along([(250, -1.75), (400, -1.75)])
    assert all(each.horizon.lanes for each in match(JUNCTION, fixes, mode='batch'))
