"""The elements of a Lanelet2 file that is being written."""
import re
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.formats.lanelet2.osm import Relation, Way
from lane_hmm_ros.maps.sections import Section

_ID = re.compile(r'-?[1-9][0-9]{0,18}')


class Lanelet(NamedTuple):
    relation: Relation
    section: Section
    reverse: bool  # the twin of a two-way lane's section
    bounds: list[list[str]]  # the left and the right nodes, in the direction of travel


class Elements:
    """Nodes, ways and relations share one set of ids. Those in `wanted` are reserved for the first that asks."""

    def __init__(self, wanted: Iterable[str | None]) -> None:
        self._free = {name for name in wanted if name and _ID.fullmatch(name) and abs(int(name)) < 2**63}
        reserved = frozenset(self._free)
        self._new_ids = (number for number in map(str, count(1)) if number not in reserved)
        self.nodes: dict[str, list[float]] = {}
        self.ways: dict[str, Way] = {}
        self.relations: list[Relation] = []

    def new_id(self, wanted: str | None = None) -> str:
        if wanted is None or wanted not in self._free:
            return next(self._new_ids)
        self._free.remove(wanted)
        return wanted

    def add_line(self, points: Floats, tags: dict[str, str], wanted: str | None = None) -> str:
        """A way with nodes of its own."""
        way_id, nodes = self.new_id(wanted), {self.new_id(): point for point in points.tolist()}
        self.nodes |= nodes
        self.ways[way_id] = Way(list(nodes), tags)
        return way_id

    def add_relation(self, tags: dict[str, str], wanted: str | None = None) -> Relation:
        self.relations.append(Relation(self.new_id(wanted), tags, [], []))
        return self.relations[-1]
