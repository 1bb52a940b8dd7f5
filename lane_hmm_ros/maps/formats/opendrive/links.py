"""The topology of an OpenDRIVE file: which lane ends meet, and which way each lane is driven."""
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from lane_hmm_ros.maps.formats.opendrive.road import word
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import as_flag

TEMPORARY = 'temporary'  # the layer of lanes that roadworks lay over the permanent ones

_LINK_AT = {'start': 'predecessor', 'end': 'successor'}
_RULES = {'rht': False, 'lht': True}  # whether traffic keeps left
_ALONG = {'forward': True, 'backward': False}  # whether traffic follows the reference line
_TRAVEL_DIRECTIONS = {*_ALONG, 'bidirectional', 'undirected'}
_MAJORITY = 3  # to one; one-way roads are drawn on either side of their reference line


class LaneKey(NamedTuple):
    road: str
    section: int
    lane: str

    def __str__(self) -> str:
        return f'{self.road}:{self.section}:{self.lane}'


class LaneEnd(NamedTuple):
    key: LaneKey
    contact: str  # `start` or `end`, along the reference line


class RoadEnds(NamedTuple):
    element: Element
    sections: list[Element]
    places: dict[str, complex]  # of the reference line, by contact

    def lane_end(self, lane: str, contact: str) -> LaneEnd:
        section = 0 if contact == 'start' else len(self.sections) - 1
        return LaneEnd(LaneKey(self.element.get('id', ''), section, lane), contact)


class Direction(NamedTuple):
    is_along: bool  # whether traffic follows the reference line
    two_way: bool


def side_of(lane: Element, group: str) -> str:
    """The sign of the id decides. For left-hand traffic, SUMO lists lanes on the right under <left>."""
    return 'right' if word(lane, 'id').startswith('-') else group


def find_joints(root: Element, roads: dict[str, RoadEnds]) -> dict[LaneEnd, set[LaneEnd]]:
    """For each lane end, those that it meets. Files often state a link from one side only."""
    joints: dict[LaneEnd, set[LaneEnd]] = defaultdict(set)
    along_roads = (pair for road_id in roads for pair in _lane_links(road_id, roads))
    for one, other in (*along_roads, *_junction_links(root, roads)):
        joints[one].add(other)
        joints[other].add(one)
    return joints


def ends_met(start: LaneEnd, joints: dict[LaneEnd, set[LaneEnd]], crumbs: set[LaneKey]) -> set[LaneEnd]:
    """Directly, or through `crumbs`: lanes of no length."""
    met: set[LaneEnd] = set()
    waiting = list(joints[start])
    while waiting:
        end = waiting.pop()
        if end not in met and end.key in crumbs:
            waiting += joints[LaneEnd(end.key, 'start' if end.contact == 'end' else 'end')]
        met.add(end)
    return met


def _lane_links(road_id: str, roads: dict[str, RoadEnds]) -> Iterator[tuple[LaneEnd, LaneEnd]]:
    road = roads[road_id]
    for contact, step, facing in ('start', -1, 'end'), ('end', 1, 'start'):
        road_link = road.element.find(f'link/{_LINK_AT[contact]}')
        beyond = {} if road_link is None else road_link.attrib
        next_road = roads.get(beyond.get('elementId', '')) if beyond.get('elementType', 'road') == 'road' else None
        for number, section in enumerate(road.sections):
            for lane in section.iterfind('*/lane'):
                here = LaneEnd(LaneKey(road_id, number, lane.get('id', '')), contact)
                for link in lane.iterfind(f'link/{_LINK_AT[contact]}'):
                    if link.get('layer') == TEMPORARY:
                        continue
                    if 0 <= number + step < len(road.sections):
                        yield here, LaneEnd(LaneKey(road_id, number + step, link.get('id', '')), facing)
                    elif next_road:
                        yield here, next_road.lane_end(link.get('id', ''), beyond.get('contactPoint', facing))


def _junction_links(root: Element, roads: dict[str, RoadEnds]) -> Iterator[tuple[LaneEnd, LaneEnd]]:
    for connection in root.iterfind('junction/connection'):
        incoming = roads.get(connection.get('incomingRoad', ''))
        onward = roads.get(connection.get('connectingRoad') or connection.get('linkedRoad', ''))
        if incoming and onward:
            contact = 'end' if connection.get('contactPoint') == 'end' else 'start'
            gaps = {end: abs(place - onward.places[contact]) for end, place in incoming.places.items()}
            at_junction = [end for end in gaps if incoming.element.find(
                f'link/{_LINK_AT[end]}[@elementType="junction"]') is not None]
            incoming_contact = min(at_junction or gaps, key=gaps.__getitem__)
            for link in connection.iterfind('laneLink'):
                if TEMPORARY not in (link.get('fromLayer'), link.get('toLayer')):
                    yield (incoming.lane_end(link.get('from', ''), incoming_contact),
                           onward.lane_end(link.get('to', ''), contact))


class DirectionReader:
    """Version 1.4 cannot state a lane's direction, so each tool has its own way.

    A road without a `rule` keeps to the side that the rest of the file shows.
    """

    def __init__(self, root: Element, source: MapFile) -> None:
        self._source = source
        roads = root.findall('road')
        lanes = [(road, lane) for road in roads for lane in road.iter('lane')
                 if word(lane, 'type') == 'driving' and word(lane, 'id') != '0']
        unstated = sum(word(road, 'rule') not in _RULES and not _travel_directions(lane) for road, lane in lanes)
        votes = Counter(_ALONG[travel] == (side_of(lane, 'left') == 'left')
                        for _, lane in lanes for travel in _travel_directions(lane) & _ALONG.keys())
        if not votes and not any(word(lane, 'direction') for _, lane in lanes):
            votes = Counter(_sides_at_junctions(root, roads))
        elif votes[True] <= unstated:  # the few lanes that state a direction are the exceptions
            votes.clear()
        self._keeps_left = votes[True] > _MAJORITY * votes[False]
        if self._keeps_left and unstated:
            source.remark('the map', None, 'shows left-hand traffic, which is taken for its roads without a rule too; '
                                           'where that is wrong, give the road rule="RHT"')

    def direction(self, road: Element, lane: Element, side: str, key: LaneKey) -> Direction:
        """RoadRunner's `travelDir` overrides the road's `rule` and the lane's `direction`."""
        stated, travel = word(lane, 'direction'), _travel_directions(lane)
        is_along = ((side == 'left') == _RULES.get(word(road, 'rule'), self._keeps_left)) != (stated == 'reversed')
        if stated not in ('', 'standard', 'reversed', 'both') or travel - _TRAVEL_DIRECTIONS:
            self._source.remark('lane', str(key), 'has an unknown direction or travelDir, which is passed over')
        travel &= _TRAVEL_DIRECTIONS
        if stated in ('standard', 'reversed'):
            travel.discard('undirected')
        one_way = _ALONG.get(next(iter(travel))) if len(travel) == 1 else None
        if one_way is (not is_along) and stated in ('standard', 'reversed'):
            self._source.remark('lane', str(key), 'follows its travelDir, which contradicts its direction')
        return Direction(is_along if one_way is None else one_way,
                         bool(travel and one_way is None) or stated == 'both' or word(lane, 'type') == 'bidirectional'
                         or bool(as_flag(lane.get('dynamicLaneDirection'))))


def _travel_directions(lane: Element) -> set[str]:
    return {word(record, 'travelDir') for record in lane.iter('vectorLane')} - {''}


def _sides_at_junctions(root: Element, roads: list[Element]) -> Iterator[bool]:
    """Whether each lane that enters a junction keeps left, both before it and in it."""
    ends = {(road.get('id'), link.get('elementId'), link.tag) for road in roads if word(road, 'rule') not in _RULES
            for link in road.iterfind('link/*[@elementType="junction"]')}
    for junction in root.iterfind('junction'):
        for connection in junction.iterfind('connection[@connectingRoad]'):
            for link in connection.iterfind('laneLink'):
                end = 'predecessor' if word(link, 'from').startswith('-') else 'successor'
                yield ((connection.get('incomingRoad'), junction.get('id'), end) in ends
                       and word(link, 'to').startswith('-') == (word(connection, 'contactPoint') == 'end'))
