"""Telling a map's format from the start of its file."""
import enum
import re

from lane_hmm_ros.maps.syntax.text import OPENDRIVE_SIGN, glance


class Format(enum.Enum):
    LANE_YAML = enum.auto()
    LANELET2 = enum.auto()
    OPENDRIVE = enum.auto()
    GEOJSON = enum.auto()
    J2735_JSON = enum.auto()
    J2735_XER = enum.auto()
    J2735_HEX = enum.auto()
    J2735_BINARY = enum.auto()


SKETCH_FROM_OSM = (
    "SUMO's netconvert (pip install eclipse-sumo) draws lanes from its tags: `netconvert --osm-files in.osm "
    '--keep-edges.by-vclass passenger --geometry.remove --junctions.join --opendrive-output out.xodr`; add --lefthand '
    'where traffic keeps left. Such lanes are a sketch, so give out.xodr as the map with a larger map_sigma, such as '
    '--map-sigma 3')

_UNDECODED_MAP = r'(?i)\b(asn1|bytes|payload)("\s*:\s*"|>)0012[0-9a-f]{32}'  # as the ODE records what it receives
_XML_SIGNS = {
    Format.LANELET2: r'<osm[\s>]',
    Format.OPENDRIVE: OPENDRIVE_SIGN,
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
# Formats that are not read, some of which hold what looks like one that is.
_UNREAD_SIGNS = {
    r'\A[{\[](?s:.*)"mapFeatureCollection"\s*:': "the ODE's ProcessedMap; give the MAP message that it was made from",
    r'\A(?=<)(?s:.*)<commonRoad[\s>]': 'a CommonRoad scenario; convert it to Lanelet2',
    r'\A(?=<)(?s:.*)<location\s+netOffset': 'a SUMO network; convert it to OpenDRIVE',
    r'\A(?=<)(?s:.*)<kml[\s>]': 'KML; export it as GeoJSON',
    r'\A(?=<)(?s:.*)<OpenSCENARIO[\s>]': 'OpenSCENARIO; give the .xodr file that it names',
    r'\A\{(?s:.*)"lane_segments"\s*:': 'an Argoverse map',
    r'(?m)^lane \{\s+id \{': 'an Apollo map',
    r'\A.{8}serialization::archive': "Lanelet2's binary format; save it as .osm",
    r'(?s)\A.{6}OSMHeader': 'OpenStreetMap PBF, which holds no lane edges. Make XML of it with '
                             f'`osmium cat in.osm.pbf -o in.osm`, as netconvert reads no PBF. {SKETCH_FROM_OSM}',
    r'\A\{(?s:.*)"osm3s"\s*:': f'OpenStreetMap JSON; ask Overpass for [out:xml]. {SKETCH_FROM_OSM}',
    r"\A\x00\x00'\n": 'a shapefile; export it as GeoJSON',
    r'\ASQLite format 3': 'a database, such as a GeoPackage; export its lanes as GeoJSON',
    r'\A(PK\x03\x04|\x1f\ufffd\x08|BZh\d1AY)': 'compressed; unpack it',
    r'\Aversion https://git-lfs': 'a Git LFS pointer; run git lfs pull',
}

# For a file whose start gives no sign, so that the reader can say what is wrong with it.
BY_SUFFIX = {'.yaml': Format.LANE_YAML, '.yml': Format.LANE_YAML, '.osm': Format.LANELET2, '.xodr': Format.OPENDRIVE,
             '.geojson': Format.GEOJSON, '.hex': Format.J2735_HEX}


def unread_format(data: bytes) -> str | None:
    """Its name, and what to do about it."""
    text = glance(data)
    return next((name for sign, name in _UNREAD_SIGNS.items() if re.search(sign, text)), None)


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
