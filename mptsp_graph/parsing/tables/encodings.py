"""Decode text files: UTF-8, UTF-16 and UTF-32, or a code page such as Windows-1252."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_COMMON_ENCODINGS = (
    "cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese), gbk or big5 (Chinese), "
    "cp949 (Korean)"
)
_NOT_IN_WINDOWS_1252 = b"\x81\x8d\x8f\x90\x9d"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_advice() -> str:
    """Return the end of a sentence that tells how to name a file's encoding."""
    return f"name its encoding with {option('encoding')}, such as {_COMMON_ENCODINGS}."


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """Decode a text file, and convert its line endings to newlines.

    `encoding` is for text that is not Unicode, so that one option can serve several files.
    """
    check_encoding(encoding)
    unicode_encoding = _unicode_encoding(data)
    if (
        encoding and unicode_encoding == "utf-8-sig" and data.isascii()
    ):  # ISO-2022 is all ASCII bytes.
        text = _decode_as_given(data, source, encoding)
    else:
        try:
            text = data.decode(unicode_encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            if unicode_encoding != "utf-8-sig":
                raise InputError(
                    f"{source}, line {line}: the text is damaged. Export it again, as UTF-8."
                ) from error
            text = (
                _decode_as_given(data, source, encoding)
                if encoding
                else _decode_as_windows_1252(data, source, line)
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
        raise InputError(
            f"Unknown encoding {encoding!r}. Give one such as {_COMMON_ENCODINGS}."
        ) from None


def _decode_as_given(data: bytes, source: object, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line}: not {encoding}. Give another {option('encoding')}, such as "
            f"{_COMMON_ENCODINGS}."
        ) from error


def _decode_as_windows_1252(data: bytes, source: object, line: int) -> str:
    partly_utf8 = re.search(rb"\xc3[\x80-\xbf]|(?:[\xd0-\xef][\x80-\xbf]+){2}", data)
    if partly_utf8 or set(data) & set(_NOT_IN_WINDOWS_1252):
        raise InputError(
            f"{source}, line {line}: not UTF-8, UTF-16 or Windows-1252. Save it all as UTF-8, "
            f"or {encoding_advice()}"
        )
    text = data.decode("cp1252")
    logger.warning(
        "%s is not UTF-8, and was read as Windows-1252. If line %d should not read %r, %s",
        source,
        line,
        text.split("\n")[line - 1].strip()[:60],
        encoding_advice(),
    )
    return text


def opening_text(path: Path) -> str:
    """The start of a file, decoded well enough to tell its kind."""
    with path.open("rb") as file:
        data = file.read(8192)
    return re.sub(r"\r\n?", "\n", data.decode(_unicode_encoding(data), errors="replace"))


def _unicode_encoding(data: bytes) -> str:
    """Return the Unicode encoding that the first bytes suggest, which by default is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: in mostly Latin text, every other byte is zero.
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8-sig"
