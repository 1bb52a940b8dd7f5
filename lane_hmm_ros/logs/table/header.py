"""Finding a table's row of titles, below whatever was written above it, and each title's role."""
import csv
import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lane_hmm_ros.logs.options import NONE
from lane_hmm_ros.logs.source import MAX_LINE, LogSource
from lane_hmm_ros.logs.table import units
from lane_hmm_ros.logs.table.columns import (
    TIME_ROLES,
    Dialect,
    Meaning,
    Vocabulary,
    chosen_meaning,
    dialect_of,
    meaning_of,
    short_name,
    split_remark,
)
from lane_hmm_ros.logs.table.units import degrees, plain

MAX_TITLE_LINES, MAX_TITLE_CELLS = 1000, 100_000
SEPARATORS = ('\t', ';', ',', '|', ' ')

_ARDUPILOT_FORMAT = re.compile(r'^FMT, ?\d+, ?\d+, ?(\w+), ?\w+,')  # the record's name and its titles stay
_NUMBERED = re.compile(r'#([1-9]\d{0,3})\b')
_PREFIXED = {role: re.compile(rf'(.+?)(?:{names})(?:deg|degrees|rad|e7)?')
             for role, names in (('lat', 'latitude|lat'), ('lon', 'longitude|long|lon|lng'))}

_Line = tuple[int, str]  # with its number


@dataclass(frozen=True)
class Header:
    vocabulary: Vocabulary
    last_line: int
    separator: str
    titles: list[str]
    meanings: list[tuple[int, Meaning]]  # with the column's index, the best for its role first
    dialect: Dialect
    record: str | None  # where a file mixes kinds of record, the first cell of ours
    line: str = ''  # that holds the titles

    @property
    def missing(self) -> list[str]:
        roles = {meaning.role for _, meaning in self.meanings}
        lacking = [need for need in (TIME_ROLES, *self.vocabulary.needs) if roles.isdisjoint(need)]
        return [role for need in lacking for role in (('time',) if need is TIME_ROLES else need)]

    def fits(self, line: str) -> bool:
        cells = split(line, self.separator)
        return self.is_our_record(cells) and any(
            index < len(cells) and math.isfinite(degrees(cells[index]))
            for index, meaning in self.meanings if meaning.role in self.vocabulary.needs[0])

    @functools.cached_property
    def _title_spans(self) -> list[tuple[int, int]]:
        return [found.span() for found in re.finditer(r'\S+', re.sub('^[#%]', ' ', self.line))]

    def aligned(self, line: str) -> list[str] | None:
        """Puts each cell under its title, to find the blank ones in a space-aligned table. None if that fails."""
        titles, row, last = self._title_spans, [''] * len(self.titles), -1
        for cell in re.finditer(r'\S+', line):
            under = [index for index, (start, end) in enumerate(titles) if start < cell.end() and cell.start() < end]
            if len(titles) != len(row) or len(under) != 1 or under[0] <= last:
                return None
            row[last := under[0]] = cell[0]
        return row

    def is_our_record(self, cells: list[str]) -> bool:
        return self.record is None or (bool(cells) and cells[0].strip().lower() == self.record)


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == ' ' else line.rstrip('\n').split(separator)
    try:
        return next(csv.reader([line.replace('\0', '').strip(' \n')], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


@functools.lru_cache(maxsize=1)  # a table is recognised by its header, and then read by it
def find(source: LogSource, vocabulary: Vocabulary) -> Header | None:
    """The last row of titles above the first row of data: a remark above it may name the columns too."""
    lines = _first_lines(source)
    found = None
    for header in _candidates(source, vocabulary, lines):
        if found and any(map(found.fits, lines[found.last_line:header.last_line])):
            break
        if not header.missing and (not found or _supersedes(header, found)):
            found = header
    if found and _is_by_number(source) and found.fits(lines[found.last_line - 1]):  # the file has no titles
        return replace(found, last_line=found.last_line - 1, titles=[f'#{n + 1}' for n in range(len(found.titles))])
    return found


def what_is_missing(source: LogSource, vocabulary: Vocabulary) -> str | None:
    """For a file that looks like a table, but lacks a column."""
    lines = _first_lines(source)
    tables = [header for header in _candidates(source, vocabulary, lines)
              if header.separator != ' ' and header.meanings]  # not any prose
    first, second = [*lines, ''][:2]
    tables += [_header(source, vocabulary, separator, (1, first)) for separator in SEPARATORS[:-1]
               if 0 < first.count(separator) == second.count(separator) and not first.startswith('#')]
    best = min(tables, key=lambda header: len(header.missing), default=None)
    if best is None or not best.missing:
        return None
    titles = ', '.join(title.strip() for title in best.titles)
    return (f'line {best.last_line}: no column is named {" or ".join(best.missing)}; the titles are {titles!r:.300}; '
            f'say which it is with --column {best.missing[0]}=TITLE, or =#NUMBER')


def titled(titles: list[str], wanted: str) -> int | None:
    """The column that a user means, by its title or as '#3', and perhaps with a unit in brackets after it."""
    if numbered := _NUMBERED.match(wanted):
        return int(numbered[1]) - 1 if int(numbered[1]) <= len(titles) else None
    for name in (wanted, split_remark(wanted)[0]):
        for spelling in (str.strip, plain):
            spelled = [spelling(title) for title in titles]
            if spelling(name) and spelling(name) in spelled:
                return spelled.index(spelling(name))
    return None


def _is_by_number(source: LogSource) -> bool:
    return any(_NUMBERED.match(title) for _, title in source.options.columns)


def _supersedes(later: Header, earlier: Header) -> bool:
    if later.record and earlier.record:
        return len(later.meanings) > len(earlier.meanings)
    return later.last_line != earlier.last_line


def _first_lines(source: LogSource) -> list[str]:
    return source.head_text.split('\n', MAX_TITLE_LINES)[:MAX_TITLE_LINES]


def _candidates(source: LogSource, vocabulary: Vocabulary, lines: list[str]) -> Iterator[Header]:
    chosen = (re.escape(split_remark(title)[0].strip()) for _, title in source.options.columns)
    clue = re.compile('.' if _is_by_number(source) else '|'.join([vocabulary.clue, *chosen]), re.IGNORECASE)
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;|')]
    cells = 0
    for (number, line), below in zip(filled, [*filled[1:], (0, '')], strict=False):
        if len(line) <= MAX_LINE and clue.search(line) and cells <= MAX_TITLE_CELLS:
            for separator in filter(line.__contains__, SEPARATORS):
                cells += line.count(separator) if separator != ' ' else len(line.split())
                yield _header(source, vocabulary, separator, (number, line), below)


def _header(source: LogSource, vocabulary: Vocabulary, separator: str, own: _Line, below: _Line = (0, '')) -> Header:
    number, line = own
    line, is_declared = _ARDUPILOT_FORMAT.subn(r'\1,', line)
    labels = titles = split(line.lstrip('#% ') if separator == ' ' else line, separator)
    record = None
    if is_declared or (line.startswith('#') and _has_records(source, separator)):
        record, labels = titles[0].strip('# ').lower(), ['', *titles[1:]]
    elif _is_row_of_units(cells := split(below[1][:MAX_LINE], separator)) and len(cells) == len(titles):
        number = below[0]
        labels = [f'{title} ({unit.strip(" ()[]")})' if plain(unit) else title
                  for title, unit in zip(titles, cells, strict=True)]
    prefix = _own_prefix(labels)
    meanings = {index: meaning for index, label in enumerate(labels)
                if (meaning := meaning_of(label, vocabulary, prefix))}
    dialect = dialect_of(titles, (meaning.role for meaning in meanings.values()))
    for index, name in enumerate(map(short_name, labels)):
        if name in dialect.roles:
            meanings.pop(index, None)
            if (role := dialect.roles[name]) and role in vocabulary.roles:
                meanings[index] = vocabulary.with_unit(role, '')
    _apply_choices(source, vocabulary, titles, labels, meanings)
    ranked = sorted(meanings.items(), key=lambda entry: (entry[1].rank, entry[0]))
    return Header(vocabulary, number, separator, titles, ranked, dialect, record, line)


def _apply_choices(source: LogSource, vocabulary: Vocabulary, titles: list[str], labels: list[str],
                   meanings: dict[int, Meaning]) -> None:
    """Applies --column. A title that this table lacks is ignored: it may be in another file of the command."""
    for name, title in source.options.columns:
        role, index = vocabulary.role_named(name), titled(titles, title)
        if role is None or (index is None and title != NONE):
            continue
        rivals = (*TIME_ROLES[2:], 'time', 'hour') if role == 'time' else (role,)
        for other in [other for other, meaning in meanings.items() if meaning.role in rivals]:
            del meanings[other]
        if index is not None:
            adds_unit = split_remark(title)[1] and plain(title) != plain(titles[index])
            meanings[index] = chosen_meaning(title if adds_unit else labels[index], role, vocabulary)


def _own_prefix(titles: list[str]) -> str:
    """The prefix that latitude and longitude share, as in ego_lat and ego_lon. Empty if there are several."""
    names = [plain(split_remark(title[:200])[0]) for title in titles]
    lat, lon = ({found[1] for name in names if (found := pattern.fullmatch(name))} for pattern in _PREFIXED.values())
    is_needed = not {'lat', 'latitude'}.intersection(names)
    return (lat & lon).pop() if is_needed and len(lat & lon) == 1 else ''


def _has_records(source: LogSource, separator: str) -> bool:
    """Whether comments give the titles of each kind of row, after the word that such rows start with."""
    starts = {line.partition(separator)[0].lower() for line in _first_lines(source) if separator in line}
    return any(start.startswith('#') and start.strip('# ') in starts - {''} for start in starts)


def _is_row_of_units(cells: list[str]) -> bool:
    has_numbers = any(re.match(r'\s*[-+]?\d(?!/s)', cell) for cell in cells)
    return not has_numbers and any(plain(cell) in units.KNOWN for cell in cells)
