"""Markings as lane YAML and GeoJSON write them."""
from __future__ import annotations

import reprlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.syntax.fields import Fields, within
from lane_hmm_ros.sensors import LineType

_TYPES = {line.value: line for line in LineType}
_DECIMALS = 4  # of a metre


def read_markings(sides: Fields) -> Markings:
    """Each side is a line type, a mapping of `type` and `may_cross`, or a list of such mappings with `from`."""
    sides.allow_only(Markings._fields)
    return Markings(*(_stretches(sides[side], side) if side in sides else () for side in Markings._fields))


def _stretches(value: Any, side: str) -> tuple[Marking, ...]:
    with within(side):
        stretches = tuple(map(_stretch, value if isinstance(value, list) else [value]))
        if any(one.start >= other.start for one, other in pairwise(stretches)):
            raise MapError('each stretch needs a from, in metres, beyond that of the one before')
        return stretches


def _stretch(value: Any) -> Marking:
    fields = Fields({'type': value} if isinstance(value, str) else value, 'a marking')
    fields.allow_only(('type', 'may_cross', 'from'))
    name, start = fields.text('type', ''), fields.number('from', 0.0)
    if name and name not in _TYPES:
        raise MapError(f'the type {reprlib.repr(name)} is none of {", ".join(_TYPES)}')
    if start < 0:
        raise MapError(f'from must not be negative, as {start:g} is')
    marking = Marking.of(_TYPES.get(name), start)
    if 'may_cross' not in fields.values:
        return marking
    return marking._replace(may_cross=fields.flag('may_cross') if 'may_cross' in fields else None)


def marking_fields(markings: Markings) -> dict[str, object]:
    """What `read_markings` reads, in the shortest form that says it all."""
    return {side: _side_fields(stretches) for side, stretches in markings._asdict().items() if stretches}


def _side_fields(stretches: Sequence[Marking]) -> object:
    entries: list[dict[str, object]] = []
    for stretch in stretches:
        is_placed = len(stretches) > 1 or stretch.start
        entries.append({'from': round(float(stretch.start), _DECIMALS)} if is_placed else {})
        if stretch.type:
            entries[-1]['type'] = stretch.type.value
        if stretch.may_cross != Marking.of(stretch.type).may_cross:
            entries[-1]['may_cross'] = stretch.may_cross
    first = entries[0]
    return entries if 'from' in first else first['type'] if list(first) == ['type'] else first
