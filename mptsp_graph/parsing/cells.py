"""What every parser shares: which cells are empty, and the error for unreadable ones."""

import re
import unicodedata
from collections.abc import Collection

from mptsp_graph.runtime.errors import InputError

# How databases, pandas and GIS programs write a missing value, in lower case.
MISSING_WORDS = frozenset({"<na>", "<null>", "n/a", "na", "nan", "nat", "none", "null", r"\n"})
_EMPTY = MISSING_WORDS | {"", "-", "–", "—"}
# A spreadsheet's #N/A is a failed lookup. It is a gap in measurements, but `cell_text` keeps it,
# so that it is never taken for a demand or service time of 0.
BLANKS = (*sorted(_EMPTY), "#n/a")


class CellError(InputError):
    """Some cells of a column cannot be read.

    A parser sees only values, so its caller catches this to name the line or the stop.
    `texts` are the faulty cells, and `complaint` continues a sentence that begins with one.
    """

    def __init__(self, texts: Collection[str], complaint: str) -> None:
        super().__init__(texts, complaint)
        self.texts = list(texts)
        self.complaint = complaint

    def __str__(self) -> str:
        return f"{self.texts[0]!r} {self.complaint}."


def cell_text(cell: object) -> str:
    """Return a cell as trimmed text, or "" if it is empty or marks a missing value."""
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    return "" if text.lower() in _EMPTY else text


def is_blank(text: str) -> bool:
    """Whether a cell's text holds no value."""
    return text.strip().lower() in BLANKS


def comparable_name(name: object) -> str:
    """Return a name or id as it is matched: in any letter case and spacing, and 007 as 7."""
    words = " ".join(cell_text(name).casefold().split()) or str(name)
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", words)
