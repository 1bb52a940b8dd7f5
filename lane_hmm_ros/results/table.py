"""Estimates as CSV."""
import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO, get_type_hints

from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.rows import Records, Row, columns_from
from lane_hmm_ros.support.output_file import writing

_FORMULA = re.compile(r'(?!-\d+(\.\d+)?\Z)(\s*[-+=@]|[\t\n])')
_NEEDS_QUOTES = re.compile('[",\n]')
_REMEMBERED = 1024  # cells of each kind; a drive repeats its lanes from row to row


def write_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> None:
    with writing(path) as file:
        print_table(estimates, lane_map, file)


def print_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, file: TextIO) -> None:
    """Prints nothing, not even the header, if the log fails before its first row.

    The cells are joined here because the csv module, which tests each character, would double the cost.
    """
    header = ','.join(Row._fields) + '\n'
    formats = [_FORMATS.get(kind, _repeating) for kind in get_type_hints(Row).values()]
    for columns in columns_from(estimates, lane_map):
        cells = [as_cells(column) for as_cells, column in zip(formats, columns, strict=True)]
        file.write(header + '\n'.join(map(','.join, zip(*cells, strict=True))) + '\n')
        header = ''


def cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Negative numbers do not."""
    if isinstance(value, str):
        text = value.replace('\r', '\n')  # the csv module leaves a lone CR unquoted, and it would start a row
        return f"'{text}" if _FORMULA.match(text) else text
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, dict | tuple):
        return _json(value)
    return value


_json = json.JSONEncoder(ensure_ascii=False, separators=(',', ':')).encode


@lru_cache(_REMEMBERED)
def _quoted(value: object) -> str:
    text = '' if value is None else str(cell(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


@lru_cache(_REMEMBERED)
def _mapping_template(keys: tuple[str, ...]) -> str:
    """The cell of a JSON object, with a place for each number."""
    members = ','.join(_json(key).replace('"', '""').replace('%', '%%') + ':%r' for key in keys)
    return f'"{{{members}}}"' if keys else '{}'


def _repeating(column: Sequence[object]) -> Iterable[str]:
    return map(_quoted, column)


def _numbers(column: Sequence[float | None]) -> Iterable[str]:
    return ['' if number is None else f'{number!r}' for number in column]


def _mappings(column: Sequence[dict[str, float]]) -> Iterable[str]:
    return [_mapping_template(tuple(mapping)) % tuple(mapping.values()) for mapping in column]


def _records(column: Sequence[Records]) -> Iterable[str]:
    return ['"' + _json(records).replace('"', '""') + '"' if records else '' for records in column]


_FORMATS: dict[object, Callable[[Sequence[Any]], Iterable[str]]] = {
    float: _numbers, float | None: _numbers, dict[str, float]: _mappings, Records: _records}
