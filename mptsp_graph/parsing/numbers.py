"""Numbers with a decimal point or comma, and with or without thousands separators.

Most spellings have one meaning: 1,5 and 1.234,5 and 1 200. Only a single mark before exactly
three digits, as in 1.200 or 1,200, is ambiguous. `read_numbers` settles that for a whole column.
"""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from numbers import Real

import numpy as np

from mptsp_graph.parsing.cells import CellError, is_blank
from mptsp_graph.runtime.aliases import Floats

logger = logging.getLogger(__name__)

# These two patterns are also given to Arrow, so they must stay valid in RE2.
PLAIN_NUMBER = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
AMBIGUOUS_NUMBER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"

CURRENCY = re.compile(r"[$€£¥₹]|\b(?:eur|usd|gbp|chf|dkk|sek|nok|kr)\b\.?", re.IGNORECASE)

_PLAIN = re.compile(PLAIN_NUMBER)
_AMBIGUOUS = re.compile(AMBIGUOUS_NUMBER)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<separator>[., '’])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))(?P<decimal>[.,])\d+)?"
)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_NONZERO_INTEGER = re.compile(r"[-+]?[1-9]\d{0,2}")
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUITY = (
    "could hold a decimal mark or a thousands separator. Save the numbers with no thousands "
    "separator, or with two or four decimals"
)


def parse_number(value: object, decimal_mark: str | None = None) -> float:
    """Read one number, or return NaN if it is none.

    `decimal_mark` settles an ambiguous spelling. Without it, 1.200 is a decimal, as in any
    program's options, and 1,200 is NaN. For a column, use `read_numbers`.
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    text = _normalized(str(value))
    if _AMBIGUOUS.fullmatch(text):
        mark = text[-4]
        if decimal_mark is None and mark == ",":
            return math.nan
        is_decimal = decimal_mark in (None, mark)
        return float(text.replace(mark, "." if is_decimal else ""))
    if _PLAIN.fullmatch(text) or _INFINITY.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped["separator"], "").replace(",", "."))
    return math.nan


def parse_ungrouped_number(text: str) -> float:
    """As `parse_number`, where 1,200 can only be a decimal, as in a coordinate."""
    return parse_number(text, "," if "," in text else ".")


def is_number(text: str) -> bool:
    """Whether a text is a finite number, whichever decimal mark it has."""
    return math.isfinite(parse_number(text, "."))


def parse_share(text: str) -> float:
    """Read `10%`, `0.1` or `0,1` as a fraction. Anything else is NaN, which lies in no range."""
    number = parse_ungrouped_number(text.removesuffix("%"))
    return number / 100 if text.endswith("%") else number


def read_numbers(
    cells: Sequence[object],
    where: str | None,
    *,
    related: Callable[[], Iterable[str]] = tuple,
    decimal_comma: bool = False,
    usually_whole: bool = False,
    grouping: bool = True,
) -> Floats:
    """Read a column of numbers, with NaN for a blank cell. Raise `CellError` for any other text.

    An ambiguous cell is settled by the column's other cells, or else by the related ones. If
    nothing settles it, 1,200 is refused. 1.200 is refused if it looks like thousands, and is
    otherwise read as a decimal with a warning.

    Parameters
    ----------
    cells
        Texts, or numbers, which are taken as they are.
    where
        Names the column in a warning. With None there is no warning.
    related
        Returns cells of other columns from the same source. It is called only if needed.
    decimal_comma
        The source is of a kind that has decimal commas, such as a CSV with semicolons.
    usually_whole
        The quantity, such as a load, is seldom written with three decimals.
    grouping
        The quantity may have thousands separators. Without it, no cell is ambiguous.
    """
    texts = list(dict.fromkeys(cell for cell in cells if isinstance(cell, str)))
    if grouping:
        decimal_mark = _choose_decimal_mark(texts, where, related, decimal_comma, usually_whole)
        by_text = {text: parse_number(text, decimal_mark) for text in texts}
    else:
        by_text = {text: parse_ungrouped_number(text) for text in texts}
    numbers = [by_text[cell] if isinstance(cell, str) else parse_number(cell) for cell in cells]
    not_read = (
        str(cell) for cell, number in zip(cells, numbers, strict=True) if math.isnan(number)
    )
    if unreadable := [text for text in not_read if not is_blank(text)]:
        raise CellError(unreadable, "is not a number. Correct it")
    return np.array(numbers, dtype=float)


def decimal_mark_examples(texts: Iterable[str]) -> list[str]:
    """Reduce many cells to at most two that are the same evidence for `read_numbers`."""
    return [f"0{mark}5" for mark in sorted(_decimal_marks_shown(texts))]


def could_be_list(text: str) -> bool:
    """Whether a number such as `1 200` may be several, as ArcGIS writes a stop's loads.

    Spreadsheets separate thousands by a no-break space, so only the ordinary space is in doubt.
    """
    return " " in text.strip() and is_number(text)


def split_numbers(text: str) -> list[str]:
    """Split a list of numbers at its semicolons, else its commas, else its ordinary spaces."""
    separator = next((mark for mark in ";," if mark in text), " ")
    parts = [part.strip() for part in text.split(separator)]
    return [part for part in parts if part] if separator == " " else parts


def without_currency(text: str) -> str:
    """Remove a currency's symbol or code from an amount of money."""
    return CURRENCY.sub("", text).strip()


def _normalized(text: str) -> str:
    if not text.isascii():
        # NFKC turns full-width digits and no-break spaces into their ASCII forms.
        text = unicodedata.normalize("NFKC", text).replace("−", "-").strip().rstrip("°")
    return text.strip()


def _choose_decimal_mark(
    texts: list[str],
    where: str | None,
    related: Callable[[], Iterable[str]],
    decimal_comma: bool,
    usually_whole: bool,
) -> str | None:
    """Return the decimal mark for the ambiguous cells, or None if there are none."""
    ambiguous = [text for text in texts if _AMBIGUOUS.fullmatch(_normalized(text))]
    if not ambiguous:
        return None
    shown = _decimal_marks_shown(texts)
    if len(shown) == 1:
        return shown.pop()
    if not shown:
        shown = _decimal_marks_shown(related())
    with_comma = [text for text in ambiguous if "," in text]
    with_point = [text for text in ambiguous if "." in text]
    if with_comma:
        if len(shown) == 1:
            return shown.pop()
        if decimal_comma and not shown and not with_point:
            return ","
        raise CellError(ambiguous, _AMBIGUITY)
    if decimal_comma:
        if len(shown) == 1:
            return shown.pop()
        raise CellError(ambiguous, _AMBIGUITY)

    # Only points are left, in a source that gives no reason to expect decimal commas.
    # A program that writes 600 without decimals would write one and a half as 1.5, not 1.500.
    beside_integers = any(_NONZERO_INTEGER.fullmatch(text.strip()) for text in texts)
    padded = [text for text in with_point if _normalized(text).endswith("0")]
    if padded and shown == {","}:
        return ","
    if padded and (beside_integers or usually_whole):
        raise CellError(padded, _AMBIGUITY)
    if where and (beside_integers or shown != {"."}):
        logger.warning(
            "%s: %s is read as a decimal. If its point separates thousands, save the numbers "
            "without it.",
            where,
            with_point[0],
        )
    return "."


def _decimal_marks_shown(texts: Iterable[str]) -> set[str]:
    """Return the marks that the unambiguous cells prove to be decimal marks."""
    marks: set[str] = set()
    for text in map(_normalized, texts):
        if _AMBIGUOUS.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
        elif grouped := _GROUPED.fullmatch(text):
            # In 1.200.000 the points separate thousands, which leaves the comma for decimals.
            marks.update(grouped["decimal"] or _OTHER_MARK.get(grouped["separator"], ""))
    return marks
