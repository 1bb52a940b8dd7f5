"""From files in any format to one lane map."""
from __future__ import annotations

import gc
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lane_hmm_ros.errors import ConfigError, MapError
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps.formats import j2735_encodings
from lane_hmm_ros.maps.formats.autoware import PROJECTOR_FILE
from lane_hmm_ros.maps.formats.geojson import read_geojson
from lane_hmm_ros.maps.formats.j2735 import join_junctions
from lane_hmm_ros.maps.formats.j2735_junction import Junction, read_junctions
from lane_hmm_ros.maps.formats.lane_yaml import read_lane_yaml
from lane_hmm_ros.maps.formats.lanelet2 import read_lanelet2
from lane_hmm_ros.maps.formats.opendrive import read_opendrive
from lane_hmm_ros.maps.formats.recognition import BY_SUFFIX, Format, recognise
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.parts import MapPart, merge, pinned
from lane_hmm_ros.maps.syntax.fields import within
from lane_hmm_ros.maps.syntax.text import decode, read_bytes, read_head
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml

logger = logging.getLogger(__name__)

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
    files = [file for each in paths for file in _map_files(each)]
    with _collector_paused(), np.errstate(all='ignore'):  # numbers that overflow are refused as lanes are made
        contents = [(file, _read(file, plane)) for file in files]
        with within(', '.join(map(str, paths))):
            whole = _whole(contents, None if force_origin is None else plane)
            lane_map = LaneMap(whole.lanes, whole.projection, whole.name or ', '.join(map(_label, paths)))
    if plane and force_origin is None and not any(
            isinstance(content, MapPart) and content.projection is plane for _, content in contents):
        logger.warning('the map has its own georeference, so the origin that was given is not used')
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
        tiles = [tile for folder in path.glob('*.osm') if folder.is_dir() for tile in folder.iterdir()]
        files = sorted(file for file in [*path.iterdir(), *tiles]
                       if file.is_file() and not file.name.startswith('.') and file.name != PROJECTOR_FILE)
        maps = [file for file in files if recognise(read_head(file))]
        if not maps:
            raise MapError(f'no file in this folder is {_FORMATS}')
    if len(maps) < len(files):
        others = sorted(file.name for file in set(files) - set(maps))
        logger.warning('%s: not maps, so left out: %s', path, ', '.join(others))
    return maps


def _read(path: Path, origin: TangentPlane | None) -> MapPart | list[Junction]:
    with within(path):
        data = read_bytes(path)
        if path.name == PROJECTOR_FILE:
            raise MapError('this file only describes a map; give the .osm file beside it, or the folder')
        if not data or data.isspace():
            raise MapError('it is empty')
        kind = recognise(data) or BY_SUFFIX.get(path.suffix.lower())
        if kind is None:
            raise MapError(f'it is not {_FORMATS}')
        if kind is Format.J2735_BINARY:
            return read_junctions(j2735_encodings.from_uper(data))
        text = decode(data, path)
        del data
        readers: dict[Format, Callable[[], MapPart | list[Junction]]] = {
            Format.LANE_YAML: lambda: read_lane_yaml(parse_yaml(text), origin),
            Format.LANELET2: lambda: read_lanelet2(text, path, origin),
            Format.OPENDRIVE: lambda: read_opendrive(text, origin),
            Format.GEOJSON: lambda: read_geojson(text, path),
            Format.J2735_JSON: lambda: read_junctions(j2735_encodings.from_json(text)),
            Format.J2735_XER: lambda: read_junctions(j2735_encodings.from_xer(text)),
            Format.J2735_HEX: lambda: read_junctions(j2735_encodings.from_hex(text)),
        }
        return readers[kind]()


def _whole(contents: list[tuple[Path, MapPart | list[Junction]]], forced: TangentPlane | None) -> MapPart:
    """J2735 junctions refer to each other across files, so together they are one part."""
    parts = [(_label(file), content) for file, content in contents if isinstance(content, MapPart)]
    junctions = [junction for _, content in contents if isinstance(content, list) for junction in content]
    if junctions:
        parts.append(('j2735', join_junctions(junctions)))
    if forced:
        labels, found = zip(*parts, strict=True)
        parts = list(zip(labels, pinned(found, forced), strict=True))
    return parts[0][1] if len(parts) == 1 else merge(parts)
