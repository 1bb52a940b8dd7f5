"""SAE J2735 messages in each encoding, as one kind of tree.

Keys are in lower case and without hyphens, so that `node-XY1` and ODE's `nodeXY1` are the same. Scalars are text.
"""
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_list
from lane_hmm_ros.maps.syntax.json_tree import parse_json
from lane_hmm_ros.maps.syntax.limits import MESSAGES, UPER_MIB
from lane_hmm_ros.maps.syntax.xml_tree import parse_xml
from lane_hmm_ros.support import optional

_MAP_MESSAGE_ID = 18
_NOT_PADDING = re.compile(rb'[^\0\r\n]')
_LINE = re.compile(r'[^\r\n]+')
_SEPARATORS = dict.fromkeys(map(ord, ':, \t\v\f\xa0\u2009\u202f\u3000'))
_LABELLED_HEX = re.compile(r'(?i)\b(?:0x)?(001[23][0-9a-f]{32,})\b')


def from_json(text: str) -> Any:
    return _plain(parse_json(text))


def from_xer(text: str) -> Any:
    return _plain(_element_value(parse_xml(text)))


def from_hex(text: str, source: MapFile) -> Any:
    """Lines of hex digits, however they are wrapped or spaced, and whole frames after a label such as `Payload=`."""
    digits: list[str] = []
    for number, line in enumerate(_LINE.finditer(text), 1):
        MESSAGES.check(number)
        content = line[0].partition('#')[0]
        bare = content.lower().replace('0x', '').translate(_SEPARATORS)
        digits += [bare] if re.fullmatch('[0-9a-fA-F]*', bare) else _LABELLED_HEX.findall(content)
    try:
        return from_uper(bytes.fromhex(''.join(digits)), source)
    except ValueError as error:
        raise MapError('it has an odd number of hex digits; is it cut off?') from error


def from_uper(data: bytes, source: MapFile) -> Any:
    """MessageFrames, one after another."""
    numbers: dict[bytes, int] = {}  # a capture repeats each MAP every second
    with source.skipping('the rest of the file', None):
        for number, (message_id, payload) in enumerate(_frames(data), 1):
            MESSAGES.check(number)
            if message_id == _MAP_MESSAGE_ID and numbers.setdefault(payload, number) == number:
                source.spend(UPER_MIB, len(payload) / 2**20)
    messages = []
    for payload, number in numbers.items():
        with source.skipping('message', number):
            messages.append(_plain(_decode_map_data(payload)))
    return messages


def sequence(value: Any, *wrappers: str) -> list[Fields]:
    """XER and ODE wrap a list in the name of its type, and XER cannot tell a list of one from its member."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)) in wrappers:
        (value,) = value.values()
    return [Fields(item, f'each {wrappers[0]}') for item in as_list(value) if item]


def _frames(data: bytes) -> Iterator[tuple[int, bytes]]:
    """A frame is a zero, the message id, a length of one or two bytes, and the message. Padding may follow it."""
    position = 0
    while content := _NOT_PADDING.search(data, position):
        start = content.start() - 1
        if start < position or data[start]:
            raise MapError(f'byte {position}: no UPER MessageFrame starts here')
        _, message_id, first, second = data[start:start + 4].ljust(4, b'\xff')
        header, length = (4, (first & 0x7f) << 8 | second) if first & 0x80 else (3, first)
        position = start + header + length
        if position > len(data):
            raise MapError(f'byte {start}: the UPER message that starts here is cut off')
        yield message_id, data[start + header:position]


def _decode_map_data(payload: bytes) -> Any:
    map_data = optional.require('pycrate_asn1dir.ITS_IS', 'Reading J2735 UPER', package='pycrate').DSRC.MapData
    try:
        map_data.from_uper(payload)
    except Exception as error:  # on damaged bits pycrate raises built-in errors as well as its own
        raise MapError(f'it is not a valid UPER MapData: {error}') from error
    return _pycrate_value(map_data.get_val())


def _pycrate_value(value: Any, key: str = '') -> Any:
    if isinstance(value, dict):
        return {name: _pycrate_value(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_pycrate_value(item) for item in value]
    if isinstance(value, tuple):
        first, second = value
        return {first: _pycrate_value(second)} if isinstance(first, str) else f'{first:0{second}b}'  # CHOICE, or bits
    # pycrate has ISO's longitude, whose range starts one unit below J2735's.
    return str(value + 1 if key in ('long', 'lon') else value)


def _element_value(element: Element) -> Any:
    if not len(element):
        return (element.text or '').strip()
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_element_value(child))
    return {tag: values if len(values) > 1 else values[0] for tag, values in children.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.lower().replace('-', '').replace('_', ''): _plain(item)
                for key, item in value.items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, list) else value
