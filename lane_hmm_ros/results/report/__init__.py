"""A drive as one HTML page that needs no network."""
import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from lane_hmm_ros import __version__
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.evaluation.metrics import SURE, Metrics, Outcome, count_withdrawals
from lane_hmm_ros.evaluation.tables import TextTable, interval, metric_tables, percent
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.report.page_data import page_data
from lane_hmm_ros.sensors import Sensor, SensorHealth, SensorState
from lane_hmm_ros.support.output_file import writing

_SCRIPTS = ('canvas.js', 'times.js', 'drive.js', 'map.js', 'timeline.js', 'reliability.js', 'main.js')

Tile = tuple[str, str, str]  # name, figure and remark


def write_report(path: str | Path, title: str, lane_map: LaneMap, outcomes: Sequence[Outcome],
                 settings: Mapping[str, object], metrics: Metrics | None = None,
                 comparison: Sequence[TextTable] = ()) -> None:
    """Without `metrics` the page shows the answers alone."""
    map_margin = float(str(settings.get('map_margin', TrackerConfig.map_margin)))
    data = json.dumps(page_data(lane_map, outcomes, metrics, map_margin), separators=(',', ':'))
    used = TextTable('Settings', (), [(name, str(value)) for name, value in settings.items()])
    page = Template(_asset('page.html')).substitute(
        title=escape(title), version=__version__, truth='with-truth' if metrics else 'no-truth',
        tiles=''.join(map(_tile, _tiles([outcome.estimate for outcome in outcomes], metrics))),
        metrics=''.join(map(_card, metric_tables(metrics) if metrics else [])),
        comparison=''.join(map(_card, [*_sensor_tables(outcomes), *comparison])), settings=_card(used),
        data=data.replace('<', '\\u003c'),  # so that no lane id can close the script element
        style=_asset('style.css'), script='\n'.join(map(_asset, _SCRIPTS)))
    with writing(path) as file:
        file.write(page)


def _sensor_tables(outcomes: Sequence[Outcome]) -> list[TextTable]:
    records: dict[Sensor, list[SensorHealth]] = {}
    for estimate, _, _ in outcomes:
        for health in estimate.health:
            if health.is_present:
                records.setdefault(health.sensor, []).append(health)
    rows = []
    for each in sorted(records.values(), key=lambda each: each[0].sensor.value):
        faults = {fault: health for health in each for fault in health.faults}
        in_use = sum(health.state is not SensorState.SET_ASIDE for health in each) / len(each)
        rows.append((each[-1].name, percent(in_use), str(max(health.times_set_aside for health in each)),
                     each[-1].summary()['delay (s)'],
                     '; '.join(health.describe(fault) for fault, health in faults.items())))
    header = ('', 'in use', 'times set aside', 'delay (s)', 'faults')
    note = 'In use is a share of the answers. The delay is against the fixes, at the end.'
    return [TextTable('Sensors', header, rows, note)] if rows else []


def _tile(tile: Tile) -> str:
    name, figure, remark = map(escape, tile)
    return f'<div class="card tile"><h2>{name}</h2><strong>{figure}</strong><p>{remark}</p></div>'


def _card(table: TextTable) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return '<tr>' + ''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells) + '</tr>'

    head = f'<thead>{row(table.header, "th")}</thead>' if table.header else ''
    body = ''.join(row(cells, 'td') for cells in table.rows)
    return (f'<section class="card"><h2>{escape(table.title)}</h2><table>{head}<tbody>{body}</tbody></table>'
            f'<p>{escape(table.note)}</p></section>')


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding='utf-8')


def _tiles(estimates: Sequence[LaneEstimate], metrics: Metrics | None) -> Iterator[Tile]:
    """The figures at the top of the page. Each says what it counts."""
    at_fixes = [each for each in estimates if not each.context.dead_reckoned]
    reckoned = [each for each in estimates if each.context.dead_reckoned and each.status is not Status.STALE]
    if any(outside := [each.status is Status.OUTSIDE_MAP for each in at_fixes]):
        nearest = min(each.distance_to_map for each in at_fixes)
        yield 'Outside the map', _share(outside), 'of the fixes' + (
            f'; the nearest is {nearest:,.0f} m from a lane. Is this the right map?' if all(outside) else '')
    yield from _scores(metrics) if metrics else _answers(at_fixes, reckoned)
    if reckoned:
        scores = metrics and metrics.dead_reckoning
        quality = f'{_sure(reckoned)} have p ≥ {SURE}'
        if scores and scores.accuracy and scores.calibration:
            quality = (f'of the {scores.accuracy.fixes} with a truth, {percent(scores.calibration.sure_share)} are '
                       f'sure and {percent(scores.accuracy.share)} right')
        longest = max(each.context.time_since_fix for each in reckoned)
        yield 'Dead-reckoned answers', str(len(reckoned)), (
            f'besides the fixes; {quality}; up to {longest:.0f} s from a fix')
    if stretches := count_withdrawals(estimates):
        yield 'Times withdrawn', str(stretches), 'dead reckoning gave up and named no lane: neither right nor wrong'
    if any(distrusted := [not each.context.receiver_trusted for each in at_fixes]):
        yield 'Receiver not trusted', _share(distrusted), (
            'of the fixes. Then or shortly before, the receiver seemed to be off by about a lane or more, as is usual '
            'among buildings. The probabilities allow for this.')
    if resets := max(each.resets for each in estimates):
        yield 'Filter resets', str(resets), 'fresh starts from fixes that it had strayed from'


def _scores(metrics: Metrics) -> Iterator[Tile]:
    accuracy, calibration, changes = metrics.accuracy, metrics.calibration, metrics.lane_changes
    if metrics.on_road_accuracy is None:  # a perfect score for the wrong map would mislead
        yield 'Right lane', percent(None), 'the truth is in no lane at any fix'
    else:
        yield 'Right lane', percent(accuracy.share), (
            f'of the {accuracy.fixes} fixes with a truth; 95% interval {interval(accuracy)}')
    yield 'Wrong when sure', percent(calibration.wrong_when_sure), (
        f'{percent(calibration.sure_share)} of the fixes with a truth have p ≥ {SURE}')
    yield 'Lane changes found', f'{changes.found} of {changes.driven}', (
        f'and {changes.false} false' + ('; dead reckoning included' if metrics.dead_reckoning else ''))
    yield 'Mean position error', f'{metrics.pose_error.mean:.2f} m', (
        f'at the fixes; {metrics.fix_error.mean:.2f} m as received')


def _answers(at_fixes: Sequence[LaneEstimate], reckoned: Sequence[LaneEstimate]) -> Iterator[Tile]:
    lanes = {each.lane_id for each in at_fixes} - {None}
    more = {each.lane_id for each in reckoned} - lanes - {None}
    yield 'Fixes', str(len(at_fixes)), f'trips: {len({each.trip for each in at_fixes})}'
    yield 'In a lane', _share([each.status is Status.IN_LANE for each in at_fixes]), (
        f'of the fixes; lanes: {len(lanes)}' + (f', and {len(more)} more by dead reckoning' if more else ''))
    if any(off_road := [each.status is Status.OFF_ROAD for each in at_fixes]):
        yield 'Off the road', _share(off_road), 'of the fixes'
    yield 'Sure', _sure(at_fixes), f'of the fixes have p ≥ {SURE}'


def _sure(estimates: Sequence[LaneEstimate]) -> str:
    return _share([each.probability >= SURE for each in estimates])


def _share(flags: Sequence[bool]) -> str:
    return percent(sum(flags) / len(flags))
