"""Subtour elimination constraints that are worth adding before the MILP is solved.

HiGHS has no lazy constraints, so each subtour that is found later costs a whole new solve.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.milp.cuts import Cut
from mptsp_graph.solvers.tsp.search import nearest, penalised

# The most near stops that are grouped with a stop in one cut.
_NEIGHBOURS = 3
_SEGMENTS_PER_STOP = 2


def likely_subtours(costs: Floats, tour: Ints) -> list[Cut]:
    """Return cuts for each stop with its nearest neighbours, and for segments of `tour`.

    The segments are those that are cheapest to split off as a separate cycle.
    """
    n, costs = len(tour), penalised(costs)
    near = nearest(costs, _NEIGHBOURS).tolist()
    sizes = range(2, min(_NEIGHBOURS, n - 3) + 1)
    cuts = [Cut(tuple(sorted([stop, *near[stop][:k]]))) for stop in range(n) for k in sizes]

    before, after, positions = np.roll(tour, 1), np.roll(tour, -1), np.argsort(tour)
    first, last = np.nonzero(np.triu(np.tri(n, k=n - 4, dtype=bool), 2))
    removed = costs[before[first], tour[first]] + costs[tour[last], after[last]]
    added = costs[tour[last], tour[first]] + costs[before[first], after[last]]
    cheapest = np.argsort(added - removed)[: _SEGMENTS_PER_STOP * n]
    return cuts + [Cut.around((first[k] <= positions) & (positions <= last[k])) for k in cheapest]
