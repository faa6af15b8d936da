"""Read which way each line of a street layer may be driven."""

import logging
from collections.abc import Mapping

import pandas as pd

from mptsp_graph.instances.network.layers import layouts
from mptsp_graph.instances.network.layers.advice import codes_advice, naming_option
from mptsp_graph.instances.network.layers.cells import codes_in, commonest_values, meanings
from mptsp_graph.instances.network.layers.codes import DIRECTION, Codes
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Beside empty cells, these codes are read as yes and no, but Esri's layers use them too. Each has
# what was assumed, and the codes that say otherwise.
_AMBIGUOUS_CODES = {
    ("n",): ("N is read as not one-way. If it means closed", "N=closed"),
    ("f", "t"): (
        "T and F are read as true and false. If they mean to and from",
        "F=forward,T=backward",
    ),
}


def holds_compass_points(found: FoundColumns, codes: Codes) -> bool:
    """Whether a guessed column such as `DIR` holds the N and SW of street names, and no rule."""
    if "oneway" in found.named or codes.values(DIRECTION):
        return False
    if normalized_name(found["oneway"]) not in ("direction", "dir", "dir_travel"):
        return False
    return bool(codes_in(found.table, found["oneway"]).str.fullmatch(layouts.COMPASS_POINTS).any())


def line_directions(
    found: FoundColumns, codes: Codes, publishers_codes: Mapping[str, str]
) -> pd.Series:
    """The `oneway` tag of each line, from the user's codes, the publisher's or the common ones."""
    table, column = found.table, found["oneway"]
    cells = codes_in(table, column)
    by_user = codes.decode(DIRECTION, table.texts(column))
    by_publisher = by_user.fillna(meanings(cells, publishers_codes))
    # A column of nothing but N means "no one-way streets", and not "everything is closed".
    if by_publisher.notna().all() and (by_publisher != layouts.CLOSED).any():
        return by_publisher
    readings = [meanings(cells, coding) for coding in layouts.DIRECTION_CODINGS]
    if codes.values(DIRECTION):
        directions = by_user.fillna(_undisputed(readings, by_user)).mask(
            by_user.isna() & (cells == ""), ""
        )
    else:
        directions = min(readings, key=lambda reading: reading.isna().sum())
        _warn_if_ambiguous(found, cells)
    if directions.isna().any():
        raise _not_understood(found, directions.isna(), by_user.isna())
    return directions


def _undisputed(readings: list[pd.Series], by_user: pd.Series) -> pd.Series:
    """The meanings shared by all the codings that do not contradict the user's codes."""
    agreed = pd.Series(pd.NA, index=by_user.index, dtype="string")
    is_disputed = pd.Series(False, index=by_user.index)
    for reading in readings:
        if not ((reading != by_user) & (reading != "")).any():
            is_disputed |= (reading != agreed).fillna(False)
            agreed = agreed.fillna(reading)
    return agreed.mask(is_disputed)


def _warn_if_ambiguous(found: FoundColumns, cells: pd.Series) -> None:
    first, *others = sorted(cells.unique())
    if first == "" and tuple(others) in _AMBIGUOUS_CODES:
        assumption, pairs = _AMBIGUOUS_CODES[tuple(others)]
        logger.warning(
            "%s, column %s: %s, as in Esri's layers, add:\n  %s",
            found.table.source,
            found["oneway"],
            assumption,
            option("codes", f"direction:{pairs}"),
        )


def _not_understood(found: FoundColumns, is_unread: pd.Series, is_uncoded: pd.Series) -> InputError:
    """Ask for every value's meaning: beside an unknown 2, even 0 and 1 may mean anything."""
    table, column = found.table, found["oneway"]
    values = commonest_values(table, column, is_unread).index
    return InputError(
        f"{table.source}, line {is_unread.idxmax()}, column {column}: it is not known which way "
        f"a line with {listing(map(repr, values), 8)} may be driven. "
        f"{codes_advice(found, DIRECTION, column, is_uncoded)}\n"
        f"If this column does not give the direction, name another, or give "
        f"{naming_option(DIRECTION, 'none')}."
    )
