"""The columns of the stops, found by name in any letter case."""

import logging
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import networkx as nx

from mptsp_graph.parsing.cells import MISSING_WORDS
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)

# How a cell says yes or no, in lower case.
YES = frozenset({"true", "yes", "y", "1", "x"})
NO = frozenset({"false", "no", "n", "0"})


def column_names(G: nx.MultiDiGraph) -> dict[str, Any]:
    """Every column of the stops, by its name as `find_column` compares it."""
    return {_plain(name): name for stop in G.nodes.values() for name in stop}


def find_column(G: nx.MultiDiGraph, name: object) -> Any:
    """The column that `name` means, or None."""
    if any(name in stop for stop in G.nodes.values()):
        return name
    return column_names(G).get(_plain(name))


def require_column(G: nx.MultiDiGraph, name: object, option: str) -> Any:
    """The column that an option names."""
    if (column := find_column(G, name)) is None:
        known = listing(column_names(G).values())
        hint = f"They have: {known}" if known else "Join some with mptsp build --times and --stops"
        raise InputError(f"{option}: the stops have no column {name!r}. {hint}.")
    return column


def warn_of_unknown_cells(G: nx.MultiDiGraph, column: str) -> None:
    """Name the stops whose cells say in a word that the value is not known, which counts as 0."""
    cells = ((stop, cell) for stop, cell in G.nodes(data=column) if isinstance(cell, str))
    if unknown := [
        f"{stop} ({cell})" for stop, cell in cells if cell.strip().lower() in MISSING_WORDS
    ]:
        logger.warning(
            "%s is not known at stop %s, and counts as 0. Fill it in, or empty the cell.",
            column,
            listing(unknown),
        )


def formula_hint(texts: Iterable[str]) -> str:
    """What to add to a message about unreadable cells, if any of them is a formula."""
    if not any(text.startswith("=") for text in texts):
        return ""
    return (
        " A formula has no stored value: open the file in a spreadsheet, save it, and build again."
    )


def _plain(name: object) -> str:
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", str(name)).strip().casefold())
