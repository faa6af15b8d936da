"""Report the columns and values of a street layer that were not understood, with the remedy."""

import logging
import re
from collections.abc import Collection

import pandas as pd

from mptsp_graph.instances.network.layers import header_hints
from mptsp_graph.instances.network.layers.cells import codes_in, commonest_values, meanings
from mptsp_graph.instances.network.layers.codes import (
    ACCESS,
    CLASS,
    CODED_ROLES,
    DIRECTION,
    LEVEL,
    CodedRole,
    codes_option,
)
from mptsp_graph.instances.network.layers.layouts import CLOSED_WORDS, COMPASS_POINTS
from mptsp_graph.instances.network.layers.option_text import (
    column_option,
    columns_option,
    joined_options,
    one_line,
)
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_CONSEQUENCES = {
    "class": "every line is driven as a street, even a stairway or a footpath",
    "direction": "every line is driven both ways",
    "access": "no line is closed by it",
    "level": "a bridge may join the road below it",
}
# Roles that settle the same thing as a coded role, so that the layer needs no column for it.
_SUBSTITUTES = {
    "direction": ("access_rules", "reverse_cost", "time_backward"),
    "level": ("from_level", "from_node", "connectors", "level_rules"),
}
# With no hint in its header, a column may hold a role if it has no more distinct values than this.
_MOST_VALUES = {"class": 40, "direction": 6}
_MOST_COLUMNS_LISTED, _MOST_VALUES_LISTED, _MOST_VALUES_TO_FILL_IN = 4, 12, 60


def header_suggests(role: CodedRole, column: str) -> bool:
    """Whether a column's name hints at a role, in any of the languages that we know."""
    return header_hints.strength(role.name, column) > 0


def naming_option(role: CodedRole, column: str) -> str:
    """The option that names a role's column."""
    return column_option(role.name, column)


def codes_advice(
    found: FoundColumns, role: CodedRole, column: str, rows: pd.Series | None = None
) -> str:
    """Ask for the meanings of a column's values, in all rows or some, with a line to fill in."""
    values = commonest_values(found.table, column, rows).index[:_MOST_VALUES_TO_FILL_IN]
    if not len(values):
        return f"To use it, add:\n  {naming_option(role, column)}"
    options = [] if role.column_role in found.named else [naming_option(role, column)]
    options.append(codes_option(role, values))
    return f"Replace each ? with {role.choices}, and add:\n  {joined_options(*options)}"


def warn_of_unread_columns(
    found: FoundColumns, understood: Collection[str], is_osm: bool
) -> list[str]:
    """Warn of each role that has no column, where some column may hold it. Return those columns.

    `understood` are the columns that are read although they have no role.
    """
    used = {*found.values(), *understood}
    unused = [str(column) for column in found.table.frame if column not in used]
    reported = _warn_of_unpaired_ends(found, unused) + _warn_of_times(found, unused)
    unused = [column for column in unused if column not in reported]
    for role in CODED_ROLES:
        if _is_settled(found, role, is_osm):
            continue
        if likely := _likely_columns(found, role, unused):
            _warn_of_missing_role(found, role, likely)
            reported += likely
        elif role in (CLASS, DIRECTION):
            logger.info(
                "No column gives the %s, so %s. If one does, name it with %s.",
                role.name,
                _CONSEQUENCES[role.name],
                naming_option(role, "NAME"),
            )
    return reported + _warn_of_closures(found, [c for c in unused if c not in reported])


def _is_settled(found: FoundColumns, role: CodedRole, is_osm: bool) -> bool:
    if role.column_role in found or role.column_role in found.declined:
        return True
    if role is LEVEL and is_osm:  # OpenStreetMap's lines share a point only where they join.
        return True
    if role is DIRECTION and found.table.find(["other_tags"]):
        return True
    return any(other in found for other in _SUBSTITUTES.get(role.name, ()))


def _likely_columns(found: FoundColumns, role: CodedRole, unused: list[str]) -> list[str]:
    """The columns that may hold a role: by their headers first, and else by having few values."""
    ranks = {}
    for column in unused:
        hint = header_hints.strength(role.name, column)
        if role is ACCESS and _is_closure_in_words(found, column):
            hint = max(hint, 1)
        if not (hint or _may_hold_codes(found, role, column)):
            continue
        codes = codes_in(found.table, column)
        values = codes[codes != ""]
        if values.empty:
            continue
        if role is DIRECTION and values.str.fullmatch(COMPASS_POINTS).mean() > 0.5:
            continue
        is_text = values.str.contains(r"[^\d.,-]").any()
        ranks[column] = (hint, round(len(values) / len(codes), 1), is_text)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)[:_MOST_COLUMNS_LISTED]


def _may_hold_codes(found: FoundColumns, role: CodedRole, column: str) -> bool:
    """Whether a column has a few words or whole numbers, and its name suggests nothing else."""
    if role.name not in _MOST_VALUES or header_hints.is_unrelated(column):
        return False
    if _hinted_role(found, column) or any(header_suggests(k, column) for k in CODED_ROLES):
        return False
    # Measurements, dates and nested cells are no codes. A few rows show that, at little cost.
    first_cells = found.table.frame[column].dropna().head(100).astype(str)
    if first_cells.str.contains(r"^-?\d*[.,]\d*[1-9]\d*$|^\d{4}-\d\d|^[\[{]").any():
        return False
    return 2 <= int(codes_in(found.table, column).nunique()) <= _MOST_VALUES[role.name]


def _warn_of_missing_role(found: FoundColumns, role: CodedRole, likely: list[str]) -> None:
    table, best = found.table, likely[0]
    # A level that is a number needs no code.
    rows = ~codes_in(table, best).str.fullmatch(r"-?\d+") if role is LEVEL else None
    lines = [
        f"{table.source}: no column is understood as the {role.name}, so "
        f"{_CONSEQUENCES[role.name]}. Likely columns, with their values:",
        *(f"  {one_line(column)}: {_values_with_counts(found, column)}" for column in likely),
        codes_advice(found, role, best, rows),
        f"For another column, give only {naming_option(role, 'NAME')} at first. If there is none, "
        f"give {naming_option(role, 'none')}.",
    ]
    logger.warning("%s", "\n".join(lines))


def _values_with_counts(found: FoundColumns, column: str) -> str:
    counts = commonest_values(found.table, column)
    values = (f"{one_line(str(value))[:60]} ({count:,})" for value, count in counts.items())
    return listing(values, _MOST_VALUES_LISTED)


def _hinted_role(found: FoundColumns, column: str) -> str | None:
    """The role without codes, such as a speed, that a column's name suggests."""
    patterns = found.roles.header_hints.items()
    return next(
        (role for role, pattern in patterns if re.search(pattern, normalized_name(column))),
        None,
    )


def _suggestive_columns(found: FoundColumns, unused: list[str], role: str) -> list[str]:
    """The columns that are not empty, and whose names suggest a role without codes."""
    return [
        column
        for column in unused
        if _hinted_role(found, column) == role and (codes_in(found.table, column) != "").any()
    ]


def _is_closure_in_words(found: FoundColumns, column: str) -> bool:
    """Whether a column seems to close roads, but says more than yes or no."""
    if _hinted_role(found, column) != "closed":
        return False
    return bool(meanings(codes_in(found.table, column), CLOSED_WORDS).isna().any())


def _warn_of_closures(found: FoundColumns, unused: list[str]) -> list[str]:
    """With the role `access` taken, only a condition can use a further column of closures."""
    if "closed" in found.declined:
        return []
    columns = [column for column in unused if _is_closure_in_words(found, column)]
    for column in columns:
        literals = list(commonest_values(found.table, column).index[:_MOST_VALUES_LISTED])
        if found.table.frame[column].dtype.kind not in "fiub":
            literals = ["'" + text.replace("'", "''") + "'" for text in literals]
        condition = f"coalesce([{column}], '') NOT IN ({', '.join(literals)})"
        logger.warning(
            "%s: not understood, and so not used: the column %s. If it closes lines, keep only "
            "the values that do in this condition, join it by AND to any that you have, and "
            "add:\n  %s",
            found.table.source,
            column,
            option("network_where", one_line(condition)),
        )
    return columns


def _warn_of_unpaired_ends(found: FoundColumns, unused: list[str]) -> list[str]:
    """A junction id or a level of one end can be named only together with the other end's."""
    reported = []
    for start_role, end_role in (("from_node", "to_node"), ("from_level", "to_level")):
        columns = _suggestive_columns(found, unused, start_role)
        if columns and start_role not in found and start_role not in found.declined:
            start, end = header_hints.start_and_end(columns, unused)
            logger.warning(
                "%s: not understood, and so not used: the column %s. If its role is %s, name the "
                "columns of both ends:\n  %s",
                found.table.source,
                listing(columns, 5),
                start_role,
                columns_option({start_role: start, end_role: end or "NAME"}),
            )
            reported += [*columns, *filter(None, [end])]
    return reported


def _warn_of_times(found: FoundColumns, unused: list[str]) -> list[str]:
    """A column of times can be named only together with its unit."""
    reported = []
    for role in ("time_forward", "time_backward", "time"):
        columns = _suggestive_columns(found, unused, role)
        if columns and role not in found and role not in found.declined:
            logger.warning(
                "%s: not understood, and so not used: the column %s. If its role is %s, add %s, "
                "or the same with :s for seconds.",
                found.table.source,
                listing(columns, 5),
                role,
                column_option(role, columns[0], "min"),
            )
            reported += columns
    return reported
