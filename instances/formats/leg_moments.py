"""Assign each row of a long table of travel times to a scenario and a period."""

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

_SCENARIO_HEADERS = ("scenario", "scenario_id", "day")
_PERIOD_HEADERS = ("period", "period_offset", *HOURS)


def assign_rows(
    table: Table, time_column: str, paths: Ints, calendar: Calendar
) -> tuple[ScenarioColumns, list[Any] | None]:
    """Assign each row to a scenario and a period. Also return the periods' names, if any.

    Row `r` is a time of path `paths[r]`. Without the option `period`, a table is time-dependent
    only if a path has several times in one scenario, and a column of periods or hours tells them
    apart.
    """
    without_times = replace(table, frame=table.frame.drop(columns=time_column))
    column = without_times.find(["scenario_id"])
    if column and not without_times.find(["scenario"]):
        frame = without_times.frame.rename(columns={column: "scenario"})
        without_times = replace(without_times, frame=frame)
    if calendar.period or calendar.zone:
        return _by_calendar(without_times, calendar, time_column)

    assignment, periods = _by_scenario(without_times), None
    column = without_times.find(_PERIOD_HEADERS)
    if column and _repeated_rows(paths, assignment).any():
        assignment, periods = _by_period(without_times, column, assignment)
    if calendar.selects_or_bins_times:
        if assignment.periods and not _repeated_rows(paths, assignment).any():
            # Keep the table's periods when `hours` or `days` selects some of them.
            first = calendar.span[0]
            calendar = replace(
                calendar, period=int(np.gcd.reduce(np.diff([first, *assignment.periods])))
            )
        return _by_calendar(without_times, calendar, time_column)
    if _repeated_rows(paths, assignment).any():
        assignment, periods = row_columns(without_times, calendar, time_column) or assignment, None
        remedy = "Name each path and scenario"
        if without_times.find(CLOCK_HEADERS):
            remedy += f", or give {option('period', '15min')} to average the times in each period"
        complaint = f"is a second time for the same path and scenario. {remedy}"
        table.refuse(_repeated_rows(paths, assignment), time_column, complaint)
    elif periods is None and (column := _column_of_hours(without_times)):
        logger.info(
            "%s has times of day in the column %s, but each is read as a scenario whose times "
            "hold for the whole tour. With %s, travel times change as the tour goes on.",
            table.source,
            column,
            option("period", "1h"),
        )
    return assignment, periods


def has_scenario_columns(table: Table, time_column: str) -> bool:
    """Whether any column names a scenario, a day or an hour."""
    return any(
        normalized_name(column) in (*WHEN_HEADERS, *_SCENARIO_HEADERS, *_PERIOD_HEADERS)
        for column in table.frame
        if column != time_column
    )


def period_names(assignment: ScenarioColumns) -> list[str] | None:
    """Return the periods' starts as `G.graph["periods"]` holds them, or None without periods."""
    return (
        None if assignment.periods is None else [exact_clock(start) for start in assignment.periods]
    )


def _by_calendar(
    table: Table, calendar: Calendar, time_column: str
) -> tuple[ScenarioColumns, list[str] | None]:
    """Assign the rows by their dates and times, as the options in `calendar` ask."""
    if (assignment := row_columns(table, calendar, time_column)) is None:
        raise InputError(
            f"{table.source} does not say when its times hold, which {option('period')}, "
            f"{option('hours')}, {option('days')} and {option('time_zone')} need. "
            "Add a column named timestamp, or leave them out."
        )
    return assignment, period_names(assignment)


def _by_scenario(table: Table) -> ScenarioColumns:
    """Assign the rows by their scenario or date, or else all to one scenario."""
    if column := table.find(_SCENARIO_HEADERS):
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
    """Split the scenarios in `days` into the periods that `column` holds."""
    if normalized_name(column) == "period_offset":
        offsets = table.numbers(column)
        table.refuse(~np.isfinite(offsets), column, "is not a number. Correct it")
        starts, numbers = np.unique(offsets, return_inverse=True)
        return replace(days, numbers=days.numbers * len(starts) + numbers), starts.tolist()
    starts, numbers = np.unique(_period_seconds(table, column).astype(int), return_inverse=True)
    assignment = replace(
        days, periods=starts.tolist(), numbers=days.numbers * len(starts) + numbers
    )
    return assignment, list(map(exact_clock, starts.tolist()))


def _period_seconds(table: Table, column: str) -> Floats:
    """Read a column of periods as seconds after midnight."""
    texts = without_trailing_zeros(table.labels(column))
    if normalized_name(column) == "period":  # 1, 2, 3 may count the periods, or be hours.
        could_be_counter = texts.str.fullmatch(r"\d\d?").to_numpy(bool)
        table.refuse(
            could_be_counter, column, "is not clear. Write it like 08:00, or name the column hour"
        )
    seconds = table.times_of_day(column)
    table.refuse(np.isnan(seconds), column, "is not a time of day. Write it like 08:00")
    return seconds


def _repeated_rows(paths: Ints, assignment: ScenarioColumns) -> Bools:
    """Mark each row that has the same path, scenario and period as an earlier one."""
    cells = paths[assignment.rows] * (assignment.numbers.max() + 1) + assignment.numbers
    repeats = np.zeros(len(paths), dtype=bool)
    repeats[assignment.rows] = pd.Series(cells).duplicated().to_numpy()
    return repeats


def _column_of_hours(table: Table) -> str | None:
    """Return a column that holds more than one time of day, if there is one."""
    for name in CLOCK_HEADERS:
        if column := table.find([name]):
            cells = pd.Series(table.frame[column].unique()).astype("string")
            if (cells if name in HOURS else cells.str.extract(r"(\d?\d:\d\d)")[0]).nunique() > 1:
                return column
    return None
