"""Build an instance, and read its graph attributes.

An instance is a `networkx.MultiDiGraph`. Its nodes are stops, and each edge is one path between two
stops, with `travel_times` that hold a time for each scenario.
"""

import gc
import logging
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.model.instance_graph import InstanceGraph, PathDict
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError, counted, unknown_name_error

logger = logging.getLogger(__name__)

TRAFFIC_LABELS = {
    "observed": "observed traffic",
    "simulated": "simulated traffic",
    "given": "travel times as given",
    "estimated": "times estimated from straight lines",
}


def assemble(
    stops: Mapping[Any, Mapping[str, Any]],
    origins: Ints,
    destinations: Ints,
    times: Floats,
    *,
    keys: Sequence[Hashable] | None = None,
    path_columns: Mapping[str, Sequence[Any]] | None = None,
    **settings: Any,
) -> nx.MultiDiGraph:
    """Build an instance whose edges hold views into `times`.

    `times` has shape (paths, scenarios), or (paths, scenarios, periods) if `settings` has
    `periods`. `stops` maps ids to node attributes, and `origins` and `destinations` are each path's
    positions in it. Without `keys`, the paths of a pair are numbered from 0. `path_columns` become
    edge attributes, and `settings` graph attributes.
    """
    G = InstanceGraph()
    G.graph.update(default_settings(stops, times.shape[1]) | settings)
    G.add_nodes_from(stops.items())
    # Millions of new dicts would trigger the garbage collector repeatedly, for nothing.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        paths = [PathDict(travel_times=row) for row in times]
        for path in paths:
            path.settings = G.graph
        for name, values in (path_columns or {}).items():
            for path, value in zip(paths, values, strict=True):
                if value is not None:
                    path[name] = value
        _add_edges(G, origins, destinations, keys, paths)
    finally:
        if was_collecting:
            gc.enable()
    return G


def default_settings(stops: Iterable[StopId], scenarios: int) -> dict[str, Any]:
    """The graph attributes of a new instance."""
    return {
        "name": "",
        "crs": None,
        "depot": next(iter(stops)),
        "scenarios": [str(number) for number in range(1, scenarios + 1)],
        "probabilities": np.full(scenarios, 1 / scenarios),
        "time_unit": "s",
        "traffic": "given",
    }


def _add_edges(
    G: nx.MultiDiGraph,
    origins: Ints,
    destinations: Ints,
    keys: Sequence[Hashable] | None,
    paths: list[PathDict],
) -> None:
    # Filling the adjacency dicts directly is several times quicker than `add_edges_from`.
    ids = list(G)
    outgoing = [G._succ[stop] for stop in ids]
    incoming = [G._pred[stop] for stop in ids]
    for row, (i, j) in enumerate(zip(origins.tolist(), destinations.tolist(), strict=True)):
        parallel = outgoing[i].get(ids[j])
        if parallel is None:
            parallel = outgoing[i][ids[j]] = incoming[j][ids[i]] = {}
        parallel[len(parallel) if keys is None else keys[row]] = paths[row]


def all_pairs(stops: int, paths: int = 1) -> tuple[Ints, Ints]:
    """Return origins and destinations for `paths` paths per pair of stops, sorted by origin."""
    origins, destinations = np.nonzero(~np.eye(stops, dtype=bool))
    return np.repeat(origins, paths), np.repeat(destinations, paths)


def find_stops(stops: Iterable[StopId], names: Iterable[object]) -> Ints:
    """Look up the positions of stops by id. An id may be given as text."""
    positions = {_normalised(stop): position for position, stop in enumerate(stops)}
    try:
        return np.array([positions[_normalised(name)] for name in names], dtype=np.int64)
    except KeyError as error:
        raise unknown_name_error("stop", error.args[0], positions) from None


def _normalised(name: object) -> str:
    """Return an id as text, with accents in one Unicode form so that equal names match."""
    return unicodedata.normalize("NFC", str(name))


def coordinates(G: nx.MultiDiGraph) -> Floats | None:
    """Return the stops' x and y, of shape (stops, 2), or None unless all have them."""
    points = np.array([(stop.get("x"), stop.get("y")) for stop in G.nodes.values()], dtype=float)
    return points if np.isfinite(points).all() else None


def depot_of(G: nx.MultiDiGraph) -> int:
    """Return the depot's position among the stops, and refuse a depot that is not among them."""
    depot = depot_id(G)
    if depot not in G:
        raise InputError(
            f"The depot {depot!r} is not among the stops. Set G.graph['depot'], or give a start."
        )
    if G.graph.get("depot") is None and depot != (first := next(iter(_underlying_graph(G)))):
        logger.warning(
            "The subgraph lacks the depot %r, so %r is its depot. To choose, give a start.",
            first,
            depot,
        )
    return list(G).index(depot)


def depot_id(G: nx.MultiDiGraph) -> StopId:
    """Return the id of the depot, unchecked: `G.graph["depot"]`, or else the first stop.

    A view may list its stops in any order, so "first" refers to the underlying graph's order.
    """
    depot: StopId | None = G.graph.get("depot")
    if depot is not None:
        return depot
    first: StopId = next(stop for stop in _underlying_graph(G) if stop in G)
    return first


def _underlying_graph(G: nx.MultiDiGraph) -> nx.MultiDiGraph:
    """Return the graph that `G` is a view of, or `G` itself if it is not a view."""
    while hasattr(G, "_graph"):
        G = G._graph
    return G


def traffic_of(G: nx.MultiDiGraph) -> str:
    """Return where the travel times come from: one of the keys of `TRAFFIC_LABELS`."""
    traffic = str(G.graph.get("traffic", "given"))
    if traffic not in TRAFFIC_LABELS:
        raise unknown_name_error("kind of traffic", traffic, TRAFFIC_LABELS)
    return traffic


def checked_probabilities(probabilities: Any, count: int) -> Floats:
    """Validate the probabilities of `count` scenarios. None means equally likely."""
    if probabilities is None:
        return np.full(count, 1 / count)
    values = np.asarray(probabilities, dtype=float)
    if values.shape != (count,):
        raise InputError(
            f"The instance has {counted(values.size, 'probability', 'probabilities')} for "
            f"{counted(count, 'scenario')}. Give one for each scenario."
        )
    if not (values >= 0).all():
        raise InputError("A scenario's probability is negative or missing. Give one from 0 to 1.")
    total = float(values.sum())
    if abs(total - 1) > 1e-5:
        raise InputError(
            f"The scenario probabilities sum to {total:.6g}, not 1. Divide each by that sum."
        )
    return values if abs(total - 1) < 1e-12 else values / total
