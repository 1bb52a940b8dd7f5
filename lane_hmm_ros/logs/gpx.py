"""GPX tracks, read by gpxpy a point at a time, so that a damaged or cut-off point costs only itself."""
from __future__ import annotations

import math
import re
from collections.abc import Iterator
from datetime import timezone
from typing import Any

from lane_hmm_ros import optional
from lane_hmm_ros.drivers.report import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.quantities import ground_velocity, number_or_nan
from lane_hmm_ros.logs.source import Source

_ROOT = re.compile(r'<gpx\s[^<>]*>|<gpx>')
_POINT = re.compile(r'<trkpt\b')
_COMMENT = re.compile(r'<!--.*?(?:-->|\Z)', re.DOTALL)
_QUALITIES = {'none': Quality.NO_FIX, 'dgps': Quality.DIFFERENTIAL}
# GPX 1.1 dropped the speed and the course, and never had an accuracy; apps put them in extensions.
_EXTENSIONS = {'speed': 'speed', 'course': 'course', 'bearing': 'course', 'hacc': 'accuracy', 'accuracy': 'accuracy'}


def recognises(source: Source) -> bool:
    return source.head_text.lstrip().startswith('<') and bool(_ROOT.search(source.head_text))


def read(source: Source) -> Iterator[Fix]:
    gpxpy = optional.require('gpxpy', 'Reading a GPX file')
    text = _COMMENT.sub('', source.text())
    starts = [found.start() for found in _POINT.finditer(text)]
    if not starts or not (root := _ROOT.search(text)):
        raise source.error('it holds no track points; waypoints and routes are no record of a drive')
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(text)], strict=True), 1):
        source.advance(start / len(text))
        body, closing, _ = text[start:end].partition('</trkpt>')
        try:
            document = gpxpy.parse(f'{root[0]}<trk><trkseg>{body}{closing}</trkseg></trk></gpx>')
            point = document.tracks[0].segments[0].points[0]
        except Exception as error:  # damage comes out of gpxpy as errors of many kinds
            source.skip(f'point {number}', error if closing else 'it has no time, or is cut short')
            continue
        if point.time:
            yield _fix(point)
        else:
            source.skip(f'point {number}', 'it has no time')


def _fix(point: Any) -> Fix:
    numbers = {'speed': point.speed, 'course': point.course, 'accuracy': None}
    for element in (element for extension in point.extensions for element in extension.iter()):
        if name := _EXTENSIONS.get(str(element.tag).rpartition('}')[2].lower()):
            numbers[name] = number_or_nan(element.text or '')
    speed, course, accuracy = (math.nan if number is None else number for number in numbers.values())
    alt = math.nan if None in (point.elevation, point.geoid_height) else point.elevation + point.geoid_height
    time = point.time.replace(tzinfo=timezone.utc).timestamp()
    if point.time.tzinfo:
        time -= point.time.tzinfo.utcoffset(None).total_seconds()
    return Fix(time, float(point.latitude), float(point.longitude), alt if math.isfinite(alt) else None,
               ground_velocity(speed, course if course >= 0 else math.nan), valid(Covariance.from_accuracy(accuracy)),
               quality=_QUALITIES.get(point.type_of_gpx_fix, Quality.UNKNOWN))
