"""The report in windows of every size."""
import pytest
from support import report_page
from support.report_page import CONFIG, scored
from support.scoring import RIGHT, ROAD, fixes_along

from lane_hmm_ros.evaluation.tables import TextTable
from lane_hmm_ros.tracker import match

browser, opened = report_page.browser, report_page.opened

DRIVE = scored(match(ROAD, fixes_along([RIGHT] * 16), CONFIG), [RIGHT] * 16, map='/a_long_path' * 10)


def test_every_table_fits_a_narrow_window(opened):
    wide = TextTable('Wide', ('', *(f'column {k}' for k in range(7))), [('Dead-reckoned', *['123.45'] * 7)], 'A note.')
    page = opened(*DRIVE, [wide])
    page.set_viewport_size({'width': 360, 'height': 640})
    page.wait_for_selector('.stacked')
    assert page.evaluate("""[document.documentElement, ...document.querySelectorAll('.card')]
                            .filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText)""") == []
    lanes = page.locator('section:has(h2:text-is("Lanes")) tr').all()
    assert max(row.bounding_box()['height'] for row in lanes) < 80  # three lines
    last_cell = page.locator('section:has(h2:text-is("Wide")) td').last
    assert last_cell.evaluate('cell => getComputedStyle(cell, "::before").content') == '"column 6"'
    page.set_viewport_size({'width': 1280, 'height': 720})
    page.wait_for_selector('.stacked', state='detached')


@pytest.mark.parametrize(('width', 'height'), [(360, 640), (800, 400), (1280, 720)])
def test_the_selected_answer_is_on_screen_with_either_drawing(opened, width, height):
    page = opened(*DRIVE)
    page.set_viewport_size({'width': width, 'height': height})
    for canvas in '#map', '#timeline':
        page.locator(canvas).evaluate('canvas => canvas.scrollIntoView()')
        details = page.locator('#selected').bounding_box()
        assert 0.7 * height < details['y'] < details['y'] + details['height'] <= height
