"""XML without entities, as a stream of elements or as a tree."""
from __future__ import annotations

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.limits import MAX_DEPTH, too_deep

_PROLOG = re.compile(r'<(?:\?xml\s|!DOCTYPE)[^<>]*>')


def scan_xml(text: str, on_start: Callable[[str, dict[str, str]], object],
             on_end: Callable[[str], object] | None = None, on_text: Callable[[str], object] | None = None) -> None:
    """Call back for each element. The text may hold several documents, so all lie within one element, `documents`."""
    if '<!ENTITY' in text:
        raise MapError('it declares XML entities, which a map may not')
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth > MAX_DEPTH:
            raise too_deep()
        depth += 1
        on_start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if on_end:
            on_end(tag)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, on_text
    try:
        parser.Parse('<documents>')
        parser.Parse(_without_prologs(text))
        if depth > 1:
            raise MapError('the XML is cut off')
        parser.Parse('</documents>', True)
    except expat.ExpatError as error:
        raise MapError(f'line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}') from error
    except MapError as error:
        raise MapError(f'line {parser.CurrentLineNumber}: {error}') from error


def parse_xml(text: str) -> Element:
    """An element whose children are the documents in the text. Tags lose their namespace prefixes."""
    builder = TreeBuilder()
    scan_xml(text, lambda tag, attributes: builder.start(tag.rpartition(':')[2], attributes), builder.end, builder.data)
    return builder.close()


def _without_prologs(text: str) -> str:
    """Line numbers stay as they are."""
    return _PROLOG.sub(lambda prolog: '\n' * prolog[0].count('\n'), text)
