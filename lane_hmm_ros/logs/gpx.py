"""GPX tracks, streamed through expat. After damage, a new parser takes over at the next point."""
import math
import re
from collections.abc import Iterator
from datetime import date
from xml.parsers import expat

from lane_hmm_ros.drivers.incoming import valid
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs.days import midnight, seconds_of_day
from lane_hmm_ros.logs.quantities import finite, ground_velocity, number_or_nan
from lane_hmm_ros.logs.source import LogSource

MAX_DEPTH = 100
MAX_MARKUP = 2**22  # bytes in one tag or comment, which expat scans again with each block
MAX_NAMES = 100_000  # of elements and attributes, which expat keeps
MAX_FAULTS = 50_000  # with no good point between them

_ROOT = re.compile(r'<(?:[\w.-]+:)?gpx[\s/>]')
# Where a parser may start. Never at a DOCTYPE, so no entity is ever declared.
_ENTRY = re.compile(rb'<(?:[\w.-]+:)?(?:gpx|trkpt)[\s/>]|<!--|<!\[CDATA\[')
_CUT_POINT = re.compile(rb'<(?:[\w.-]+:)?trkpt[^>]*')
_BARE_AMPERSAND = re.compile(r'&(?!#?\w+;)')
_TIME = re.compile(r'(\d{4})[-/](\d\d?)[-/](\d\d?)[T ](\d\d?):(\d\d?):(\d\d?(?:[.,]\d+)?) ?(?:Z|UTC|GMT)?'
                   r'(?:([-+−])(\d\d):?(\d\d)?Z?)?', re.IGNORECASE)
_LONGEST_VALUE = 1000  # characters, with the indentation around it
_QUALITIES = {'none': Quality.NO_FIX, 'dgps': Quality.DIFFERENTIAL, 'sbas': Quality.DIFFERENTIAL,
              'float': Quality.RTK_FLOAT}
_CHILDREN = ('time', 'ele', 'geoidheight', 'fix')
# GPX 1.1 dropped the speed and the course, and never had an accuracy, so apps put them anywhere within the point.
_MOTION = {'speed': 'speed', 'course': 'course', 'bearing': 'course', 'cog': 'course', 'sacc': 'sacc',
           **dict.fromkeys(('hacc', 'accuracy', 'accuracy_horizontal', 'horizontalaccuracy'), 'hacc')}

_Point = dict[str, str]  # empty if it is damaged


def recognises(source: LogSource) -> bool:
    return source.head_text.lstrip().startswith('<') and bool(_ROOT.search(source.head_text))


def read(source: LogSource) -> Iterator[Fix]:
    number = faults = 0
    for point in _points(source):
        faults += 1
        if point is not None:
            number += 1
            try:
                yield _fix(point)
                faults = 0
            except ValueError as error:
                source.skip(f'point {number}', error)
        if faults > MAX_FAULTS:
            raise source.error(f'it has more than the limit of {MAX_FAULTS} faults in a row; '
                               f'{source.first_skip or "it is not valid XML"}')
    if not number:
        raise source.error('it holds no track points; waypoints and routes are no record of a drive')


class _Parser:
    """Without namespaces: prefixes are dropped, so it does not matter where they are declared, or whether."""

    def __init__(self, source: LogSource) -> None:
        self.finished: list[_Point] = []
        self.point: _Point | None = None
        self._source = source
        self._depth, self._point_depth = -1, 0
        self._name: str | None = None  # of the value whose text is being read
        self._text = ''
        self._fed = 0
        self._nested_at: int | None = None
        self._names: dict[str, str] = {}
        self._expat = expat.ParserCreate('utf-8', intern=self._names)
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler, self._expat.buffer_text = self._characters, True
        self.feed(b'<outside>')

    def feed(self, data: bytes, is_last: bool = False) -> int | None:
        """Returns the offset of any damage in the data. After damage, this parser cannot be used again."""
        try:
            self._expat.Parse(data, is_last)
        except expat.ExpatError:
            place = self._nested_at or self._expat.ErrorByteIndex
            del self._expat  # its handlers refer back to this object
            return max(place - self._fed, 0)
        self._fed += len(data)
        if self._fed - self._expat.CurrentByteIndex > MAX_MARKUP:
            raise self._source.error(f'a tag or a comment in it is longer than the limit of {MAX_MARKUP // 2**20} MiB')
        if len(self._names) > MAX_NAMES:
            raise self._source.error(f'its XML has more than the limit of {MAX_NAMES} different names')
        return None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._source.error(f'its XML is nested deeper than the limit of {MAX_DEPTH} levels')
        name = tag.rpartition(':')[2].lower()
        if name == 'trkpt':
            if self.point is not None:
                self._nested_at = self._expat.CurrentByteIndex
                raise expat.ExpatError
            self.point = {'lat': '', 'lon': ''} | {key.rpartition(':')[2]: text for key, text in attributes.items()}
            self._point_depth = self._depth
        elif self.point is not None:
            is_own = self._depth == self._point_depth + 1 and name in _CHILDREN
            self._name, self._text = name if is_own else _MOTION.get(name), ''

    def _characters(self, text: str) -> None:
        if self._name and len(self._text) < _LONGEST_VALUE:
            self._text += text

    def _end(self, _: str) -> None:
        if self.point is not None:
            if self._depth == self._point_depth:
                self.finished.append(self.point)
                self.point = None
            elif self._name and (text := self._text.strip()):
                self.point[self._name] = text
        self._name = None
        self._depth -= 1


def _points(source: LogSource) -> Iterator[_Point | None]:
    """An empty point is a damaged one. None stands for damage between points."""
    parser, block = None, b''
    for block in _blocks(source):
        start = 0 if parser else _next_entry(block, 0)
        while start < len(block):
            least = 0 if parser else 1  # a new parser must advance by a byte, or it would start here forever
            parser = parser or _Parser(source)
            damage = parser.feed(block[start:])
            yield from parser.finished
            parser.finished.clear()
            if damage is None:
                break
            place = start + max(damage, least)
            start = _next_entry(block, place)
            yield {} if parser.point or b'trkpt' in block[max(block.rfind(b'<', 0, place), 0):start] else None
            parser = None
    if parser:
        parser.feed(b'', is_last=True)
        yield from parser.finished
        if parser.point or _CUT_POINT.fullmatch(block):
            yield {}


def _next_entry(block: bytes, start: int) -> int:
    entry = _ENTRY.search(block, start)
    return entry.start() if entry else len(block)


def _blocks(source: LogSource) -> Iterator[bytes]:
    """Each block ends before a tag, so that no name is split."""
    rest = ''
    for text in source.blocks():
        whole, bracket, tail = text.rpartition('<')
        block, rest = (rest + whole, bracket + tail) if bracket else (rest + tail, '')
        yield _BARE_AMPERSAND.sub('&amp;', block).encode()
    yield _BARE_AMPERSAND.sub('&amp;', rest).encode()


def _fix(point: _Point) -> Fix:
    if not point:
        raise ValueError('it is damaged or cut short')
    lat, lon, height, geoid, speed, course, h_acc, s_acc = (
        number_or_nan(point[name].replace(',', '.')) if name in point else math.nan
        for name in ('lat', 'lon', 'ele', 'geoidheight', 'speed', 'course', 'hacc', 'sacc'))
    if not math.isfinite(lat + lon):
        raise ValueError('its lat or lon is no number')
    velocity = ground_velocity(speed, course if 0 <= course <= 360 else math.nan)
    return Fix(_time(point.get('time', '')), lat, lon, finite(height + geoid), velocity,
               valid(Covariance.from_accuracy(h_acc)), velocity and valid(Covariance.from_accuracy(s_acc)),
               _QUALITIES.get(point.get('fix', '').lower(), Quality.UNKNOWN))


def _time(text: str) -> float:
    if not (parts := _TIME.fullmatch(text)):
        raise ValueError(f'the time {text!r:.40} is not as in 2024-01-31T12:00:00Z' if text else 'it has no time')
    year, month, day, hour, minute, second, sign, hours, minutes = parts.groups('0')
    offset = (int(hours) * 3600 + int(minutes) * 60) * (1 if sign == '+' else -1)
    return (midnight(date(int(year), int(month), int(day))) - offset
            + seconds_of_day(int(hour), int(minute), float(second.replace(',', '.'))))
