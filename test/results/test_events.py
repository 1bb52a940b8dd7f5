"""The lane changes that the answers show, on roads whose every metre is known."""
import csv

import numpy as np
import pytest
from support.outages import withdrawn
from support.reference import reference
from support.roads import WIDTH, arc, crossing, drive_along, fork, lane, map_of, merge

from lane_hmm_ros import Candidate, Lane, load_map, match, read_log
from lane_hmm_ros.evaluation.lane_changes import score_lane_changes
from lane_hmm_ros.evaluation.truth import truth_at
from lane_hmm_ros.results.events import events_from, write_events

X = np.arange(-100.0, 151.0, 2.0)


def swing(start, end, y=WIDTH):
    """A smooth move to the side."""
    return y * (1 - np.cos(np.pi * np.clip((X - start) / (end - start), 0, 1))) / 2


def line(ys, start=-100, end=150, radius=None):
    """Beside the x axis, or beside a circle that touches it."""
    x, y = (each[(start <= X) & (end >= X)] for each in (X, ys + 0 * X))
    if radius:
        x, y = (radius - y) * np.sin(x / radius), radius - (radius - y) * np.cos(x / radius)
    return np.column_stack([x, y])


def answers(road, path, **options):
    return list(match(road, drive_along(path, sigma=0.05, **options), mode='batch'))


def changes(road, path, **options):
    """Those of the answers, which must be as many as evaluate finds in the truth."""
    estimates = answers(road, path, **options)
    events = events_from(estimates, road)
    truth = [truth_at(road, each.time, *road.projection.to_map(each.fix.lat, each.fix.lon)[:2], each.pose.heading)
             for each in estimates]
    score = score_lane_changes(road, truth, [each.lane_id for each in estimates])
    assert (score.driven, score.found, score.false) == (len(events), len(events), 0)
    return [(event.to_lane, event.side, event.kind) for event in events]


def pocket_road(style, y, radius):
    def part(name, ys, start, end, **options):
        return lane(name, *line(ys, start, end, radius), **options)

    through, taper = [part('stem', 0, -100, 0), part('through', 0, 0, 150)], swing(0, 40, y)
    edges = (line(ys + np.sign(y) * WIDTH / 2, 0, 150, radius) for ys in (taper, 0)[::int(np.sign(y))])
    return map_of(*{
        'a neighbour that begins': [*through, part('pocket', y, 10, 150)],
        'a neighbour that widens': [*through, Lane('pocket', *edges)],
        'a fork': [*through, part('pocket', taper, 0, 150)],
        'a fork in pieces': [*through, part('taper', taper, 0, 10), part('pocket', taper, 10, 150)],
        'a successor beside': [part('stem', 0, -100, 0, successors=['through', 'pocket']), through[1],
                               part('pocket', y, 0, 150)],
        'an unlinked taper': [part('through', 0, -100, 150), part('pocket', taper, 0, 150)],
        'an unmapped taper': [part('through', 0, -100, 150), part('pocket', y, 50, 150)]}[style])


@pytest.mark.parametrize(('y', 'radius', 'rate'), [(WIDTH, None, 1), (-WIDTH, None, 5), (WIDTH, -150, 2),
                                                   (-WIDTH, -150, 1)])
@pytest.mark.parametrize('style', ['a neighbour that begins', 'a neighbour that widens', 'a fork', 'a fork in pieces',
                                   'a successor beside', 'an unlinked taper', 'an unmapped taper'])
def test_entering_a_pocket_is_a_change_and_passing_it_is_none(style, y, radius, rate):
    road = pocket_road(style, y, radius)
    entering, passing = (line(ys, -90, 140, radius) for ys in (swing(0, 40, y), 0))
    assert changes(road, entering, rate=rate) == [('pocket', 'left' if y > 0 else 'right', 'pocket')]
    assert changes(road, passing, rate=rate) == []


TWO_LANES = map_of(lane('right', *line(0)), lane('left', *line(WIDTH)))
THERE_AND_BACK = line(swing(-60, -20) - swing(40, 80), -90, 140)
EITHER_LANE = map_of(lane('in', (-100, 0), (0, 0)), *(
    lane(f'out{k}', *arc(radius, -90, 0, (0, radius)), (radius, 150)) for k, radius in enumerate((15, 15 + WIDTH))))


@pytest.mark.parametrize('rate', [1, 5])
@pytest.mark.parametrize(('road', 'path'), [
    (fork(), [(-90, 0), *arc(200, 90, 62, (0, -200), step=1)]), (fork(), [(-90, 0), (140, 0)]),
    (merge(), [*arc(200, 118, 90, (0, -200), step=1), (90, 0)]), (crossing(), [(0, -90), (0, 90)]),
    (crossing(), [(-90, 1.8), (90, 1.8)]),
    *((EITHER_LANE, [(-90, 0), *arc(radius, -90, 0, (0, radius)), (radius, 90)]) for radius in (15, 15 + WIDTH)),
    (map_of(lane('east', *line(0)), lane('west', *line(WIDTH)[::-1])),
     [(-30, -1), *arc(2.8, -90, 90, (0, 1.8)), (-30, WIDTH + 1)]),
    (TWO_LANES, line(swing(30, 60, -WIDTH) + swing(80, 110), -30, 140)),
], ids=['exit', 'past the exit', 'merge', 'across', 'along', 'tight turn', 'wide turn', 'U-turn', 'shoulder'])
def test_forks_merges_junctions_and_turns_are_no_changes(road, path, rate):
    assert changes(road, path, speed=4.0, rate=rate) == []


@pytest.mark.parametrize(('road', 'path', 'expected'), [
    (TWO_LANES, THERE_AND_BACK, ['left', 'right']),
    (map_of(lane('right', *line(0)), lane('left', *line(WIDTH)[::-1])), THERE_AND_BACK, ['left', 'right']),
    (map_of(lane('right', *line(0), two_way=True), lane('left', *line(WIDTH), two_way=True)), THERE_AND_BACK[::-1],
     ['right', 'left']),
    (map_of(lane('right', *line(0), width=4.2), lane('left', *line(WIDTH), width=4.2)), THERE_AND_BACK,
     ['left', 'right']),
], ids=['plain', 'oncoming', 'two-way, driven backwards', 'overlapping edges'])
def test_the_side_is_the_drivers(road, path, expected):
    assert changes(road, path, rate=5) == [('left', expected[0], 'change'), ('right', expected[1], 'change')]


def test_an_event_tells_where_and_how_surely():
    estimates = answers(TWO_LANES, THERE_AND_BACK, rate=2)
    there, _ = events_from(estimates, TWO_LANES)
    assert there.time == next(each.time for each in estimates if each.lane_id == 'left')
    assert (there.from_lane, there.from_index, there.to_index, there.trip) == ('right', 2, 1, 0)
    assert (there.trip_distance, there.speed) == (pytest.approx(53, abs=4), pytest.approx(10, abs=0.1))
    assert there.probability > 0.98


@pytest.mark.parametrize(('share', 'expected'), [(0.7, [0.7, 0.7]), (0.55, [])])
def test_a_doubtful_lane_lowers_the_probability_and_a_toss_up_is_no_change(share, expected):
    candidates = Candidate('left', share), Candidate('right', 1 - share)
    unsure = [each._replace(candidates=candidates) if each.lane_id == 'left' else each
              for each in answers(TWO_LANES, THERE_AND_BACK)]
    assert [event.probability for event in events_from(unsure, TWO_LANES)] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize('broken', [lambda k, each: each._replace(trip=int(k >= 10)),
                                    lambda k, each: withdrawn(each) if k == 10 else each], ids=['trip', 'stale'])
def test_no_change_spans_a_break(broken):
    estimates = answers(TWO_LANES, line(swing(-62, -22), -90, 140), rate=2)
    assert [event.time for event in events_from(estimates, TWO_LANES)] == [estimates[10].time]
    assert events_from([broken(k, each) for k, each in enumerate(estimates)], TWO_LANES) == []


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    road = map_of(lane('=1', *line(0)), lane('a,"b"', *line(WIDTH)))
    write_events([('@log', events_from(answers(road, THERE_AND_BACK), road))], tmp_path / 'changes.csv')
    with (tmp_path / 'changes.csv').open(newline='') as file:
        row = next(csv.DictReader(file))
    assert (row['log'], row['from_lane'], row['to_lane']) == ("'@log", "'=1", 'a,"b"')


@pytest.mark.parametrize(('drive', 'name', 'count'), [('drives/karlsruhe', 'map.osm', 0),
                                                      ('streets/mountain_view_tunnels', 'map.yaml', 19)])
def test_real_maps_whose_lanes_overlap(drive, name, count):
    road = load_map(reference(drive) / name)
    events = events_from(match(road, read_log(reference(drive) / 'gnss.csv'), mode='batch'), road)
    assert len(events) == pytest.approx(count, rel=0.1)
    assert all((event.to_index < event.from_index) == (event.side == 'left') for event in events)
