"""YAML as lists, dicts and strings.

Built from the parser's events, which is several times faster than PyYAML's own constructor, keeps an id such as `007`
or `no` as it was written, and lets nesting and aliases be counted as they come.
"""
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import yaml
from yaml import AliasEvent, MappingEndEvent, MappingStartEvent, ScalarEvent, SequenceEndEvent, SequenceStartEvent

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax import limits

_FALSE_SPACES = {'\t': 'tabs', '\xa0': 'no-break spaces'}
_CHARACTERS_PER_VALUE = 32  # so that aliases of one long text count for what they cost
_Parser = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)


class StandIn(NamedTuple):
    """The value of a list of lists that was taken out of the text."""

    value: Any
    column: int | None  # of its dashes, if it had any


def parse_yaml(text: str, stand_ins: Sequence[StandIn] = ()) -> Any:
    """`stand_ins` are for the text's aliases, one each and in order."""
    limits.VALUES.check(limits.count_values(text) + sum(map(text.count, ('- ', '-\n', '? '))))
    if re.search(r'%TAG[ \t]+!\S{0,99}[ \t]', text):  # the parser compares each with all before it
        raise MapError('it declares YAML tags, which a map may not')
    waiting = list(reversed(stand_ins))
    try:
        documents = [document for document in _documents(_Parser(text), waiting) if document != '']
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f'line {mark.line + 1}, column {mark.column + 1}: ' if mark else ''
        hint = ''.join(f' (use plain spaces, not {name})' for blank, name in _FALSE_SPACES.items() if blank in text)
        raise MapError(f'{place}not valid YAML: {error.problem}{hint}') from error
    except (yaml.YAMLError, ValueError) as error:
        raise MapError(f'not valid YAML: {str(error).splitlines()[0]}') from error
    if waiting:
        raise MapError('a list that was taken out stood in a comment or a string')
    if len(documents) != 1:
        raise MapError(f'it holds {len(documents)} YAML documents, not one')
    return documents[0]


class _Anchors:
    """Anchored values, each with the number of values that it holds once its own aliases are written out."""

    def __init__(self) -> None:
        self.values: dict[str, tuple[Any, int]] = {}
        self.aliased = 0

    def resolve(self, alias: Any, written: int) -> Any:
        place = f'line {alias.start_mark.line + 1}'
        if alias.anchor not in self.values:
            raise MapError(f'{place}: the alias *{alias.anchor} follows no complete anchor of that name')
        value, size = self.values[alias.anchor]
        self.aliased += size
        if self.aliased > limits.MAX_ALIASED_VALUES + limits.ALIASED_PER_WRITTEN_VALUE * written:
            raise MapError(f'{place}: its aliases stand for more than {limits.MAX_ALIASED_VALUES:,} values')
        return value


def _documents(parser: Any, waiting: list[StandIn]) -> list[Any]:
    anchors = _Anchors()
    items: list[Any] = []
    enclosing: list[tuple[list[Any], Any, int]] = []  # the outer items, the opening event, the values before it
    most_events = 2 * limits.VALUES.most  # a list starts and ends
    for written, event in enumerate(iter(parser.get_event, None)):
        if written > most_events:
            limits.VALUES.check(written)
        kind = type(event)
        if kind is ScalarEvent:
            items.append(event.value)
            if event.anchor:
                anchors.values[event.anchor] = event.value, 1 + len(event.value) // _CHARACTERS_PER_VALUE
        elif kind is SequenceStartEvent or kind is MappingStartEvent:
            if len(enclosing) == limits.MAX_DEPTH:
                raise limits.too_deep()
            enclosing.append((items, event, written + anchors.aliased))
            items = []
        elif kind is SequenceEndEvent or kind is MappingEndEvent:
            inner = items
            items, start, before = enclosing.pop()
            items.append(inner if kind is SequenceEndEvent else _mapping(inner, start.start_mark.line + 1))
            if start.anchor:
                anchors.values[start.anchor] = items[-1], written + anchors.aliased - before
        elif kind is AliasEvent:
            items.append(_fitted(waiting.pop(), enclosing) if waiting else anchors.resolve(event, written))
    return items


def _fitted(stand_in: StandIn, enclosing: list[tuple[list[Any], Any, int]]) -> Any:
    """Dashes are a key's value only in a block, and no further left than the key."""
    opening = enclosing[-1][1] if 0 < len(enclosing) <= limits.MAX_DEPTH - 2 else None
    if opening is None or not (stand_in.column is None
                               or (not opening.flow_style and stand_in.column >= opening.start_mark.column)):
        raise MapError('a list that was taken out could not have stood there')
    return stand_in.value


def _mapping(items: list[Any], line: int) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise MapError(f'line {line}: a key must be plain text')
        if key in mapping:
            raise MapError(f'line {line}: the entry that starts here has the key {key[:200]!r} twice')
        mapping[key] = value
    defaults = mapping.pop('<<', [])
    for merged in defaults if isinstance(defaults, list) else [defaults]:
        if not isinstance(merged, dict):
            raise MapError(f'line {line}: << must merge keys and values')
        for key, value in merged.items():
            mapping.setdefault(key, value)
    return mapping
