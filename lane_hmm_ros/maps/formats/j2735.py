"""SAE J2735 junctions, from any number of messages and files, as one map."""
from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Sequence

from lane_hmm_ros.maps.formats.j2735_junction import Connection, Junction
from lane_hmm_ros.maps.formats.outline import projected, usable_part
from lane_hmm_ros.maps.parts import MapPart, distinct_labels
from lane_hmm_ros.maps.source import Source

logger = logging.getLogger(__name__)

_SAME_JUNCTION = 100.0  # m between reference points; ids are unique only within a region


def join_junctions(messages: Sequence[Junction], source: Source) -> MapPart:
    """Lane ids are the message's for one junction, and `junction:lane` for several, as each numbers its own."""
    junctions = _latest(messages)
    labels = distinct_labels([junction.id for junction in junctions])
    prefixes = [f'{label}:' for label in labels] if len(junctions) > 1 else ['']
    lane_ids = {prefix + lane_id for prefix, junction in zip(prefixes, junctions, strict=True)
                for lane_id in junction.outlines}

    outlines = []
    for prefix, junction in zip(prefixes, junctions, strict=True):
        for lane_id, outline in junction.outlines.items():
            targets = dict.fromkeys(_target(to, junction, prefix) for to in junction.connections[lane_id])
            # A target may be a crosswalk, or lie in a junction that was not loaded.
            successors = [target for target in targets if target in lane_ids]
            outlines.append(outline._replace(id=prefix + lane_id, successors=successors or None))
    if not outlines:
        raise source.no_lanes('the J2735 messages hold no vehicle lane whose directionalUse is ingress or egress')
    return usable_part(projected(outlines, junctions[0].plane), junctions[0].plane, source)


def _target(connection: Connection, junction: Junction, prefix: str) -> str:
    remote = connection.junction_id not in (None, junction.id)
    return f'{connection.junction_id}:{connection.lane_id}' if remote else prefix + connection.lane_id


def _latest(messages: Sequence[Junction]) -> list[Junction]:
    """Each junction once. Messages of one revision are fragments of it; another revision replaces them."""
    by_id: dict[str, list[Junction]] = defaultdict(list)
    for message in messages:
        namesakes = by_id[message.id]
        known = next((junction for junction in namesakes if _coincide(junction, message)), None)
        if known is None:
            namesakes.append(message)
        elif known.revision == message.revision:
            known.outlines |= message.outlines
            known.connections |= message.connections
        else:
            logger.warning('junction %s: revision %s, read later, replaces revision %s',
                           message.id, message.revision, known.revision)
            namesakes[:] = [message if junction is known else junction for junction in namesakes]
    return [junction for namesakes in by_id.values() for junction in namesakes]


def _coincide(one: Junction, other: Junction) -> bool:
    return math.hypot(*one.plane.to_map(other.plane.lat, other.plane.lon)) < _SAME_JUNCTION
