"""Writing a result so that a failed run leaves the old one whole."""
import codecs
import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO, cast

from lane_hmm_ros.errors import OutputError

STANDARD_OUTPUT = Path('-')

# Endings that promise a format. Any other is free: scripts write to names such as map.tmp or tmp.x3Kd9.
_FORMAT_ENDINGS = frozenset(f'.{ending}' for group in (
    'yaml yml osm xodr geojson geojsonl topojson json jsonl xml hex uper pbf pcd las laz',
    'gpkg shp dbf fgb gdb gml kml kmz mif dxf dwg mbtiles sqlite db parquet xlsx ods mat npy npz h5 pkl',
    'csv gpx nmea ubx pos mcap db3 bag html htm png svg pdf jpg jpeg gif tif tiff zip gz bz2 xz zst 7z tar tgz',
) for ending in group.split())


def wrong_ending(path: str | Path, endings: Collection[str]) -> str | None:
    """The complaint, if the name promises another format than those with these endings."""
    ending = Path(path).suffix.lower()
    if ending in _FORMAT_ENDINGS and ending not in endings:
        return f'{path}: {ending} is not a format of this result; the name may end in {", ".join(endings)}'
    return None


def is_standard_output(path: str | Path) -> bool:
    return str(path) in ('-', '/dev/stdout', '/dev/fd/1', '/proc/self/fd/1')


@contextmanager
def naming_failures(name: str | Path) -> Iterator[None]:
    """Turn the system's errors into ours. A reader that has had enough is no failure."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = 'standard output' if name == STANDARD_OUTPUT else name
        raise OutputError(f'{name}: cannot write it: {error.strerror or error}') from error


def status_of(path: str | Path) -> os.stat_result | None:
    """None for a name that is free. One that can never be a file's, such as a loop of links, is refused."""
    with naming_failures(path):
        try:
            return Path(path).stat()
        except FileNotFoundError:
            return None


def is_stream(path: str | Path) -> bool:
    """A pipe, a device or standard output, which can only be written in place."""
    status = status_of(path)
    return is_standard_output(path) or bool(status and stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFDIR))


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, which replaces `path` if the block ends without an error.

    The block may make a file or a folder there. A folder never replaces one that has content.
    """
    with naming_failures(path):
        if is_stream(path):
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        with tempfile.TemporaryDirectory(dir=target.parent, prefix='.lane-hmm-') as folder:
            scratch = Path(folder, target.name)
            yield scratch
            if target.is_file():
                shutil.copymode(target, scratch)
            scratch.replace(target)


@contextmanager
def writing(path: str | Path) -> Iterator[TextIO]:
    """Yield a file for UTF-8 text, which replaces `path` as in `replacing`. The name - is standard output."""
    with replacing(path) as scratch:
        if is_standard_output(path):
            sys.stdout.flush()
            binary = getattr(sys.stdout, 'buffer', None)  # a notebook's has none
            yield cast(TextIO, codecs.getwriter('utf-8')(binary, 'replace')) if binary else sys.stdout
            sys.stdout.flush()
        elif Path(path).is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        else:
            with scratch.open('w', encoding='utf-8', errors='replace', newline='') as file:
                yield file
