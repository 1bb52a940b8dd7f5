"""A short cut past the YAML parser for plain lists of points, which are most of a map.

Each list is replaced by an alias. YAML allows one wherever it allows a list, and one that is never met shows that the
list stood in a comment or a string.
"""
import re
from itertools import accumulate, groupby
from typing import Any

import numpy as np

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.formats.common.outline import CheckedLine
from lane_hmm_ros.maps.lane import MAX_COORDINATE
from lane_hmm_ros.maps.syntax.limits import LANES, POINTS
from lane_hmm_ros.maps.syntax.yaml_tree import StandIn, parse_yaml

_NUMBER = r'-?\d[-+.\deE]*'
_POINT = rf'\[{_NUMBER}, ?{_NUMBER}(?:, ?{_NUMBER})?\]'
_MORE = '{1,100000}'  # the pattern's memory grows with each; longer lists are left to the parser
_BATCH = 2**20  # characters; as strings, their numbers take eight times the room
# On one line, or a point to a line as PyYAML writes them
_LIST = re.compile(rf':( \[{_POINT}(?:, ?{_POINT}){_MORE}\]|(\r?\n *- ){_POINT}(?:\2{_POINT}){_MORE})', re.ASCII)


def parse_with_points(text: str) -> Any:
    """As `parse_yaml`, but with a CheckedLine for each such list. A MapError means only that the short cut fails."""
    pieces = _LIST.split(text, maxsplit=2 * LANES.most)
    if '*' in text or len(pieces) == 1:
        raise MapError('it has aliases of its own, or no plain lists')
    between, lists, dashes = pieces[::3], pieces[1::3], pieces[2::3]
    POINTS.check(sum(points.count('[') - (not dash) for points, dash in zip(lists, dashes, strict=True)))
    bare = (points.replace(dash, ',')[1:] if dash else points[2:-1] for points, dash in zip(lists, dashes, strict=True))
    lines = [line for _, batch in groupby(zip(accumulate(map(len, lists)), bare, strict=True), _batch_number)
             for line in _lines([points for _, points in batch])]
    return parse_yaml(': *points '.join(between), [StandIn(line, dash.count(' ') - 1 if dash else None)
                                                   for line, dash in zip(lines, dashes, strict=True)])


def _batch_number(entry: tuple[int, str]) -> int:
    return entry[0] // _BATCH


def _lines(lists: list[str]) -> list[CheckedLine]:
    ends = np.cumsum([points.count('[') for points in lists]).tolist()
    try:
        numbers = np.array(','.join(lists).replace('[', '').replace(']', '').split(','), float)
    except ValueError as error:
        raise MapError('a number is malformed') from error
    if len(numbers) not in (2 * ends[-1], 3 * ends[-1]) or not np.abs(numbers).max() < MAX_COORDINATE:
        raise MapError('only some points have a height, or one is not on Earth')
    rows = numbers.reshape(ends[-1], -1)
    return [CheckedLine(rows[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
