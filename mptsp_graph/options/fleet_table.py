"""Read the fleet's table, from a file, a DataFrame or dicts."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.options.documenting import documented
from mptsp_graph.options.fleet_columns import (
    CAPACITY_OF,
    FLEET_COLUMNS,
    NAME_KEY,
    VEHICLE_LIMITS,
    advised_header,
    fleet_column,
)
from mptsp_graph.options.fleet_rows import (
    Row,
    are_rows,
    check_fleet_size,
    fleet_rows,
    is_turned_off,
    plain_cell,
    with_shift_span_split,
)
from mptsp_graph.options.reading import Encoding
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.distances import distance_unit_in_header, split_distance
from mptsp_graph.parsing.numbers import (
    AMBIGUOUS_NUMBER,
    could_be_list,
    is_number,
    split_numbers,
    without_currency,
)
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import is_clock_time, split_clock_span
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import on_command_line, option

logger = logging.getLogger(__name__)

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
_SOURCE = "The fleet's table"
_TOTAL_ROW = r"(?i)(?:grand )?(?:totals?|sum):?"
_COMMA_NOT_BEFORE_THOUSANDS = re.compile(r",(?!\d{3}(?!\d))")


def fleet_roles(headers: Iterable[object] = ()) -> Roles:
    """Return the roles of the fleet's table, with a capacity for each load in these headers."""
    names = (normalized_name(str(header).removeprefix("fleet.")) for header in headers)
    capacities = {name: [name] for name in names if name.startswith(CAPACITY_OF)}
    usual = {key: column.headers for key, column in FLEET_COLUMNS.items()}
    return Roles("fleet", usual | capacities, aliases={"shift": "deadline", "vehicle": NAME_KEY})


@documented
def read_fleet(
    table: Any, *, columns: Mapping[str, str] | None = None, encoding: Encoding = None
) -> list[Row]:
    """Read a table with a row for each vehicle or kind of vehicle, for the option `fleet`.

    `fleet` also takes a table directly. Call this function if the table's headers are not
    recognised, or its text is not Unicode.

    Parameters
    ----------
    table
        A file, a DataFrame, a list of dicts, or a dict of dicts by the vehicle's name.
    columns
        The header of each role, such as `{"vehicle": "Plate", "capacity_kg": "Payload"}`.

    Returns
    -------
    list of dict
        The rows, with standard keys and without empty cells. The vehicle's name is under `van`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> table = [{"Plate": "AB 123", "Payload": "900"}]
    >>> mp.read_fleet(table, columns={"vehicle": "Plate", "capacity_kg": "Payload"})
    [{'van': 'AB 123', 'capacity_kg': 900}]
    """
    roles = fleet_roles(columns if isinstance(columns, Mapping) else ())
    return read_rows(table, NamedColumns(columns, [roles]), roles, encoding)


def read_rows(source: Any, named: NamedColumns, roles: Roles, encoding: str | None) -> list[Row]:
    """As `read_fleet`, for a command whose named columns also serve other tables."""
    table = open_table(_as_table(source), roles.headers(named), name=_SOURCE, encoding=encoding)
    roles = fleet_roles([*roles.usual, *table.frame])
    check_fleet_size(len(table.frame), len(roles.usual) - len(FLEET_COLUMNS))
    if table.frame.columns.has_duplicates:
        repeated = listing(table.frame.columns[table.frame.columns.duplicated()])
        raise InputError(f"{table.source} has the column {repeated} twice. Keep one.")
    found = roles.find(table, named)
    filled = table.frame.map(lambda cell: plain_cell("", cell) is not None)
    if not found or not filled.any(axis=None):
        raise InputError(
            f"{table.source} has no vehicles. Give it a row for each vehicle or kind of vehicle, "
            f"under a header with some of: {listing(map(advised_header, FLEET_COLUMNS), None)}. "
            f"Or name a column's role, as in {_naming('vehicle', 'Plate')}."
        )
    unused = [name for name in table.frame if name not in found.values() and any(filled[name])]
    _warn_of_unused_columns(table, unused, taken_roles=set(found))
    if NAME_KEY in found:
        is_total = table.texts(found[NAME_KEY]).str.fullmatch(_TOTAL_ROW).to_numpy(bool)
        table.refuse(is_total, found[NAME_KEY], "is no vehicle. Delete that row")
    cells = pd.DataFrame({role: _cells(found, role) for role in found})
    # A table's empty row is spacing, but an empty dict is a vehicle that takes every option.
    is_vehicle = filled.any(axis=1)
    if are_rows(source):
        is_vehicle |= np.array([not row for row in source])
    rows = fleet_rows(cells[is_vehicle].to_dict("records"))
    return [with_shift_span_split(row) for row in rows]


def _as_table(source: Any) -> Any:
    """Turn several frames, a dict of dicts or one dict into rows. Refuse what is no table."""
    if isinstance(source, str | PathLike | pd.DataFrame):
        return source
    if isinstance(source, list | tuple) and _are_frames(source):
        tables = (open_table(part, (), name=_SOURCE) for part in source)
        return [row for table in tables for row in table.frame.to_dict("records")]
    if isinstance(source, Mapping):
        values = list(source.values())
        if all(isinstance(value, Mapping) for value in values):
            return [{NAME_KEY: name, **row} for name, row in source.items()]
        are_lists = all(isinstance(value, list) for value in values)
        return source if are_lists and len(set(map(len, values))) == 1 else [source]
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        return source
    raise InputError(
        "The fleet is a file, a DataFrame or a list of dicts with one for each vehicle, not "
        f"{source!r:.60}. For several identical vehicles, give {option('vehicles', 3)}."
    )


def _are_frames(parts: Sequence[object]) -> bool:
    return bool(parts) and all(isinstance(part, pd.DataFrame) for part in parts)


def _naming(role: str, header: str) -> str:
    """Show how to give a column a role. In Python, only `read_fleet` takes `columns`."""
    naming = option("columns", {role: header})
    return naming if on_command_line() else f"fleet=read_fleet(table, {naming})"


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
            "%s: the column %s is not used, but looks like the vehicles' %s. To use it, give %s.",
            table.source,
            name,
            role,
            _naming(f"fleet.{role}", name),
        )
    if unknown:
        logger.warning(
            "%s: the column %s is not used. If it should be, give %s with one of these roles: %s.",
            table.source,
            listing(unknown),
            _naming("ROLE", "NAME"),
            listing([*map(advised_header, FLEET_COLUMNS), f"{CAPACITY_OF}LOAD"], None),
        )


def _likely_role(table: Table, column: str) -> str | None:
    """Guess a column's role from its header, if its cells could be read in that role."""
    header = normalized_name(str(column))
    texts = [text for text in table.texts(column) if text]
    if all(map(split_clock_span, texts)):
        return None if re.search(_ROLE_HINTS["break"], header) else "deadline"
    are_times = all(map(is_clock_time, texts))
    hints = _ROLE_HINTS | _TIME_ROLE_HINTS if are_times else _ROLE_HINTS
    role = next((role for role, words in hints.items() if re.search(words, header)), None)
    # A break needs both its duration and its span in one cell.
    if role == "break" and not all(len(re.findall(r"\d[\d:.h]*", text)) >= 3 for text in texts):
        return None
    return role


def _cells(found: FoundColumns, role: str) -> pd.Series:
    """Return a role's cells, with its numbers read as a column and given the header's unit."""
    table, header = found.table, found[role]
    cells = table.frame[header].astype(object)
    texts = table.texts(header).astype(object)
    is_text = cells.map(lambda cell: isinstance(cell, str)).astype(bool)
    # `none` can turn an option off, so `plain_cell` decides whether it is blank.
    is_blank = texts.str.lower().isin(set(BLANKS) - {"none"})
    cells = cells.mask(is_text, texts).mask(is_blank, None)
    column = fleet_column(role)
    if column is None or column.quantity is None:
        return cells

    if column.quantity == "distance":
        return _distances(table, header, cells, is_text)
    if column.quantity == "duration":
        if (unit := found.unit(role)) is None:
            return cells
        is_bare = texts.map(is_number).astype(bool)
        numbers = cells.mask(is_bare & is_text, _numbers(table, header, texts, is_bare & is_text))
        return cells.mask(is_bare, numbers[is_bare].map(lambda number: f"{number:.15g}{unit}"))
    if role == "capacity":
        return _capacities(table, header, cells, texts.where(is_text, ""))
    if column.quantity == "money":
        texts = texts.map(without_currency)
    is_single = is_text
    if role in VEHICLE_LIMITS:
        is_single = is_text & ~texts.map(_says_no).astype(bool)
    return cells.mask(is_single, _numbers(table, header, texts, is_single))


def _says_no(text: str) -> bool:
    return is_turned_off(text) or text.lower() == "none"


def _distances(table: Table, header: str, cells: pd.Series, is_text: pd.Series) -> pd.Series:
    """Write each distance with its cell's unit, or else with the header's unit."""
    parts = [split_distance(text) for text in table.texts(header)]
    texts = pd.Series([number for number, _ in parts], cells.index, dtype=object)
    is_distance = texts.map(is_number).astype(bool)
    numbers = cells.mask(
        is_distance & is_text, _numbers(table, header, texts, is_distance & is_text)
    )
    header_unit = distance_unit_in_header(header)
    written = [
        f"{number:.15g}{unit or header_unit}" if has_number and (unit or header_unit) else number
        for number, (_, unit), has_number in zip(numbers, parts, is_distance, strict=True)
    ]
    return pd.Series(written, cells.index, dtype=object)


def _capacities(table: Table, header: str, cells: pd.Series, texts: pd.Series) -> pd.Series:
    """Read single capacities, and leave as text those that may be one for each kind of load.

    `900,6` and `10 400` are each one number or two, and only the stops' loads can tell which.
    """
    is_single = (texts != "") & ~texts.map(_may_be_several).astype(bool)
    try:
        return cells.mask(is_single, _numbers(table, header, texts, is_single))
    except InputError:
        # If the table does not show what its commas mean, `10,400` may be two numbers as well.
        is_single &= ~(texts.str.fullmatch(AMBIGUOUS_NUMBER) & texts.str.contains(","))
        return cells.mask(is_single, _numbers(table, header, texts, is_single))


def _may_be_several(text: str) -> bool:
    if ";" in text or _COMMA_NOT_BEFORE_THOUSANDS.search(text) or could_be_list(text):
        return True
    return not is_number(text) and all(map(is_number, split_numbers(text)))


def _numbers(table: Table, header: str, texts: pd.Series, is_selected: pd.Series) -> np.ndarray:
    """Read the selected `texts` in place of the column's cells. Other rows give NaN."""
    frame = table.frame.assign(**{header: texts.where(is_selected, "")})
    numbers = replace(table, frame=frame).numbers(header)
    table.refuse(numbers < 0, header, "is negative. Correct it")
    return numbers
