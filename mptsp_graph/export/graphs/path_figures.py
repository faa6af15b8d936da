"""Summarise the travel times of an instance's paths, for its tables and its picture."""

import math
from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.forecast.outlook import QUANTILES
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import TRAFFIC_LABELS, find_stops, traffic_of
from mptsp_graph.model.objective import quantile
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError, counted

_COLUMNS = ["mean_time", *(f"time_{name}" for name in QUANTILES), "share"]
_TIMES_PER_BATCH = 2**21
# A map of more stops than this is unreadable with every pair on it.
_MAX_STOPS_WITH_ALL_PAIRS = 6
NEIGHBOURS_SHOWN = 3


def paths_between(G: nx.MultiDiGraph, stops: Iterable[StopId] | None) -> PathArrays:
    """The paths between `stops`, or between all stops. The stops keep the instance's order."""
    if stops is None:
        return PathArrays.from_graph(G)
    if isinstance(stops, str):
        raise InputError(f"`stops` is a list of stop ids, such as list(G)[:10], not {stops!r}.")
    if isinstance(stops, pd.DataFrame):  # Iterating over it would give the names of its columns.
        raise InputError(
            "`stops` is a list of stop ids, not a table. Give its index or column of ids."
        )
    ids = list(G)
    chosen = {ids[position] for position in find_stops(ids, stops)}
    if not chosen:
        raise InputError("`stops` is empty. List some stop ids, or leave it out to take them all.")
    return PathArrays.from_graph(nx.subgraph_view(G, filter_node=chosen.__contains__))


def path_figures(paths: PathArrays, arcs: Ints) -> pd.DataFrame:
    """Tabulate the paths of `arcs` by `u, v, key`: mean time, quantiles and share.

    A path's share is the probability that it is the quickest of its pair of stops. If times depend
    on the time of day, every period counts equally.
    """
    numbers = paths.paths_of(arcs)
    batches = math.ceil(len(numbers) * math.prod(paths.time_shape) / _TIMES_PER_BATCH)
    rows = [_figures(paths, batch) for batch in np.array_split(arcs, batches or 1) if len(batch)]
    counts = paths.path_counts[arcs]
    ends = [np.repeat(positions[arcs], counts) for positions in (paths.origins, paths.destinations)]
    keys = [paths.keys[number] for number in numbers.tolist()]
    index = _edge_index(paths.stops, ends, keys)
    return pd.DataFrame(np.vstack([np.empty((0, len(_COLUMNS))), *rows]), index, _COLUMNS)


def spread(figures: pd.DataFrame) -> Floats:
    """How much each path's time varies: from the 10% to the 90% quantile, over the mean."""
    ratios = (figures["time_p90"] - figures["time_p10"]) / figures["mean_time"]
    return np.asarray(ratios.fillna(0))  # A path that takes no time does not vary.


def nearby_arcs(paths: PathArrays) -> Ints:
    """The arcs that a map shows: those from each stop to its nearest stops, in expected time.

    These are the legs that a route is likely to drive. A small instance shows all its arcs.
    """
    if len(paths.stops) <= _MAX_STOPS_WITH_ALL_PAIRS or not len(paths.origins):
        return np.arange(len(paths.origins))
    times = paths.matrix(paths.least(paths.usual_times()))
    nearest = np.argsort(times, axis=1, kind="stable")[:, :NEIGHBOURS_SHOWN]
    arcs = np.take_along_axis(paths.arc_numbers, nearest, axis=1)
    return np.sort(arcs[arcs >= 0])


def provenance(G: nx.MultiDiGraph, paths: PathArrays) -> str:
    """Where the times come from, and whom the streets are credited to."""
    basis = f"{counted(len(paths.scenarios), 'scenario')} of {TRAFFIC_LABELS[traffic_of(G)]}"
    return " · ".join(filter(None, [basis, G.graph.get("attribution")]))


def _edge_index(stops: list[StopId], ends: list[Ints], keys: list[Hashable]) -> pd.MultiIndex:
    """An index by `u, v, key`, where `ends` are the positions of `u` and `v` among `stops`.

    Its levels keep the stops' order. With sorted levels, pandas would warn at each `loc[u, v]`.
    """
    ids = pd.Index(stops, tupleize_cols=False)
    key_codes, key_level = pd.Index(keys, tupleize_cols=False).factorize()
    index = pd.MultiIndex([ids, ids, key_level], [*ends, key_codes], names=["u", "v", "key"])
    return index.remove_unused_levels()


def _figures(paths: PathArrays, arcs: Ints) -> Floats:
    """A row of `_COLUMNS` for each path of `arcs`."""
    times = paths.times_of(arcs).astype(float)
    times = times.reshape(len(times), -1)
    periods = times.shape[1] // len(paths.probabilities)
    weights = np.repeat(paths.probabilities / periods, periods)
    quantiles = [quantile(times, weights, level) for level in QUANTILES.values()]
    return np.column_stack(
        [times @ weights, *quantiles, _shares(times, paths.path_counts[arcs], weights)]
    )


def _shares(times: Floats, path_counts: Ints, weights: Floats) -> Floats:
    """The probability that each path is its arc's quickest. As in a plan, the first wins a tie."""
    first_rows = np.cumsum(path_counts) - path_counts
    least = np.repeat(np.minimum.reduceat(times, first_rows), path_counts, axis=0)
    rows = np.arange(len(times))[:, None]
    winners = np.minimum.reduceat(np.where(times == least, rows, len(times)), first_rows)
    shares = np.bincount(winners.ravel(), np.tile(weights, len(winners)), len(times))
    return np.asarray(shares.round(12), dtype=float)
