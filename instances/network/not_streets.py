"""Refuse an instance that is given as a street network, whether as a graph or as a layer."""

from collections.abc import Iterable
from typing import Any

import networkx as nx

from mptsp_graph.runtime.errors import InputError

# Every exported path has these, in a table, a GeoPackage or a graph for osmnx.
_PATH_COLUMNS = {"share", "mean_time", "traffic"}
_REFUSAL = (
    "The network is an instance: its edges are whole paths between stops, not streets. Give the "
    "streets from which it was built. To plan for fewer of its stops, use G.subgraph(stops) in "
    "Python."
)


def refuse_instance(graph: nx.Graph) -> None:
    """Refuse a graph of paths between stops, whose edges would be misread as streets."""
    first_edge: dict[str, Any] = next((edge for *_, edge in graph.edges(data=True)), {})
    if "travel_times" in first_edge or {"scenarios", "depot"} <= graph.graph.keys():
        raise InputError(_REFUSAL)
    refuse_exported_paths(first_edge)


def refuse_exported_paths(columns: Iterable[object]) -> None:
    """Refuse lines whose columns show that they are the paths of an instance or a plan."""
    if _PATH_COLUMNS.issubset(columns):
        raise InputError(_REFUSAL)
