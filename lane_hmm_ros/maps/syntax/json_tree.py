"""JSON as lists, dicts, booleans and strings."""
import json
import re
from typing import Any

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import MAX_DEPTH, MESSAGES, VALUES, count_values, too_deep

_SEPARATORS = re.compile(r'[\s\x1e\ufeff]*')


def parse_json(text: str) -> list[Any]:
    """Every document in the text, which may hold one after another."""
    VALUES.check(count_values(text))
    decoder = json.JSONDecoder(parse_float=_without_point_zero, parse_int=str, parse_constant=str, strict=False)
    documents = []
    position = _skip_separators(text, 0)
    while position < len(text):
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise MapError(f'line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}') from error
        except RecursionError:
            raise too_deep() from None
        documents.append(document)
        MESSAGES.check(len(documents))
        position = _skip_separators(text, position)
    _check_depth(documents)
    return documents


def _without_point_zero(number: str) -> str:
    """Some tools write every number with a point, ids among them."""
    return number.removesuffix('.0')


def _skip_separators(text: str, position: int) -> int:
    separators = _SEPARATORS.match(text, position)
    return separators.end() if separators else position


def _check_depth(documents: list[Any]) -> None:
    level: list[Any] = [documents]
    for _ in range(MAX_DEPTH + 1):
        level = [child for parent in level for child in (parent.values() if isinstance(parent, dict) else parent)
                 if isinstance(child, (dict, list))]
    if level:
        raise too_deep()
