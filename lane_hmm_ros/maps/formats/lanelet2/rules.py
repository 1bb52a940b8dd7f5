"""The rules of lanelets: their tags, and the regulatory elements that they name."""
import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.common.speeds import as_speed
from lane_hmm_ros.maps.formats.lanelet2.osm import OsmFile, Relation
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.rules import STOP_REACH, Light, Manoeuvre, Rules, SpeedLimit, StopKind, StopLine
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.stations import Edge, Stations
from lane_hmm_ros.maps.syntax.fields import as_number
from lane_hmm_ros.maps.syntax.limits import PAIRS

_STOP_SIGNS = {'stop_sign': StopKind.STOP, 'stop': StopKind.STOP, 'de206': StopKind.STOP, 'usr1-1': StopKind.STOP,
               'yield_sign': StopKind.YIELD, 'yield': StopKind.YIELD, 'de205': StopKind.YIELD, 'usr1-2': StopKind.YIELD,
               'stop_line': StopKind.LINE}
_SPEED_SIGNS = {'de274': '30', 'de274_1': '30', 'de310': '50'}  # km/h, as Lanelet2 takes those that state none
_NUMBERED_SIGN = re.compile(r'de274(?:_1)?-')
_TURNS = {turn.value: turn for turn in Manoeuvre}
_READ = ('traffic_light', 'right_of_way', 'all_way_stop', 'speed_limit', 'road_marking')
_FARTHEST_MISS = 5.0  # m by which a stop line may fall short of its lane's middle
_OVERHANG = 3.0  # m past its ends for which a lane counts as straight


class LaneletRuleReader:
    """`place` gives the points of the nodes in these rows of the file."""

    def __init__(self, osm: OsmFile, place: Callable[[list[int]], Floats], lanes: Sequence[Lane], is_own_export: bool,
                 source: MapFile) -> None:
        self._osm, self._place, self._is_own_export, self._source = osm, place, is_own_export, source
        self._elements = {each.id: each for each in osm.relations if each.tags.get('type') == 'regulatory_element'}
        self._lanes = {lane.id: lane for lane in lanes}
        self._stations = cache(lambda lane_id: Stations(self._lanes[lane_id]))
        self._points = cache(self._placed)  # the lanelets of an approach share their line and their lights
        self._predecessors: dict[str, list[str]] = defaultdict(list)
        for lane in lanes if self._elements else ():
            for successor in lane.successors or ():
                self._predecessors[successor].append(lane.id)

    def rules(self, lane: Lane, lanelet: Relation, twin: Relation | None) -> Rules:
        """`twin` is the lanelet for the opposite direction of a two-way lane, if the file has one."""
        tags, turn = lanelet.tags, None
        limits, lines = self._regulated(lane, lanelet)
        if twin:
            lines = [line._replace(reverse=False) for line in lines]
            lines += [line._replace(reverse=True) for line in self._regulated(lane, twin)[1]]
        if limit := lanelet.tag_for_cars('speed_limit'):
            with self._source.skipping_rule(lane.id, 'speed_limit'):
                limits.append(as_speed(limit, 'km/h'))
        if direction := tags.get('turn_direction'):
            with self._source.skipping_rule(lane.id, 'turn_direction'):
                if not (turn := _TURNS.get(direction.strip().lower())):
                    raise MapError(f'{direction[:40]!r} is none of left, straight, right')
        own: Mapping[str, str] = tags if self._is_own_export else {}
        return Rules(tuple(map(SpeedLimit, limits[:1])), turn, tuple(lines),
                     own.get('junction_id') or tags.get('intersection_area') or None, own.get('ingress_lane') or None)

    def unread(self, lanelet_ids: set[str]) -> Counter[str]:
        """What the file holds beside these lanelets and their rules."""
        counts: Counter[str] = Counter()
        named = {way for element in self._elements.values() for _, way in element.ways}
        for relation in self._osm.relations:
            kind, subtype = (relation.tags.get(key, 'unnamed')[:40] for key in ('type', 'subtype'))
            if kind == 'lanelet' and relation.id not in lanelet_ids:
                counts[f'{subtype} lanelets'] += 1
            elif kind == 'multipolygon':
                counts['areas'] += 1
            elif subtype == 'right_of_way':
                counts['priorities of right_of_way elements'] += 1
            elif kind == 'regulatory_element' and subtype not in _READ and not self._sign_kind(relation):
                counts[f'{subtype} elements'] += 1
        for way_id, way in self._osm.ways.items():
            if way.tags.get('type') == 'light_bulbs':
                counts["lights' bulbs"] += 1
            elif way.tags.get('type') == 'stop_line' and way_id not in named:
                counts['stop lines that no rule names'] += 1
        return counts

    def _regulated(self, lane: Lane, lanelet: Relation) -> tuple[list[float], list[StopLine]]:
        """The speed limits and the stop lines of a lanelet's regulatory elements."""
        limits, lines = [], []
        for element_id in dict.fromkeys(lanelet.relations_as('regulatory_element')):
            with self._source.skipping_rule(lane.id, f'regulatory element {element_id}'):
                if element_id not in self._elements:
                    raise MapError('it is not in the file')
                element = self._elements[element_id]
                self._source.spend(PAIRS, len(element.ways) + len(element.relations))
                if element.tags.get('subtype') == 'speed_limit':
                    sign = self._sign(element)
                    limits.append(as_speed(_NUMBERED_SIGN.sub('', _SPEED_SIGNS.get(sign, sign)), 'km/h'))
                elif kind := self._stop_kind(element, lanelet):
                    lines.append(self._stop_line(element, kind, lane, lanelet))
        return limits, lines

    def _stop_kind(self, element: Relation, lanelet: Relation) -> StopKind | None:
        subtype, yields = element.tags.get('subtype'), ('yield', lanelet.id) in element.relations
        if subtype == 'traffic_light':
            return StopKind.SIGNAL
        if subtype == 'all_way_stop' and yields:
            return StopKind.STOP
        if subtype == 'right_of_way' and yields:
            return self._sign_kind(element) or StopKind.YIELD
        if subtype == 'road_marking' and 'stop_line' in self._referred(element, 'type'):
            return StopKind.LINE
        return self._sign_kind(element) if subtype == 'traffic_sign' else None

    def _referred(self, element: Relation, key: str) -> list[str]:
        return [self._osm.ways[way].tags.get(key, '') for way in element.ways_as('refers') if way in self._osm.ways]

    def _sign(self, element: Relation) -> str:
        return next(iter(self._referred(element, 'subtype')), element.tags.get('sign_type', '')).strip().lower()

    def _sign_kind(self, element: Relation) -> StopKind | None:
        return _STOP_SIGNS.get(self._sign(element))

    def _stop_line(self, element: Relation, kind: StopKind, lane: Lane, lanelet: Relation) -> StopLine:
        ways = element.ways_as('refers' if element.tags.get('subtype') == 'road_marking' else 'ref_line')
        yielding = element.relations_as('yield')
        if element.tags.get('subtype') == 'all_way_stop' and len(ways) == len(yielding):
            ways = [ways[yielding.index(lanelet.id)]]
        along = round(self._station(lane, list(map(self._points, ways))), 3) if ways else None
        # A rule does not name its direction on a two-way lane, so it holds for the traffic that exits at its end.
        line = StopLine(along, kind, reverse=lane.two_way and along is not None and along < lane.length / 2,
                        id=element.id)
        if kind is not StopKind.SIGNAL:
            return line
        if not (lights := element.ways_as('refers')):
            raise MapError('it refers to no light')
        middle, axes = self._stations(lane.id).axes(line.place(lane.length))
        placed = [self._light(way, lane, middle, axes) for way in lights]
        return line._replace(signal_groups=tuple(dict.fromkeys(light.id for light in placed if light.id)),
                             lights=tuple(light for way, light in zip(lights, placed, strict=True)
                                          if self._osm.ways[way].tags.get('position') != 'unknown'))

    def _light(self, way_id: str, lane: Lane, middle: Floats, axes: Floats) -> Light:
        points, tags = self._points(way_id), self._osm.ways[way_id].tags
        arms = points[[0, -1]] - middle[:points.shape[1]]
        start, end = map(tuple, (arms @ axes.T[:points.shape[1]]).round(4).tolist())
        height = None
        with self._source.skipping_rule(lane.id, f'height of light {way_id}'):
            height = as_number(tags['height'].replace(',', '.'), 'it') if tags.get('height') else None
        name = tags.get('signal_group', way_id) if self._is_own_export else way_id
        return Light(name, start, end, height, tags.get('subtype') or None)

    def _placed(self, way_id: str) -> Floats:
        nodes = self._osm.ways[way_id].nodes if way_id in self._osm.ways else []
        if not nodes or any(node not in self._osm.node_rows for node in nodes):
            raise MapError(f'its way {way_id}, or a node of it, is not in the file')
        points = self._place([self._osm.node_rows[node] for node in nodes])
        if not np.isfinite(points).all():
            raise MapError(f'a node of its way {way_id} has no place')
        return points

    def _station(self, lane: Lane, lines: list[Floats]) -> float:
        """Where the lane meets the nearest of these lines, which may cross a lane before it or after it."""
        found = []  # of each crossing: by how much it misses, how far off its lane starts, and its station
        for start, lane_id in self._chain(lane):
            stations = self._stations(lane_id)
            middle = stations.middle_line()
            self._source.spend(PAIRS, sum(map(len, lines)) * (10 + len(middle.points) // 100))  # weighted by time
            for miss, point in (each for line in lines for each in _crossings(middle, line)):
                along = stations.of(point)
                found.append((round(miss + max(-along, along - stations.length, 0.0), 1), abs(start), start + along))
            if found and not min(found)[0]:
                break
        if not found or not -STOP_REACH <= min(found)[2] <= lane.length + STOP_REACH:
            raise MapError(f'its stop line crosses neither the lane nor one within {STOP_REACH:.0f} m of it')
        return min(found)[2]

    def _chain(self, lane: Lane) -> Iterator[tuple[float, str]]:
        """The lane, and those before and after it, nearest first. Each with its start, in metres along the first."""
        # Each entry holds the gap to the lane, 1 if it is ahead or -1 if behind, the start and the id.
        waiting, seen = [(0.0, 0, 0.0, lane.id)], {lane.id}
        while waiting:
            gap, direction, start, lane_id = heapq.heappop(waiting)
            if gap > STOP_REACH:
                return
            yield start, lane_id
            end = start + self._lanes[lane_id].length
            onward = [(end - lane.length, 1, end, other) for other in self._lanes[lane_id].successors or ()]
            back = [(-start, -1, start - self._lanes[other].length, other) for other in self._predecessors[lane_id]]
            for entry in onward + back:
                if entry[1] * direction >= 0 and entry[3] not in seen:
                    seen.add(entry[3])
                    heapq.heappush(waiting, entry)


def _crossings(middle: Edge, line: Floats) -> Iterator[tuple[float, Floats]]:
    """Each point where a line, made longer if need be, crosses a lane's middle; and by how much it falls short."""
    path = np.vstack([middle.extended_at(-_OVERHANG), middle.points, middle.extended_at(middle.length + _OVERHANG)])
    ends = Edge(line).points[:, :2] @ (1, 1j)
    for first, second in zip(ends.tolist(), ends[1:].tolist(), strict=False):
        length = abs(second - first)
        seen = (path[:, :2] @ (1, 1j) - first) * length / (second - first)
        for k in np.flatnonzero((seen.imag[:-1] > 0) != (seen.imag[1:] > 0)):
            share = seen.imag[k] / (seen.imag[k] - seen.imag[k + 1])
            along = seen.real[k] + share * (seen.real[k + 1] - seen.real[k])
            if (miss := max(-along, along - length, 0.0)) < _FARTHEST_MISS:
                yield miss, path[k] + share * (path[k + 1] - path[k])
