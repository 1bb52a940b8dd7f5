"""Stop lines and their lights as Lanelet2's regulatory elements, in the form that Autoware reads."""
from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.lanelet2.elements import Elements, Lanelet
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.rules import StopKind, StopLine, united
from lane_hmm_ros.maps.stations import Stations
from lane_hmm_ros.maps.topology import Link

_SIGNS = {StopKind.STOP: 'stop_sign', StopKind.YIELD: 'yield_sign'}
_ABREAST, _BESIDE = 3.0, 6.0  # m ahead and to the side, within which two lanes' lines are one
_SAME_POINT = 0.3  # m
_SIGN_WIDTH, _SIGN_HEIGHT, _LIGHT_HEIGHT = 0.6, 2.0, 5.0  # m, for those whose place the map does not give


class _Stop(NamedTuple):
    lanelet: Lanelet
    line: StopLine
    junction_id: str | None
    across: Floats  # left and right, as the traffic sees them
    lights: dict[str, Floats]

    def seen(self, point: Floats) -> complex:
        """How far to the right of the line's middle a point lies, and how far ahead of it."""
        span = complex(*(self.across[1] - self.across[0])[:2]) or 1
        return complex(*(point - self.across.mean(axis=0))[:2]) * abs(span) / span

    def adjoins(self, other: _Stop) -> bool:
        left, right = map(self.seen, other.across)
        middle = (left + right) / 2
        return left.real < right.real and abs(middle.imag) < _ABREAST and abs(middle.real) < _BESIDE


class StopWriter:
    """`lost` counts what the file cannot say."""

    def __init__(self, lanelets: Sequence[Lanelet], links: Sequence[tuple[Link, Link]], elements: Elements,
                 lost: Counter[str]) -> None:
        self._elements, self._lost = elements, lost
        self._of_link: dict[Link, list[Lanelet]] = defaultdict(list)
        for lanelet in lanelets:
            self._of_link[Link(lanelet.section.lane.id, lanelet.reverse)].append(lanelet)
        entries = Counter(successor for _, successor in links)
        self._branches: dict[Link, list[Link]] = defaultdict(list)  # the successors that nothing else leads into
        for link, successor in links:
            self._branches[link] += [successor] * (entries[successor] == 1)
        self._lights: dict[tuple[str | None, str], list[tuple[Floats | None, str]]] = defaultdict(list)

    def write(self, lanes: Sequence[Lane]) -> None:
        """Lanes side by side that have the same rule share one element and one line."""
        alike: dict[tuple[object, ...], list[_Stop]] = defaultdict(list)
        for stop in (stop for lane in lanes for stop in self._stops(lane)):
            alike[stop.line.kind, stop.line.id, stop.line.signal_groups, stop.junction_id].append(stop)
        for row in (row for stops in alike.values() for row in _rows(stops)):
            self._write_element(row)

    def _stops(self, lane: Lane) -> Iterator[_Stop]:
        for line in lane.rules.stop_lines:
            stations, order = Stations(lane), -1 if line.reverse else 1
            along, lanelets = line.place(stations.length), self._of_link[Link(lane.id, line.reverse)][::order]
            lanelet = next((each for each in lanelets if (each.section.start <= along if line.reverse
                                                          else each.section.end >= along)), lanelets[-1])
            middle, axes = stations.axes(along)
            lights = {light.id: middle + np.array([light.start, light.end]) @ axes for light in line.lights}
            for governed, groups in self._governed(lane, line, lanelet):
                yield _Stop(governed, line._replace(signal_groups=groups), lane.rules.junction_id,
                            stations.across(along)[::order], lights)

    def _governed(self, lane: Lane, line: StopLine, own: Lanelet) -> list[tuple[Lanelet, tuple[str, ...]]]:
        """The lanelets that get the rule, with their signal groups: each movement's first, if their signals differ."""
        by_way: dict[str | None, tuple[str, ...]] = {}
        for way in lane.rules.movements if line.kind is StopKind.SIGNAL and not line.reverse else ():
            if way.to or way.signal_groups:
                by_way[way.to] = united(by_way.get(way.to, line.signal_groups), way.signal_groups)
        if len(set(by_way.values())) > 1:
            branches = {link.lane_id.removeprefix(f'{lane.id}>'): self._of_link[link][-link.reverse]
                        for link in self._branches[Link(lane.id)]}
            if all(to in branches for to, groups in by_way.items() if groups):
                return [(branches[to], groups) for to, groups in by_way.items() if to and groups]
            self._lost['where ways out have no lanelets of their own, their signals govern the whole lane'] += 1
        return [(own, united(line.signal_groups, *by_way.values()))]

    def _write_element(self, row: list[_Stop]) -> None:
        elements, line = self._elements, row[0].line
        points = _line_through(row)
        tags = {'type': 'regulatory_element', 'subtype': 'traffic_sign'}
        if line.kind is StopKind.SIGNAL:
            tags['subtype'] = 'traffic_light'
            refers = [self._light(row[0], group) for group in line.signal_groups or ('',)]
        elif line.kind is StopKind.LINE:  # Autoware's road_marking would be an error to Lanelet2 itself
            tags['sign_type'], refers = 'stop_line', []
        else:
            outward = points[-1] - points[-2]
            sign = points[-1] + np.outer([0, _SIGN_WIDTH], outward / (np.linalg.norm(outward) or 1))
            refers = [elements.add_line(sign + np.array([0, 0, _SIGN_HEIGHT]), {
                'type': 'traffic_sign', 'subtype': _SIGNS[line.kind], 'position': 'unknown'})]
            self._lost['a sign is put at its stop line, as its own place is not known'] += 1
        element = elements.add_relation(tags, line.id)
        element.ways.extend(('refers', way) for way in refers)
        element.ways.append(('ref_line', elements.add_line(points, {'type': 'stop_line'})))
        for stop in row:
            if (member := ('regulatory_element', element.id)) not in stop.lanelet.relation.relations:
                stop.lanelet.relation.relations.append(member)

    def _light(self, stop: _Stop, group: str) -> str:
        """The way of this light, which is added once."""
        points = stop.lights.get(group)
        known = self._lights[stop.junction_id if points is None else None, group]
        for other, way_id in known if group else ():
            if points is None or other is None or np.abs(points - other).max() < _SAME_POINT:
                return way_id
        tags = {'type': 'traffic_light', 'signal_group': group}
        if light := next((light for light in stop.line.lights if light.id == group), None):
            tags |= {key: str(value) for key, value in (('subtype', light.type), ('height', light.height)) if value}
        else:
            tags['position'] = 'unknown'
            self._lost['a light is put over its stop line, as its own place is not known'] += 1
        placed = stop.across + np.array([0, 0, _LIGHT_HEIGHT]) if points is None else points
        known.append((points, self._elements.add_line(placed, tags, group)))
        return known[-1][1]


def _rows(stops: list[_Stop]) -> list[list[_Stop]]:
    """Those that adjoin, directly or through others. A town may have thousands alike, so only near ones are tried."""
    middles = [stop.across.mean(axis=0)[:2] for stop in stops]
    rows: dict[int, list[int]] = {}
    row_of: dict[int, int] = {}
    for number, near in enumerate(cKDTree(middles).query_ball_point(middles, _ABREAST + _BESIDE)):
        joined = sorted({row_of[other] for other in near if other < number and stops[other].adjoins(stops[number])})
        rows[number] = [*(other for row in joined for other in rows.pop(row)), number]
        row_of |= dict.fromkeys(rows[number], number)
    return [[stops[number] for number in row] for row in rows.values()]


def _line_through(row: list[_Stop]) -> Floats:
    """From the left edge to the right, through the middle of each lane."""
    stops = sorted(row, key=lambda stop: row[0].seen(stop.across.mean(axis=0)).real)
    points = [stops[0].across[0]]
    for middle in (stop.across.mean(axis=0) for stop in stops):
        if row[0].seen(middle).real > row[0].seen(points[-1]).real + _SAME_POINT:
            points.append(middle)
    return np.array([*points[:1 if len(points) == 2 else None], stops[-1].across[1]])
