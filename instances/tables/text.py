"""Text as people save it: with a byte-order mark, in UTF-16 or in a Windows code page."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

_USUAL = (
    "cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese), gbk or big5 (Chinese), "
    "cp949 (Korean)"
)
ENCODING_ADVICE = f"give its --encoding, such as {_USUAL}."
_NOT_IN_WINDOWS_1252 = b"\x81\x8d\x8f\x90\x9d"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """Decode a text file, and give its lines Unix ends.

    `encoding` is for text that is not Unicode, so that one option can serve several files.
    """
    check_encoding(encoding)
    marked = _marked_encoding(data)
    if encoding and marked == "utf-8-sig" and data.isascii():  # ISO-2022 is all ASCII bytes.
        text = _as_asked(data, source, encoding)
    else:
        try:
            text = data.decode(marked)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            if marked != "utf-8-sig":
                raise InputError(
                    f"{source}, line {line}: the text is damaged. Export it again, as UTF-8."
                ) from error
            text = (
                _as_asked(data, source, encoding) if encoding else _as_windows(data, source, line)
            )
    if "\0" in text:
        raise InputError(f"{source} is not a text file, or is damaged. Export it again.")
    text = unicodedata.normalize("NFC", text)  # macOS writes é as an e and an accent.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as {_USUAL}.") from None


def _as_asked(data: bytes, source: object, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line}: not {encoding}. Give another --encoding, such as {_USUAL}."
        ) from error


def _as_windows(data: bytes, source: object, line: int) -> str:
    partly_utf8 = re.search(rb"\xc3[\x80-\xbf]|(?:[\xd0-\xef][\x80-\xbf]+){2}", data)
    if partly_utf8 or set(data) & set(_NOT_IN_WINDOWS_1252):
        raise InputError(
            f"{source}, line {line}: not UTF-8, UTF-16 or Windows-1252. Save it all as UTF-8, "
            f"or {ENCODING_ADVICE}"
        )
    text = data.decode("cp1252")
    logger.warning(
        "%s is not UTF-8, and was read as Windows-1252. If line %d should not read %r, %s",
        *(source, line, text.split("\n")[line - 1].strip()[:60], ENCODING_ADVICE),
    )
    return text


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
