"""Which lane ends meet in an OpenDRIVE file."""
from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

TEMPORARY = 'temporary'  # the layer of lanes that roadworks lay over the permanent ones

_LINK_AT = {'start': 'predecessor', 'end': 'successor'}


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
