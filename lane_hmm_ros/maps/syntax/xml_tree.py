"""XML without entities, as a tree or element by element."""
from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterator
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser
from xml.parsers.expat import ErrorString

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import MAX_DEPTH, too_deep

_T = TypeVar('_T')

_PROLOG = re.compile(r'<(?:\?xml\s|!DOCTYPE)[^<>]*>')
_ATTRIBUTE = re.compile(r"""\s*([^\s<>=/"']{1,200})\s*=\s*("[^"]*"|'[^']*')""")
_MARKUP = re.compile(rf'<!--.*?(?:-->|\Z)|<(\w+)(?!\w)((?:{_ATTRIBUTE.pattern})*)\s*(?P<close>/?)>', re.DOTALL)
_CONTROLS = re.compile('[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]')
_CHUNK = 2**13  # characters; few enough that their elements stay in the cache


class _MalformedXmlError(MapError):
    pass


def parse_xml(text: str) -> Element:
    """An element whose children are the documents in the text. Tags lose their namespaces."""
    *_, documents = _growing(text)
    _check_depth(list(documents), 1)
    for element in documents.iter():
        element.tag = element.tag.rpartition('}')[2]
    return documents


def stream_xml(text: str) -> Iterator[Element]:
    """The children of each document's root, which are not kept: a city's tree would take gigabytes."""
    for documents in _growing(text):
        for root in documents:
            finished = root[:-1]
            del root[:-1]
            _check_depth(finished, 2)
            yield from finished
    last = [child for root in documents for child in root]
    _check_depth(last, 2)
    yield from last


def leniently(read: Callable[[str], _T], text: str) -> _T:
    """The parser in Lanelet2 and in simulators lets much pass, so maps in use need not be well formed."""
    try:
        return read(text)
    except _MalformedXmlError:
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


def _growing(text: str) -> Iterator[Element]:
    """The same element again after each chunk of text, with all that has been read within it."""
    if '<!ENTITY' in text:
        raise MapError('it declares XML entities, which a map may not')
    builder = TreeBuilder()
    outside = builder.start('outside', {})
    parser = XMLParser(target=builder)
    text = _PROLOG.sub(lambda prolog: '\n' * prolog[0].count('\n'), text)
    try:
        parser.feed('<documents>')
        for start in range(0, len(text) + 1, _CHUNK):
            parser.feed(text[start:start + _CHUNK])
            _check_open_depth(outside[0])
            yield outside[0]
    except ParseError as error:
        raise _MalformedXmlError(f'line {error.position[0]}: not valid XML: {ErrorString(error.code)}') from error
    try:
        parser.feed('</documents>')
        parser.close()
    except ParseError as error:
        raise MapError(f'line {error.position[0]}: the XML is cut off') from error


def _check_open_depth(element: Element) -> None:
    for _ in range(MAX_DEPTH + 1):
        if not len(element):
            return
        element = element[-1]
    raise too_deep()


def _check_depth(level: list[Element], depth: int) -> None:
    for _ in range(depth, MAX_DEPTH + 1):
        level = [child for parent in level if len(parent) for child in parent]
        if not level:
            return
    raise too_deep()
