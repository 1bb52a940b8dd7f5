"""Estimates as CSV."""
import json
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from operator import add
from pathlib import Path
from typing import TextIO

import numpy as np

from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.results.rows import CandidateColumn, Column, Row, blocks_from
from lane_hmm_ros.support.output_file import writing

_FORMULA = re.compile(r'(?!-\d+(\.\d+)?\Z)(\s*[-+=@]|[\t\n])')
_NEEDS_QUOTES = re.compile('[",\n]')
_REMEMBERED = 1024  # cells; a drive repeats its lanes from row to row

# The text of a number, three digits at a time: -12.34 is '-12' + '.34' + '', and 0.5002 is '0' + '.500' + '2'.
_DIGITS = [f'{number:03}' for number in range(1000)]
_WHOLES = np.array([[f'{sign}{number}' for number in range(1000)] for sign in ('', '-')], object)
_THOUSANDTHS = np.array([['.' + (digits.rstrip('0') or '0') for digits in _DIGITS],  # if they end the number
                         ['.' + digits for digits in _DIGITS]], object)
_MILLIONTHS = np.array([digits.rstrip('0') for digits in _DIGITS], object)

_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(',', ':')).encode


def write_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> None:
    with writing(path) as file:
        print_table(estimates, lane_map, file)


def print_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, file: TextIO) -> None:
    """Prints nothing, not even the header, if the log fails before its first row.

    The cells are joined here because the csv module, which tests each character, would double the cost.
    """
    header = ','.join(Row._fields) + '\n'
    for columns in blocks_from(estimates, lane_map):
        cells = map(_cells, Row._fields, columns)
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


def _cells(name: str, column: Column) -> Iterable[str]:
    if isinstance(column, np.ndarray):
        return _numbers(column)
    if isinstance(column, CandidateColumn):
        return _candidates(column)
    if name in ('stops', 'signals'):
        return [_quoted(_json(records)) if records else '' for records in column]
    first: object = column[0]
    if column.count(first) == len(column):  # as in half of the columns
        return [_text(first)] * len(column)
    return map(_text, column)


def _numbers(values: Floats) -> list[str]:
    """The `repr` of each, or nothing if it is not finite. Most are looked up, at half the cost."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return [''] * len(values)
    sizes = np.abs(values)
    is_short = (sizes == 0) | ((sizes >= 1e-4) & (sizes < 1000))  # a smaller one has an exponent
    scaled = np.rint(np.where(is_short, sizes, 0) * 1e6).astype(int)
    is_short &= scaled / 1e6 == sizes
    wholes, fractions = np.divmod(scaled, 10**6)
    thousandths, millionths = np.divmod(fractions, 1000)
    cells = (_WHOLES[np.signbit(values).astype(int), wholes] + _THOUSANDTHS[np.sign(millionths), thousandths]
             + _MILLIONTHS[millionths])
    cells[~is_short] = list(map(repr, values[~is_short].tolist()))
    cells[~is_known] = ''
    return list(cells.tolist())


def _candidates(column: CandidateColumn) -> list[str]:
    """Each row's as a JSON object, in quotes."""
    members = map(add, map(_key, column.lane_ids), _numbers(column.probabilities))
    return ['"{' + ','.join(islice(members, count)) + '}"' if count else '{}' for count in column.counts]


@lru_cache(_REMEMBERED)
def _key(lane_id: str) -> str:
    return _json(lane_id).replace('"', '""') + ':'


@lru_cache(_REMEMBERED)
def _text(value: object) -> str:
    return '' if value is None else _quoted(str(cell(value)))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
