"""The nodes, ways and relations of an OSM file, as far as Lanelet2 uses them."""
from array import array
from math import nan
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.syntax.limits import POINTS, WAYS
from lane_hmm_ros.maps.syntax.xml_tree import stream_xml

NodeRows = NDArray[np.intp]  # into OsmFile.nodes

LAT, LON, ELE, LOCAL_X, LOCAL_Y = range(5)  # the columns of a node's row


class Relation(NamedTuple):
    id: str
    tags: dict[str, str]
    ways: list[tuple[str, str]]  # role and id
    relations: list[tuple[str, str]] = []  # noqa: RUF012 (whoever adds to it passes a list of its own)

    def ways_as(self, role: str) -> list[str]:
        return [way for each, way in self.ways if each == role]

    def relations_as(self, role: str) -> list[str]:
        return [relation for each, relation in self.relations if each == role]

    def tag_for_cars(self, key: str) -> str | None:
        """The most specific form of the tag that concerns a car."""
        return self.tags.get(f'{key}:vehicle:car') or self.tags.get(f'{key}:vehicle') or self.tags.get(key)


class Way(NamedTuple):
    nodes: list[str]
    tags: dict[str, str]


class OsmFile:
    """Ids stay text, as a float cannot hold 64 bits. A value that a node lacks, or that is no number, is NaN."""

    def __init__(self, text: str) -> None:
        self.node_ids: list[str] = []  # by row
        self.mgrs_squares: list[str] = []  # by row; empty where a node names none
        self.ways: dict[str, Way] = {}
        self.relations: list[Relation] = []
        self._values = array('d')
        for element in stream_xml(text):
            if element.get('action') == 'delete':
                continue
            if element.tag == 'node':
                self._add_node(element)
            elif element.tag == 'way':
                self.ways[element.get('id', '')] = Way([node.get('ref', '') for node in element.findall('nd')],
                                                       _tags(element))
            elif element.tag == 'relation':
                self.relations.append(_relation(element))
            if element.tag != 'node':
                WAYS.check(len(self.ways) + len(self.relations))
        self.node_rows = {node: row for row, node in enumerate(self.node_ids)}
        self.nodes: Floats = np.frombuffer(self._values).reshape(-1, 5)

    def _add_node(self, node: Element) -> None:
        tags = _tags(node) if len(node) else {}
        self.node_ids.append(node.get('id', ''))
        POINTS.check(len(self.node_ids))
        self.mgrs_squares.append(tags.get('mgrs_code', '')[:5])
        self._values.extend(map(_number, (node.get('lat'), node.get('lon'), tags.get('ele'),
                                          tags.get('local_x'), tags.get('local_y'))))


def _number(text: str | None) -> float:
    """Lanelet2 writes decimal commas in a locale that has them."""
    try:
        return float(text.replace(',', '.')) if text else nan
    except ValueError:
        return nan


def _relation(element: Element) -> Relation:
    members = element.findall('member')
    ways, relations = ([(member.get('role', ''), member.get('ref', '')) for member in members
                        if member.get('type', 'way') == kind] for kind in ('way', 'relation'))
    return Relation(element.get('id', ''), _tags(element), ways, relations)


def _tags(element: Element) -> dict[str, str]:
    return {tag.get('k', ''): tag.get('v', '') for tag in element.findall('tag')}
