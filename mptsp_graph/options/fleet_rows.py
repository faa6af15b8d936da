"""The fleet's table as a list of dicts with plain values, which is how a plan stores it."""

import datetime
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

from mptsp_graph.options.fleet_columns import FLEET_COLUMNS, VEHICLE_LIMITS, fleet_column
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.times_of_day import split_clock_span
from mptsp_graph.runtime.errors import TooLargeError
from mptsp_graph.runtime.limits import MAX_LOADS, MAX_VEHICLES

Row: TypeAlias = dict[str, Any]

# In these columns, `no` or `none` exempts a vehicle from the option of the same name.
_CAN_BE_TURNED_OFF = ("break", "reload", *VEHICLE_LIMITS)


def are_rows(table: object) -> bool:
    """Whether this is a list of dicts whose keys are all standard column names."""
    return (
        isinstance(table, list)
        and bool(table)
        and all(isinstance(row, Mapping) and all(map(fleet_column, row)) for row in table)
    )


def has_numbers_as_text(rows: list[Row]) -> bool:
    """Whether some cell is text such as `1.200`, whose meaning depends on its whole column."""
    return any(
        isinstance(cell, str) and column.quantity not in (None, "duration")
        for row in rows
        for key, cell in row.items()
        if (column := fleet_column(key))
    )


def is_idle(row: Row) -> bool:
    """Whether a row's count is 0, so that none of its vehicles is available."""
    count = str(row.get("count", 1))
    return count.isdecimal() and int(count) == 0


def is_turned_off(cell: object) -> bool:
    """Whether a cell exempts its vehicle from an option, such as the reload."""
    return str(cell).strip().lower() in ("no", "false")


def fleet_rows(table: Any) -> list[Row]:
    """Copy rows with plain values, and without their empty cells."""
    if not are_rows(table):
        raise TypeError
    capacities = {key for row in table for key in row} - FLEET_COLUMNS.keys()
    check_fleet_size(len(table), len(capacities))
    rows = ({key: plain_cell(key, cell) for key, cell in row.items()} for row in table)
    return [{key: cell for key, cell in row.items() if cell is not None} for row in rows]


def with_shift_span_split(row: Row) -> Row:
    """Read a shift of `08:00-16:00` as a departure and a shift's end, unless the row has those."""
    span = split_clock_span(str(row.get("deadline")))
    if span is None:
        return row
    others = {key: cell for key, cell in row.items() if key != "deadline"}
    return {"depart": span[0], "shift_end": span[1]} | others


def check_fleet_size(rows: int, loads: int) -> None:
    """Refuse a table with too many rows, or with capacities for too many kinds of load."""
    for count, what, limit in ((rows, "rows", MAX_VEHICLES), (loads, "capacities", MAX_LOADS)):
        if count > limit:
            raise TooLargeError(
                f"The fleet's table has {count:,} {what}, past the limit of {limit:,}. Give fewer."
            )


def plain_value(value: Any) -> Any:
    """Convert a time, a duration or a NumPy number to a value that JSON and the parsers take."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.15g}s"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        return value.isoformat("seconds" if value.second else "minutes")
    return value.tolist() if hasattr(value, "tolist") else value


def plain_cell(key: str, value: Any) -> str | float | None:
    """Return a cell of the column `key` as text or a number, or None if it is empty."""
    if key in _CAN_BE_TURNED_OFF and isinstance(value, str) and value.lower() == "none":
        return "no"  # Elsewhere the word is an empty cell, which here would take the option.
    if not cell_text(value):
        return None
    value = plain_value(value)
    if isinstance(value, list | tuple | set | frozenset) and key not in ("start", "end"):
        ordered = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        parts = [str(plain_value(part)) for part in ordered]
        if key == "break" and parts:
            return f"{parts[0]} {'-'.join(parts[1:])}"
        return ("-" if key == "depart" else ",").join(parts) or None
    if isinstance(value, bool):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        # A column of ids with an empty cell arrives as floats.
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value).strip()
