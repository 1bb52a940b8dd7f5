"""Which way an OpenDRIVE lane is driven. Version 1.4 cannot say, so each tool has its own way."""
from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from lane_hmm_ros.maps.formats.opendrive.links import LaneKey
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import as_flag

_RULES = {'rht': False, 'lht': True}  # whether traffic keeps left
_ALONG = {'forward': True, 'backward': False}  # the reference line
_TRAVEL_DIRECTIONS = {*_ALONG, 'bidirectional', 'undirected'}
_MAJORITY = 3  # to one; one-way roads are drawn on either side of their reference line


class Direction(NamedTuple):
    is_along: bool  # the reference line
    two_way: bool


def word(element: Element, key: str) -> str:
    return element.get(key, '').strip().lower()


def side_of(lane: Element, group: str) -> str:
    """The sign of the id decides. For left-hand traffic, SUMO lists lanes on the right under <left>."""
    return 'right' if word(lane, 'id').startswith('-') else group


class DirectionReader:
    """A road without a `rule` keeps to the side that the rest of the file shows."""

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
