"""Finding one's way through a drive in the report, by mouse, keyboard and touch."""
from dataclasses import replace

import pytest
from support import report_page
from support.report_page import CONFIG, drawn, pixels, scored, selected, written
from support.scoring import LEFT, RIGHT, ROAD, fix_at, fixes_along

from lane_hmm_ros.evaluation.metrics import Outcome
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


def view(page):
    return page.evaluate('({x: mapView.x, y: mapView.y, scale: mapView.scale, span: drive.span, scrolled: scrollY})')


def changes(page, before):
    return {name for name, value in view(page).items() if value != before[name]}


def over(page, canvas):
    """Scrolls a drawing to the top of the window, and gives a point on it."""
    page.locator(canvas).evaluate('canvas => canvas.scrollIntoView()')
    return page.locator(canvas).bounding_box()['x'] + 300, 200


def test_a_step_over_a_wild_fix_keeps_the_zoom(opened):
    page = opened(*scored([PLAIN[0], PLAIN[1]._replace(fix=fix_at(1.0, 15, 900)), PLAIN[2]], [RIGHT] * 3))
    scales = []
    for _ in range(3):
        scales.append(view(page)['scale'])
        page.keyboard.press('ArrowRight')
    assert scales[0] == scales[2] > 10 * scales[1]


def test_the_wheel_scrolls_the_page_and_zooms_with_ctrl(opened):
    page = opened(*scored(PLAIN, [RIGHT] * 16))
    for canvas, zoomed in ('#map', 'scale'), ('#timeline', 'span'):
        page.mouse.move(*over(page, canvas))
        before = view(page)
        page.mouse.wheel(0, -50)
        page.wait_for_function('top => scrollY === top', arg=before['scrolled'] - 50)
        assert changes(page, before) == {'scrolled'}
        before = view(page)
        page.keyboard.down('Control')
        page.mouse.wheel(0, -100)
        page.keyboard.up('Control')
        assert changes(page, before) - {'x', 'y'} == {zoomed}


def test_one_finger_scrolls_the_page_and_two_move_the_drawing(opened):
    page = opened(*scored(PLAIN, [RIGHT] * 16))
    touchscreen = page.context.new_cdp_session(page)
    touchscreen.send('Emulation.setTouchEmulationEnabled', {'enabled': True, 'maxTouchPoints': 2})

    def swipe(canvas, *fingers):
        """What changes when each finger goes its own way."""
        (x, y), before = over(page, canvas), view(page)
        for step in range(4):
            points = [{'x': x + 80 * k + step * dx, 'y': y + step * dy} for k, (dx, dy) in enumerate(fingers)]
            touchscreen.send('Input.dispatchTouchEvent',
                             {'type': 'touchMove' if step else 'touchStart', 'touchPoints': points})
        touchscreen.send('Input.dispatchTouchEvent', {'type': 'touchCancel', 'touchPoints': []})
        drawn(page)
        return changes(page, before)

    assert swipe('#map', (-20, 20), (20, 20)) == {'x', 'y', 'scale'}
    assert swipe('#timeline', (-20, 0), (20, 0)) == {'span'}
    assert swipe('#map', (20, 0)) == {'x'}
    assert swipe('#map', (0, -20)) == swipe('#timeline', (0, -20)) == {'scrolled'}


def test_the_keyboard_moves_the_drawing_that_has_the_focus(opened):
    page = opened(*scored(PLAIN, [RIGHT] * 16))
    for button, canvas, keys in (
            ('#whole-drive', '#map', {'ArrowRight': 'x', 'ArrowUp': 'y', '+': 'scale'}),
            ('#go-to button', '#timeline', {'+': 'span', 'ArrowRight': 'span'})):
        page.press(button, 'Tab')
        assert page.locator(f'{canvas}:focus').evaluate('canvas => getComputedStyle(canvas).outlineStyle') == 'solid'
        for key, moved in keys.items():
            before = view(page)
            page.keyboard.press(key)
            assert changes(page, before) == {moved}
    assert selected(page)['Time'] == '0.00 s'
    page.keyboard.press('Shift+ArrowRight')
    assert selected(page)['Time'] == '1.00 s'
    page.keyboard.press('Enter')
    assert selected(page)['Time'] == '5.00 s'  # the middle of the ten seconds shown
    page.mouse.click(*over(page, '#timeline'))
    page.keyboard.press('ArrowRight')
    assert selected(page)['Time'] == '3.00 s'


def go_to(page, typed):
    page.fill('#time', typed)
    page.keyboard.press('Enter')
    return selected(page)['Time'], page.inner_text('#time-remark')


def test_a_time_is_found_in_any_form(opened):
    start = 1581033595.5  # 2020-02-06 23:59:55.5 UTC, and a gap of 100 s follows the tenth fix
    estimates = [each._replace(fix=replace(each.fix, time=start + k + 99 * (k > 9)), trip=k // 10)
                 for k, each in enumerate(PLAIN)]
    page = opened('drive.csv', ROAD, list(map(Outcome, estimates)), {})
    for typed, time, remark in [
        ('23:59:57.50', '23:59:57.50', 'At 2020-02-06 23:59:57 UTC'),
        ('23:59:58', '23:59:58.50', 'At 2020-02-06 23:59:58 UTC'),
        ('23:59', '23:59:55.50', 'At'),
        (' 0:00:02,5 ', '00:00:02.50', 'At 2020-02-07'),
        ('2020-02-07 00:01:45.5 UTC', '00:01:45.50', 'At'),
        ('2020-02-07T01:00:01.4+01:00', '00:00:01.50', 'At'),
        ('1581033598.5', '23:59:58.50', 'At'),
        ('00:01:30', '00:01:44.50', 'That is in a gap between trips'),
        *((typed, '00:01:44.50', 'That is outside the drive. The drive runs from 2020-02-06 23:59:55 UTC')
          for typed in ('12:00:00', '2020-02-08 00:00:02', '5')),
        *((typed, '00:01:44.50', 'Cannot read that time. Write it like 23:59:55, ')
          for typed in ('', '<b>noon', '24:00:02', '2020-01-38 00:00:02', '2020-02-30 00:00:02')),
    ]:
        shown, said = go_to(page, typed)
        assert (shown, said[:len(remark)]) == (time, remark), typed
    page.keyboard.press('ArrowLeft')
    assert selected(page)['Time'] == '00:01:44.50'


def test_a_log_without_a_clock_is_searched_by_its_seconds(opened):
    page = opened('drive.csv', ROAD, list(map(Outcome, PLAIN)), {})
    assert go_to(page, '7 s') == ('7.00 s', 'At 7 s.')
    assert go_to(page, '00:00:03') == ('7.00 s', 'This log has no clock time. Write it like 0.')
