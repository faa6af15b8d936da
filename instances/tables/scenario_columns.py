"""When a table's values were observed: from the cells of a long table, or a wide one's headers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.clock_columns import CLOCK_HEADERS, DATES, HOURS, read_clock
from mptsp_graph.instances.tables.moments import Day, Moment, ScenarioColumns, arrange
from mptsp_graph.instances.tables.named_moments import read_days, read_names
from mptsp_graph.parsing.tables.dates import ZONE_HEADERS, iso_dates
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError

_DAY_PARTS = ("scenario", "year", "quarter", "month", "day", "weekday")
# A table with any of these columns is long. Without periods, they name its scenarios.
_LABEL_HEADERS = (*DATES, *_DAY_PARTS, *HOURS, "time")
_KINDS_OF_DAY = ("day_of_week", "dayofweek", "dow", "day_type", "daytype")
WHEN_HEADERS = tuple(dict.fromkeys((*_LABEL_HEADERS, *_KINDS_OF_DAY, *CLOCK_HEADERS)))

_DaysAndTimes = list[tuple[Day, int | None]]


def row_columns(
    table: Table, calendar: Calendar, value_column: str | None = None
) -> ScenarioColumns | None:
    """Assign a long table's rows to scenarios and periods.

    Return None if no column gives a day or a time. `value_column` is the column of observed values,
    if known.
    """
    found = {name: column for name in WHEN_HEADERS if (column := table.find([name]))}
    if "year" not in found:
        found.pop("quarter", None)
    # A column named `time` holds either times of day, which have colons, or the travel times.
    time_is_label = "time" in found and table.texts(found["time"]).str.contains(":").all()
    if not time_is_label and value_column in (None, found.get("time")):
        found.pop("time", None)
    labelled = [
        name for name in found if name in _LABEL_HEADERS and (name != "time" or time_is_label)
    ]
    if not (labelled or (found and value_column)):
        return None
    columns = list(found.values())
    if zone_column := table.find(ZONE_HEADERS):
        columns.append(zone_column)
    # Many rows share a day and a time, so each distinct combination is read only once.
    distinct, distinct_of_row = distinct_rows(table, columns)
    rows = replace(distinct, frame=distinct.frame[columns])
    labels = _labels(rows, {name: found[name] for name in labelled or found}, calendar)
    moments = _moments(labels, lambda: _read_rows(rows, found, calendar), calendar)
    if calendar.selects_or_bins_times and "scenario" not in found:
        moments = [moment._replace(label=_full_label(moment)) for moment in moments]
    order = np.arange(len(moments))
    if "scenario" not in found:
        order = np.argsort([moment.label for moment in moments], kind="stable")
    return arrange(
        table.source, [moments[k] for k in order], np.argsort(order)[distinct_of_row], calendar
    )


def header_columns(source: str, headers: list[str], calendar: Calendar) -> ScenarioColumns:
    """Assign a wide table's columns, with headers such as `weekday_08`, to scenarios and periods.

    The `rows` of the result are positions in `headers`.
    """
    moments = _moments(headers, lambda: read_names(source, headers, calendar), calendar)
    return arrange(source, moments, np.arange(len(headers)), calendar)


def distinct_rows(table: Table, columns: list[str]) -> tuple[Table, Ints]:
    """Keep one row for each distinct combination of `columns`. Return each row's position there."""
    distinct_of_row = table.frame.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
    firsts = np.flatnonzero(~pd.Index(distinct_of_row).duplicated())
    return replace(table, frame=table.frame.iloc[firsts]), distinct_of_row


def without_trailing_zeros(texts: pd.Series) -> pd.Series:
    """Undo the `.0` that whole numbers gain in some exports."""
    return texts.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)


def _moments(
    labels: list[str], read: Callable[[], _DaysAndTimes], calendar: Calendar
) -> list[Moment]:
    """Pair labels with their days and times. Those may be unreadable if no option needs them."""
    try:
        days_and_times = read()
    except InputError:
        if calendar.selects_or_bins_times:
            raise
        return [Moment(label, Day(label), None) for label in labels]
    pairs = zip(labels, days_and_times, strict=True)
    return [Moment(label, day, seconds) for label, (day, seconds) in pairs]


def _full_label(moment: Moment) -> str:
    """Name a moment by its day and time, such as `2024-02-01 08:15`."""
    clock = "" if moment.seconds is None else format_clock(moment.seconds)
    return f"{moment.day.name} {clock}".strip()


def _labels(table: Table, found: dict[str, str], calendar: Calendar) -> list[str]:
    """Name each row by joining its cells of day and time. `found` maps usual names to columns."""
    names = dict.fromkeys((*_DAY_PARTS, *HOURS, "time", *found))
    parts = _label_parts(
        table, {name: found[name] for name in names if name in found and name not in DATES}
    )
    if not {"date", "scenario"} & parts.keys() and (column := table.find(DATES)):
        parts = {"date": iso_dates(table, column, calendar.zone)} | parts
    return _join_parts(table, parts)


def _read_rows(table: Table, found: dict[str, str], calendar: Calendar) -> _DaysAndTimes:
    """Return each row's day, and its seconds after midnight if the table has times."""
    parts = _label_parts(
        table, {name: found[name] for name in (*_DAY_PARTS, *_KINDS_OF_DAY) if name in found}
    )
    dates, times = read_clock(table, calendar, parts.pop("date", None))
    if dates is None:
        names = _join_parts(table, parts)
        if times is None:
            return read_names(table.source, names, calendar)
        return list(zip(read_days(table.source, names), times, strict=True))
    days = read_days(table.source, dates)
    if "scenario" in parts:
        # Scenarios of one date keep their names. Otherwise each date of each becomes a day.
        names = parts["scenario"].tolist()
        has_one_date_each = len(set(names)) == len(set(zip(names, dates, strict=True)))
        days = [
            day._replace(name=name)
            if has_one_date_each
            else day._replace(name=f"{name} {day.name}", series=name)
            for name, day in zip(names, days, strict=True)
        ]
    return [(day, times[row] if times else None) for row, day in enumerate(days)]


def _label_parts(table: Table, found: dict[str, str]) -> dict[str, pd.Series]:
    """Return the columns as sortable text, with any year, month and day joined into a `date`."""
    parts = {name: table.labels(column) for name, column in found.items()}
    for name in parts.keys() - {"scenario"}:
        # A leading zero makes hours and days sort.
        parts[name] = without_trailing_zeros(parts[name]).str.replace(
            r"^(\d)(:|$)", r"0\1\2", regex=True
        )
    if "quarter" in parts:
        parts["quarter"] = parts["quarter"].str.replace(r"^0", "Q", regex=True)
    if {"year", "month", "day"} <= parts.keys():
        parts.pop("quarter", None)
        date = parts.pop("year") + "-" + parts.pop("month") + "-" + parts.pop("day")
        parts = {"date": date} | parts
    return parts


def _join_parts(table: Table, parts: dict[str, pd.Series]) -> list[str]:
    """Join the parts of each row's label with spaces."""
    rows = zip(*(part.tolist() for part in parts.values()), strict=True)
    return [" ".join(row) for row in rows] or [""] * len(table.frame)
