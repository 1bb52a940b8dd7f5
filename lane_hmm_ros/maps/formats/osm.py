"""The nodes, ways and relations of an OSM file, as far as Lanelet2 uses them."""
from __future__ import annotations

from array import array
from math import nan
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.syntax.xml_tree import stream_xml

NodeRows = NDArray[np.intp]  # into OsmFile.nodes

LAT, LON, ELE, LOCAL_X, LOCAL_Y = range(5)  # the columns of a node's row


class Relation(NamedTuple):
    id: str
    tags: dict[str, str]
    ways: list[tuple[str, str]]  # role and id


class OsmFile:
    """Ids stay text, as a float cannot hold 64 bits. A value that a node lacks is NaN."""

    def __init__(self, text: str) -> None:
        self.node_rows: dict[str, int] = {}
        self.mgrs_squares: list[str] = []  # by row; empty where a node names none
        self.ways: dict[str, list[str]] = {}
        self.relations: list[Relation] = []
        self._values = array('d')
        for element in stream_xml(text):
            if element.get('action') == 'delete':
                continue
            if element.tag == 'node':
                self._add_node(element)
            elif element.tag == 'way':
                self.ways[element.get('id', '')] = [node.get('ref', '') for node in element.findall('nd')]
            elif element.tag == 'relation':
                self.relations.append(_relation(element))
        self.nodes: Floats = np.frombuffer(self._values).reshape(-1, 5)

    def _add_node(self, node: Element) -> None:
        tags = _tags(node) if len(node) else {}
        self.node_rows[node.get('id', '')] = len(self.mgrs_squares)
        self.mgrs_squares.append(tags.get('mgrs_code', '')[:5])
        try:
            self._values.fromlist([float(node.get('lat') or nan), float(node.get('lon') or nan),
                                   float(tags.get('ele') or nan),
                                   float(tags.get('local_x') or nan), float(tags.get('local_y') or nan)])
        except ValueError as error:
            raise MapError(f'node {node.get("id")} holds a bad number: {error}') from error


def _relation(element: Element) -> Relation:
    ways = [(member.get('role', ''), member.get('ref', '')) for member in element.findall('member')
            if member.get('type', 'way') == 'way']
    return Relation(element.get('id', ''), _tags(element), ways)


def _tags(element: Element) -> dict[str, str]:
    return {tag.get('k', ''): tag.get('v', '') for tag in element.findall('tag')}
