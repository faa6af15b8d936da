"""The columns of the stops, found by name in any letter case."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from mptsp_graph.parsing.cells import MISSING_WORDS
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import on_command_line, option

logger = logging.getLogger(__name__)

# How a cell says yes or no, in lower case.
YES = frozenset({"true", "yes", "y", "1", "x"})
NO = frozenset({"false", "no", "n", "0"})


def column_names(G: nx.MultiDiGraph) -> dict[str, Any]:
    """Every column of the stops, by its name as `find_column` compares it."""
    return {_comparable(name): name for stop in G.nodes.values() for name in stop}


def find_column(G: nx.MultiDiGraph, name: object) -> Any:
    """The column that `name` means, or None."""
    if any(name in stop for stop in G.nodes.values()):
        return name
    return column_names(G).get(_comparable(name))


def require_column(G: nx.MultiDiGraph, name: object, keyword: str) -> Any:
    """Return the column that the option `keyword` names."""
    if (column := find_column(G, name)) is not None:
        return column
    if known := listing(column_names(G).values()):
        hint = f"They have: {known}"
    elif on_command_line():
        hint = "Join some with `mptsp build --times FILE --stops FILE`"
    else:
        hint = "Add it with networkx.set_node_attributes"
    raise InputError(f"For {option(keyword)}, the stops have no column {name!r}. {hint}.")


def require_columns(G: nx.MultiDiGraph, names: str | None, keyword: str) -> list[Any]:
    """Return the columns in a list such as `kg,m3`, with None for a gap in it.

    A column's name may hold commas too, so the longest run of parts that names a column is taken.
    """
    columns: list[Any] = []
    parts = [] if names is None else names.split(",")
    while parts:
        runs = (parts[:length] for length in range(len(parts), 1, -1))
        run = next((run for run in runs if find_column(G, ",".join(run)) is not None), parts[:1])
        name = ",".join(run)
        columns.append(require_column(G, name, keyword) if name.strip() else None)
        parts = parts[len(run) :]
    return columns


def warn_of_unknown_cells(cells: Mapping[StopId, object], column: str) -> None:
    """Name the stops whose cells say in a word that the value is not known, which counts as 0."""
    unknown = [
        f"{stop} ({cell})"
        for stop, cell in cells.items()
        if isinstance(cell, str) and cell.strip().lower() in MISSING_WORDS
    ]
    if unknown:
        logger.warning(
            "%s is not known at stop %s, and counts as 0. Fill it in, or empty the cell.",
            column,
            listing(unknown),
        )


def formula_hint(texts: Iterable[str]) -> str:
    """Return a hint for the error about unreadable cells, if any of them is a formula."""
    if not any(text.startswith("=") for text in texts):
        return ""
    return (
        " A formula has no stored value: open the file in a spreadsheet, save it, and build again."
    )


def _comparable(name: object) -> str:
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", str(name)).strip().casefold())
