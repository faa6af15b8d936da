"""Find the date and the local time of day of each row in a long table."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.time_zones import check_zones, is_utc
from mptsp_graph.parsing.tables.dates import is_named_utc, read_dates, states_utc
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import NOT_A_TIME, time_or_span_start

DATES = ("date", "datetime", "timestamp", "utc_timestamp")
HOURS = ("hour", "hour_of_day")
# Each of these may hold times of day, or whole timestamps.
_TIME_HEADERS = ("time", "time_of_day", "period", "departure_time", "departure", "start_time")
STAMPS = ("local_timestamp", "local_time", "date_time", *DATES, "timestamp_utc", "utc_time")
CLOCK_HEADERS = (*STAMPS, *_TIME_HEADERS, *HOURS, "minute")

# A cell has a date if it is like 01/02/24, Unix time or 20240201T08, or has a year before a time.
# The years 1899 and 1900 do not count: spreadsheets put them before a bare time of day.
_HAS_DATE = re.compile(r"(?!1899|1900).*\d{4}.*\d:\d\d|\d\d?[/.]\d\d?[/.]\d\d|1\d{9}|20\d{6}T?\d\d")


def read_clock(
    table: Table, calendar: Calendar, given_dates: pd.Series | None
) -> tuple[list[str] | None, list[int] | None]:
    """Return each row's date, as `2024-02-01`, and each row's seconds after midnight.

    Either list is None if the table lacks it. A local timestamp is preferred, then a column of
    times, and last a timestamp in UTC. `given_dates` are the dates joined from columns of year,
    month and day, if the table has those.
    """
    date_columns, time_columns = _classify_columns(table)
    timestamps = {column: read_dates(table, column, calendar.zone) for column in date_columns}

    def is_in_utc(column: str) -> bool:
        return is_named_utc(column) or is_utc(timestamps[column])

    with_times = [
        column for column, dates in timestamps.items() if any(map(_seconds_after_midnight, dates))
    ]
    if with_times:
        best = min(with_times, key=is_in_utc)
        if calendar.zone or not time_columns or not is_in_utc(best):
            return _local_dates_and_times(table.source, timestamps[best], calendar)

    dates = next(iter(timestamps.values()), None)
    if given_dates is not None:
        dates = read_dates(replace(table, frame=given_dates.to_frame("day")), "day")
    times = None
    if time_columns:
        # A period may be a word, such as peak, beside a column of hours.
        readable = (column for column in time_columns if _begins_with_time(table, column))
        times = _read_times(table, next(readable, time_columns[0]))
    if dates and times and not with_times and states_utc(table):
        joined = [
            (date.replace(tzinfo=UTC) + timedelta(seconds=time)).astimezone(calendar.zone or UTC)
            for date, time in zip(dates, times, strict=True)
        ]
        return _local_dates_and_times(table.source, joined, calendar)
    if dates or times:
        check_zones(table.source, [], calendar)
    return _iso_days(dates) if dates else None, times


def _classify_columns(table: Table) -> tuple[list[str], list[str]]:
    """Return the columns that hold dates or timestamps, and those that hold only times of day."""
    date_columns: list[str] = []
    time_columns: list[str] = []
    for name in (*STAMPS, *_TIME_HEADERS, *HOURS):
        if column := table.find([name]):
            has_dates = (
                _HAS_DATE.match(table.labels(column).iloc[0])
                or name == "date"
                or (name in STAMPS and not _begins_with_time(table, column))
            )
            if has_dates:
                date_columns.append(column)
            else:
                time_columns.append(column)
    return date_columns, time_columns


def _begins_with_time(table: Table, column: str) -> bool:
    return time_or_span_start(table.labels(column).iloc[0]) is not None


def _read_times(table: Table, column: str) -> list[int]:
    """Read a column of times. To a column of hours, add the table's column of minutes."""
    seconds = table.times_of_day(column)
    table.refuse(np.isnan(seconds), column, NOT_A_TIME)
    is_hours = any(column == table.find([name]) for name in HOURS)
    if is_hours and (minute := table.find(["minute"])):
        minutes = table.numbers(minute)
        table.refuse(~((minutes >= 0) & (minutes < 60)), minute, "is not a minute. Give 0 to 59")
        seconds = seconds - seconds % 3600 + 60 * minutes
    return [round(time) for time in seconds]


def _local_dates_and_times(
    source: str, timestamps: list[datetime], calendar: Calendar
) -> tuple[list[str], list[int]]:
    check_zones(source, timestamps, calendar)
    return _iso_days(timestamps), [_seconds_after_midnight(timestamp) for timestamp in timestamps]


def _iso_days(timestamps: list[datetime]) -> list[str]:
    return [timestamp.date().isoformat() for timestamp in timestamps]


def _seconds_after_midnight(timestamp: datetime) -> int:
    return timestamp.hour * 3600 + timestamp.minute * 60 + timestamp.second
