"""From files in any format to one lane map."""
import gc
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lane_hmm_ros.errors import ConfigError, MapError
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps.formats.geojson import read_geojson
from lane_hmm_ros.maps.formats.j2735 import encodings as j2735_encodings
from lane_hmm_ros.maps.formats.j2735 import join_junctions
from lane_hmm_ros.maps.formats.j2735.junction import Junction, read_junctions
from lane_hmm_ros.maps.formats.lane_yaml import read_lane_yaml
from lane_hmm_ros.maps.formats.lanelet2 import read_lanelet2
from lane_hmm_ros.maps.formats.lanelet2.autoware import PROJECTOR_FILE, is_tile_folder
from lane_hmm_ros.maps.formats.opendrive import read_opendrive
from lane_hmm_ros.maps.formats.recognition import BY_SUFFIX, SKETCH_FROM_OSM, Format, recognise, unread_format
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.parts import MapPart, merge, pinned
from lane_hmm_ros.maps.source import MapFile, NoLanesError, warn_of_remarks
from lane_hmm_ros.maps.syntax.fields import within
from lane_hmm_ros.maps.syntax.limits import SizeError
from lane_hmm_ros.maps.syntax.text import decode, read_bytes, read_head

logger = logging.getLogger(__name__)

_Content = MapPart | list[Junction]

_FORMATS = 'lane YAML, Lanelet2, SAE J2735 MAP, OpenDRIVE or GeoJSON'


def load_map(path: str | Path | Sequence[str | Path], origin: tuple[float, float, float] | None = None,
             force_origin: tuple[float, float, float] | None = None) -> LaneMap:
    """Read a file, a folder or several of them as one map. Formats are recognised by content.

    `origin` is the latitude, longitude and altitude of the point (0, 0) of a map that has no georeference.
    `force_origin` puts that point there whatever the map claims, with its x axis to the east.
    """
    paths = [_as_path(each) for each in ([path] if isinstance(path, (str, os.PathLike)) else path)]
    if not paths:
        raise MapError('no map file was given')
    place = origin if force_origin is None else force_origin
    plane = None if place is None else TangentPlane(*place)
    sources = [MapFile(file, plane, force_origin is not None) for each in paths for file in _map_files(each)]
    with _collector_paused(), np.errstate(all='ignore'):  # numbers that overflow are refused as lanes are made
        contents = _read_all(sources)
        with within(', '.join(map(str, paths))):
            parts = _parts(contents)
            if plane and force_origin is not None:
                parts = pinned(parts, plane)
            whole = parts[0][1] if len(parts) == 1 else merge(parts)
            lane_map = LaneMap(whole.lanes, whole.projection, whole.name or ', '.join(map(_label, paths)),
                               sum((source.unread for source in sources), Counter()))
    warn_of_remarks(sources)
    if plane and not any(part.projection is plane for _, part in parts):
        logger.warning('the map has its own georeference, so the origin that was given is not used; '
                       '--force-origin overrides it')
    return lane_map


def parse_origin(text: str) -> tuple[float, float, float]:
    """`LAT,LON` or `LAT,LON,ALT`, as the `origin` of `load_map`."""
    try:
        lat, lon, *rest = map(float, text.split(','))
        (alt,) = rest or [0.0]
    except ValueError:
        raise ConfigError(f"the map's origin must be LAT,LON or LAT,LON,ALT, not {text!r}") from None
    return lat, lon, alt


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes millions of small containers and no cycles. Searching them for cycles would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _as_path(name: str | Path) -> Path:
    if name == '' or '\0' in str(name):
        raise MapError(f'{name!r} is not the name of a map file')
    return Path.home() / str(name)[2:] if str(name).startswith('~/') else Path(name)  # launch arguments keep the tilde


def _label(path: Path) -> str:
    return path.absolute().name.partition('.')[0].encode(errors='replace').decode()


def _map_files(path: Path) -> list[Path]:
    with within(path):
        if not path.is_dir():
            return [path]
        tiles = [tile for folder in path.iterdir() if folder.is_dir() and is_tile_folder(folder)
                 for tile in folder.glob('*' if folder.suffix == '.osm' else '*.osm')]
        files = sorted(file for file in [*path.iterdir(), *tiles]
                       if file.is_file() and not file.name.startswith('.') and file.name != PROJECTOR_FILE)
        maps = [file for file in files if recognise(head := read_head(file)) and not unread_format(head)]
        if not maps:
            raise MapError(f'no file in this folder is {_FORMATS}')
    others = sorted({*files, *(folder for folder in path.iterdir() if any(folder.glob('*.osm')))}
                    - {*maps, *(file.parent for file in maps)})
    if others:
        logger.warning('%s: not part of the map, so left out: %s', path, ', '.join(other.name for other in others))
    return maps


def _read_all(sources: list[MapFile]) -> list[tuple[MapFile, _Content]]:
    """Files without lanes are left out, unless that is all of them."""
    contents, refusals = [], []
    for source in sources:
        with within(source.path):
            try:
                contents.append((source, _read(source)))
            except NoLanesError as error:
                refusals.append(f'{source.path}: {error}')
                source.leave_out('file', source.path.name, str(error))
            except SizeError as error:
                head = read_head(source.path) if source.path.is_file() else b''
                if recognise(head) is Format.LANELET2 or 'OpenStreetMap' in (unread_format(head) or ''):
                    raise MapError(f'{error}. If it is plain OpenStreetMap, cut out your area as XML with '
                                   f'`osmium extract`. {SKETCH_FROM_OSM}') from error
                raise
    if not contents:
        raise MapError(refusals[0])
    return contents


def _read(source: MapFile) -> _Content:
    path = source.path
    data = read_bytes(path)
    if path.name == PROJECTOR_FILE:
        raise MapError('this file only describes a map; give the .osm file beside it, or the folder')
    if not data or data.isspace():
        raise MapError('it is empty')
    if unread := unread_format(data):
        raise MapError(f'it is not {_FORMATS}, but {unread}')
    kind = recognise(data) or BY_SUFFIX.get(path.suffix.lower())
    if kind is None:
        raise MapError(f'it is not {_FORMATS}')
    if kind is Format.J2735_BINARY:
        return read_junctions(j2735_encodings.from_uper(data, source), source)
    text = decode(data, path)
    del data
    readers: dict[Format, Callable[[], _Content]] = {
        Format.LANE_YAML: lambda: read_lane_yaml(text, source.origin, source),
        Format.LANELET2: lambda: read_lanelet2(text, source),
        Format.OPENDRIVE: lambda: read_opendrive(text, source),
        Format.GEOJSON: lambda: read_geojson(text, source),
        Format.J2735_JSON: lambda: read_junctions(j2735_encodings.from_json(text), source),
        Format.J2735_XER: lambda: read_junctions(j2735_encodings.from_xer(text), source),
        Format.J2735_HEX: lambda: read_junctions(j2735_encodings.from_hex(text, source), source),
    }
    return readers[kind]()


def _parts(contents: list[tuple[MapFile, _Content]]) -> list[tuple[str, MapPart]]:
    """Each with its label. J2735 junctions refer to each other across files, so together they are one part."""
    parts = [(_label(source.path), content) for source, content in contents if isinstance(content, MapPart)]
    messages = [(source, content) for source, content in contents if isinstance(content, list)]
    if messages:
        junctions = [junction for _, content in messages for junction in content]
        parts.append(('j2735', join_junctions(junctions, messages[0][0])))
    return parts
