"""What the report shows."""
import re

import pytest
from support import report_page
from support.outages import dead_reckoned, withdrawn
from support.report_page import CONFIG, pixels, scored, selected, unjudged, written
from support.scoring import LEFT, ORIGIN, RIGHT, ROAD, fixes_along, straight
from support.sensor_drives import FREEWAY, speeds, steered

from lane_hmm_ros.estimate import Context
from lane_hmm_ros.evaluation.metrics import Outcome, judge, measure
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.rules import Rules, StopLine
from lane_hmm_ros.results.report.page_data import page_data
from lane_hmm_ros.sensors import LineType, Odometry
from lane_hmm_ros.tracker import match

MARKUP = '</script></title><b id="injected">$x & <!-- "'

browser, opened = report_page.browser, report_page.opened


def test_errors_are_shown_and_can_be_zoomed_to(opened):
    estimates = list(match(ROAD, fixes_along([RIGHT] * 5 + [LEFT] * 2 + [RIGHT] * 11), CONFIG))
    outcomes = judge(estimates, Reference(ROAD, fixes_along([RIGHT] * 16), CONFIG))
    page = opened('drive.csv', ROAD, outcomes, {'window': 5}, measure(ROAD, outcomes))
    assert '87.50%' in page.inner_text('.tiles')
    assert page.inner_text('.settings tr').split() == ['window', '5']
    for canvas, colour in ('map', 'wrong'), ('timeline', 'wrong'), ('timeline', 'truth'), ('reliability', 'answer'):
        assert pixels(page, canvas, colour) > 10
    lane_from_afar = pixels(page, 'map', 'chosen')

    assert page.locator('#runs button').all_inner_texts() == ['5 s · 2 s · left1']
    page.click('#runs button')
    assert pixels(page, 'map', 'chosen') > 3 * lane_from_afar
    assert 'Answer\tleft1' in page.inner_text('#selected')
    assert 'True lane\tright1' in page.inner_text('#selected')
    page.keyboard.press('ArrowLeft')
    assert 'Answer\tright1' in page.inner_text('#selected')
    page.click('#timeline', position={'x': page.locator('#timeline').bounding_box()['width'] - 5, 'y': 50})
    assert 'True lane\tunknown' in page.inner_text('#selected')
    page.click('#runs button')
    page.click('#whole-drive')
    assert pixels(page, 'map', 'chosen') == pytest.approx(lane_from_afar, rel=0.05)


def test_outages_distrust_and_the_calibration_are_shown(opened):
    plain = list(match(ROAD, fixes_along([RIGHT] * 16), CONFIG))
    page = opened('drive.csv', ROAD, list(map(Outcome, plain)), {})
    assert [pixels(page, 'timeline', colour) for colour in ('reckoned', 'distrusted')] == [0, 0]
    assert 'dead-reckoned' not in page.inner_text('body')
    plain_height = page.locator('#timeline').bounding_box()['height']

    distrusted = [estimate.with_context(Context(receiver_error=4.0, receiver_trusted=False)) for estimate in plain[:3]]
    estimates = [*distrusted, *plain[3:9], *map(dead_reckoned, plain[9:15]), withdrawn(plain[15])]
    outcomes = judge(estimates, Reference(ROAD, fixes_along([RIGHT] * 16), CONFIG))
    page = opened('drive.csv', ROAD, outcomes, {}, measure(ROAD, outcomes))
    one_answer = pixels(page, 'timeline', 'distrusted') / 3
    assert pixels(page, 'timeline', 'reckoned') / one_answer == pytest.approx(6, rel=0.1)
    assert min(pixels(page, 'map', 'reckoned'), pixels(page, 'map', 'distrusted')) > 5
    assert page.locator('#timeline').bounding_box()['height'] > plain_height + 200
    assert all(words in page.inner_text('.tiles') for words in ('33.33%', '100.00% right; up to 1 s'))
    assert 'not trusted, σ = 4.00 m' in page.inner_text('#selected')
    page.click('#timeline', position={'x': page.locator('#timeline').bounding_box()['width'] - 5, 'y': 50})
    for words in 'Answer\twithdrawn', 'Speed scale\t0.9850', 'Gyro bias\t0.201 °/s':
        assert words in page.inner_text('#selected')


def test_withdrawn_answers_and_gaps_between_trips_are_marked(opened):
    plain = list(match(ROAD, fixes_along([RIGHT] * 16), CONFIG))
    page = opened('drive.csv', ROAD, list(map(Outcome, plain)), {})
    assert [pixels(page, canvas, mark) for canvas in ('map', 'timeline') for mark in ('withdrawn', 'trip')] == [0] * 4
    assert not re.search('withdrawn|gap between', page.inner_text('body'))

    estimates = [*plain[:4], *map(withdrawn, plain[4:8]), *(each._replace(trip=1) for each in plain[12:])]
    page = opened('drive.csv', ROAD, list(map(Outcome, estimates)), {})
    for canvas in 'map', 'timeline':
        assert min(pixels(page, canvas, 'withdrawn'), pixels(page, canvas, 'trip')) > 20
        assert pixels(page, canvas, 'reckoned') == pixels(page, canvas, 'unsure') == 0
        legend = page.inner_text(f'.card:has(#{canvas}) .bar')
        assert re.findall('dead-reckoned|withdrawn|gap between trips', legend) == ['withdrawn', 'gap between trips']
    assert page.inner_text('#runs') == 'None.'
    for _ in range(7):
        page.keyboard.press('ArrowRight')
    assert selected(page).items() >= {
        'Answer': 'withdrawn', 'Receiver': 'no fix', 'Trip': '0, before a gap of 5 s'}.items()
    page.keyboard.press('ArrowRight')
    assert selected(page)['Trip'] == '1, after a gap of 5 s'


def tile(page, name):
    return ' '.join(page.locator(f'.tile:has(h2:text-is("{name}")) :is(strong, p)').all_inner_texts())


def test_the_tiles_say_what_they_count(opened):
    plain = list(match(ROAD, fixes_along([RIGHT] * 16), CONFIG))
    estimates = [plain[0].with_context(Context(receiver_trusted=False)), *plain[1:10],
                 *map(dead_reckoned, [*plain[10:13], plain[13]._replace(probability=0.6)]), *map(withdrawn, plain[14:])]
    page = opened('drive.csv', ROAD, list(map(Outcome, estimates)), {})
    assert tile(page, 'In a lane') == '100.00% of the fixes; lanes: 1, and 1 more by dead reckoning'
    assert tile(page, 'Sure') == '100.00% of the fixes have p ≥ 0.95'
    assert tile(page, 'Dead-reckoned answers').startswith('4 besides the fixes; 75.00% have p ≥ 0.95')
    assert tile(page, 'Times withdrawn').startswith('1 dead reckoning gave up')
    assert re.match('10.00% of the fixes.* off by about a lane or more', tile(page, 'Receiver not trusted'))
    page = opened(*scored(estimates, [RIGHT] * 12))
    assert tile(page, 'Right lane').startswith('100.00% of the 10 fixes with a truth')
    assert 'of the fixes with a truth' in tile(page, 'Wrong when sure')
    assert 'of the 2 with a truth, 100.00% are sure and 100.00% right' in tile(page, 'Dead-reckoned answers')


@pytest.mark.parametrize('has_truth', [False, True])
def test_a_log_with_the_wrong_map_is_outside_the_map(opened, has_truth):
    arguments = scored(match(ROAD, fixes_along([5006] * 3), CONFIG), [5006] * 3)
    page = opened(*arguments) if has_truth else opened('drive.csv', ROAD, unjudged(ROAD, [5006] * 3), {})
    assert tile(page, 'Outside the map').startswith('100.00% of the fixes; the nearest is 5,000 m from a lane')
    assert tile(page, 'Right lane').startswith('n/a') == has_truth
    assert selected(page)['Answer'] == 'outside the map'
    assert 'outside the map' in written(page, 'timeline')
    assert 'off the road' not in ' '.join([page.inner_text('body'), *written(page, 'timeline')]).lower()


def test_the_wrong_map_is_in_view_though_answers_are_withdrawn(opened):
    estimates = list(match(ROAD, fixes_along([5000] * 3), CONFIG))
    page = opened('drive.csv', ROAD, list(map(Outcome, [*estimates[:2], withdrawn(estimates[2])])), {})
    assert page.evaluate('mapView.isVisible(...mapView.screen(drive.lanes[0].left, 0))')


def test_off_the_road_and_outside_the_map_are_told_apart_by_the_margin(opened):
    estimates = list(match(ROAD, fixes_along([50] * 3), CONFIG))
    page = opened(*scored(estimates, [RIGHT, 20, 20]))
    assert page.locator('#runs button').all_inner_texts() == ['0 s · 1 s · outside the map']
    assert {'off the road', 'outside the map'} < set(written(page, 'timeline'))
    for margin, name in (30.0, 'off the road'), (10.0, 'outside the map'):
        page = opened(*scored(estimates, [20] * 3, map_margin=margin))
        assert (selected(page)['True lane'], page.inner_text('#runs')) == (name, 'None.')


def test_each_sensors_health_and_the_resets_are_shown(opened):
    measurements, _ = steered(speeds(15.0), lambda time: 0.0, 20)
    estimates = list(match(FREEWAY, [each._replace(speed=3.6 * each.speed) if type(each) is Odometry else each
                                     for each in measurements]))
    estimates[-1].resets = 20  # more than the drive's own
    page = opened('drive', FREEWAY, list(map(Outcome, estimates)), {})
    rows = [row.split('\t') for row in page.locator('section:has(h2:text-is("Sensors")) tbody tr').all_inner_texts()]
    assert [(row[0], row[2], row[4]) for row in rows] == [
        ('velocity', '0', ''), ('wheel speed', '1', 'the wheel speed is in km/h, not m/s, and is set aside'),
        ('yaw rate', '0', ''), ('camera', '0', '')]
    assert page.locator('.tile:has-text("Filter resets") strong').inner_text() == '20'


def test_lines_are_drawn_as_they_are_painted(opened):
    def paint(*line):
        """A line between two lanes of opposite directions, each of which draws it."""
        markings = Markings(left=tuple(Marking.of(LineType(kind), start) for kind, start in line))
        road = LaneMap([straight('east', 0, 40, markings=markings), straight('west', 40, 0, LEFT, markings=markings)],
                       ORIGIN)
        return pixels(opened('drive.csv', road, unjudged(road, [RIGHT] * 4), {}), 'map', 'paint')

    solid = paint(('solid', 0))
    assert solid > 500
    assert [paint((kind, 0)) / solid for kind in ('dashed', 'double_solid', 'solid_dashed', 'unmarked')] == (
        pytest.approx([0.5, 2, 1.5, 0], abs=0.25))
    assert paint(('solid', 0), ('unmarked', 10)) / solid == pytest.approx(0.5, abs=0.1)  # a quarter at each end


def test_a_fix_on_the_far_side_of_the_earth_is_not_drawn_on_the_map():
    outcomes = list(map(Outcome, match(ROAD, [Fix(0.0, -48.38, -169.0)], CONFIG)))
    (x,), (y,) = page_data(ROAD, outcomes, None)['fix']
    assert abs(complex(x, y)) > 6e6


def test_users_text_stays_text(opened):
    road = LaneMap([straight(MARKUP, 0, 100)], ORIGIN)
    page = opened(MARKUP, road, unjudged(road, [RIGHT] * 3), {'map': MARKUP})
    assert page.locator('#injected').count() == 0
    for place in 'h1', '#selected', '.settings':
        assert MARKUP in page.inner_text(place)


@pytest.mark.parametrize('ys', [[RIGHT], [5000] * 3], ids=['one fix', 'outside the map'])
def test_a_page_without_truth(opened, ys):
    page = opened('drive.csv', ROAD, unjudged(ROAD, ys), {})
    assert pixels(page, 'timeline', 'answer') > 1000
    assert not page.is_visible('#reliability')
    assert 'True lane' not in page.inner_text('body')


def test_of_a_large_map_only_the_surroundings_go_in():
    city = LaneMap([straight(str(number), 0, 100, y=10 * number) for number in range(2001)], ORIGIN)
    shown = {lane['id'] for lane in page_data(city, unjudged(city, [RIGHT]), None)['lanes']}
    assert {'0', '15'} < shown < set(map(str, range(50)))


def test_stop_lines_are_drawn(opened):
    def drawn(*lines):
        road = LaneMap([straight('east', 0, 40, rules=Rules(stop_lines=lines))], ORIGIN)
        return pixels(opened('drive.csv', road, unjudged(road, [RIGHT] * 4), {}), 'map', 'stop')

    assert drawn() == 0
    assert drawn(StopLine(5), StopLine(25)) > 1.5 * drawn(StopLine(5)) > 50
