"""The kind of solution that a row reports, in codes or in words."""
from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs.quantities import GGA_QUALITIES, RTKLIB_QUALITIES
from lane_hmm_ros.logs.table.table import Row, Table
from lane_hmm_ros.logs.table.units import plain

_Codes = dict[Any, Quality]  # by number or by word

# What the cells of each kind of column mean. The first column that tells decides, unless a flag denies the fix.
_DENIALS: _Codes = dict.fromkeys((0, 'false', 'no', 'none', 'v', 'void'), Quality.NO_FIX)
_CODES: dict[str, _Codes] = {
    'quality': GGA_QUALITIES,
    'rtklib_quality': RTKLIB_QUALITIES,
    'fix_type': _DENIALS,
    'carrier': {0: Quality.STANDALONE, 1: Quality.RTK_FLOAT, 2: Quality.RTK_FIXED},
    'ros_status': {-1: Quality.NO_FIX, 0: Quality.STANDALONE, 1: Quality.DIFFERENTIAL, 2: Quality.RTK_FIXED},
    'status': {-1: Quality.NO_FIX, 'v': Quality.NO_FIX, 'void': Quality.NO_FIX},
    'valid': _DENIALS,
    'invalid': {1: Quality.NO_FIX, 'true': Quality.NO_FIX},
}
_FLAGS = ('valid', 'invalid')
_WORDS = {Quality.NO_FIX: 'nofix notfix invalid notvalid timeonly estimated manual', Quality.RTK_FLOAT: 'float',
          Quality.RTK_FIXED: 'fixed rtkfix', Quality.DIFFERENTIAL: 'differential dgps dgnss sbas',
          Quality.STANDALONE: 'standalone single autonomous sps'}


def quality_reader(table: Table) -> Callable[[Row], Quality] | None:
    roles = list(filter(table.has, _CODES))
    indexes = [table.columns[role] for role in roles]
    codes = _CODES | {'fix_type': {**_DENIALS, **table.header.dialect.fix_types}}

    @functools.lru_cache(maxsize=64)
    def quality(*cells: str) -> Quality:
        said = [_quality_in(cell.strip(), codes[role]) for role, cell in zip(roles, cells, strict=True)]
        is_denied = any(role in _FLAGS and kind is Quality.NO_FIX for role, kind in zip(roles, said, strict=True))
        return Quality.NO_FIX if is_denied else next(filter(None, said), Quality.UNKNOWN)

    return (lambda row: quality(*[row[index] for index in indexes])) if roles else None


def _quality_in(cell: str, codes: _Codes) -> Quality | None:
    try:
        return codes.get(int(cell.removesuffix('.0')))
    except ValueError:
        said = plain(cell)
        return codes.get(said) or next(
            (quality for quality, words in _WORDS.items() if any(word in said for word in words.split())), None)
