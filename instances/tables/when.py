"""When a table's values were observed: from the cells of a long table, or a wide one's headers."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.dates import iso_dates
from mptsp_graph.instances.tables.moments import Columns, Day, Moment, arrange
from mptsp_graph.instances.tables.table import Table
from mptsp_graph.instances.tables.week import Calendar, weekdays
from mptsp_graph.model.times_of_day import time_of_day
from mptsp_graph.runtime.aliases import Ints

_DATES = ("date", "datetime", "timestamp", "utc_timestamp")
_DAY_PARTS = ("scenario", "year", "quarter", "month", "day", "weekday")
_HOURS = ("hour", "hour_of_day")
WHEN_HEADERS = (*_DATES, *_DAY_PARTS, *_HOURS, "time")


def row_columns(table: Table, calendar: Calendar) -> Columns | None:
    """Sort a long table's rows by the columns that say when. None if it has no such column."""
    found = {name: column for name in WHEN_HEADERS if (column := table.find([name]))}
    if "time" in found and not table.texts(found["time"]).str.contains(":").all():
        del found["time"]
    if "year" not in found:
        found.pop("quarter", None)
    if not found:
        return None
    distinct, of_row = distinct_rows(table, list(found.values()))
    moments = _moments(distinct, found)
    order = np.arange(len(moments))
    if "scenario" not in found:
        order = np.argsort([moment.label for moment in moments], kind="stable")
    return arrange(table.source, [moments[k] for k in order], np.argsort(order)[of_row], calendar)


def header_columns(source: str, headers: list[str], calendar: Calendar) -> Columns:
    """Sort a wide table's headers, such as `weekday_08`. The result's `rows` count the headers."""
    moments = []
    for header in headers:
        match = re.fullmatch(r"(.*?)[ _T]?(\d\d?(?::\d\d)?)", header)
        name, seconds = (match[1], time_of_day(match[2])) if match else (header, None)
        moments.append(Moment(header, _day(name), seconds))
    return arrange(source, moments, np.arange(len(headers)), calendar)


def distinct_rows(table: Table, columns: list[str]) -> tuple[Table, Ints]:
    """Keep the first row of each kind, so that its text is read once. Number the kinds."""
    of_row = table.frame.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
    firsts = np.flatnonzero(~pd.Index(of_row).duplicated())
    return replace(table, frame=table.frame.iloc[firsts]), of_row


def _moments(table: Table, found: dict[str, str]) -> list[Moment]:
    parts = {
        n: _padded(table.labels(found[n])) for n in (*_DAY_PARTS, *_HOURS, "time") if n in found
    }
    if "scenario" in parts:
        parts["scenario"] = table.labels(found["scenario"])
    if {"year", "month", "day"} <= parts.keys():
        parts = {
            "date": parts.pop("year") + "-" + parts.pop("month") + "-" + parts.pop("day")
        } | parts
    elif "scenario" not in parts and (column := table.find(_DATES)):
        parts = {"date": iso_dates(table, column)} | parts
    moments = []
    for cells in pd.DataFrame(parts).to_dict("records"):
        label = " ".join(cells.values())
        clock = [cells.pop(name) for name in (*_HOURS, "time") if name in cells]
        if "date" in cells:
            cells["date"], *stamped = cells["date"].split()
            clock = stamped + clock
        moments.append(
            Moment(label, _day(" ".join(cells.values())), time_of_day(clock[-1]) if clock else None)
        )
    return moments


def _day(name: str) -> Day:
    if match := re.search(r"\d{4}-\d\d-\d\d", name):
        day = date.fromisoformat(match[0])
        return Day(name, day, frozenset([day.weekday()]))
    return Day(name, None, weekdays(name))


def _padded(texts: pd.Series) -> pd.Series:
    """Give a lone digit a leading zero, so that hours and days sort."""
    return whole(texts).str.replace(r"^(\d)(:|$)", r"0\1\2", regex=True)


def whole(texts: pd.Series) -> pd.Series:
    """Undo the `.0` that whole numbers gain in some exports."""
    return texts.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
