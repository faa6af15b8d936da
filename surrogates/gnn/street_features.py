"""What the filling GNN knows of each street, and of each pair of a street and an observed one."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

_ALIKE = 16
_CLOSEST = 6
_TRIP_ENDS = 150
_MOST_JUNCTIONS_SEARCHED = 3_000_000
_CLASSES = 4


def street_traits(graph: StreetGraph, rng: np.random.Generator) -> Floats:
    """A row for each street: its own shape and place in the network, and its neighbours'."""
    count, (before, after) = len(graph.tails), graph.turns
    is_back = graph.heads[after] == graph.tails[before]
    leaving = np.bincount(graph.tails, minlength=graph.heads.max() + 1)
    entering = np.bincount(graph.heads, minlength=graph.tails.max() + 1)
    own = np.column_stack(
        [
            np.log(graph.metres),
            np.log(np.bincount(graph.roads, graph.metres))[graph.roads],
            np.log(np.bincount(graph.roads))[graph.roads],
            np.log1p(_through_trips(graph, rng)),
            np.bincount(before, is_back, count) > 0,
            leaving[graph.heads] + entering[graph.heads],
            graph.ranks,
        ]
    )
    is_on = graph.roads[before] == graph.roads[after]
    is_turn = ~is_on & ~is_back
    x, y = graph.bearings.T
    traits = np.column_stack(
        [
            own,
            _means(graph.roads, own, graph.roads.max() + 1)[graph.roads],
            _means(before[is_turn], own[after[is_turn]], count),
            _means(after[is_turn], own[before[is_turn]], count),
            np.bincount(before, is_on, count),
            np.bincount(after, is_on, count),
            leaving[graph.tails] + entering[graph.tails],
            np.log(graph.metres / graph.free_seconds),
            np.minimum(np.hypot(*(graph.ends - graph.starts).T) / graph.metres, 1),
            graph.ranks[:, None] == np.arange(_CLASSES),
            graph.middles,
            x * x - y * y,
            2 * x * y,
        ]
    )
    # The floor keeps rounding errors in a trait that all streets share from being blown up.
    return np.asarray(
        ((traits - traits.mean(axis=0)) / np.maximum(traits.std(axis=0), 0.1)).clip(-5, 5)
    )


def neighbours(graph: StreetGraph, streets: Ints, observed: Ints) -> tuple[Ints, Floats]:
    """For each street, the observed ones that it listens to, and how each relates to it.

    They are those most like it, and the closest of any kind. The first relation is their
    unlikeness, infinite for those to leave out.
    """
    alike, _ = graph.most_alike(streets, observed, _ALIKE)
    nearest = np.arange(min(_CLOSEST, len(observed))) + 1
    closest = observed[KDTree(graph.middles[observed]).query(graph.middles[streets], nearest)[1]]
    others, own = np.sort(np.hstack([alike, closest])), streets[:, None]
    is_repeated = np.diff(others, prepend=-1) == 0
    ahead, left = graph.offsets(own, others)
    cosine = (graph.bearings[own] * graph.bearings[others]).sum(axis=2)
    longer = np.log(graph.metres[others] / graph.metres[own])
    follows, precedes = (
        graph.tails[others] == graph.heads[own],
        graph.heads[others] == graph.tails[own],
    )
    relations = [
        np.where(is_repeated, np.inf, np.log1p(graph.unlikeness(own, others))),
        *(np.log1p(np.abs(ahead)), np.tanh(ahead), np.log1p(np.abs(left)), np.exp(-4 * left**2)),
        *(cosine, cosine**2, longer, np.abs(longer)),
        graph.roads[others] == graph.roads[own],
        graph.ranks[others] == graph.ranks[own],
        *(follows, precedes, follows & precedes),
        graph.heads[others] == graph.heads[own],
        graph.tails[others] == graph.tails[own],
    ]
    return others, np.stack(relations, axis=2, dtype=np.float32)


def _means(groups: Ints, values: Floats, count: int) -> Floats:
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    sizes = np.bincount(groups, minlength=count)[:, None]
    return np.where(
        sizes > 0, sums / np.maximum(sizes, 1), values.mean(axis=0) if len(values) else 0
    )


def _through_trips(graph: StreetGraph, rng: np.random.Generator) -> Floats:
    """Count the quickest trips between random junctions on each street. Main roads have most."""
    size = int(max(graph.tails.max(), graph.heads.max())) + 1
    order = np.argsort(graph.free_seconds, kind="stable")
    codes, first = np.unique(
        (graph.tails.astype(np.int64) * size + graph.heads)[order], return_index=True
    )
    streets = order[first]
    links = csr_array(
        (graph.free_seconds[streets], (graph.tails[streets], graph.heads[streets])), (size, size)
    )
    sources = rng.choice(graph.tails, min(_TRIP_ENDS, _MOST_JUNCTIONS_SEARCHED // size + 1))
    previous = dijkstra(links, indices=sources, return_predecessors=True)[1].astype(np.int64)
    trees, here = (
        np.repeat(np.arange(len(sources)), _TRIP_ENDS),
        rng.choice(graph.heads, len(sources) * _TRIP_ENDS),
    )
    trips = np.zeros(len(graph.tails))
    while len(here):
        back = previous[trees, here]
        trees, here, back = (values[back >= 0] for values in (trees, here, back))
        np.add.at(trips, streets[np.searchsorted(codes, back * size + here)], 1)
        here = back
    return trips
