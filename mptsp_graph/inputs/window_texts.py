"""Find the stops' columns of time windows, and split their cells into ends."""

import networkx as nx

from mptsp_graph.inputs.stop_columns import find_column, require_column
from mptsp_graph.parsing.time_windows import split_windows
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option


def window_texts(G: nx.MultiDiGraph, columns: str, near: int | None) -> list[list[str]]:
    """Apply `split_windows` to the columns that the option `windows` names, separated by commas."""
    names = [columns] if find_column(G, columns) else [name.strip() for name in columns.split(",")]
    if len(names) > 3 or not any(names):
        raise InputError(
            f"{option('windows')} takes one column or two, as in opens,closes, perhaps after one "
            f"of dates, not {columns!r}."
        )
    headers = [require_column(G, name, "windows") if name else None for name in names]
    rows = {stop: [cells.get(header) for header in headers] for stop, cells in G.nodes.items()}
    return split_windows(rows, headers, near)
