"""A `MultiDiGraph` backed by a table of paths, and its conversion back to a table after edits."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.model.instance_graph import InstanceGraph
from mptsp_graph.model.large.adjacency import Arcs, Listing, NeighbourMap
from mptsp_graph.model.large.path_table import PathAttributes
from mptsp_graph.runtime.aliases import Ints, StopId


class LargeInstance(InstanceGraph):
    """An instance that creates an edge's dictionary, and its `travel_times`, on demand.

    NetworkX also creates empty objects of this class, for views and copies. Their `arcs` is None.
    """

    arcs: Arcs | None = None

    def copy(self, as_view: bool = False) -> nx.MultiDiGraph:
        """Copy the instance, or a view of it, without computing any times."""
        listing = None if as_view else list_paths(self, loops=True)
        if listing is None:
            return super().copy(as_view)
        return large_instance(listing, self.nodes, self.graph)

    def size(self, weight: str | None = None) -> Any:
        """The number of paths, or the sum of their `weight`."""
        listing = None if weight is not None else list_paths(self, loops=True)
        return super().size(weight) if listing is None else len(listing.keys)

    def __reduce_ex__(self, protocol: Any) -> Any:
        listing = list_paths(self, loops=True)
        if listing is None:
            return super().__reduce_ex__(protocol)
        return large_instance, (listing, dict(self.nodes), self.graph)


def large_instance(
    listing: Listing, stops: Mapping[Any, Mapping[str, Any]], settings: Mapping[str, Any]
) -> nx.MultiDiGraph:
    """Build a graph from paths, node attributes (`stops`) and graph attributes (`settings`)."""
    G = LargeInstance()
    G.graph.update(settings)
    G.add_nodes_from((stop, dict(stops[stop])) for stop in listing.stops)
    listing.table.settings = G.graph
    G.arcs = Arcs(listing)
    numbers = np.full((len(G), len(G)), -1, dtype=np.int32)
    numbers[listing.origins, listing.destinations] = np.arange(len(listing.origins))
    for side, rows in ((G._succ, numbers), (G._pred, numbers.T.copy())):
        side.update(zip(listing.stops, (NeighbourMap(G.arcs, row) for row in rows), strict=True))
    return G


def list_paths(G: nx.MultiDiGraph, *, loops: bool = False) -> Listing | None:
    """Return the current paths of a large instance or of a view of one, or else None.

    No times are computed. Paths from a stop to itself are included only with `loops`.
    """
    base = G
    while hasattr(base, "_graph"):
        base = base._graph
    if not isinstance(base, LargeInstance) or base.arcs is None:
        return None
    original, stops = base.arcs.listing, list(G)
    numbers, edited = _arcs_between(G, stops, base.arcs)
    if not loops:
        np.fill_diagonal(numbers, -1)
        edited = {(i, j): paths for (i, j), paths in edited.items() if i != j}
    if not edited and stops == original.stops and _has_original_arcs(numbers, original):
        return replace(original, table=original.table.copy())

    # An arc number of -1 selects the appended count of 0.
    counts = np.append(np.diff(original.first_path), 0)[numbers]
    for pair, parallel in edited.items():
        counts[pair] = len(parallel)
    origins, destinations = np.nonzero(counts)
    first_rows = np.cumsum(counts).reshape(counts.shape) - counts
    # For each row of the new table, its row in the original. Edited arcs are corrected below.
    paths = np.repeat((original.first_path[numbers] - first_rows).ravel(), counts.ravel())
    paths += np.arange(len(paths))
    changed_keys: dict[int, Hashable] = {}
    new_paths: dict[int, Mapping[str, Any]] = {}
    for pair, parallel in edited.items():
        for row, (key, path) in enumerate(parallel.items(), int(first_rows[pair])):
            if isinstance(path, PathAttributes) and path.table is original.table:
                paths[row] = path.number
            else:
                paths[row], new_paths[row] = -1, path
            if row in new_paths or original.keys[path.number] != key:
                changed_keys[row] = key
    keys = np.fromiter([*original.keys, None], dtype=object)[paths].tolist()
    for row, key in changed_keys.items():
        keys[row] = key
    first_path = np.append(first_rows[origins, destinations], len(paths))
    return Listing(
        stops, origins, destinations, first_path, keys, original.table.take(paths, new_paths)
    )


def _has_original_arcs(numbers: Ints, listing: Listing) -> bool:
    """Whether the matrix of arc `numbers` has exactly the arcs of `listing`."""
    listed = numbers[listing.origins, listing.destinations]
    return np.array_equal(listed, np.arange(np.count_nonzero(numbers >= 0)))


def _arcs_between(
    G: nx.MultiDiGraph, stops: list[StopId], arcs: Arcs
) -> tuple[Ints, dict[tuple[int, int], Mapping[Hashable, Any]]]:
    """Separate the unchanged arcs among `stops` from the edited ones.

    Return a (stops, stops) matrix of original arc numbers, with -1 where the arc is missing or
    edited, and the current paths of each edited pair of positions.
    """
    # A subgraph view hides only stops, so whole rows can be read from the underlying graph.
    while getattr(G, "_EDGE_OK", None) is nx.filters.no_filter:
        G = G._graph
    position = {stop: number for number, stop in enumerate(stops)}
    listed = np.array([arcs.position.get(stop, -1) for stop in stops], dtype=np.int64)
    numbers = np.full((len(stops), len(stops)), -1, dtype=np.int32)
    edited = {}
    for i, stop in enumerate(stops):
        row = G._succ[stop]
        if isinstance(row, NeighbourMap):
            numbers[i], row = np.where(listed < 0, -1, row.numbers[listed]), row.added
        edited.update({(i, position[other]): row[other] for other in row if other in position})
    if arcs.changed:
        for i, j in np.argwhere(np.isin(numbers, list(arcs.changed))).tolist():
            edited[i, j], numbers[i, j] = arcs.changed[int(numbers[i, j])], -1
    return numbers, edited
