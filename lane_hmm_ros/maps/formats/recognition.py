"""Telling a map's format from the start of its file."""
from __future__ import annotations

import enum
import re

from lane_hmm_ros.maps.syntax.text import glance


class Format(enum.Enum):
    LANE_YAML = enum.auto()
    LANELET2 = enum.auto()
    OPENDRIVE = enum.auto()
    GEOJSON = enum.auto()
    J2735_JSON = enum.auto()
    J2735_XER = enum.auto()
    J2735_HEX = enum.auto()
    J2735_BINARY = enum.auto()


_UNDECODED_MAP = r'(?i)\b(asn1|bytes|payload)("\s*:\s*"|>)0012[0-9a-f]{32}'  # as the ODE records what it receives
_XML_SIGNS = {
    Format.LANELET2: r'<osm[\s>]',
    Format.OPENDRIVE: r'<(\w{1,20}:)?OpenDRIVE[\s>]',
    Format.J2735_XER: r'<(\w{1,20}:)?(MapData|MessageFrame|refPoint)[\s>]',
    Format.J2735_HEX: _UNDECODED_MAP,
}
_JSON_SIGNS = {
    Format.GEOJSON: r'"(Feature|FeatureCollection)"|"features"\s*:',
    Format.J2735_JSON: r'"(refPoint|laneSet|roadLaneSet)"\s*:',
    Format.J2735_HEX: _UNDECODED_MAP,
}
_OTHER_SIGNS = {
    Format.LANE_YAML: r'(?m)(^ {0,8}|[{,]\s{0,20})["\']?lanes["\']? *:|^format: *[0-9]',
    Format.J2735_HEX: r'(?i)(?<![0-9a-z.])(0x)?00[ :,]{0,2}(0x)?1[23]([\s:,]{0,3}(0x)?[0-9a-f]{2}){16}',
}
_MESSAGE_FRAMES = (b'\x00\x12', b'\x00\x13')  # MAP, and the SPaT that captures mix with it

# For a file whose start gives no sign, so that the reader can say what is wrong with it.
BY_SUFFIX = {'.yaml': Format.LANE_YAML, '.yml': Format.LANE_YAML, '.osm': Format.LANELET2, '.xodr': Format.OPENDRIVE,
             '.geojson': Format.GEOJSON, '.hex': Format.J2735_HEX}


def recognise(data: bytes) -> Format | None:
    if data.startswith(_MESSAGE_FRAMES):
        return Format.J2735_BINARY
    text = glance(data)
    if text.startswith('<'):
        signs = _XML_SIGNS
    elif text.startswith(('{', '[', '\x1e', '/')):
        signs = _JSON_SIGNS | {Format.LANE_YAML: _OTHER_SIGNS[Format.LANE_YAML]}
    else:
        signs = _OTHER_SIGNS
    return next((kind for kind, sign in signs.items() if re.search(sign, text)), None)
