"""Text as people save it: with a byte-order mark, in UTF-16 or in a Windows code page."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

_NOT_IN_WINDOWS_1252 = b"\x81\x8d\x8f\x90\x9d"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: object) -> str:
    """Decode a text file, and give its lines Unix ends."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        partly_utf8 = re.search(rb"\xc3[\x80-\xbf]|(?:[\xd0-\xef][\x80-\xbf]+){2}", data)
        if encoding != "utf-8-sig" or partly_utf8 or set(data) & set(_NOT_IN_WINDOWS_1252):
            raise InputError(
                f"{source}, line {line}: not UTF-8, UTF-16 or Windows-1252. Save it all as UTF-8."
            ) from error
        text = data.decode("cp1252")
        logger.warning(
            "%s is not UTF-8, and was read as Windows-1252. If line %d should not read %r, save "
            "the file as UTF-8.",
            *(source, line, text.split("\n")[line - 1].strip()[:60]),
        )
    if "\0" in text:
        raise InputError(f"{source} is not a text file, or is damaged. Export it again.")
    text = unicodedata.normalize("NFC", text)  # macOS writes é as an e and an accent.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


def opening_text(path: Path) -> str:
    """The start of a file, decoded well enough to tell its kind."""
    with path.open("rb") as file:
        data = file.read(8192)
    return re.sub(r"\r\n?", "\n", data.decode(_marked_encoding(data), errors="replace"))


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: in mostly Latin text, every other byte is zero.
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8-sig"
