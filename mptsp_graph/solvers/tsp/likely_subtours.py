"""Subtours to forbid in advance, since each one met later costs HiGHS a whole new solve."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.milp.cuts import Cut
from mptsp_graph.solvers.tsp.search import nearest, penalised

_NEIGHBOURS = 3
_STRETCHES_PER_STOP = 2


def likely_subtours(costs: Floats, tour: Ints) -> list[Cut]:
    """Each stop with its nearest few, and the stretches of a good tour that close most cheaply."""
    n, costs = len(tour), penalised(costs)
    near = nearest(costs, _NEIGHBOURS).tolist()
    sizes = range(2, min(_NEIGHBOURS, n - 3) + 1)
    cuts = [Cut(tuple(sorted([stop, *near[stop][:k]]))) for stop in range(n) for k in sizes]

    before, after, places = np.roll(tour, 1), np.roll(tour, -1), np.argsort(tour)
    first, last = np.nonzero(np.triu(np.tri(n, k=n - 4, dtype=bool), 2))
    opened = costs[before[first], tour[first]] + costs[tour[last], after[last]]
    closed = costs[tour[last], tour[first]] + costs[before[first], after[last]]
    cheapest = np.argsort(closed - opened)[: _STRETCHES_PER_STOP * n]
    return cuts + [Cut.around((first[k] <= places) & (places <= last[k])) for k in cheapest]
