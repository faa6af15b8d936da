"""Dates in a table, however they are spelled."""

import re
from datetime import datetime, timedelta

import pandas as pd
from dateutil import parser

from mptsp_graph.instances.tables.table import Table

_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_SPREADSHEET_SERIAL = re.compile(r"[3-6]\d{4}(?:\.\d+)?")


def iso_dates(table: Table, column: str) -> pd.Series:
    """Rewrite a column of dates as `2024-02-01`, with the time of day if any cell has one."""
    texts = table.labels(column)
    spellings = list(texts.unique())
    day_first = _day_comes_first(table, column, spellings)
    moments = {text: _parse(text, day_first) for text in spellings}
    unread = texts.isin([text for text, moment in moments.items() if moment is None])
    table.refuse(unread.to_numpy(bool), column, "is not a date. Write it like 2024-02-01")
    known = {text: moment for text, moment in moments.items() if moment}
    timed = any(moment.hour or moment.minute for moment in known.values())
    layout = "%Y-%m-%d %H:%M" if timed else "%Y-%m-%d"
    return texts.map({text: moment.strftime(layout) for text, moment in known.items()})


def _day_comes_first(table: Table, column: str, spellings: list[str]) -> bool:
    matches = [match for match in map(_DAY_AND_MONTH.match, spellings) if match]
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in matches)
    month_first = any(int(match[3]) > 12 for match in matches)
    if day_first == month_first:
        doubtful = [match.string for match in matches if int(match[1]) != int(match[3])]
        table.refuse(
            table.texts(column).isin(doubtful).to_numpy(bool),
            column,
            "could have the day or the month first. Write dates like 2024-02-01",
        )
    return day_first


def _parse(text: str, day_first: bool) -> datetime | None:
    if _SPREADSHEET_SERIAL.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(minutes=round(float(text) * 1440))
    swap = day_first and bool(_DAY_AND_MONTH.match(text))
    try:
        # Two defaults give two answers when the text leaves out the day, month or year.
        first, second = (
            parser.parse(text, default=datetime(2000 + k, k, k), dayfirst=swap, ignoretz=True)
            for k in (1, 3)
        )
    except (ValueError, OverflowError):
        return None
    return first if first == second else None
