"""Tables with one reading to a row, which names its signal: as OBD apps and CAN decoders write them."""
from __future__ import annotations

import math
from collections.abc import Callable

from lane_hmm_ros.logs.options import NONE
from lane_hmm_ros.logs.table.columns import Vocabulary, chosen_meaning, meaning_of, split_remark
from lane_hmm_ros.logs.table.table import Row, Table
from lane_hmm_ros.logs.table.units import plain

_MOST_NAMES = 200


def signal_readers(table: Table, vocabulary: Vocabulary) -> dict[str, Callable[[Row], float | None]]:
    """By role. The user chooses the signals: apps translate their names, and log several speeds."""
    chosen = {role: name for given, name in table.source.options.columns
              if (role := vocabulary.role_named(given)) and role in vocabulary.needs[0] and name != NONE}
    units: dict[str, str] = {}  # by name
    wanted = {plain(spelling) for name in chosen.values() for spelling in (name, split_remark(name)[0])}
    for _, row in table.rows(looking_ahead=True):
        if len(units) < _MOST_NAMES or plain(table.text(row, 'signal')) in wanted:
            units.setdefault(table.text(row, 'signal'), table.text(row, 'unit'))
    readers = {role: _reader(table, vocabulary, role, choice, units) for role, choice in chosen.items()}
    if readers:
        return readers
    likely = {meaning.role: name for name in reversed(units) if (meaning := meaning_of(name, vocabulary))}
    flags = ([f"--column '{role}={likely[role]}'" for role in vocabulary.needs[0] if role in likely]
             or [f'--column {vocabulary.needs[0][0]}=NAME'])
    raise table.source.error(f'it has one reading to a row, named under {table.title("signal")!r}: '
                             f'{", ".join(units)!r:.300}; say which to read, as in {" ".join(flags)}')


def _reader(table: Table, vocabulary: Vocabulary, role: str, choice: str,
            units: dict[str, str]) -> Callable[[Row], float | None]:
    name = next((name for spelling in (choice, split_remark(choice)[0]) for name in units
                 if plain(name) == plain(spelling)), None)
    if name is None:
        raise table.source.error(f'no {table.title("signal")} is {choice!r}; it has {", ".join(units)!r:.300}')
    has_own_unit = plain(choice) == plain(name) and plain(units[name])
    meaning = chosen_meaning(f'{name} ({units[name]})' if has_own_unit else choice, role, vocabulary)
    if meaning.has_strange_unit:
        raise table.source.error(f"the unit of {name!r} is unknown; add one as in --column '{role}={name} (UNIT)'")
    value, scale = table.reader('value'), meaning.scale or 1.0

    def read(row: Row) -> float | None:
        return number * scale if table.text(row, 'signal') == name and not math.isnan(number := value(row)) else None

    return read
