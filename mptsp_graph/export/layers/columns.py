"""Turn the user's attributes into columns that every format can hold."""

from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import pandas as pd

from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.names import free_name

# Names that a file format, or `combine_layers`, takes for itself.
RESERVED_NAMES = ("fid", "geom", "geometry", "layer")
_POSITION = ("x", "y", "road_x", "road_y")


def attribute_columns(
    G: nx.MultiDiGraph, stops: list[StopId], taken: Iterable[str]
) -> dict[str, pd.Series]:
    """The stops' attributes other than their position, each under a name that is not `taken`."""
    attributes = [G.nodes[stop] for stop in stops]
    names = dict.fromkeys(name for stop in attributes for name in stop if name not in _POSITION)
    return named_columns({name: [stop.get(name) for stop in attributes] for name in names}, taken)


def named_columns(values: Mapping[Any, list[Any]], taken: Iterable[str]) -> dict[str, pd.Series]:
    """A column for each list of values. A name that is `taken` gains a suffix, as in `name_1`."""
    taken, columns = list(taken), dict[str, pd.Series]()
    for name, column in values.items():
        columns[free_name(str(name), [*taken, *columns])] = _column(column)
    return columns


def _column(values: list[Any]) -> pd.Series:
    """Numbers stay numbers. Anything else becomes text."""
    column = pd.Series(values, dtype=object).convert_dtypes()
    if column.dtype.kind in "biuf":
        return column

    def text(value: Any) -> str | None:
        if isinstance(value, list | tuple | set):
            return "; ".join(map(str, value))
        return None if pd.api.types.is_scalar(value) and pd.isna(value) else str(value)

    return pd.Series([text(value) for value in values], dtype="string")
