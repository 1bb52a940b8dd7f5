"""The report in a real browser, and short drives to show in it."""
import shutil

import pytest

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.metrics import Outcome, judge, measure
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.results.report import write_report
from lane_hmm_ros.tracker import match
from support.scoring import ROAD, fixes_along

CONFIG = TrackerConfig(method='hmm')

# How many pixels of a canvas have one of the page's colours.
PIXELS = """([id, name]) => {
  const canvas = document.getElementById(id);
  const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  const colour = parseInt(COLOUR[name].trim().slice(1), 16);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += (data[i] << 16 | data[i + 1] << 8 | data[i + 2]) === colour;
  return count;
}"""


@pytest.fixture(scope='module')
def browser():
    chromium = shutil.which('chromium') or shutil.which('chromium-browser') or shutil.which('google-chrome')
    if not chromium:
        pytest.skip('needs chromium on PATH')
    with pytest.importorskip('playwright.sync_api').sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a report and opens it. Afterwards it must have logged no error and asked for no other file."""
    page, path, complaints = browser.new_page(), tmp_path / 'report.html', []
    page.on('pageerror', lambda error: complaints.append(error))
    page.on('console', lambda message: message.type == 'error' and complaints.append(message.text))
    page.on('request', lambda request: request.url == path.as_uri() or complaints.append(request.url))

    def open_report(*arguments):
        write_report(path, *arguments)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []


def drawn(page):
    page.evaluate('new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))')


def pixels(page, canvas, colour):
    drawn(page)
    return page.evaluate(PIXELS, [canvas, colour])


def selected(page):
    return dict(row.split('\t') for row in page.locator('#selected tr').all_inner_texts())


def unjudged(lane_map, ys):
    return list(map(Outcome, match(lane_map, fixes_along(ys), CONFIG)))


def scored(estimates, true_ys, **settings):
    """The arguments of a report on ROAD that has a truth."""
    outcomes = judge(list(estimates), Reference(ROAD, fixes_along(true_ys), CONFIG))
    return 'drive.csv', ROAD, outcomes, settings, measure(ROAD, outcomes)


def written(page, canvas):
    """The words that a drawing holds."""
    return page.evaluate("""drawing => new Promise(done => {
      const view = drawing === 'map' ? mapView : timeline, words = [];
      view.pen.fillText = text => words.push(text);
      view.refresh();
      requestAnimationFrame(() => { delete view.pen.fillText; view.refresh(); done(words); });
    })""", canvas)
