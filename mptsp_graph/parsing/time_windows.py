"""Split the cells of time windows into opening and closing times, which are still text.

A cell may hold a span (`9-11`), an open span (`by 11:00`), several (`9-11; 14-16`) or a list.
The two ends may also be in two columns, and a column of dates may come before them.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.dates_in_text import (
    ISO_DATE,
    ZONE,
    date_rewriter,
    split_date,
    split_dated_span,
)
from mptsp_graph.parsing.times_of_day import time_of_day
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, TooLargeError
from mptsp_graph.runtime.limits import MAX_WINDOWS
from mptsp_graph.runtime.option_names import option

_ANY_TIME = re.compile(r"any ?time|any|all day|open|\*|24/7|-?inf(inity)?")
_FROM = re.compile(r"(?:from|after|between|>=?|≥)\s*")
_UNTIL = re.compile(r"(?:before|by|<=?|≤)\s*")
_AM_PM = re.compile(r"[ap]\.?\s*m\.?$")

_Cell = str | list["_Cell"]


def split_windows(
    rows: Mapping[StopId, Sequence[object]], headers: Sequence[str | None], near: int | None
) -> list[list[str]]:
    """Return each stop's ends in turn: opening, closing, opening and so on. An open end is "".

    `rows` has each stop's cells in the one to three columns that `headers` names. An end with a
    date begins with it, like 2027-03-01. `near` is as in `date_rewriter`.
    """
    cells = [[_map_texts(cell, str) for cell in row] for row in rows.values()]
    what = option("windows", ",".join(str(header or "") for header in headers))
    with_iso_dates = date_rewriter(_all_texts([*cells]), what, near)
    cells = [[_map_texts(cell, with_iso_dates) for cell in row] for row in cells]
    has_date_column = len(headers) == 3 or (len(headers) == 2 and _are_dates_and_spans(cells))

    windows = []
    for stop, row in zip(rows, cells, strict=True):
        date = _date_in_cell(stop, row.pop(0)) if has_date_column else ""
        if len(row) == 2:
            ends = _ends_from_two_cells(stop, opens=row[0], closes=row[1])
        else:
            spans = _windows_in_cell(stop, row[0])
            ends = [end for span in spans for end in _ends_of_span(stop, span, headers[-1])]
        windows.append(_with_date(date, ends))
    return windows


def _map_texts(cell: object, rewrite: Callable[[str], str]) -> _Cell:
    """Rewrite a cell's text, or every text in a cell that is a list."""
    if isinstance(cell, tuple | list | np.ndarray):
        return [_map_texts(part, rewrite) for part in cell]
    return rewrite(cell_text(cell))


def _all_texts(cell: _Cell) -> Iterator[str]:
    if isinstance(cell, str):
        yield cell
    else:
        for part in cell:
            yield from _all_texts(part)


def _is_date(cell: _Cell) -> bool:
    return bool(ISO_DATE.fullmatch(str(cell).removesuffix(" 00:00:00")))


def _are_dates_and_spans(rows: list[list[_Cell]]) -> bool:
    """Whether two columns hold a date and a span, and not an opening and a closing time."""
    dates = [first for first, _ in rows if first]
    if not dates or not all(map(_is_date, dates)):
        return False
    return any(len(split_dated_span(ZONE.sub("", str(second)))) > 1 for _, second in rows)


def _date_in_cell(stop: StopId, cell: _Cell) -> str:
    if cell and not _is_date(cell):
        raise InputError(
            f"The first of three columns in {option('windows')} holds dates, and that of stop "
            f"{stop} is {cell!r}. Write it like 2027-03-01, or leave that column out."
        )
    return str(cell)[: len("2027-03-01")]


def _with_date(date: str, ends: list[str]) -> list[str]:
    """Put the date column's date on the first window. With no hours, it lasts the whole day."""
    if not date or any(split_date(end)[0] for end in ends):
        return ends
    if not any(ends):
        return [date, date]
    return [f"{date} {ends[0] or '00:00'}", *ends[1:]]


def _windows_in_cell(stop: StopId, cell: _Cell) -> list[_Cell]:
    """Split a cell at its semicolons. A list is one window if it holds times, and else several."""
    windows: list[_Cell]
    if isinstance(cell, list):
        holds_spans = all(
            isinstance(part, list) or len(split_dated_span(part)) == 2 for part in cell
        )
        windows = cell if holds_spans else [cell]
    else:
        windows = [part for part in re.split("[;|]", cell) if cell_text(part)]
    if len(windows) > MAX_WINDOWS:
        raise TooLargeError(
            f"Stop {stop} has {len(windows):,} windows, which is past the limit of {MAX_WINDOWS}. "
            "Keep those of the day that you plan."
        )
    return windows or [""]


def _ends_from_two_cells(stop: StopId, opens: _Cell, closes: _Cell) -> list[str]:
    openings, closings = _windows_in_cell(stop, opens), _windows_in_cell(stop, closes)
    if len(openings) != len(closings):
        raise InputError(
            f"Stop {stop} opens at {opens!r} and closes at {closes!r}. "
            "Give as many closing times as opening times, separated by semicolons."
        )
    return [_end_text(end) for span in zip(openings, closings, strict=True) for end in span]


def _end_text(cell: _Cell) -> str:
    text = cell_text(cell).lower()
    return "" if _ANY_TIME.fullmatch(text) else text


def _ends_of_span(stop: StopId, span: _Cell, header: str | None) -> list[str]:
    if isinstance(span, list):
        ends = [_end_text(end) for end in span]
    else:
        ends = _split_span_with_date(_end_text(span))
    if len(ends) != 2:
        raise InputError(
            f"The window of stop {stop}, {span!r}, is not one span of time. Write it "
            "like 9:00-11:00, 9:00- or -11:00, and separate several by semicolons. For a column "
            f"of closing times alone, give {option('windows', f',{header}')}."
        )
    opens, closes = ends
    return [opens + _implied_am_pm(split_date(opens)[1], split_date(closes)[1]), closes]


def _split_span_with_date(text: str) -> list[str]:
    """Split a span, and put a leading date on the first end that is given."""
    date, times = split_date(text)
    if date and not times:
        return [text, text]
    ends = _split_open_span(times)
    if date:
        only_closes = len(ends) > 1 and not ends[0] and not split_date(ends[1])[0]
        dated = 1 if only_closes else 0
        ends[dated] = f"{text[: len('2027-03-01')]} {ends[dated]}".strip()
    return ends


def _split_open_span(text: str) -> list[str]:
    """Split `9-11`, `by 11` or `after 9`."""
    if not text:
        return ["", ""]
    if until := _UNTIL.match(text):
        return ["", text[until.end() :]]
    start = _FROM.match(text)
    ends = [_end_text(end) for end in split_dated_span(text[start.end() :] if start else text)]
    return [ends[0], ""] if start and len(ends) == 1 else ends


def _implied_am_pm(opens: str, closes: str) -> str:
    """Return the suffix that an opening time lacks: pm in `1-3pm`, but am in `11-1pm`."""
    suffix = _AM_PM.search(closes)
    if not suffix or not opens or _AM_PM.search(opens):
        return ""
    opening, closing = time_of_day(opens + suffix[0]), time_of_day(closes)
    if opening is None or closing is None:
        return ""
    if opening <= closing:
        return suffix[0]
    return "pm" if suffix[0].startswith("a") else "am"
