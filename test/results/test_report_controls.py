"""Finding one's way through a drive in the report, by mouse, keyboard and touch."""
import pytest
from support import report_page
from support.report_page import CONFIG, pixels, scored, selected, written
from support.scoring import LEFT, RIGHT, ROAD, fix_at, fixes_along

from lane_hmm_ros.tracker import match

browser, opened = report_page.browser, report_page.opened

PLAIN = list(match(ROAD, fixes_along([RIGHT] * 16), CONFIG))


def in_window(page, columns, k):
    """Where a point of the map is."""
    box, (x, y) = page.locator('#map').bounding_box(), page.evaluate(f'mapView.screen(drive.{columns}, {k})')
    return box['x'] + x, box['y'] + y


@pytest.mark.parametrize('width', [360, 1280])
def test_a_click_on_an_error_shows_its_fix_its_estimate_and_the_true_lane(opened, width):
    estimates = list(PLAIN)
    estimates[9] = PLAIN[9]._replace(fix=fix_at(9.0, 95, -40))
    page = opened(*scored(estimates, [LEFT] + [RIGHT] * 8 + [LEFT] * 4 + [RIGHT] * 3))
    page.set_viewport_size({'width': width, 'height': 600})
    rows = page.locator('#runs button')
    assert rows.all_inner_texts() == ['9 s · 4 s · right2, right1', '0 s · 1 s · right1']
    rows.last.click()
    place = rows.first.bounding_box()
    page.mouse.click(place['x'] + 20, place['y'] + 10)
    assert rows.first.bounding_box() == place
    for columns in 'fix', 'pose', 'truePosition':
        assert page.evaluate('([x, y]) => document.elementFromPoint(x, y)?.id', in_window(page, columns, 9)) == 'map'
    assert {'right1', 'true: left1'} < set(written(page, 'map'))
    page.evaluate('mapView.drawLabel = () => {}; mapView.refresh()')
    assert pixels(page, 'map', 'true-lane') > 300  # the lane itself, without its label


def test_a_click_on_a_fix_selects_it_and_names_its_lane(opened):
    page = opened(*scored([*PLAIN[:12], PLAIN[12]._replace(fix=fix_at(12.0, 125, 12))], [RIGHT] * 13))
    page.set_viewport_size({'width': 600, 'height': 1400})
    page.click('#whole-drive')
    page.click('#map-out')
    assert 'right2' not in written(page, 'map')
    page.mouse.click(*in_window(page, 'fix', 12))
    assert selected(page)['Time'] == '12.00 s'
    assert 'right2' in written(page, 'map')
