"""Find the column that the values in `--codes` belong to, and check that they occur in it."""

import logging
import re

from mptsp_graph.instances.network.layers.advice import header_suggests, naming_option
from mptsp_graph.instances.network.layers.cells import commonest_values
from mptsp_graph.instances.network.layers.codes import (
    CODED_ROLES,
    LEVEL,
    CodedRole,
    Codes,
    match_key,
)
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_END_LEVELS = ("from_level", "to_level")
_ID_ROLES = ("line_id", "from_node", "to_node")
# A column with more distinct values holds names or measurements, and no codes.
_MOST_CODES = 500


def assign_coded_columns(found: FoundColumns, codes: Codes) -> None:
    """Give each role in `codes` its column: the user's, or else the one that holds its values."""
    codes.were_applied = True
    for role in CODED_ROLES:
        if not (values := codes.values(role)):
            continue
        if role.column_role in found.declined:
            raise InputError(
                f"{option('codes')} explains the {role.name}, but its column is given as none. "
                "Leave out one of the two."
            )
        if role.column_role in found.named:
            columns = [found[role.column_role]]
        elif role is LEVEL and _fit_end_levels(found, values):
            columns = [found[end] for end in _END_LEVELS]
        else:
            found.columns[role.column_role] = _column_holding(found, role, values)
            columns = [found[role.column_role]]
        _report_unmatched(found, role, values, columns)


def _keys_in(found: FoundColumns, column: str) -> set[str]:
    return set(map(match_key, found.table.texts(column).unique()))


def _fit_end_levels(found: FoundColumns, values: list[str]) -> bool:
    """Whether the layer has a level for each end of a line, and those hold some of the values."""
    if not all(end in found for end in _END_LEVELS):
        return False
    wanted = set(map(match_key, values))
    return any(wanted & _keys_in(found, found[end]) for end in _END_LEVELS)


def _column_holding(found: FoundColumns, role: CodedRole, values: list[str]) -> str:
    """The one column that holds the values. A tie is broken only by the columns' names."""
    table = found.table
    wanted = set(map(match_key, values))
    wanted = wanted - {""} or wanted  # Any column may have empty cells.
    id_columns = {found.get(id_role) for id_role in _ID_ROLES}
    matches = {
        str(column): len(wanted & _keys_in(found, column))
        for column in table.frame
        if column not in id_columns and table.texts(column).nunique() <= _MOST_CODES
    }
    holders = [column for column, count in matches.items() if count]
    if not holders:
        raise InputError(
            f"{table.source}: no column holds the {role.name} {_values_text(values)}. "
            f"Correct {option('codes')}, or leave it out to see the layer's values. Its "
            f"columns are: {listing(table.frame.columns, 40) or 'none'}."
        )
    # Small numbers occur in many columns by chance, so holding more of them proves nothing.
    if not all(re.fullmatch(r"-?\d*", key) for key in wanted):
        holders = [column for column in holders if matches[column] == max(matches.values())]
    if found.get(role.column_role) in holders:
        return found[role.column_role]
    likely = [column for column in holders if header_suggests(role, column)] or holders
    if len(likely) > 1:
        options = " or ".join(naming_option(role, column) for column in likely[:6])
        raise InputError(
            f"{table.source}: the coded {role.name} values occur in several columns: "
            f"{listing(likely)}. Name the right one, with {options}."
        )
    return likely[0]


def _report_unmatched(
    found: FoundColumns, role: CodedRole, values: list[str], columns: list[str]
) -> None:
    """Refuse codes of which none occurs. Some may be absent, as one list can serve many layers."""
    present = set().union(*(_keys_in(found, column) for column in columns))
    if not (unmatched := [value for value in values if match_key(value) not in present]):
        return
    actual_values = commonest_values(found.table, columns[0]).index
    message = (
        f"{found.table.source}, column {listing(columns)}: no line has the {role.name} "
        f"{_values_text(unmatched)}. The column holds "
        f"{listing(map(repr, actual_values), 20) or 'nothing'}."
    )
    if len(unmatched) == len(values):
        raise InputError(f"{message} Correct {option('codes')}, or name another column.")
    logger.warning("%s Check the spelling in %s.", message, option("codes"))


def _values_text(values: list[str]) -> str:
    return f"{'value' if len(values) == 1 else 'values'} {listing(map(repr, values), 8)}"
