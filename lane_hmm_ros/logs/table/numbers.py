"""Numbers and angles as spreadsheets and people write them."""
from __future__ import annotations

import math
import re
import unicodedata

from lane_hmm_ros.logs.quantities import number_or_nan
from lane_hmm_ros.logs.table.units import Units, plain

_GROUPED = {'.': re.compile(r'[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?'),
            ',': re.compile(r'[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?')}
_PART = r'(\d+(?:[.,]\d+)?)'
_ANGLE = re.compile(rf'([-+NSEW]?) ?{_PART}(?:(?:[°o\ufffd:] ?| ){_PART}(?:(?:[\'′’:] ?| ){_PART})?)?'
                    r'[°o\ufffd\'′’"”]{0,2} ?([NSEW]?)', re.IGNORECASE)
_WITH_UNIT = re.compile(r'(.*?\d) ?([^\d\s.,].*)')
_LONGEST = 64  # characters


def number(cell: str, decimal_mark: str = '.') -> float:
    """NaN if the cell holds none. The file's decimal mark decides what 1.234 and 1,234 mean."""
    if decimal_mark == '.':
        try:
            return float(cell)
        except ValueError:
            pass
    text = re.sub(r"[ '’](?=\d{3}\b)", '', _tidy(cell))
    if text.endswith('-') or (text.startswith('(') and text.endswith(')')):
        text = '-' + text.strip('()-')
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace(',' if decimal_mark == '.' else '.', '')
    return number_or_nan(text.replace(',', '.'))


def with_unit(cell: str, units: Units, decimal_mark: str) -> float:
    """A cell such as '54.0 km/h', in SI units or degrees. NaN unless it holds a number and one of these units."""
    parts = _WITH_UNIT.fullmatch(_tidy(cell))
    return number(parts[1], decimal_mark) * units.get(plain(parts[2]), math.nan) if parts else math.nan


def degrees(cell: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter. NaN for anything else."""
    try:
        return float(cell.replace(',', '.'))
    except ValueError:
        pass
    if not (angle := _ANGLE.fullmatch(_tidy(cell))):
        return number(cell)
    before, *parts, after = angle.groups('0')
    whole, minutes, seconds = (float(part.replace(',', '.')) for part in parts)
    if minutes >= 60 or seconds > 60:
        return math.nan
    return (whole + minutes / 60 + seconds / 3600) * (-1 if {before.upper(), after.upper()} & {'-', 'S', 'W'} else 1)


def _tidy(cell: str) -> str:
    text = cell.strip()
    return unicodedata.normalize('NFKC', text).replace('\u2212', '-').strip('\0') if len(text) <= _LONGEST else ''
