"""The encoding that a text file's first bytes give away."""
import codecs
import re

_MARKS = ((codecs.BOM_UTF32_LE, 'utf-32'), (codecs.BOM_UTF32_BE, 'utf-32'), (codecs.BOM_UTF8, 'utf-8-sig'),
          (codecs.BOM_UTF16_LE, 'utf-16'), (codecs.BOM_UTF16_BE, 'utf-16'))


def marked_encoding(start: bytes) -> str | None:
    """By the byte-order mark, or by the zeros that UTF-16 puts between plain letters."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if re.match(rb'([\t-~]\0){4}', start):
        return 'utf-16-le'
    return 'utf-16-be' if re.match(rb'(\0[\t-~]){4}', start) else None
