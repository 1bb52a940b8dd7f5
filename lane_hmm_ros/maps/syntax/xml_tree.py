"""XML without entities, as a tree or element by element."""
import html
import re
from collections.abc import Callable, Iterator
from typing import TypeVar
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import ErrorString, ExpatError, ParserCreate

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax import limits
from lane_hmm_ros.maps.syntax.fields import within

_T = TypeVar('_T')

_PROLOG = re.compile(r'<(?:\?xml\s|!DOCTYPE)[^<>]*>')
_ATTRIBUTE = re.compile(r"""\s*([^\s<>=/"']{1,200})\s*=\s*("[^"]*"|'[^']*')""")
_MARKUP = re.compile(rf'<!--.*?(?:-->|\Z)|<([\w:]+)(?![\w:])((?:{_ATTRIBUTE.pattern}){{1,100}})\s*(?P<close>/?)>',
                     re.DOTALL)
_PREFIXED = re.compile(r'<[\w.-]+:')
_CONTROLS = re.compile('[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]')
_CHUNK = 2**13  # characters; few enough that their elements stay in the cache
_LONG_CHUNK = 2**18  # within a long token, which the parser reads again from its start with each chunk


class _MalformedXmlError(MapError):
    pass


def parse_xml(text: str) -> Element:
    """An element whose children are the documents in the text. Tags lose their namespaces."""
    _check_held(*_counts(text))
    *_, (documents, _) = _growing(text)
    _check_depth(list(documents), 1)
    return documents


def stream_xml(text: str) -> Iterator[Element]:
    """The children of each document's root, which are not kept: a city's tree would take gigabytes."""
    limits.STREAMED_VALUES.check(sum(_counts(text)))
    held = (0, 0)
    for documents, chunk in _growing(text):
        finished = [child for root in documents for child in root]
        del documents[:-1]
        if chunk and len(documents) and len(documents[0]):
            finished.pop()
            del documents[0][:-1]
        held = (0, 0) if finished else _counts(chunk, *held)
        _check_held(*held)
        _check_depth(finished, 2)
        yield from finished


def leniently(read: Callable[[str], _T], text: str) -> _T:
    """Mend malformed XML and read it again. Lanelet2 and simulators accept such files, so they are in use."""
    try:
        return read(text)
    except _MalformedXmlError as error:
        with within(error):
            limits.MENDED_MIB.check(len(text) / 2**20)
    return read(_well_formed(text))


def _well_formed(text: str) -> str:
    """Without comments, control characters and repeated or prefixed attributes, and with `&` and `<` escaped."""
    def rewritten(markup: re.Match[str]) -> str:
        lines = '\n' * markup[0].count('\n')
        if not markup[1]:
            return lines
        values = {name: html.escape(html.unescape(value[1:-1])).replace('\n', ' ')
                  for name, value in reversed(_ATTRIBUTE.findall(markup[2])) if ':' not in name}
        attributes = ''.join(f' {name}="{value}"' for name, value in values.items())
        return f'<{markup[1]}{attributes}{lines}{markup["close"]}>'

    return _CONTROLS.sub('', _MARKUP.sub(rewritten, text))


def _counts(text: str, elements: int = 0, attributes: int = 0) -> tuple[int, int]:
    return elements + text.count('<') - text.count('</'), attributes + text.count('=')


def _check_held(elements: int, attributes: int) -> None:
    limits.ELEMENTS.check(elements)
    limits.VALUES.check(elements + attributes)


def _growing(text: str) -> Iterator[tuple[Element, str]]:
    """The same element after each chunk of text, with all that has been read within it. The last chunk is empty.

    Namespaces are not resolved: maps do not need them, often fail to declare them, and each would be copied into
    every tag.
    """
    if '<!ENTITY' in text:
        raise MapError('it declares XML entities, which a map may not')
    builder = TreeBuilder()
    outside = builder.start('outside', {})
    parser = ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    if _PREFIXED.search(text):
        parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(':')[2], attributes)
        parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(':')[2])
    text = _PROLOG.sub(lambda prolog: '\n' * prolog[0].count('\n'), text)
    start = stalled = 0
    try:
        parser.Parse('<documents>')
        while chunk := text[start:start + (_LONG_CHUNK if stalled else _CHUNK)]:
            before = parser.CurrentByteIndex
            parser.Parse(chunk)
            start += len(chunk)
            stalled = stalled + len(chunk) if parser.CurrentByteIndex == before else 0
            limits.TOKEN_MIB.check(stalled / 2**20)
            _check_open_depth(outside[0])
            yield outside[0], chunk
    except ExpatError as error:
        raise _MalformedXmlError(f'line {error.lineno}: not valid XML: {ErrorString(error.code)}') from error
    try:
        parser.Parse('</documents>', True)
    except ExpatError as error:
        raise MapError(f'line {error.lineno}: the XML is cut off') from error
    yield outside[0], ''


def _check_open_depth(element: Element) -> None:
    for _ in range(limits.MAX_DEPTH + 1):
        if not len(element):
            return
        element = element[-1]
    raise limits.too_deep()


def _check_depth(level: list[Element], depth: int) -> None:
    for _ in range(depth, limits.MAX_DEPTH + 1):
        level = [child for parent in level if len(parent) for child in parent]
        if not level:
            return
    raise limits.too_deep()
