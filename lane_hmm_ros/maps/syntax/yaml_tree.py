"""YAML as lists, dicts and strings.

Built from the parser's events, which is several times faster than PyYAML's own constructor, keeps an id such as `007`
or `no` as it was written, and lets nesting and aliases be counted as they come.
"""
from __future__ import annotations

from typing import Any

import yaml
from yaml import AliasEvent, MappingEndEvent, MappingStartEvent, ScalarEvent, SequenceEndEvent, SequenceStartEvent

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import ALIASED_PER_WRITTEN_VALUE, MAX_ALIASED_VALUES, MAX_DEPTH, too_deep

_FALSE_SPACES = {'\t': 'tabs', '\xa0': 'no-break spaces'}
_Parser = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)


def parse_yaml(text: str) -> Any:
    try:
        documents = [document for document in _documents(_Parser(text)) if document != '']
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f'line {mark.line + 1}, column {mark.column + 1}: ' if mark else ''
        hint = ''.join(f' (use plain spaces, not {name})' for blank, name in _FALSE_SPACES.items() if blank in text)
        raise MapError(f'{place}not valid YAML: {error.problem}{hint}') from error
    except (yaml.YAMLError, ValueError) as error:
        raise MapError(f'not valid YAML: {str(error).splitlines()[0]}') from error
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
        if self.aliased > MAX_ALIASED_VALUES + ALIASED_PER_WRITTEN_VALUE * written:
            raise MapError(f'{place}: its aliases stand for more than {MAX_ALIASED_VALUES:,} values')
        return value


def _documents(parser: Any) -> list[Any]:
    anchors = _Anchors()
    items: list[Any] = []
    enclosing: list[tuple[list[Any], Any, int]] = []  # the outer items, the opening event, the values before it
    for written, event in enumerate(iter(parser.get_event, None)):
        kind = type(event)
        if kind is ScalarEvent:
            items.append(event.value)
            if event.anchor:
                anchors.values[event.anchor] = event.value, 1
        elif kind is SequenceStartEvent or kind is MappingStartEvent:
            if len(enclosing) == MAX_DEPTH:
                raise too_deep()
            enclosing.append((items, event, written + anchors.aliased))
            items = []
        elif kind is SequenceEndEvent or kind is MappingEndEvent:
            inner = items
            items, start, before = enclosing.pop()
            items.append(inner if kind is SequenceEndEvent else _mapping(inner, start.start_mark.line + 1))
            if start.anchor:
                anchors.values[start.anchor] = items[-1], written + anchors.aliased - before
        elif kind is AliasEvent:
            items.append(anchors.resolve(event, written))
    return items


def _mapping(items: list[Any], line: int) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise MapError(f'line {line}: a key must be plain text')
        if key in mapping:
            raise MapError(f'line {line}: the entry that starts here has the key {key!r} twice')
        mapping[key] = value
    defaults = mapping.pop('<<', [])
    for merged in defaults if isinstance(defaults, list) else [defaults]:
        if not isinstance(merged, dict):
            raise MapError(f'line {line}: << must merge keys and values')
        for key, value in merged.items():
            mapping.setdefault(key, value)
    return mapping
