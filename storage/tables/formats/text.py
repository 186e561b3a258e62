"""Finding the encoding of a user's text."""

import codecs

from pointproc._support.errors import InputError

FALLBACK = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes, given: str | None, usual: str | None = None) -> str:
    """The encoding that a byte-order mark declares, else the one given, else Unicode, else
    the `usual` one.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        try:
            b"x\0\0\0".decode(given, errors="ignore")
        except LookupError:
            raise InputError(f"--encoding {given} is not known; try utf-8, cp1252 or cp1251") from None
        return given
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return usual or FALLBACK
    return "utf-8"


def decode(data: bytes, given: str | None) -> str:
    """A whole file's text."""
    encoding = detect_encoding(data, given)
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(f"the file is not {encoding} text; save it as UTF-8") from None
