"""A table's rows, and their cells by what they mean."""
import functools
import itertools
import math
import re
from collections import deque
from collections.abc import Callable, Iterator

from lane_hmm_ros.logs.options import NONE
from lane_hmm_ros.logs.source import LogSource
from lane_hmm_ros.logs.table.columns import Meaning
from lane_hmm_ros.logs.table.header import Header, split, titled
from lane_hmm_ros.logs.table.units import degrees, number, plain, with_unit

MAX_CELL_LINES = 20
_SAMPLE_ROWS = 100
_WHOLE_ANGLE = 10  # characters; a coordinate cut to this length is still good to a metre

Row = list[str]
NumberReader = Callable[[Row], float]

# What the title of an unused column may look like if it holds this role.
_LOOKS = {
    'speed': 'speed|spd|veloc|geschw|km/?h|kph|mph',
    'course': 'course|heading|hdg|bearing|direction|azimuth|track|^dir$|^yaw',
    'vel_e': r'(?:vel|speed|^v).*(?:east|[\W_]e\b)|^v(?:el)?(?:ocity)?[\W_]?x',
    'h_acc': 'accura|precision|uncert|sigma|std|covar|genau|^epe$',
    'yaw_rate': '(?:yaw|heading|turn).*(?:rate|vel)|gyr|angular|omega|rate.*z',
    'left': 'left|links',
    'right': 'right|rechts',
    'left_type': 'left|links',
    'right_type': 'right|rechts',
}
_NOT_OURS = re.compile(r'vert|dilution|engine|wind|average|limit|magnetic|time|name|id$|confidence|quality'
                       r'|(?:bearing|heading|course|speed|alt).*acc|(?:gyr|angular).*[xy]\b', re.IGNORECASE)


@functools.lru_cache(maxsize=64)
def is_blank(cell: str) -> bool:
    return plain(cell) in ('', 'nan', 'na', 'null', 'none')


class Table:
    """The rows below a header. Raises LogError for a title with an unknown unit."""

    def __init__(self, source: LogSource, header: Header) -> None:
        self.source, self.header = source, header
        self.columns: dict[str, int] = {}  # by role
        self.meanings: dict[str, Meaning] = {}
        for index, meaning in reversed(header.meanings):
            self.use(index, meaning)
        self._check_titles()
        self._content = [self.columns[role] for role in header.vocabulary.needs[0] if self.has(role)]
        self.sample = (list(itertools.islice(self.filled_rows(), _SAMPLE_ROWS))
                       or [row for _, row in itertools.islice(self.rows(looking_ahead=True), _SAMPLE_ROWS)])
        self._decimal_mark = self._find_decimal_mark()
        for role, scale in header.dialect.scales.items():
            cells = self.cells(role)
            if cells and not self.meanings[role].scale and all(cell.lstrip('-').isdigit() for cell in cells):
                self.set_scale(role, scale)

    def use(self, index: int, meaning: Meaning) -> None:
        self.columns[meaning.role], self.meanings[meaning.role] = index, meaning

    def set_scale(self, role: str, scale: float) -> None:
        self.meanings[role] = self.meanings[role]._replace(scale=scale)

    def has(self, role: str) -> bool:
        return role in self.columns

    def title(self, role: str) -> str:
        return self.header.titles[self.columns[role]].strip()

    def text(self, row: Row, role: str) -> str:
        return row[self.columns[role]].strip(' \t\0\xa0') if role in self.columns else ''

    def cells(self, role: str) -> list[str]:
        """What the first rows hold in this column."""
        return [cell for row in self.sample if not is_blank(cell := self.text(row, role))]

    def reader(self, role: str) -> NumberReader:
        """A function from a row to this role's value, in SI units or degrees. NaN if it is missing or no number."""
        if not self.has(role):
            return lambda _: math.nan
        index, mark, units = self.columns[role], self._decimal_mark, self.header.vocabulary.roles[role][0]
        divisor = 1 / (self.meanings[role].scale or 1.0)  # 1700000000100 ms / 1000 is exact where × 0.001 is not

        def any_spelling(row: Row) -> float:
            if not (cell := row[index]):
                return math.nan
            value = degrees(cell) if role in ('lat', 'lon') else number(cell, mark)
            return with_unit(cell, units, mark) if math.isnan(value) else value / divisor

        def quick(row: Row) -> float:
            try:
                return float(row[index]) / divisor
            except ValueError:
                return any_spelling(row)

        return quick if mark == '.' else any_spelling

    def filled_rows(self) -> Iterator[Row]:
        """A look ahead at the rows that hold a position, or whatever else the table is read for."""
        for _, row in self.rows(looking_ahead=True):
            if not all(is_blank(row[index]) for index in self._content):
                yield row

    def rows(self, looking_ahead: bool = False) -> Iterator[tuple[int, Row]]:
        """Each row below the header with its line's number, and a cell for every title. A cut row is skipped."""
        header = self.header
        previous: Row = []
        separator, titles, width = header.separator, header.titles, len(header.titles)
        for line_number, line in self._with_quotes_closed(self.source.lines(looking_ahead)):
            if not line[0].isdigit() and (not line.strip(' \t\n",;|\x1a') or line.startswith(('#', '%', '```'))):
                continue
            row = split(line, separator)
            if row == titles or (header.record and not header.is_our_record(row)):
                continue
            if len(row) != width or line[-1] != '\n':
                has_blank = separator == ' ' and len(row) < width and '  ' in line.rstrip() and '"' not in line
                row = (has_blank and header.aligned(line)) or row
                if fault := ('a cell is blank, and the others do not stand under their titles'
                             if has_blank and len(row) < width else self._shape_fault(row, previous)):
                    if not looking_ahead:
                        self.source.skip(f'line {line_number}', fault)
                    continue
                row += [''] * (width - len(row))
            previous = row
            yield line_number, row

    def _check_titles(self) -> None:
        for role, meaning in self.meanings.items():
            if meaning.has_strange_unit:
                unit = {'yaw_rate': 'deg/s', 'left': 'cm', 'right': 'cm'}.get(role, 'km/h')
                raise self.source.error(
                    f'line {self.header.last_line}: the column {self.title(role)!r} has an unknown unit; add one as in '
                    f"--column '{role}={self.title(role)} ({unit})', or leave it out with --column {role}={NONE}")
        for name, title in self.source.options.columns:
            if self.header.vocabulary.role_named(name) and title != NONE and titled(self.header.titles, title) is None:
                self.source.warn(f'it has no column {title!r}, so --column {name}={title} does not apply to it')

    def _find_decimal_mark(self) -> str:
        """Judged by the numbers that the table is read for, or by its times if those are all whole."""
        times = [] if self.header.separator == ',' else ['time']
        for roles in (itertools.chain(*self.header.vocabulary.needs), times):
            cells = [cell for role in roles for cell in self.cells(role) if not re.search(r'\..*\.|,.*,', cell)]
            if excess := sum(cell.count(',') - cell.count('.') for cell in cells):
                return ',' if excess > 0 else '.'
        return '.'

    def _shape_fault(self, row: Row, previous: Row) -> str | None:
        width, last = len(self.header.titles), len(row) - 1
        if any(cell.strip() for cell in row[width:]):
            return f'it has {len(row)} cells under {width} titles'
        roles = ['time', *(need[0] for need in self.header.vocabulary.needs if len(need) == 1)]
        essential = [self.columns[role] for role in roles if self.has(role)]
        # What is left of -117.339 reads as -117.3, which is another place.
        is_cut = (last in essential and last < len(previous)
                  and len(row[last]) < min(len(previous[last]) - 2, _WHOLE_ANGLE))
        return 'it is cut short' if is_cut or last < max(essential, default=0) else None

    def _with_quotes_closed(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Joins the lines of a quoted cell. A stray quote joins nothing; the csv module would swallow the rest."""
        ahead: deque[tuple[int, str]] = deque()
        first = self.header.last_line + 1
        while entry := ahead.popleft() if ahead else next(lines, None):
            line_number, line = entry
            if line_number < first:
                continue
            if '"' in line and line.count('"') % 2:
                ahead.extend(itertools.islice(lines, MAX_CELL_LINES - len(ahead)))
                count = next((index for index, (_, later) in enumerate(ahead, 1) if later.count('"') % 2), 0)
                rest = [later for _, later in itertools.islice(ahead, count)]
                alone = sum(self._is_row(part.replace('"', '')) for part in (line, *rest))
                if rest and alone < 2 and self._is_row(line + ''.join(rest)):
                    entry = line_number, line + ''.join(ahead.popleft()[1] for _ in rest)
            yield entry

    def _is_row(self, text: str) -> bool:
        return len(split(text, self.header.separator)) == len(self.header.titles) and self.header.fits(text)


def mention_unused(table: Table, *wanted: str) -> bool:
    """Warns of the first unused column that looks like one of these missing roles. Returns whether it did."""
    known = {index for index, _ in table.header.meanings}
    unused = [title.strip() for index, title in enumerate(table.header.titles)
              if index not in known and not _NOT_OURS.search(title)]
    chosen = {table.header.vocabulary.role_named(role) for role, _ in table.source.options.columns}
    for role in wanted:
        if not table.has(role) and role not in chosen:
            for title in filter(re.compile(_LOOKS[role], re.IGNORECASE).search, unused):
                table.source.warn(f"the column {title!r} is not used; if it holds the {role}, "
                                  f"say --column '{role}={title}'")
                return True
    return False
