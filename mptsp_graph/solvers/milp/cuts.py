"""Cutting planes for the TSP: subtour elimination and blossom inequalities, and their separation.

`support` is a fractional solution, as a symmetric sparse matrix of shape (stops, stops).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.compiled import compiled

_TOLERANCE = 1e-6
_MIN_VIOLATION = 1e-3


@dataclass(frozen=True)
class Cut:
    """At most `limit` legs of a tour lie inside `stops` or join one of the pairs in `teeth`.

    With no teeth it forbids a subtour; with an odd number it is a 2-matching (blossom) cut. Both
    ignore direction, so they serve nearly symmetric costs as well as symmetric ones.
    """

    stops: tuple[int, ...]
    teeth: tuple[tuple[int, int], ...] = ()

    @property
    def limit(self) -> int:
        """The right-hand side of the cut's inequality."""
        return len(self.stops) + (len(self.teeth) - 1) // 2

    @classmethod
    def around(cls, inside: Bools, teeth: tuple[tuple[int, int], ...] = ()) -> "Cut":
        """Make the cut on the smaller side, which says the same with fewer terms."""
        smaller = inside if 2 * inside.sum() + inside[0] <= len(inside) else ~inside
        return cls(tuple(np.flatnonzero(smaller).tolist()), teeth)


def subtour_cuts(support: csr_array) -> list[Cut]:
    """Return the violated subtour cuts: sets of stops whose boundary has a weight below 2."""
    count, parts = connected_components(support > _TOLERANCE, directed=False)
    if count > 1:
        sides = parts == np.arange(count)[:, None]
    else:
        # Stops joined by a leg of value 1 can be shrunk into one without hiding a violated cut.
        count, groups = connected_components(support > 1 - _TOLERANCE, directed=False)
        members = groups == np.arange(count)[:, None]
        merge = csr_array(members, dtype=float)
        sides = np.concatenate([members, _minimum_cuts(merge @ support @ merge.T)[:, groups]])
    crossing = ((sides @ support) * ~sides).sum(axis=1)
    return [
        Cut.around(side) for side in sides[(crossing < 2 - _MIN_VIOLATION) & ~sides.all(axis=1)]
    ]


def blossom_cuts(support: csr_array) -> list[Cut]:
    """Find violated 2-matching cuts, after Letchford, Reinelt and Theis."""
    fractionality = support.copy()
    fractionality.data = np.minimum(fractionality.data, 1 - fractionality.data) * (
        fractionality.data < 1 - _TOLERANCE
    )
    fractionality.eliminate_zeros()
    _, parts = connected_components(fractionality, directed=False)
    edges = support.tocoo()
    cuts = []
    for part in np.flatnonzero(np.bincount(parts) > 2):
        in_part = parts == part
        inner = _minimum_cuts(fractionality[in_part][:, in_part])
        handles = np.zeros((2 * len(inner) + 1, len(in_part)), dtype=bool)
        handles[:, in_part] = np.concatenate([inner, ~inner, [in_part[in_part]]])
        leaving = handles[:, edges.row] & ~handles[:, edges.col]
        slack = leaving @ np.minimum(edges.data, 1 - edges.data)
        for number in np.flatnonzero((slack < 1 - _MIN_VIOLATION) & leaving.any(axis=1)):
            crossing = np.flatnonzero(leaving[number])
            values = edges.data[crossing]
            is_tooth = values > 0.5
            if is_tooth.sum() % 2 == 0:
                is_tooth[np.abs(values - 0.5).argmin()] ^= True
            if is_tooth.sum() > 1 and np.abs(is_tooth - values).sum() < 1 - _MIN_VIOLATION:
                teeth = np.sort([edges.row[crossing[is_tooth]], edges.col[crossing[is_tooth]]], 0)
                cuts.append(
                    Cut.around(handles[number], tuple(sorted(map(tuple, teeth.T.tolist()))))
                )
    return cuts


def _minimum_cuts(capacities: csr_array) -> Bools:
    """Return n − 1 minimum cuts of a graph of n nodes, as a mask of one side in each row."""
    sides = np.zeros(capacities.shape, dtype=bool)
    neighbours = capacities.indptr.astype(np.int32), capacities.indices.astype(np.int32)
    _gusfield(np.ascontiguousarray(capacities.toarray()), *neighbours, sides)
    return sides[1:]


@compiled
def _gusfield(capacity: Floats, first: Ints, neighbours: Ints, sides: Bools) -> None:
    """Gusfield's algorithm for an equivalent flow tree, with Edmonds-Karp maximum flows.

    Row `s` of `sides` gets the side of `s` in the minimum cut between it and its parent in the
    tree. The neighbours of node `u` are `neighbours[first[u]:first[u + 1]]`.
    """
    n = len(capacity)
    parent, came_from, queue = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    residual = np.empty(capacity.shape)
    for u in range(n):
        parent[u] = 0
    for source in range(1, n):
        sink, reached = parent[source], sides[source]
        for u in range(n):
            for k in range(first[u], first[u + 1]):
                residual[u, neighbours[k]] = capacity[u, neighbours[k]]
        while True:
            for u in range(n):
                reached[u] = u == source
            queue[0], head, tail = source, 0, 1
            while head < tail and not reached[sink]:
                u = queue[head]
                head += 1
                for k in range(first[u], first[u + 1]):
                    v = neighbours[k]
                    if not reached[v] and residual[u, v] > 1e-9:
                        reached[v], came_from[v], queue[tail] = True, u, v
                        tail += 1
            if not reached[sink]:
                break
            flow, v = np.inf, sink
            while v != source:
                flow, v = min(flow, residual[came_from[v], v]), came_from[v]
            v = sink
            while v != source:
                residual[came_from[v], v] -= flow
                residual[v, came_from[v]] += flow
                v = came_from[v]
        for u in range(source + 1, n):
            if reached[u] and parent[u] == sink:
                parent[u] = source
