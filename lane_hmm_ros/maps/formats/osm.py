"""The nodes, ways and relations of an OSM file, as far as Lanelet2 uses them."""
from __future__ import annotations

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.syntax.xml_tree import scan_xml

LAT, LON, ELE, LOCAL_X, LOCAL_Y = range(5)  # the columns of a node's row

_NUMERIC_TAGS = {'ele': ELE, 'local_x': LOCAL_X, 'local_y': LOCAL_Y}


@dataclass
class Relation:
    id: str
    tags: dict[str, str] = field(default_factory=dict)
    members: list[tuple[str, str]] = field(default_factory=list)  # of the ways: role and id


class OsmFile:
    """Ids stay text, as a float cannot hold 64 bits. A value that a node lacks is NaN."""

    def __init__(self, text: str) -> None:
        self.node_rows: dict[str, int] = {}
        self.mgrs_squares: dict[int, str] = {}  # by row
        self.ways: dict[str, list[str]] = {}
        self.relations: list[Relation] = []
        self._values = array('d')
        self._in_node = False
        self._way: list[str] | None = None
        self._relation: Relation | None = None
        scan_xml(text, self._start)
        self.nodes: Floats = np.array(self._values).reshape(-1, 5)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        try:
            if element == 'tag':
                self._tag(attributes['k'], attributes.get('v', ''))
            elif element == 'nd' and self._way is not None:
                self._way.append(attributes['ref'])
            elif element in ('node', 'way', 'relation'):
                self._open(element, attributes)
            elif element == 'member' and self._relation and attributes.get('type', 'way') == 'way':
                self._relation.members.append((attributes.get('role', ''), attributes['ref']))
        except KeyError as error:
            raise MapError(f'<{element}> lacks the attribute {error}') from error
        except ValueError as error:
            raise MapError(f'<{element}> holds a bad number: {error}') from error

    def _open(self, element: str, attributes: dict[str, str]) -> None:
        self._in_node, self._way, self._relation = False, None, None
        if attributes.get('action') == 'delete':
            return
        if element == 'node':
            self._in_node = True
            self.node_rows[attributes['id']] = len(self._values) // 5
            self._values.extend((float(attributes.get('lat') or math.nan), float(attributes.get('lon') or math.nan),
                                 math.nan, math.nan, math.nan))
        elif element == 'way':
            self._way = self.ways[attributes['id']] = []
        else:
            self._relation = Relation(attributes['id'])
            self.relations.append(self._relation)

    def _tag(self, key: str, value: str) -> None:
        if self._relation:
            self._relation.tags[key] = value
        elif self._in_node and key in _NUMERIC_TAGS:
            self._values[_NUMERIC_TAGS[key] - 5] = float(value or math.nan)
        elif self._in_node and key == 'mgrs_code':
            self.mgrs_squares[len(self._values) // 5 - 1] = value[:5]
