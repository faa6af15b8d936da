"""The fleet's table as plain rows, which is how a day and a plan keep it."""

import datetime
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.runtime.errors import TooLargeError
from mptsp_graph.runtime.limits import MAX_LOADS, MAX_VEHICLES
from mptsp_graph.runtime.names import normalized_name

Row: TypeAlias = dict[str, Any]

COSTS = ("fixed_cost", "cost_per_hour", "cost_per_km")
COLUMNS = (
    "van",
    "count",
    "start",
    "end",
    "free_end",
    "depart",
    "deadline",
    "shift_end",
    "capacity",
    "skills",
    "break",
    "reload",
    *COSTS,
)
CAPACITY_OF = "capacity_"


def are_rows(table: object) -> bool:
    """Whether this is a list of dicts whose keys are all standard column names."""
    return (
        isinstance(table, list)
        and bool(table)
        and all(isinstance(row, Mapping) and all(map(_is_column, row)) for row in table)
    )


def is_idle(row: Row) -> bool:
    """Whether a row's count is 0, so that none of its vehicles is available."""
    count = str(row.get("count", 1))
    return count.isdecimal() and int(count) == 0


def fleet_rows(table: Any) -> list[Row]:
    """Copy rows with plain values, and without their empty cells."""
    if not are_rows(table):
        raise TypeError
    check_fleet_size(len(table), len({key for row in table for key in row} - {*COLUMNS}))
    cells = ({column: plain_cell(column, cell) for column, cell in row.items()} for row in table)
    return [{column: cell for column, cell in row.items() if cell is not None} for row in cells]


def check_fleet_size(rows: int, loads: int) -> None:
    """Refuse a table that is past a limit."""
    for count, what, limit in ((rows, "rows", MAX_VEHICLES), (loads, "capacities", MAX_LOADS)):
        if count > limit:
            raise TooLargeError(
                f"The fleet's table has {count:,} {what}, past the limit of {limit:,}. Give fewer."
            )


def plain_value(value: Any) -> Any:
    """Write a time, a duration or a NumPy number as JSON can keep it, and as our cells read it."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.15g}s"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        return value.isoformat("seconds" if value.second else "minutes")
    return value.tolist() if hasattr(value, "tolist") else value


def plain_cell(column: str, value: Any) -> str | float | None:
    """A cell as text or a number, or None if it is empty."""
    if column in ("break", "reload") and isinstance(value, str) and value.lower() == "none":
        return "no"  # Elsewhere the word is an empty cell, which here would take the option.
    if not cell_text(value):
        return None
    value = plain_value(value)
    if isinstance(value, list | tuple | set | frozenset) and column not in ("start", "end"):
        ordered = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        parts = [str(plain_value(part)) for part in ordered]
        if column == "break" and parts:
            return f"{parts[0]} {'-'.join(parts[1:])}"
        return ("-" if column == "depart" else ",").join(parts) or None
    if isinstance(value, bool):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        # A column of ids with an empty cell arrives as floats.
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value).strip()


def _is_column(name: object) -> bool:
    return name in COLUMNS or (name == normalized_name(name) and str(name).startswith(CAPACITY_OF))
