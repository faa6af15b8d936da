"""The scenario and period of each row of a long table of legs."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.clock_columns import CLOCK_HEADERS, HOURS
from mptsp_graph.instances.tables.moments import ScenarioColumns
from mptsp_graph.instances.tables.scenario_columns import (
    WHEN_HEADERS,
    row_columns,
    without_trailing_zeros,
)
from mptsp_graph.parsing.tables.dates import iso_dates
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_SCENARIO = ("scenario", "scenario_id", "day")
_PERIOD = ("period", "period_offset", *HOURS)


def place_rows(
    table: Table, time_column: str, paths: Ints, calendar: Calendar
) -> tuple[ScenarioColumns, list[Any] | None]:
    """Assign each row to a scenario and period, and name the periods.

    Row `r` is a time of path `paths[r]`. Without `--period`, a table is time-dependent only if a
    path has several times in one scenario, which a column of periods or hours tells apart.
    """
    rest = replace(table, frame=table.frame.drop(columns=time_column))
    if column := rest.find(["scenario"]) is None and rest.find(["scenario_id"]):
        rest = replace(rest, frame=rest.frame.rename(columns={column: "scenario"}))
    if calendar.period or calendar.zone:
        return _by_calendar(rest, calendar, time_column)

    when, periods = _by_scenario(rest), None
    if _repeated_rows(paths, when).any() and (column := rest.find(_PERIOD)):
        when, periods = _by_period(rest, column, when)
    if calendar.is_asked:
        if when.periods and not _repeated_rows(paths, when).any():
            # Keep the table's periods when --hours or --days selects some of them.
            first = calendar.span[0]
            calendar = replace(calendar, period=int(np.gcd.reduce(np.diff([first, *when.periods]))))
        return _by_calendar(rest, calendar, time_column)
    if _repeated_rows(paths, when).any():
        when, periods = row_columns(rest, calendar, time_column) or when, None
        remedy = "Name each path and scenario"
        if rest.find(CLOCK_HEADERS):
            remedy += f", or give {option('period', '15min')} to average the times in each period"
        complaint = f"is a second time for the same path and scenario. {remedy}"
        table.refuse(_repeated_rows(paths, when), time_column, complaint)
    elif periods is None and (column := _column_of_hours(rest)):
        logger.info(
            "%s has times of day in the column %s, but each is read as a scenario whose times "
            "hold for the whole tour. With %s, travel times change as the tour goes on.",
            table.source,
            column,
            option("period", "1h"),
        )
    return when, periods


def has_scenario_columns(table: Table, time_column: str) -> bool:
    """Whether any column names a scenario, a day or an hour."""
    return any(
        normalized_name(c) in (*WHEN_HEADERS, *_SCENARIO, *_PERIOD)
        for c in table.frame
        if c != time_column
    )


def period_names(when: ScenarioColumns) -> list[str] | None:
    """The periods as a graph holds them."""
    return None if when.periods is None else [exact_clock(start) for start in when.periods]


def _by_calendar(
    table: Table, calendar: Calendar, time_column: str
) -> tuple[ScenarioColumns, list[str] | None]:
    if (when := row_columns(table, calendar, time_column)) is None:
        raise InputError(
            f"{table.source} does not say when its times hold, which {option('period')}, "
            f"{option('hours')}, {option('days')} and {option('time_zone')} need. "
            "Add a column named timestamp, or leave them out."
        )
    return when, period_names(when)


def _by_scenario(table: Table) -> ScenarioColumns:
    if column := table.find(_SCENARIO):
        labels = table.labels(column)
    elif column := table.find(["date"]):
        labels = iso_dates(table, column)
    else:
        labels = pd.Series("1", table.frame.index)
    numbers, names = pd.factorize(labels)
    return ScenarioColumns(list(names), None, np.arange(len(numbers)), numbers)


def _by_period(
    table: Table, column: str, days: ScenarioColumns
) -> tuple[ScenarioColumns, list[Any]]:
    if normalized_name(column) == "period_offset":
        offsets = table.numbers(column)
        table.refuse(~np.isfinite(offsets), column, "is not a number. Correct it")
        starts, numbers = np.unique(offsets, return_inverse=True)
        return replace(days, numbers=days.numbers * len(starts) + numbers), starts.tolist()
    starts, numbers = np.unique(_seconds(table, column).astype(int), return_inverse=True)
    when = replace(days, periods=starts.tolist(), numbers=days.numbers * len(starts) + numbers)
    return when, list(map(exact_clock, starts.tolist()))


def _seconds(table: Table, column: str) -> Floats:
    texts = without_trailing_zeros(table.labels(column))
    if normalized_name(column) == "period":  # 1, 2, 3 may count the periods, or be hours.
        counts = texts.str.fullmatch(r"\d\d?").to_numpy(bool)
        table.refuse(counts, column, "is not clear. Write it like 08:00, or name the column hour")
    seconds = table.times_of_day(column)
    table.refuse(np.isnan(seconds), column, "is not a time of day. Write it like 08:00")
    return seconds


def _repeated_rows(paths: Ints, when: ScenarioColumns) -> Bools:
    """Mark each row that has the same path, scenario and period as an earlier one."""
    cells = paths[when.rows] * (when.numbers.max() + 1) + when.numbers
    repeats = np.zeros(len(paths), dtype=bool)
    repeats[when.rows] = pd.Series(cells).duplicated().to_numpy()
    return repeats


def _column_of_hours(table: Table) -> str | None:
    for name in CLOCK_HEADERS:
        if column := table.find([name]):
            cells = pd.Series(table.frame[column].unique()).astype("string")
            if (cells if name in HOURS else cells.str.extract(r"(\d?\d:\d\d)")[0]).nunique() > 1:
                return column
    return None
