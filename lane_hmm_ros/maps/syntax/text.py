"""A file's bytes, and the text in them."""
import codecs
import gzip
import io
import logging
import re
import sys
import zlib
from pathlib import Path

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.syntax.fields import within
from lane_hmm_ros.maps.syntax.limits import DECODED_MIB, MAX_FILE_BYTES, MENDED_MIB, TEXT_MIB, SizeError
from lane_hmm_ros.support.text_encoding import marked_encoding

logger = logging.getLogger(__name__)

OPENDRIVE_SIGN = r'<([\w.-]{1,40}:)?OpenDRIVE[\s>]'

_XML_ENCODING = re.compile(rb'\s*<\?xml[^>]{0,40}encoding\s*=\s*["\']([A-Za-z][\w.-]{0,40})')
_WINDOWS_1252 = {0xdc00 + byte: bytes([byte]).decode('cp1252', 'replace') for byte in range(128, 256)}  # by escape
_NO_CODE_PAGES = ('punycode', 'idna', 'unicode-escape', 'raw-unicode-escape')  # Python's own; some take hours
_HEAD_BYTES = 2**18


def read_bytes(path: Path) -> bytes:
    too_large = SizeError(f'it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB for one map file')
    with path.open('rb') as file:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        data = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    return _unpacked(data, TEXT_MIB.most * 2**20)


def read_head(path: Path) -> bytes:
    with path.open('rb') as file:
        return _unpacked(file.read(_HEAD_BYTES), 0)


def _unpacked(data: bytes, most: int) -> bytes:
    """OpenDRIVE has gzip in its standard, as .xodrz. With `most` 0, only the start is unpacked."""
    try:
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(data[:_HEAD_BYTES], _HEAD_BYTES)
    except zlib.error:
        return data
    if not re.search(OPENDRIVE_SIGN, glance(head)):
        return data
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1) if most else head
    except (OSError, EOFError, zlib.error) as error:
        raise MapError(f'its gzip stream is damaged or cut off: {error}') from error


def glance(data: bytes) -> str:
    """The start of the text, good enough to tell its format."""
    head = data[:_HEAD_BYTES]
    return head.decode(marked_encoding(head) or 'utf-8', 'replace').lstrip('\ufeff \t\r\n')


def decode(data: bytes, path: Path) -> str:
    """By the byte-order mark or the XML declaration; otherwise as UTF-8, with Windows-1252 for other bytes."""
    encoding = marked_encoding(data) or _declared_encoding(data)
    TEXT_MIB.check(len(data) / 2**20)
    try:
        if encoding and codecs.lookup(encoding).name in _NO_CODE_PAGES:
            raise LookupError('that is no character set')
        text = data.decode(encoding or 'utf-8')
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise MapError(f'it is not the {encoding} text that it claims to be: {error}') from error
        with within('it is not all UTF-8'):
            MENDED_MIB.check(len(data) / 2**20)
        logger.warning('%s is not all UTF-8, so the rest is read as Windows-1252; check its names and ids', path)
        text = data.decode('utf-8', 'surrogateescape').translate(_WINDOWS_1252)
    DECODED_MIB.check(sys.getsizeof(text) / 2**20)
    return text.lstrip('\ufeff').rstrip('\0\x1a')


def _declared_encoding(data: bytes) -> str | None:
    """A declaration that reads as ASCII cannot be UTF-16, whatever it says: an editor has saved the file since."""
    declaration = _XML_ENCODING.match(data)
    name = declaration[1].decode() if declaration else None
    return None if name is None or name.lower().startswith('utf') else name
