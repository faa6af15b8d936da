"""Read a table's column of dates or timestamps, with the time zone that the table states."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo

import pandas as pd

from mptsp_graph.parsing.dates import DateOrder
from mptsp_graph.parsing.tables.table import Table, blank_rows
from mptsp_graph.parsing.timestamps import DATE, NOT_A_TIMESTAMP, read_timestamps
from mptsp_graph.runtime.names import normalized_name

ZONE_HEADERS = ("timezone", "time_zone", "tz")

_UTC = r"(?i)(?:etc/)?(?:utc|gmt)|z|\+00:?00"


def read_dates(table: Table, column: str, zone: tzinfo | None = None) -> list[datetime]:
    """Read a column of dates or timestamps that has no blank cell. See `dates_by_text`."""
    texts = table.labels(column)
    table.refuse(blank_rows(texts), column, NOT_A_TIMESTAMP)
    dates = dates_by_text(table, column, zone)
    return [dates[text] for text in texts.tolist()]


def dates_by_text(
    table: Table,
    column: str,
    zone: tzinfo | None = None,
    assumed_order: DateOrder | None = None,
) -> dict[str, datetime]:
    """Return the date or timestamp for each of `table.texts(column)` that is not blank.

    The table's other columns of dates help to tell whether the day comes first, and
    `assumed_order` is the last resort. Timestamps with a known zone are converted to `zone`.
    """
    with table.naming_cells(column):
        dates = read_timestamps(
            table.texts(column).unique(),
            column,
            related=lambda: dates_beside(table, [column]),
            assumed_order=DateOrder.MONTH_FIRST if table.month_first else assumed_order,
        )
    has_times = any(date.hour or date.minute for date in dates.values())
    if is_named_utc(column) or (has_times and is_stated_utc(table, column)):
        dates = {text: date.replace(tzinfo=date.tzinfo or UTC) for text, date in dates.items()}
    if zone:
        dates = {
            text: date.astimezone(zone) if date.tzinfo else date for text, date in dates.items()
        }
    return dates


def iso_dates(table: Table, column: str, zone: tzinfo | None = None) -> pd.Series:
    """Rewrite a column of dates as `2024-02-01`, with the time of day if any cell has one."""
    dates = read_dates(table, column, zone)
    has_times = any(date.hour or date.minute for date in dates)
    layout = "%Y-%m-%d %H:%M" if has_times else "%Y-%m-%d"
    # Each keeps its local clock. pandas would convert mixed offsets to one zone.
    local = [date.replace(tzinfo=None) for date in dates]
    return pd.Series(pd.DatetimeIndex(local).strftime(layout), index=table.frame.index)


def dates_beside(table: Table, columns: Sequence[str]) -> Iterator[str]:
    """Yield cells of the table's other columns of dates. A note that holds a date is not one."""
    for texts in table.columns_beside(*columns):
        if all(DATE.match(text.lower()) for text in texts):
            yield from texts


def is_stated_utc(table: Table, column: str) -> bool:
    """Whether a column is in UTC by its name, or by a column of time zones."""
    return is_named_utc(column) or ("local" not in normalized_name(column) and states_utc(table))


def is_named_utc(column: str) -> bool:
    """Whether a header, such as `timestamp_utc`, says that its timestamps are in UTC."""
    return "utc" in normalized_name(column).split("_")


def states_utc(table: Table) -> bool:
    """Whether the table has a column of time zones with UTC in every row."""
    column = table.find(ZONE_HEADERS)
    return column is not None and bool(table.texts(column).str.fullmatch(_UTC).all())
