"""Finding a table's row of titles, below whatever was written above it."""
from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from lane_hmm_ros.logs.source import MAX_LINE, Source
from lane_hmm_ros.logs.table.columns import UNITS, Meaning, meaning_of, plain
from lane_hmm_ros.logs.table.numbers import degrees

MAX_TITLE_LINES = 1000
SEPARATORS = ('\t', ';', ',', '|', ' ')
TIME_QUANTITIES = ('date', 'time', 'sec', 'time_of_week', 'itow')


@dataclass(frozen=True)
class Header:
    last_line: int
    separator: str
    titles: list[str]
    columns: dict[str, int]  # by quantity
    meanings: dict[str, Meaning]

    @property
    def missing(self) -> list[str]:
        has_time = any(quantity in self.columns for quantity in TIME_QUANTITIES)
        return ([] if has_time else ['time']) + [name for name in ('lat', 'lon') if name not in self.columns]

    def fits(self, line: str) -> bool:
        cells = split(line, self.separator)
        return len(cells) > self.columns['lat'] and math.isfinite(degrees(cells[self.columns['lat']]))


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == ' ' else line.rstrip('\n').split(separator)
    try:
        return next(csv.reader([line.replace('\0', '').strip(' \n')], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def find(source: Source) -> Header | None:
    """The last row of titles above the first row of data: a remark above it may name the columns too."""
    lines = _first_lines(source)
    found = None
    for header in _candidates(lines):
        if found and any(map(found.fits, lines[found.last_line:header.last_line - 1])):
            break
        if not header.missing and not (found and found.last_line == header.last_line):
            found = header
    return found


def what_is_missing(source: Source) -> str | None:
    """For a table that has some of the columns that a log needs."""
    tables = (header for header in _candidates(_first_lines(source)) if header.separator != ' ')  # not any prose
    best = min(tables, key=lambda header: len(header.missing), default=None)
    if best is None or len(best.missing) == 3:
        return None
    titles = ', '.join(title.strip() for title in best.titles)
    return f'line {best.last_line}: no column is named {" or ".join(best.missing)}; the titles are {titles!r:.300}'


def _first_lines(source: Source) -> list[str]:
    return source.head_text.split('\n', MAX_TITLE_LINES)[:MAX_TITLE_LINES]


def _candidates(lines: list[str]) -> Iterator[Header]:
    for number, (line, below) in enumerate(zip(lines, [*lines[1:], ''], strict=True), 1):
        if len(line) <= MAX_LINE and re.search('(?i)lat|lon|lng|time', line):
            for separator in SEPARATORS:
                titles = split(line.lstrip('#% ') if separator == ' ' else line, separator)
                if len(titles) > 1:
                    yield _header(number, separator, titles, split(below[:MAX_LINE], separator))


def _header(number: int, separator: str, titles: list[str], below: list[str]) -> Header:
    labels = titles
    if len(below) == len(titles) and _is_row_of_units(below):
        number += 1
        labels = [f'{title} ({unit.strip(" ()[]")})' if plain(unit) else title
                  for title, unit in zip(titles, below, strict=True)]
    known = sorted((meaning.rank, index, meaning) for index, meaning in enumerate(map(meaning_of, labels)) if meaning)
    best = {meaning.quantity: (index, meaning) for _, index, meaning in reversed(known)}
    return Header(number, separator, titles, {quantity: index for quantity, (index, _) in best.items()},
                  {quantity: meaning for quantity, (_, meaning) in best.items()})


def _is_row_of_units(cells: list[str]) -> bool:
    has_numbers = any(re.match(r'\s*[-+]?\d', cell) for cell in cells)
    return not has_numbers and any(plain(cell) in UNITS or cell.strip() == '°' for cell in cells)
