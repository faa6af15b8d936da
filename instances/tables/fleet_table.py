"""The fleet's table, from a file, a DataFrame or dicts."""

import logging
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.inputs.fleet.prices import CURRENCY
from mptsp_graph.instances.tables.roles import FoundColumns, NamedColumns, Roles
from mptsp_graph.model.fleet_rows import (
    CAPACITY_OF,
    COLUMNS,
    COSTS,
    Row,
    check_fleet_size,
    fleet_rows,
    plain_cell,
)
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.opening import open_table, table_of
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

_IN_UNITS = ("", "_h", "_hours", "_min", "_minutes", "_s", "_sec", "_seconds")
_OTHER_NAMES = {
    "van": (
        *("vehicle", "truck", "van_name", "vehicle_name", "name", "van_id", "vehicle_id", "id"),
        *("van_no", "vehicle_no"),
    ),
    "count": ("vehicles", "vans", "quantity"),
    "start": ("depot", "start_depot"),
    "end": ("end_depot",),
    "depart": ("departure", "start_time", "shift_start", "departure_time", "available_from"),
    "shift_end": ("end_time", "finish_time", "back_by", "return_by", "available_until"),
    "deadline": [name + unit for name in ("deadline", "shift") for unit in _IN_UNITS],
    "skills": ("skill",),
    "reload": [name + unit for name in ("reload", "reload_time") for unit in _IN_UNITS],
    "cost_per_hour": ("cost_hour", "cost_h", "hourly_cost"),
    "cost_per_km": ("cost_km",),
}
# Words in the header of an unused column that suggest its role. The first match counts.
_ROLE_HINTS = {
    "break": r"break|lunch|pause|(?<![a-z])rest(?![a-z])|descanso",
    "reload": r"reload|turnaround",
    "cost_per_km": r"(cost|rate|price|eur|usd).*km",
    "cost_per_hour": r"(cost|rate|price|eur|usd).*(hour|_h$)|wage",
    "fixed_cost": r"cost",
    "capacity": r"capacit|kapazit|payload|nutzlast|max_(load|weight|volume)",
    "skills": r"skill|equipment|qualif",
    "deadline": r"hours|duration|max_(time|shift|work)|shift_length|arbeitszeit",
}
# These count only for a column of times of day.
_TIME_ROLE_HINTS = {
    "shift_end": r"end|finish|until|back|return|late|close|(?<![a-z])(to|bis|fin|off)(?![a-z])",
    "depart": r"start|begin|from|leave|early|earliest|open|abfahrt|d[eé]but|inicio|von",
}
_CLOCK = r"\d{1,2}(?:[:h.]\d\d(?::\d\d)?(?:\s*[ap]m)?|\s*[ap]m)"
_SHIFT_AS_A_SPAN = re.compile(rf"(?i)({_CLOCK})\s*(?:[-–—]|to)\s*({_CLOCK})")
_SOURCE = "The fleet's table"
# `900,6` is two capacities or one with decimals, and only the stops' loads can tell which.
_SEVERAL_CAPACITIES = r".*(?:;|,(?!\d{3}(?!\d))).*"


def fleet_roles(headers: Iterable[object] = ()) -> Roles:
    """The roles of the fleet's table, with a capacity for each load that these names mention."""
    names = (normalized_name(str(header).removeprefix("fleet.")) for header in headers)
    loads = [name for name in names if name.startswith(CAPACITY_OF)]
    usual = {role: (role, *_OTHER_NAMES.get(role, ())) for role in (*COLUMNS, *loads)}
    return Roles("fleet", usual, aliases={"shift": "deadline", "vehicle": "van"})


def read_fleet(
    table: Any, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Row]:
    """Read a table with a row for each vehicle or kind of vehicle, for the option `fleet`.

    `fleet` takes a table itself too. Call this where its columns have names of their own.

    Parameters
    ----------
    table
        A file, a DataFrame, a list of dicts, or a dict of dicts by the vehicle's name.
    columns
        The column of each role, such as `{"vehicle": "Plate", "capacity_kg": "Payload"}`.
    encoding
        Of text that is not Unicode, such as `cp1251` or `cp932`.
    """
    roles = fleet_roles(columns if isinstance(columns, Mapping) else ())
    return read_rows(table, NamedColumns(columns, [roles]), roles, encoding)


def read_rows(source: Any, named: NamedColumns, roles: Roles, encoding: str | None) -> list[Row]:
    """As `read_fleet`, for a command that reads other tables too."""
    if isinstance(source, str | PathLike):
        table = open_table(source, roles.headers(named), encoding=encoding)
    else:
        table = table_of(_SOURCE, _frame(source))
    roles = fleet_roles([*roles.usual, *table.frame])
    check_fleet_size(len(table.frame), len(roles.usual) - len(COLUMNS))
    if table.frame.columns.has_duplicates:
        twins = listing(table.frame.columns[table.frame.columns.duplicated()])
        raise InputError(f"{table.source} has the column {twins} twice. Keep one.")
    found = roles.find(table, named)
    filled = table.frame.map(lambda cell: plain_cell("", cell) is not None)
    if not found or not filled.any(axis=None):
        raise InputError(
            f"{table.source} has no vehicles. Give it a row for each vehicle or kind of vehicle, under a "
            f"header with some of: {listing(COLUMNS, None)}. Or name a column's role, as in "
            "--column van=Plate."
        )
    unused = [name for name in table.frame if name not in found.values() and any(filled[name])]
    _warn_of_unused_columns(table, unused, taken_roles=set(found))
    if "van" in found:
        sums = table.texts(found["van"]).str.fullmatch(r"(?i)(?:grand )?(?:totals?|sum):?")
        table.refuse(sums.to_numpy(bool), found["van"], "is no vehicle. Delete that row")
    cells = pd.DataFrame({role: _cells(found, role) for role in found})
    rows = fleet_rows(cells[filled.any(axis=1)].to_dict("records"))
    return [_with_shift_span_split(row) for row in rows]


def _with_shift_span_split(row: Row) -> Row:
    """Read a shift of `08:00-16:00` as a departure and a shift's end, unless the row has those."""
    span = _SHIFT_AS_A_SPAN.fullmatch(str(row.get("deadline")))
    if span is None:
        return row
    others = {column: cell for column, cell in row.items() if column != "deadline"}
    return {"depart": span[1], "shift_end": span[2]} | others


def _warn_of_unused_columns(table: Table, unused: list[str], taken_roles: set[str]) -> None:
    """Give the option that would use each column whose role can be guessed, and list the rest."""
    unknown = []
    for name in unused:
        role = _likely_role(table, name)
        if role is None or role in taken_roles:
            unknown.append(name)
            continue
        taken_roles = taken_roles | {role}
        logger.warning(
            "%s: the column %s is not used, but looks like the vehicles' %s. To use it, give "
            "--column %s.",
            table.source,
            name,
            role,
            shlex.quote(f"fleet.{role}={name}"),
        )
    if unknown:
        logger.warning(
            "%s: the column %s is not used. If it should be, give --column ROLE=NAME with one "
            "of these roles: %s.",
            table.source,
            listing(unknown),
            listing([*COLUMNS, f"{CAPACITY_OF}LOAD"], None),
        )


def _likely_role(table: Table, column: str) -> str | None:
    """Guess a column's role from its header, if its cells could be read in that role."""
    header = normalized_name(str(column))
    texts = [text for text in table.texts(column) if text]
    if all(_SHIFT_AS_A_SPAN.fullmatch(text) for text in texts):
        return None if re.search(_ROLE_HINTS["break"], header) else "deadline"
    are_times = all(re.fullmatch(_CLOCK, text, re.IGNORECASE) for text in texts)
    hints = _ROLE_HINTS | _TIME_ROLE_HINTS if are_times else _ROLE_HINTS
    role = next((role for role, words in hints.items() if re.search(words, header)), None)
    # A break needs both its duration and its span in one cell.
    if role == "break" and not all(len(re.findall(r"\d[\d:.h]*", text)) >= 3 for text in texts):
        return None
    return role


def _frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, Mapping):
        values = list(table.values())
        if all(isinstance(value, Mapping) for value in values):
            table = [{"van": name, **row} for name, row in table.items()]
        elif all(isinstance(value, list) for value in values) and len({*map(len, values)}) == 1:
            return pd.DataFrame(table, dtype=object)
        else:
            table = [table]
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        return pd.DataFrame(list(map(dict, table)), dtype=object)
    raise InputError(
        "The fleet is a file, a DataFrame or a list of dicts with one for each vehicle, not "
        f"{table!r:.60}. For a number of like vehicles, give vehicles."
    )


def _cells(found: FoundColumns, role: str) -> pd.Series:
    """A role's cells, with its numbers read as the table writes them."""
    table, column = found.table, found[role]
    cells = table.frame[column].astype(object)
    is_text = cells.map(lambda cell: isinstance(cell, str)).astype(bool)
    texts = table.texts(column)
    is_blank = texts.str.lower().isin(set(BLANKS) - {"none"})
    cells = cells.mask(is_text, texts.astype(object)).mask(is_blank, None)
    if role in COSTS or role == "count" or role.startswith("capacity"):
        is_number = is_text & ~texts.str.fullmatch(_SEVERAL_CAPACITIES * (role == "capacity"))
        texts = texts.str.replace(CURRENCY, "", regex=True) if role in COSTS else texts
        return cells.mask(is_number, _numbers(table, column, texts.where(is_number, "")))
    if role in ("deadline", "reload") and (unit := found.unit(role)):
        bare = texts.map(lambda text: bool(re.fullmatch(r"[\d.,]+", text))).astype(bool)
        return cells.mask(bare, (texts + unit).astype(object))
    return cells


def _numbers(table: Table, column: str, texts: pd.Series) -> np.ndarray:
    numbers = replace(table, frame=table.frame.assign(**{column: texts})).numbers(column)
    table.refuse(numbers < 0, column, "is negative. Correct it")
    return numbers
