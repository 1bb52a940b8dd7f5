"""A table's rows, and their cells by what they mean."""
from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator

from lane_hmm_ros.logs.source import Source
from lane_hmm_ros.logs.table import numbers
from lane_hmm_ros.logs.table.columns import UBLOX_SCALES
from lane_hmm_ros.logs.table.header import Header, split

MAX_CELL_LINES = 20
_SAMPLE_ROWS = 100

Row = list[str]


class Table:
    def __init__(self, source: Source, header: Header) -> None:
        self.source, self.header = source, header
        self._columns = header.columns
        self._scales = {quantity: meaning.scale for quantity, meaning in header.meanings.items() if meaning.scale}
        located = (row for _, row, _ in self.rows(looking_ahead=True) if self.text(row, 'lat'))
        self.sample = list(itertools.islice(located, _SAMPLE_ROWS))
        angles = ''.join(self.text(row, 'lat') + self.text(row, 'lon') for row in self.sample)
        self._decimal_mark = ',' if angles.count(',') > angles.count('.') else '.'
        if self.has('itow'):
            self._scales = {quantity: scale for quantity, scale in UBLOX_SCALES.items()
                            if self._is_whole(quantity)} | self._scales

    def has(self, quantity: str) -> bool:
        return quantity in self._columns

    def title(self, quantity: str) -> str:
        return self.header.titles[self._columns[quantity]].strip()

    def names_unit(self, quantity: str) -> bool:
        return quantity in self._scales

    def text(self, row: Row, quantity: str) -> str:
        index = self._columns.get(quantity, len(row))
        return row[index].strip() if index < len(row) else ''

    def number(self, row: Row, quantity: str) -> float:
        """In SI units or degrees. NaN if the column or the cell is missing, or the cell is no number."""
        index = self._columns.get(quantity)
        if index is None or index >= len(row) or not row[index]:
            return math.nan
        value = numbers.number(row[index], self._decimal_mark)
        return self._scaled(value, quantity) if self._scales else value

    def degrees(self, row: Row, quantity: str) -> float:
        value = numbers.degrees(self.text(row, quantity))
        return self._scaled(value, quantity) if self._scales else value

    def rows(self, looking_ahead: bool = False) -> Iterator[tuple[int, Row, bool]]:
        """Each row below the header that has content, with its line's number and whether that line has its end."""
        separator, titles = self.header.separator, self.header.titles
        lines = itertools.dropwhile(lambda line: line[0] <= self.header.last_line, self.source.lines(looking_ahead))
        for number, line in self._with_quotes_closed(lines):
            row = split(line, separator)
            if line.strip(' \t\n",;|\x1a') and row != titles and not line.startswith(('#', '%', '```')):
                yield number, row, line.endswith('\n')

    def _is_whole(self, quantity: str) -> bool:
        return all(self.text(row, quantity).lstrip('-').isdigit() for row in self.sample)

    def _scaled(self, value: float, quantity: str) -> float:
        scale = self._scales.get(quantity)
        return value / (1 / scale) if scale else value  # 1700000000100 ms / 1000 is exact where × 0.001 is not

    def _with_quotes_closed(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Joins the lines of a quoted cell. A stray quote joins nothing; the csv module would swallow the rest."""
        ahead: deque[tuple[int, str]] = deque()
        while entry := ahead.popleft() if ahead else next(lines, None):
            number, line = entry
            if line.count('"') % 2:
                ahead.extend(itertools.islice(lines, MAX_CELL_LINES - len(ahead)))
                count = next((index for index, (_, later) in enumerate(ahead, 1) if later.count('"') % 2), 0)
                rest = [later for _, later in itertools.islice(ahead, count)]
                alone = sum(self._is_row(part.replace('"', '')) for part in (line, *rest))
                if rest and alone < 2 and self._is_row(line + ''.join(rest)):
                    line += ''.join(ahead.popleft()[1] for _ in rest)
            yield number, line

    def _is_row(self, text: str) -> bool:
        row = split(text, self.header.separator)
        return len(row) == len(self.header.titles) and math.isfinite(self.degrees(row, 'lat'))
