"""The speed limits and the signals of an OpenDRIVE file, as the rules of its lanes."""
import re
from collections import Counter, defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.speeds import as_speed, limits_from
from lane_hmm_ros.maps.formats.opendrive.links import LaneKey
from lane_hmm_ros.maps.formats.opendrive.road import attributes, word
from lane_hmm_ros.maps.rules import Rules, SpeedLimit, StopKind, StopLine
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.limits import PAIRS

# Germany's numbers, which most files use, and those of the United States
_SIGNS = {'206': StopKind.STOP, 'r1-1': StopKind.STOP, '205': StopKind.YIELD, 'r1-2': StopKind.YIELD,
          '294': StopKind.LINE}
_NO_LIGHT_FOR_CARS = re.compile(r'10000(02|07|13|14|15)|\d{3}(-.*)?')  # for walkers, cycles and trams; variable signs
_NO_LIMIT = ('no limit', 'undefined')
_SAME_PLACE = 0.01  # m
_ROAD_SLACK = 1.0  # m by which a signal may miss its road's ends
_LINE_BEFORE_SIGNAL = 30.0  # m


class Span(NamedTuple):
    """Where a lane lies on its road."""

    s: Floats  # from its section's start to its end
    along: Floats  # from the lane's start, at each s. It falls where the lane is driven against the road
    two_way: bool

    @property
    def is_reversed(self) -> bool:
        return bool(self.along[0] > self.along[-1])

    def at(self, s: float) -> float:
        return round(float(np.interp(s, self.s, self.along)), 3)


class _Signal(NamedTuple):
    s: float
    line: StopLine
    orientation: str
    validity: list[tuple[float, float]]

    def governs(self, lane_number: float, is_against_road: bool, two_way: bool) -> bool:
        """Files often get the orientation wrong where the validity names the lanes of one side."""
        if self.validity and not any(low <= lane_number <= high for low, high in self.validity):
            return False
        is_one_sided = bool(self.validity) and np.min(self.validity) * np.max(self.validity) >= 0
        return (is_one_sided and not two_way) or self.orientation != ('+' if is_against_road else '-')


class RoadRuleReader:
    def __init__(self, root: Element, source: MapFile) -> None:
        self._source = source
        self._definitions = {signal.get('id', ''): signal for signal in root.iterfind('road/signals/signal')}
        self._controllers: dict[str, list[str]] = defaultdict(list)
        for controller in root.iterfind('controller[@id]'):
            for control in controller.iterfind('control'):
                self._controllers[control.get('signalId', '')].append(controller.get('id', ''))
        self._signals: dict[Element, list[_Signal]] = {}
        self.unread = +Counter({'objects': len(root.findall('road/objects/object')),
                                'priorities of junctions': len(root.findall('junction/priority')),
                                'other signals': sum(not _kind(each) for each in root.iterfind('road/signals/signal'))})

    def rules(self, road: Element, lane: Element, key: LaneKey, span: Span) -> Rules:
        self._source.spend(PAIRS, len(road))
        junction = road.get('junction', '').strip()
        return Rules(self._speed_limits(road, lane, key, span), stop_lines=self._stop_lines(road, lane, span),
                     junction_id=None if junction in ('', '-1') else junction)

    def _speed_limits(self, road: Element, lane: Element, key: LaneKey, span: Span) -> tuple[SpeedLimit, ...]:
        own = self._speeds([(record, record) for record in lane.iterfind('speed')], 'sOffset', 'lane', str(key))
        of_road = self._speeds([(kind, kind.find('speed')) for kind in road.iterfind('type')], 's', 'road', key.road)
        own = [(span.s[0] + offset, speed) for offset, speed in own]
        records = [(s, speed) for s, speed in of_road if not own or s < own[0][0]] + own
        places = [span.at(s) for s, _ in records] + [span.at(np.inf)]
        stretches = [(min(ends), speed) for (_, speed), *ends in zip(records, places, places[1:], strict=False)
                     if abs(ends[1] - ends[0]) > _SAME_PLACE]
        if not span.is_reversed:
            return limits_from(stretches)
        return limits_from(stretches[::-1] + [(places[0], None)] * (span.at(-np.inf) - places[0] > _SAME_PLACE))

    def _speeds(self, records: list[tuple[Element, Element | None]], start_key: str, noun: str,
                owner: str) -> list[tuple[float, float | None]]:
        """Each record has the start, and its element the speed. A speed that cannot be read is an unknown one."""
        speeds: dict[float, float | None] = {}
        for record, speed in records:
            with self._source.skipping_rule(owner, 'speed', noun):
                start = attributes(record).number(start_key, 0.0)
                speeds[start] = None
                if speed is not None and word(speed, 'max') not in _NO_LIMIT:
                    speeds[start] = as_speed(f'{speed.get("max", "")} {speed.get("unit", "")}', 'm/s')
        return sorted(speeds.items())

    def _stop_lines(self, road: Element, lane: Element, span: Span) -> tuple[StopLine, ...]:
        if road not in self._signals:
            self._signals[road] = self._read_signals(road)
        lines, number = [], attributes(lane).number('id')
        for reverse in (False, True)[:1 + span.two_way]:
            is_against = span.is_reversed != reverse
            signals = [signal for signal in self._signals[road] if signal.governs(number, is_against, span.two_way)]
            self._source.spend(PAIRS, len(self._signals[road]) + len(signals)**2 / 20)
            for s, line in _at_painted_lines(signals, -1 if is_against else 1):
                if span.s[0] - _SAME_PLACE <= s <= span.s[-1] + _SAME_PLACE:
                    lines.append(line._replace(along=span.at(s), reverse=reverse))
        return tuple(dict.fromkeys(lines))

    def _read_signals(self, road: Element) -> list[_Signal]:
        signals = []
        length = sum(attributes(piece).number('length') for piece in road.iterfind('planView/geometry'))
        for element in [*road.iterfind('signals/signal'), *road.iterfind('signals/signalReference')]:
            signal_id = element.get('id', '')
            with self._source.skipping_rule(road.get('id', ''), f'signal {signal_id[:40]}', 'road'):
                definition = element if element.tag == 'signal' else self._definitions.get(signal_id)
                if definition is None:
                    raise MapError('it refers to a signal that is not in the file')
                if kind := _kind(definition):
                    groups = self._controllers.get(signal_id) or filter(None, [signal_id])
                    line = StopLine(kind=kind, signal_groups=tuple(groups) if kind is StopKind.SIGNAL else ())
                    signals.append(_Signal(_place(element, length), line, element.get('orientation', '').strip(),
                                           list(map(_lanes, element.iterfind('validity')))))
        return signals


def _kind(signal: Element) -> StopKind | None:
    kind = word(signal, 'type').replace('.', '')
    is_light = signal.get('dynamic') == 'yes' or kind == '1000001'
    return StopKind.SIGNAL if is_light and not _NO_LIGHT_FOR_CARS.fullmatch(kind) else _SIGNS.get(kind)


def _place(signal: Element, length: float) -> float:
    s = attributes(signal).number('s')
    if not -_ROAD_SLACK <= s <= length + _ROAD_SLACK:
        raise MapError(f'at s={s:g} it is not on its road')
    return min(max(s, 0.0), length)


def _lanes(validity: Element) -> tuple[float, float]:
    ends = [attributes(validity).number(key) for key in ('fromLane', 'toLane')]
    return min(ends), max(ends)


def _at_painted_lines(signals: list[_Signal], direction: int) -> list[tuple[float, StopLine]]:
    """Traffic waits at the painted line before a light or a sign, where there is one."""
    painted = [signal.s for signal in signals if signal.line.kind is StopKind.LINE]
    placed = [(min((s for s in painted if 0 <= (signal.s - s) * direction <= _LINE_BEFORE_SIGNAL),
                   key=lambda s: abs(signal.s - s), default=signal.s), signal.line)
              for signal in signals if signal.line.kind is not StopKind.LINE]
    taken = dict(placed)
    return placed + [(s, StopLine()) for s in painted if s not in taken]
