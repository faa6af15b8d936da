"""The input of `StreetNetwork`: features of streets, and of pairs of a street and a neighbour.

A street is a directed edge of the network. A road is a chain of streets that run straight on.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

_SIMILAR_NEIGHBOURS = 16
_CLOSEST_NEIGHBOURS = 6
# Betweenness is sampled from up to this many sources, each with this many destinations.
_TRIP_ENDS = 150
_MAX_JUNCTIONS_SEARCHED = 3_000_000
_ROAD_CLASSES = 4


def node_features(graph: StreetGraph, rng: np.random.Generator) -> Floats:
    """Return standardised features of shape (streets, features).

    They describe each street's length, class, direction and centrality, and the means of such
    values over its road and over the streets that turn into and out of it.
    """
    count, (before, after) = len(graph.tails), graph.turns
    is_u_turn = graph.heads[after] == graph.tails[before]
    out_degree = np.bincount(graph.tails, minlength=graph.heads.max() + 1)
    in_degree = np.bincount(graph.heads, minlength=graph.tails.max() + 1)
    basic = np.column_stack(
        [
            np.log(graph.metres),
            np.log(np.bincount(graph.roads, graph.metres))[graph.roads],
            np.log(np.bincount(graph.roads))[graph.roads],
            np.log1p(_sampled_betweenness(graph, rng)),
            np.bincount(before, is_u_turn, count) > 0,
            out_degree[graph.heads] + in_degree[graph.heads],
            graph.ranks,
        ]
    )
    is_same_road = graph.roads[before] == graph.roads[after]
    is_turn = ~is_same_road & ~is_u_turn
    x, y = graph.bearings.T
    features = np.column_stack(
        [
            basic,
            _group_means(graph.roads, basic, graph.roads.max() + 1)[graph.roads],
            _group_means(before[is_turn], basic[after[is_turn]], count),
            _group_means(after[is_turn], basic[before[is_turn]], count),
            np.bincount(before, is_same_road, count),
            np.bincount(after, is_same_road, count),
            out_degree[graph.tails] + in_degree[graph.tails],
            np.log(graph.metres / graph.free_seconds),
            np.minimum(np.hypot(*(graph.ends - graph.starts).T) / graph.metres, 1),
            graph.ranks[:, None] == np.arange(_ROAD_CLASSES),
            graph.middles,
            x * x - y * y,
            2 * x * y,
        ]
    )
    # The minimum keeps rounding errors in a constant feature from being magnified.
    return np.asarray(
        ((features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 0.1)).clip(-5, 5)
    )


def neighbours(graph: StreetGraph, streets: Ints, observed: Ints) -> tuple[Ints, Floats]:
    """Choose the `observed` streets that each of `streets` attends to.

    These are the most similar ones and the closest ones. Return their indices, of shape (streets,
    neighbours), and edge features, of shape (streets, neighbours, features). The first feature is
    the log dissimilarity. It is infinite for a neighbour that must be ignored.
    """
    similar, _ = graph.most_similar(streets, observed, _SIMILAR_NEIGHBOURS)
    ranks = np.arange(min(_CLOSEST_NEIGHBOURS, len(observed))) + 1
    closest = observed[KDTree(graph.middles[observed]).query(graph.middles[streets], ranks)[1]]
    others, targets = np.sort(np.hstack([similar, closest])), streets[:, None]
    is_repeated = np.diff(others, prepend=-1) == 0
    ahead, left = graph.offsets(targets, others)
    cosine = (graph.bearings[targets] * graph.bearings[others]).sum(axis=2)
    log_length_ratio = np.log(graph.metres[others] / graph.metres[targets])
    follows = graph.tails[others] == graph.heads[targets]
    precedes = graph.heads[others] == graph.tails[targets]
    edge_features = [
        np.where(is_repeated, np.inf, np.log1p(graph.dissimilarity(targets, others))),
        np.log1p(np.abs(ahead)),
        np.tanh(ahead),
        np.log1p(np.abs(left)),
        np.exp(-4 * left**2),
        cosine,
        cosine**2,
        log_length_ratio,
        np.abs(log_length_ratio),
        graph.roads[others] == graph.roads[targets],
        graph.ranks[others] == graph.ranks[targets],
        follows,
        precedes,
        follows & precedes,
        graph.heads[others] == graph.heads[targets],
        graph.tails[others] == graph.tails[targets],
    ]
    return others, np.stack(edge_features, axis=2, dtype=np.float32)


def _group_means(groups: Ints, values: Floats, count: int) -> Floats:
    """Average the rows of `values` in each of `count` groups. An empty group gets the mean."""
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    sizes = np.bincount(groups, minlength=count)[:, None]
    return np.where(
        sizes > 0, sums / np.maximum(sizes, 1), values.mean(axis=0) if len(values) else 0
    )


def _sampled_betweenness(graph: StreetGraph, rng: np.random.Generator) -> Floats:
    """Estimate each street's betweenness centrality, which is highest on main roads.

    It is the number of quickest paths between random junctions that use the street.
    """
    size = int(max(graph.tails.max(), graph.heads.max())) + 1
    # Of parallel streets between two junctions, keep the quickest.
    order = np.argsort(graph.free_seconds, kind="stable")
    pair_codes, first = np.unique(
        (graph.tails.astype(np.int64) * size + graph.heads)[order], return_index=True
    )
    streets = order[first]
    adjacency = csr_array(
        (graph.free_seconds[streets], (graph.tails[streets], graph.heads[streets])), (size, size)
    )
    sources = rng.choice(graph.tails, min(_TRIP_ENDS, _MAX_JUNCTIONS_SEARCHED // size + 1))
    _, predecessors = dijkstra(adjacency, indices=sources, return_predecessors=True)
    predecessors = predecessors.astype(np.int64)
    trees = np.repeat(np.arange(len(sources)), _TRIP_ENDS)
    here = rng.choice(graph.heads, len(sources) * _TRIP_ENDS)
    trips = np.zeros(len(graph.tails))
    # Walk all the paths back from their ends to their sources at once.
    while len(here):
        before = predecessors[trees, here]
        trees, here, before = (values[before >= 0] for values in (trees, here, before))
        np.add.at(trips, streets[np.searchsorted(pair_codes, before * size + here)], 1)
        here = before
    return trips
