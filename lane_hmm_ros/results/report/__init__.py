"""A drive as one HTML page that needs no network."""
from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from lane_hmm_ros import __version__
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.metrics import Metrics, Outcome
from lane_hmm_ros.evaluation.tables import Table, metric_tables, percent
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.report.page_data import page_data
from lane_hmm_ros.results.report.tiles import Tile, tiles
from lane_hmm_ros.sensors import Sensor, SensorHealth, SensorState
from lane_hmm_ros.support.output_file import writing

_SCRIPTS = ('canvas.js', 'times.js', 'drive.js', 'map.js', 'timeline.js', 'reliability.js', 'main.js')


def write_report(path: str | Path, title: str, lane_map: LaneMap, outcomes: Sequence[Outcome],
                 settings: Mapping[str, object], metrics: Metrics | None = None,
                 comparison: Sequence[Table] = ()) -> None:
    """Without `metrics` the page shows the answers alone."""
    map_margin = float(str(settings.get('map_margin', TrackerConfig.map_margin)))
    data = json.dumps(page_data(lane_map, outcomes, metrics, map_margin), separators=(',', ':'))
    used = Table('Settings', (), [(name, str(value)) for name, value in settings.items()])
    page = Template(_asset('page.html')).substitute(
        title=escape(title), version=__version__, truth='with-truth' if metrics else 'no-truth',
        tiles=''.join(map(_tile, tiles([outcome.estimate for outcome in outcomes], metrics))),
        metrics=''.join(map(_card, metric_tables(metrics) if metrics else [])),
        comparison=''.join(map(_card, [*_sensors(outcomes), *comparison])), settings=_card(used),
        data=data.replace('<', '\\u003c'),  # so that no lane id can close the script element
        style=_asset('style.css'), script='\n'.join(map(_asset, _SCRIPTS)))
    with writing(path) as file:
        file.write(page)


def _sensors(outcomes: Sequence[Outcome]) -> list[Table]:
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
    return [Table('Sensors', header, rows, note)] if rows else []


def _tile(tile: Tile) -> str:
    name, figure, remark = map(escape, tile)
    return f'<div class="card tile"><h2>{name}</h2><strong>{figure}</strong><p>{remark}</p></div>'


def _card(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return '<tr>' + ''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells) + '</tr>'

    head = f'<thead>{row(table.header, "th")}</thead>' if table.header else ''
    body = ''.join(row(cells, 'td') for cells in table.rows)
    return (f'<section class="card"><h2>{escape(table.title)}</h2><table>{head}<tbody>{body}</tbody></table>'
            f'<p>{escape(table.note)}</p></section>')


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding='utf-8')
