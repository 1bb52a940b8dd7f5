"""Typed values out of parsed files, and errors that say where."""
from __future__ import annotations

import difflib
import math
import re
import reprlib
from collections.abc import Collection
from typing import Any

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import MAX_TEXT, LimitError

_ABSENT = (None, '', '~', 'null')
_FLAGS = {'true': True, 'yes': True, 'on': True, '1': True, 'false': False, 'no': False, 'off': False, '0': False}
_NO_TEXT = re.compile('[\0\ud800-\udfff]')
_MAX_NUMBER = 1e12  # leaves room to square and cube


class within:  # noqa: N801
    """Put `place` in front of the errors that the block raises. A class, which is quicker than a generator."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, MapError):
            kind = type(error) if isinstance(error, LimitError) else MapError
            raise kind(f'{self._place}: {str(error)[:MAX_TEXT]}') from error
        if isinstance(error, OSError):
            raise MapError(f'{self._place}: cannot read it: {error.strerror or error}') from error


def as_number(value: Any, name: str) -> float:
    try:
        number = float(value) if isinstance(value, (str, int, float)) and not isinstance(value, bool) else math.nan
    except ValueError:
        number = math.nan
    if not abs(number) < _MAX_NUMBER:
        hint = f'; the limit is {_MAX_NUMBER:g}' if math.isfinite(number) else ''
        raise MapError(f'{name} must be a finite number, not {reprlib.repr(value)}{hint}')
    return number


def as_text(value: Any, name: str) -> str:
    if not isinstance(value, str) or _NO_TEXT.search(value):
        raise MapError(f'{name} must be text, not {reprlib.repr(value)}')
    if len(value) > MAX_TEXT:
        raise MapError(f'{name} is longer than the limit of {MAX_TEXT:,} characters')
    return value


def as_flag(value: Any) -> bool | None:
    return _FLAGS.get(str(value).strip().lower()) if isinstance(value, (str, bool)) else None


def as_list(value: Any) -> list[Any]:
    """A list as it is, and any other value as a list of one."""
    return value if isinstance(value, list) else [value]


class Fields:
    """Keys and values. A getter without a default insists on its key."""

    def __init__(self, values: Any, name: str = 'it') -> None:
        if not isinstance(values, dict):
            raise MapError(f'{name} must hold keys and values, not {reprlib.repr(values)}')
        self.values: dict[str, Any] = values

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) not in _ABSENT

    def __getitem__(self, key: str) -> Any:
        if self.values.get(key) in (None, ''):
            raise MapError(f'{key} is missing')
        return self.values[key]

    def number(self, key: str, default: float | None = None) -> float:
        return default if default is not None and key not in self else as_number(self[key], key)

    def text(self, key: str, default: str | None = None) -> str:
        return default if default is not None and key not in self else as_text(self[key], key)

    def flag(self, key: str) -> bool:
        flag = as_flag(self[key]) if key in self else False
        if flag is None:
            raise MapError(f'{key} must be true or false, not {reprlib.repr(self[key])}')
        return flag

    def items(self, key: str) -> list[Any]:
        value = self[key]
        if not isinstance(value, list):
            raise MapError(f'{key} must be a list, not {reprlib.repr(value)}')
        return value

    def section(self, key: str) -> Fields:
        return Fields(self[key], key)

    def allow_only(self, keys: Collection[str]) -> None:
        """Keys that start with `x-` are the user's own."""
        for key in self.values:
            if key not in keys and not key.startswith('x-'):
                close = difflib.get_close_matches(key[:40].lower(), keys, 1)
                hint = f'did you mean {close[0]}?' if close else f'the keys are {", ".join(keys)}'
                raise MapError(f'the key {reprlib.repr(key)} is unknown; {hint}')
